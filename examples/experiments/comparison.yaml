# Every policy against every jammer, under full and realistic knowledge, and on a wide band.
# With --plugin FILE.py, your policy is one more row, and your jammer one more column.
base: {risk.source: none}
seeds: {first: 401, count: 3}
cases:
  planner: {policy: planner, risk.source: learned}
  spread: {policy: spread}
  best_n: {policy: best_n}
  last_reward: {policy: last_reward}
  D-PACT-Hit: {policy.mode: hit, risk.source: learned}
  D-PACT-Hit with oracle: {policy.mode: hit, risk.source: oracle}
  D-PACT-Safe with oracle: {policy.mode: safe, risk.source: oracle}
  risk_exp4 with oracle: {policy: risk_exp4, risk.source: oracle}
  lc_tsallis: {policy: lc_tsallis}
  dqn: {policy: dqn}
  q_learning: {policy: q_learning}
  thompson: {policy: thompson}
  ucb: {policy: ucb}
  selfish_klucb: {policy: selfish_klucb}
  musical_chairs: {policy: musical_chairs}
  fixed_split: {policy: fixed_split}
  exp3: {policy: exp3}
  exp3pp: {policy: exp3pp}
  blacklist: {policy: blacklist}
  uniform: {policy: uniform}
  keyed: {policy: keyed}
  keyed independent: {policy: {type: keyed, draws: independent}}
  ble_csa2: {policy: ble_csa2}
  tsch: {policy: tsch}
  sequence: {policy: sequence}
  fixed: {policy: fixed}
add_plugins: true
conditions:
  full: {}               # the paper's: every channel freshly sensed, and feedback at once
  realistic:             # on channels that change slowly, or old sensing would say nothing
    knowledge: {sensing: played, feedback_delay: 4, feedback_loss: 0.2}
    scenario: {fading_correlation: 0.99, occupancy_correlation: 0.95}
  wide:                  # a radio that hears one channel at a time, and hears of it late
    channels.count: 50
    knowledge: {sensing: played, sensing_age: 5, feedback_delay: 5}
    scenario: {fading_correlation: 0.999, occupancy_correlation: 0.99}
grid:
  scenario.jammer: [none, random, sweep, comb, hop_list, pattern, folpetti, window, logit,
                    predictive, neural, best_response, follower]
reference: spread

# pair.yaml on the simulator, with the pair's world and the delay and loss measured on it.
base:
  slots: 1500
  risk: {source: learned}
  scenario: {fading_correlation: 0.99, occupancy_correlation: 0.99}
  knowledge: {feedback_delay: 5, feedback_loss: 0.002, sensing_age: 6}
seeds: {first: 301, count: 3}
cases:
  keyed: {policy.type: keyed}
  blacklist: {policy.type: blacklist}
  best 1: {policy: {type: best_n, n: 1}}
  best 3: {policy: {type: best_n, n: 3}}
  D-PACT-Hit: {policy.mode: hit}
  planner: {policy.type: planner}
grid:
  scenario.jammer.type: [none, predictive, sweep]

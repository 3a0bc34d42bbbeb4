# A radio that senses only the channel that it plays, and hears of it five slots late.
base:
  slots: 6000
  knowledge: {sensing: played, sensing_age: 5, feedback_delay: 5}
  scenario: {fading_correlation: 0.999, occupancy_correlation: 0.99}
seeds: {first: 601, count: 5}
cases:
  planner: {policy: planner, risk.source: learned}
  last_reward: {policy: last_reward, risk.source: none}
conditions:
  K=12 neural: {scenario.jammer: neural}
  K=50 predictive M=3: {channels.count: 50, scenario.jammer: {type: predictive, budget: 3}}
  K=50 neural M=3: {channels.count: 50, scenario.jammer: {type: neural, budget: 3}}
  K=79 predictive M=5: {channels.count: 79, scenario.jammer: {type: predictive, budget: 5}}
  K=50 no jammer: {channels.count: 50, scenario.jammer: none}
reference: last_reward

# Besson and Kaufmann's multi-player benchmark (2018). Six links share nine channels that pay 1
# with chances 0.1 to 0.9. Nothing is sensed, and a collision pays nothing.
# The best six channels pay 3.9 a slot, so the regret is slots × (3.9 − 6 × mean_reward).
slots: 10000
policy: planner
backend: {type: trace, path: bernoulli.k7}
network: {links: 6, interference_power: 1e12}
knowledge: {sensing: none}
risk: {source: none}
scenario:
  jammer: {type: none}

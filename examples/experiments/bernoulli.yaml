# Besson and Kaufmann's benchmark. The regret is 10,000 × (3.9 − 6 × mean_reward).
base: ../network/bernoulli.yaml
seeds: {first: 601, count: 4}
cases:
  planner: {policy: planner}
  selfish_klucb: {policy: selfish_klucb}
add_plugins: true

# What each policy delivers over the pair, with and without a jammer and independent fades.
base: {slots: 1500, backend: {type: pair}}
seeds: {first: 301, count: 3}
cases:
  keyed: {policy.type: keyed}
  best 1: {policy: {type: best_n, n: 1}}
  best 3: {policy: {type: best_n, n: 3}}
  planner: {policy.type: planner}
conditions:
  independent fades: {}
  one flat fade: {scenario.fading_bandwidth_hz: 1 GHz}
grid:
  scenario.jammer.type: [none, predictive, sweep]

# A link against every emitter at several powers. `dpact report` draws the curves; see docs/air.md.
#   dpact sweep examples/experiments/emitters.yaml
#   dpact sweep examples/experiments/emitters.yaml --flowgraph examples/companion/hop_gmsk.grc
base:
  slots: 400
  backend: {type: pair}
  risk: {source: learned}
  scenario:
    jammer: {type: none}
    occupancy: 0
    fading_correlation: 0.99
    emitters: [{type: barrage}]
seeds: {first: 301, count: 3}
add_plugins: true
cases:
  keyed: {policy.type: keyed}
  planner: {policy.type: planner}
grid:
  scenario.emitters.0.type: [barrage, tone, sweep, pulses, wifi, follower, replay, decoy, pair]
  scenario.emitters.0.power_db: [-10, 0, 10, 20, 40]

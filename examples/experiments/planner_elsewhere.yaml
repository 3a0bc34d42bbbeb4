# The same comparison with other K, M and jammer settings, wrong detections and a changing jammer.
seeds: {first: 301, count: 10}
cases:
  K=4: {channels.count: 4}
  K=37 M=5: {channels.preset: ble, scenario.jammer.budget: 5}
  M=3: {scenario.jammer.budget: 3}
  M=6: {scenario.jammer.budget: 6}
  best_response M=8: {scenario.jammer: {type: best_response, budget: 8}}
  weak jammer: {scenario.jammer.power: 0.1}
  sharp predictive: {scenario.jammer.context_temperatures: [0.02], scenario.jammer.windows_slots: [7]}
  slow wide sweep: {scenario.jammer: {type: sweep, dwell_slots: 13, step: 5, budget: 3}}
  best_response M=3: {scenario.jammer: {type: best_response, budget: 3}}
  mixed: {scenario.regime: mixed}
  wrong detections: {scenario.detector: {miss_probability: 0.2, false_alarm_probability: 0.05}}
  sweep, wrong detections:
    scenario.jammer: sweep
    scenario.detector: {miss_probability: 0.2, false_alarm_probability: 0.05}
  changing jammer:
    timeline:
      - {from_slot: 2500, scenario: {jammer: sweep}}
      - {from_slot: 5000, scenario: {jammer: best_response}}
      - {from_slot: 7500, scenario: {jammer: none}}
  500 slots: {slots: 500}
  100 slots: {slots: 100}
grid:
  policy: [{type: dpact, mode: hit}, planner]
  risk.source: [oracle, learned]
reference: {policy: dpact hit, risk.source: oracle}

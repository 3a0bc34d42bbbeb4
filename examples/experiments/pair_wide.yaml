# Nodes that hear one channel at a time, on 50 channels across 902 to 928 MHz.
base:
  slots: 4000
  channels: {count: 50, first_hz: 902.5 MHz, spacing_hz: 510 kHz}
  scenario: {fading_correlation: 0.999}
  backend: {type: pair, tuning: channel, width_hz: 125 kHz, impairments: {clock_ppm: 20}}
seeds: {first: 301, count: 3}
cases:
  keyed: {policy.type: keyed}
  blacklist: {policy.type: blacklist}
  planner: {policy.type: planner}
conditions:
  no jammer: {scenario.jammer: none}
  predictive: {scenario.jammer: {type: predictive, budget: 3}}
  comb: {scenario.jammer: {type: comb, budget: 15}}

# Four links on 12 channels, all with the same policy.
base: {slots: 3000, network.links: 4, risk.source: none}
seeds: {first: 601, count: 3}
cases:
  planner: {policy: planner, risk.source: learned}
  selfish_klucb: {policy: selfish_klucb}
  musical_chairs: {policy: musical_chairs}
  fixed_split: {policy: fixed_split}
add_plugins: true
conditions:
  own fades: {scenario.jammer: none}
  shared fades: {scenario.jammer: none, network.shared_fades: true}
  sweep: {scenario.jammer: sweep}
  predictive: {scenario.jammer: predictive}
reference: fixed_split

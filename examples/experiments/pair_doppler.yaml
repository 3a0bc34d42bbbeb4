# The pair with the planner, where the channel changes within a burst. There is no jammer.
base:
  slots: 1000
  policy: {type: planner}
  scenario: {jammer: {type: none}}
  backend: {type: pair}
seeds: {first: 301, count: 3}
cases:
  frozen: {scenario.fading_correlation: 0}   # as unrelated from slot to slot, but still within one
  Doppler: {backend.impairments.doppler_hz: 90}
  linewidth: {backend.impairments.phase_noise_hz: 100}

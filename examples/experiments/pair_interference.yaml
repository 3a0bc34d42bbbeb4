# The pair with the planner, against emitters 3 dB above its signal and against a harder air.
base:
  slots: 1000
  policy: {type: planner}
  scenario: {jammer: {type: none}}
  backend: {type: pair}
seeds: {first: 301, count: 3}
reference: barrage
cases:
  barrage: {scenario.emitters: [{type: barrage, power_db: 3}]}
  clean air: {}
  decoy: {scenario.emitters: [{type: decoy, power_db: 3}]}
  replay: {scenario.emitters: [{type: replay, power_db: 3}]}
  sweep: {scenario.emitters: [{type: sweep, power_db: 3}]}
  wifi: {scenario.emitters: [{type: wifi, power_db: 3}]}
  pulses: {scenario.emitters: [{type: pulses, power_db: 3}]}
  pulses in step:        # on the first half of each of A's bursts
    scenario.emitters: [{type: pulses, power_db: 3, period_s: 10 ms, duty: 0.3, offset_s: 1 ms}]
  follower at 12 ms: {scenario.emitters: [{type: follower, power_db: 3, reaction_s: 12 ms}]}
  follower at 6 ms: {scenario.emitters: [{type: follower, power_db: 3, reaction_s: 6 ms}]}
  follower at 2 ms: {scenario.emitters: [{type: follower, power_db: 3, reaction_s: 2 ms}]}
  pair at 10 dB: {scenario.emitters: [{type: pair, power_db: 10}]}
conditions:
  band: {}
  channel:
    channels: {count: 50, first_hz: 902.5 MHz, spacing_hz: 510 kHz}
    scenario.fading_correlation: 0.999
    backend.tuning: channel
    backend.width_hz: 125 kHz
    backend.impairments.clock_ppm: 20

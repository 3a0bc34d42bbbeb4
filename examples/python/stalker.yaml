# The worst settings found for stalker.py's emitter at 3 dB, with each tuning of the pair.
#   dpact sweep examples/python/stalker.yaml --plugin examples/python/stalker.py
base:
  slots: 1000
  policy: {type: planner}
  scenario: {jammer: {type: none}, emitters: [{type: stalker, power_db: 3}]}
  backend: {type: pair}
seeds: {first: 301, count: 3}
cases:
  band, 3 channels: {}
  band, 6 channels: {scenario.emitters.0.channels: 6}
  band, 8 channels, 40% of the slot: {scenario.emitters.0.channels: 8, scenario.emitters.0.length: 0.4}
  channel, 10 channels: &wide
    channels: {count: 50, first_hz: 902.5 MHz, spacing_hz: 510 kHz}
    scenario.fading_correlation: 0.999
    backend.tuning: channel
    backend.width_hz: 125 kHz
    backend.impairments.clock_ppm: 20
    scenario.emitters.0.channels: 10
  channel, 12 channels, 30% of the slot:
    <<: *wide
    scenario.emitters.0.channels: 12
    scenario.emitters.0.length: 0.3
    scenario.emitters.0.memory_slots: 200

# yaml-language-server: $schema=config.schema.json
# GNU Radio with an impaired simulated channel. The receiver is told none of the impairments.
slots: 1000
policy: {type: planner}
risk: {source: learned}
scenario: {fading_correlation: 0.9}
backend:
  type: gnuradio
  impairments:
    carrier_offset_hz: 5 kHz
    delay_us: 23.4
    multipath_us: 0.5
    jammer_waveform: chirp
  # capture: {path: iq, from_slot: 900, count: 50}  # saves iq.sigmf-data and iq.sigmf-meta

# yaml-language-server: $schema=config.schema.json
# A radio on a cabled bench. Read docs/devices.md first; no physical radio has been tried.
# It refuses to run until you set transmit to true.
slots: 1000
channels: {count: 12, first_hz: 914 MHz, spacing_hz: 250 kHz}
link: {bandwidth_hz: 250 kHz}
policy: {type: planner}
risk: {source: learned}
scenario: {jammer: {type: none}}  # jammers are only ever simulated
backend:
  type: gnuradio
  sample_rate_hz: 4 MHz           # the whole plan fits, so hops are digital
  device:
    driver: soapy                 # or uhd, with args: serial=...
    args: driver=lime
    transmit: false
    min_hz: 913 MHz               # the range that you may transmit in
    max_hz: 918 MHz
    tx_gain_db: 0
    rx_gain_db: 20

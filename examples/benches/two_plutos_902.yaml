# yaml-language-server: $schema=../config.schema.json
# Two ADALM-Plutos hop across 902 to 928 MHz, hearing one channel at a time. SoapySDR cannot time a
# retune, so slots are long. No physical radio has been tried, and no compliance is claimed.
# two_plutos.yaml has the cables and the link budget.
slots: 100000                     # the run ends once the file has arrived
channels: {count: 50, first_hz: 902.5 MHz, spacing_hz: 510 kHz}
policy: {type: planner}
scenario: {jammer: {type: none}}  # jammers are only ever simulated
backend:
  type: pair
  tuning: channel
  width_hz: 125 kHz
  sample_rate_hz: 1 MHz           # a Pluto's buffers are shortest from here on
  settle_s: 0.035                 # dpact bench-check measures the least that will do
  slot_s: 0.06
  send: send.bin
  receive: received.bin
  key_file: link.key              # head -c 32 /dev/urandom > link.key
  node_a:
    driver: soapy
    args: driver=plutosdr,uri=usb:1.4.5   # iio_info -s lists the addresses
    transmit: false               # set both to true if you may transmit
    min_hz: 902 MHz               # the range that you may transmit in
    max_hz: 928 MHz
    tx_gain_db: 65
    rx_gain_db: 60
  node_b:
    driver: soapy
    args: driver=plutosdr,uri=usb:1.5.5
    transmit: false
    min_hz: 902 MHz
    max_hz: 928 MHz
    tx_gain_db: 65
    rx_gain_db: 60

version: 1
seed: 1
slots: 150
channels:
  count: 12
  first_hz: 914312500.0
  spacing_hz: 125000.0
  frequencies_hz: null
  preset: null
  allowed: null
  numbering: index
policy:
  type: planner
  max_hit: null
  temperature: 0.005
  hit_cost: 1.5
  optimism: 0.1
  forgetting: 0.9998
  switch_probability: 0.001
  revision: 2
risk:
  source: learned
  revision: 2
backend:
  type: pair
  endpoint: null
  keys: null
  timeout_s: 100.0
  startup_timeout_s: 60.0
  send: null
  receive: null
  send_udp_port: null
  receive_udp_port: null
  queue_bytes: 1048576
  return_link: air
  realtime: false
  slot_s: 0.01
  sample_rate_hz: null
  buffer_slots: 2
  lead_slots: 2
  key_file: null
  alone: false
  air_endpoint: null
  wire_endpoint: null
  link_keys: null
  impairments:
    carrier_offset_hz: 0.0
    delay_us: 0.0
    multipath_us: 0.0
    jammer_waveform: noise
    occupant_power: 1.0
    clock_ppm: 0.0
    start_offset_s: null
    blackout_from_s: 0.0
    blackout_s: 0.0
  node_a:
    driver: null
    args: ''
    rx_args: null
    transmit: false
    min_hz: null
    max_hz: null
    tx_gain_db: 0.0
    rx_gain_db: 20.0
    tx_antenna: null
    rx_antenna: null
    amplitude: 0.5
    settle_s: 0.005
    max_latency_s: 0.1
    command_lead_s: 0.01
    sensed_bands: null
    bandwidth_hz: null
    ppm: 0.0
    rx_ppm: 0.0
    clock_source: null
    rx_clock_source: null
    controller_timeout_s: 2.0
  node_b:
    driver: null
    args: ''
    rx_args: null
    transmit: false
    min_hz: null
    max_hz: null
    tx_gain_db: 0.0
    rx_gain_db: 20.0
    tx_antenna: null
    rx_antenna: null
    amplitude: 0.5
    settle_s: 0.005
    max_latency_s: 0.1
    command_lead_s: 0.01
    sensed_bands: null
    bandwidth_hz: null
    ppm: 0.0
    rx_ppm: 0.0
    clock_source: null
    rx_clock_source: null
    controller_timeout_s: 2.0
scenario:
  regime: nominal
  occupancy: 0.15
  fading_correlation: 0.99
  jammer:
    type: predictive
    budget: 1
    power: 2.0
    context_temperatures: [0.05, 0.15, 0.5]
    history_temperatures: [0.1, 0.3]
    windows_slots: [20, 100]
    history_shares: [0.25, 0.5, 0.75]
    learning_rate: 1.0
  detector:
    miss_probability: 0.0
    false_alarm_probability: 0.0
  constants:
    delay_noise: 0.1
    delay_slope: 0.5
    stay_probability: 0.97
    share: 0.25
    burst_probability: 0.05
    burst_power: 1.0
    steady_power: 0.75
    mixed_burst_probability: 0.025
    mixed_burst_power: 0.5
    hidden_states: 3
    gate_power: 0.6
    gate_slope: 18.0
    gate_exponent: 1.5
    nonlinear_centre: 0.55
    switching_centre: 0.58
    switching_noise: 0.06
  occupancy_correlation: 0.99
link:
  tx_power: 1.0
  noise_power: 0.05
  bandwidth_hz: 1000000.0
  max_bits_per_hz: 4.0
  outage_db: 3.0
  switch_cost: 0.0
timeline: []
expect:
  min_goodput_mbps: null
  max_hit_rate: null
knowledge:
  sensing: all
  sensing_age: 0
  feedback_delay: 0
  feedback_jitter: 0
  feedback_loss: 0.0
  lost_when_hit: false
  feedback_timeout: null
dwell_limit: null

version: 1
seed: 1
slots: 40
channels:
  count: null
  first_hz: null
  spacing_hz: null
  frequencies_hz: null
  preset: ieee802154
  allowed: [15, 20, 25]
  numbering: standard
policy:
  type: uniform
risk:
  source: none
  revision: 2
backend:
  type: sim
  endpoint: null
  keys: null
  timeout_s: 10.0
  startup_timeout_s: 60.0
scenario:
  regime: nominal
  occupancy: 0.15
  fading_correlation: 0.0
  jammer:
    type: none
    budget: 1
    power: 2.0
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
  occupancy_correlation: 0.0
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

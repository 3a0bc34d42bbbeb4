# yaml-language-server: $schema=config.schema.json
# Two nodes that hear one channel at a time hop across 902 to 928 MHz, under a jammer that learns.
# FCC 15.247(a)(1) asks for 50 channels or more, and for this dwell limit. No compliance is claimed:
# that rule also asks for equal use of the channels, which a policy that learns does not give.
slots: 2000
channels: {count: 64, first_hz: 902.4 MHz, spacing_hz: 400 kHz}
dwell_limit: {max_s: 0.4, window_s: 20}
policy: {type: planner}
scenario:
  fading_correlation: 0.999
  jammer: {type: predictive, budget: 3}
backend:
  type: pair
  tuning: channel
  width_hz: 125 kHz
  settle_s: 0.0002           # lost to each retune
  impairments: {clock_ppm: 20}

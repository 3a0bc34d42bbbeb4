# dpact run examples/own_modem.yaml --flowgraph examples/companion/hop_gmsk.grc
# The flowgraph has the channels and the slot's length. Its Air block plays this scenario.
slots: 2000
backend: {type: endpoint}
policy: {type: planner}
scenario:
  fading_correlation: 0.99
  occupancy_correlation: 0.99
  jammer: {type: sweep}

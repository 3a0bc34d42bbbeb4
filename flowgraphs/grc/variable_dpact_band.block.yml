id: variable_dpact_band
label: D-PACT Band
category: '[D-PACT]'
flags: [show_id, python]

parameters:
- id: count
  label: Channels
  dtype: int
  default: '12'
- id: first_hz
  label: First Centre (Hz)
  dtype: real
  default: 2.405e9
- id: spacing_hz
  label: Spacing (Hz)
  dtype: real
  default: 1e6
- id: bandwidth_hz
  label: Channel Width (Hz)
  dtype: real
  default: 1e6
  hide: part

value: ${ grid_band(count, first_hz, spacing_hz, bandwidth_hz) }

asserts:
- ${ count >= 2 }
- ${ spacing_hz > 0 and bandwidth_hz > 0 }

templates:
  imports: from flowgraphs.phy.band import grid_band
  var_make: self.${id} = ${id} = grid_band(${count}, ${first_hz}, ${spacing_hz}, ${bandwidth_hz})

documentation: |-
  The channel plan that the transmitter, the simulated channel and the receiver share.
  Other blocks can use its sample_rate_hz, centre_hz and frame_samples, as in band.sample_rate_hz.

file_format: 1

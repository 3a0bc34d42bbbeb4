id: dpact_air
label: D-PACT Air
category: '[D-PACT]/Hopping'
flags: [python]

parameters:
- id: grid
  label: Slot Grid
  dtype: raw
  default: grid
  hide: part
- id: jammer_waveform
  label: Jammer Waveform
  dtype: enum
  options: [noise, tone, chirp, pulsed]
  option_labels: [Noise, Tone, Chirp, Pulsed]
- id: occupant_power
  label: Occupant Power
  dtype: real
  default: '1.0'
  hide: part
- id: seed
  label: Seed (no controller)
  dtype: int
  default: '1'
  hide: part
- id: scenario
  label: Scenario (no controller)
  dtype: raw
  default: '{}'
  hide: part
- id: impairments
  label: Impairments
  dtype: raw
  default: '{}'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ occupant_power > 0 and seed >= 0 }

templates:
  imports: from flowgraphs import Air
  make: Air(${grid}, '${jammer_waveform}', ${occupant_power}, ${seed}, ${scenario}, ${impairments})

documentation: |-
  Fading, noise, other users, a jammer and emitters on any wide stream whose signal has a power of
  1. The seed and the scenario come from the config of the run that the Hop Controller serves. The
  jammer finds your hops in the samples.

  Impairments takes the keys of backend.impairments, as in {'doppler_hz': 90, 'adc_bits': 8}.

  It refuses to run in a flowgraph that has a transmitter.

file_format: 1

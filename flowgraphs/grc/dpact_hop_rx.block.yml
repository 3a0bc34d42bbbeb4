id: dpact_hop_rx
label: D-PACT HopRx
category: '[D-PACT]/Hopping'
flags: [python]

parameters:
- id: grid
  label: Slot Grid
  dtype: raw
  default: grid
  hide: part
- id: modem_rate_hz
  label: Modem's Sample Rate
  dtype: real
  default: samp_rate
- id: secret
  label: Key
  dtype: string
  default: dpact
  hide: part

inputs:
- domain: stream
  dtype: complex
- domain: message
  id: pdus
  optional: true

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: report
  optional: true

asserts:
- ${ modem_rate_hz > 0 }

templates:
  imports: from flowgraphs import HopRx
  make: HopRx(${grid}, ${modem_rate_hz}, key=${secret})

documentation: |-
  Finds a HopTx that has the same Slot Grid, rate and Key, and gives out the samples that went into
  it. It may be in another flowgraph, or behind a radio. A lost slot comes out as zeros.

  report: each slot's SINR, hit and sensing. Wire it to HopTx, directly or through ZeroMQ blocks.
  pdus: your demodulator's good packets, if you want them counted.

file_format: 1

id: dpact_hop_tx
label: D-PACT HopTx
category: '[D-PACT]/Hopping'
flags: [python, throttle]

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
- id: length_tag
  label: Length Tag
  dtype: string
  hide: ${ 'none' if length_tag else 'part' }
- id: secret
  label: Key
  dtype: string
  default: dpact
  hide: part
- id: channels
  label: Hop List or YAML File
  dtype: raw
  default: None
  hide: ${ 'none' if channels else 'part' }
- id: endpoint
  label: Endpoint
  dtype: string
  category: Controller
  hide: ${ 'none' if endpoint else 'part' }
- id: lead
  label: Lead (slots)
  dtype: int
  default: '3'
  category: Controller
  hide: part
- id: bit_rate_bps
  label: Bit Rate (bit/s)
  dtype: raw
  default: None
  category: Controller
  hide: ${ 'none' if bit_rate_bps else 'part' }
- id: report_timeout_slots
  label: Report Time Limit (slots)
  dtype: raw
  default: None
  category: Controller
  hide: part
- id: realtime
  label: Stream Waits for Hops
  dtype: enum
  options: [None, 'False', 'True']
  option_labels: [Unless a throttle or device paces it, Always, Never]
  category: Controller
  hide: part
- id: key_folder
  label: CURVE Key Folder
  dtype: string
  category: Controller
  hide: part

inputs:
- domain: stream
  dtype: complex
- domain: message
  id: report
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ modem_rate_hz > 0 and lead >= 1 }

templates:
  imports: from flowgraphs import HopTx
  make: |-
    HopTx(
        ${grid},
        ${modem_rate_hz},
        length_tag=${length_tag},
        key=${secret},
        channels=${channels},
        endpoint=${endpoint},
        lead=${lead},
        bit_rate_bps=${bit_rate_bps},
        report_timeout_slots=${report_timeout_slots},
        realtime=${realtime},
        keys=${key_folder})

documentation: |-
  Put it after any modulator, and a HopRx before the demodulator. The output has the Slot Grid's
  sample rate. Give it samples with a power of about 1.

  By itself it plays the Hop List, as in [3, 0, 7] or "schedule.yaml", or else a schedule made from
  the Key. To let dpact choose the hops, wire HopRx's report to this block, and give the command
  dpact run --flowgraph FILE.grc

  Give a Length Tag if the input is tagged bursts, whose tags count samples. Give an Endpoint only
  to serve a controller that you start separately.

file_format: 1

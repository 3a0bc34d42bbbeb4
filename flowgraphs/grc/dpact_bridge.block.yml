id: dpact_bridge
label: D-PACT ZeroMQ Bridge
category: '[D-PACT]'
flags: [python]

parameters:
- id: endpoint
  label: Endpoint
  dtype: string
  default: tcp://127.0.0.1:5555
- id: transmitter
  label: Transmitter ID
  dtype: name
  default: dpact_transmitter_0
- id: channel
  label: Channel ID
  dtype: name
  default: dpact_simulated_channel_0
- id: receiver
  label: Receiver ID
  dtype: name
  default: dpact_receiver_0
- id: key_folder
  label: CURVE Key Folder
  dtype: string
  hide: part

templates:
  imports: from flowgraphs.blocks.bridge import Bridge
  make: |-
    Bridge(
        ${endpoint},
        self.${transmitter},
        ${ 'self.' + channel if channel else 'None' },
        self.${receiver},
        keys=${key_folder})

documentation: |-
  Serves this flowgraph to: dpact run --set backend.endpoint=ENDPOINT

  Name the three blocks by their IDs. With a channel of your own, leave Channel ID empty, and
  run with --set risk.source=learned. An address other than ipc or loopback needs a folder of keys
  from dpact keygen.

file_format: 1

id: dpact_simulated_channel
label: D-PACT Simulated Channel
category: '[D-PACT]'
flags: [show_id, python]

parameters:
- id: band
  label: Band
  dtype: raw
  default: band
- id: carrier_offset_hz
  label: Carrier Offset (Hz)
  dtype: real
  default: '0'
- id: delay_us
  label: Delay (us)
  dtype: real
  default: '0'
- id: multipath_us
  label: Multipath (us)
  dtype: real
  default: '0'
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
- id: more
  label: Other Impairments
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
- ${ delay_us >= 0 and multipath_us >= 0 }
- ${ occupant_power > 0 }

templates:
  imports: |-
    from flowgraphs.blocks.channel import SimulatedChannel
    from flowgraphs.settings import Impairments
  make: |-
    SimulatedChannel(${band}, Impairments(
        carrier_offset_hz=${carrier_offset_hz},
        delay_us=${delay_us},
        multipath_us=${multipath_us},
        jammer_waveform='${jammer_waveform}',
        occupant_power=${occupant_power},
        **${more}))

documentation: |-
  Fading, noise, other users and the jammer, as IQ. The seed, the regime and the jammer come from
  the controller's config. The output holds jamming: never connect it to a radio. Put blocks that
  delay, shift or resample after it.

  Other Impairments takes further keys of backend.impairments, as in {'doppler_hz': 90}.

file_format: 1

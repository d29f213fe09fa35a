id: gfdm_im_subchannel_mapper
label: Subchannel Mapper
category: '[GFDM-IM]/Multi-user'
flags: [python]

parameters:
-   id: uplink
    label: Uplink
    dtype: raw
    default: uplink
    hide: part
-   id: user
    label: User
    dtype: int
    default: 0
-   id: scheduled
    label: Scheduled
    dtype: bool
    default: 'False'

inputs:
-   label: bits
    domain: stream
    dtype: byte
-   id: allocation
    domain: message
    optional: ${ not scheduled }

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ 0 <= user < uplink.users }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.SubchannelMapper(${uplink}, ${user}, ${scheduled})

documentation: |-
    Maps one user's bits, one to a byte, onto its subchannel: N symbols a block, zero elsewhere. A Modulator with the link uplink.link follows. The last frame is filled with zero bits.

    With Scheduled on, each frame waits for an allocation message that covers it, as the Scheduler sends them. With it off, the Uplink's allocation holds until a message changes it.

    All settings are fixed at the start.

file_format: 1

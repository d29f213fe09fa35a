id: gfdm_im_pilot_inserter
label: Pilot Inserter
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
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ uplink.antennas[user] }
-   id: allocation
    domain: message
    optional: ${ not scheduled }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ uplink.antennas[user] }

asserts:
- ${ 0 <= user < uplink.users }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.PilotInserter(${uplink}, ${user}, ${scheduled})

documentation: |-
    Puts a user's two pilot blocks before each frame's data blocks. It follows the Modulator, or the TR-STC Encoder of a user with two antennas.

    With Scheduled on, each frame waits for an allocation message that covers it, as the Scheduler sends them. With it off, the Uplink's allocation holds until a message changes it.

    All settings are fixed at the start.

file_format: 1

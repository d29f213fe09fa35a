id: gfdm_im_modulator
label: GFDM Modulator
category: '[GFDM-IM]/Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ link.tx }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ link.tx }

asserts:
- ${ link.bits_per_block > 0 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.Modulator(${link})

documentation: |-
    Turns each N symbols into a GFDM block of cp + N + cs samples, on each antenna. Symbol m*K + k is subsymbol m of subcarrier k, and k = 0 is DC.

    The mean power is about 1 over all antennas, so scale it down before a radio.

    All settings are fixed at the start.

file_format: 1

id: gfdm_im_block_deinterleaver
label: Block Deinterleaver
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
        gfdm_im_blocks.BlockDeinterleaver(${link})

documentation: |-
    Undoes the Block Interleaver: takes blocks of N positions and gives the active ones, group after group.

    It feeds a demapper that is set to Interleaved: No.

    All settings are fixed at the start.

file_format: 1

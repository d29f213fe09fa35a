id: gfdm_im_bit_interleaver
label: GFDM-IM Bit Interleaver
category: '[GFDM-IM]/Coding'
flags: [python]

parameters:
-   id: length
    label: Length
    dtype: int
    default: link.bits_per_block

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 1 <= length <= 2**26 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.BitInterleaver(${length})

documentation: |-
    Reorders each Length bits, so that a codeword's neighbouring bits fall on different layers (antenna, index, symbol), subcarriers and blocks. Put it between the encoder and the mapper.

    Length is usually a codeword's. A last, short row is filled with zeros.

    All settings are fixed at the start.

file_format: 1

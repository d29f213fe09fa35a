id: gfdm_im_bit_deinterleaver
label: GFDM-IM Bit Deinterleaver
category: '[GFDM-IM]/Coding'
flags: [python]

parameters:
-   id: length
    label: Length
    dtype: int
    default: link.bits_per_block
-   id: items
    label: Items
    dtype: enum
    default: llrs
    options: [llrs, bits]
    option_labels: [LLRs, Bits]
    option_attributes:
        dtype: [float, byte]

inputs:
-   domain: stream
    dtype: ${ items.dtype }

outputs:
-   domain: stream
    dtype: ${ items.dtype }

asserts:
- ${ 1 <= length <= 2**26 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.BitDeinterleaver(${length}, '${items}')

documentation: |-
    Undoes a GFDM-IM Bit Interleaver of the same Length. Put it between the detector and the decoder.

    All settings are fixed at the start.

file_format: 1

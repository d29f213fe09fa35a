id: gfdm_im_layer_demultiplexer
label: GFDM-IM Layer Demultiplexer
category: '[GFDM-IM]/Coding'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
-   id: layer
    label: Layer
    dtype: enum
    default: antenna
    options: [antenna, index, symbol]
    option_labels: [Antenna bits, Index bits, Symbol bits]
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
-   label: layer
    domain: stream
    dtype: ${ items.dtype }
-   label: rest
    domain: stream
    dtype: ${ items.dtype }

asserts:
- ${ 0 < link.scheme.layer_bits[layer] < link.scheme.bits_per_group }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.LayerDemultiplexer(${link}, '${layer}', '${items}')

documentation: |-
    Splits a detector's LLRs or bits into the two streams of a GFDM-IM Layer Multiplexer.

    All settings are fixed at the start.

file_format: 1

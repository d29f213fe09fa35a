id: gfdm_im_layer_multiplexer
label: GFDM-IM Layer Multiplexer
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

inputs:
-   label: layer
    domain: stream
    dtype: byte
-   label: rest
    domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 0 < link.scheme.layer_bits[layer] < link.scheme.bits_per_group }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.LayerMultiplexer(${link}, '${layer}')

documentation: |-
    Unequal protection: sends one stream of bits on a layer of the scheme and another on its other bits. Feed the output to the mapper, with no bit interleaver in between.

    The scheme needs bits both on that layer and off it. The inputs are read in the ratio of link.scheme.layer_bits, and the output ends with the stream that runs out first.

    All settings are fixed at the start.

file_format: 1

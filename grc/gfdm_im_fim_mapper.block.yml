id: gfdm_im_fim_mapper
label: FIM Mapper
category: '[GFDM-IM]/Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: interleave
    label: Interleaved
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']

inputs:
-   label: bits
    domain: stream
    dtype: byte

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
        gfdm_im_blocks.FimMapper(${link}, ${interleave})

documentation: |-
    Maps bits to symbols on antennas and positions, by the link's scheme.

    The input has one bit to a byte: put Unpack K Bits before it. If the stream ends within a block, the block is filled with zero bits.

    Interleaved: Yes gives blocks of N positions, ready for the GFDM Modulator. No gives the symbols group after group, for a Block Interleaver.

    All settings are fixed at the start.

file_format: 1

id: gfdm_im_fim_demapper
label: FIM Demapper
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
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ link.tx }

outputs:
-   label: bits
    domain: stream
    dtype: byte

asserts:
- ${ link.bits_per_block > 0 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.FimDemapper(${link}, ${interleave})

documentation: |-
    Gives the bits of each group's nearest codeword, one bit to a byte. The symbols must be equalised already; after a fading channel use the MIMO Detector.

    Interleaved: Yes takes blocks of N positions. No takes the output of a Block Deinterleaver.

    All settings are fixed at the start.

file_format: 1

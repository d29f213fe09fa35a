id: gfdm_im_time_frequency_interleaver
label: GFDM-IM Time-Frequency Interleaver
category: '[GFDM-IM]/Coding'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
-   id: by_subcarrier
    label: Grid order
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [By subsymbol (GFDM-IM), By subcarrier (gr-gfdm)]

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(link, gfdm_im.LinkConfig) }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.TimeFrequencyInterleaver(${link}, ${by_subcarrier})

documentation: |-
    The interleaver of Linsalata and Magarini. It writes a block's symbols across the active subcarriers first, then down the subsymbols, and emits all N positions with zeros on the empty subcarriers. Use it after a constellation mapper of your own: the GFDM-IM mapper places symbols in this way itself.

    Grid order is what the next modulator expects: position m*K + k for GFDM-IM's, k*M + m for gr-gfdm's.

    All settings are fixed at the start.

file_format: 1

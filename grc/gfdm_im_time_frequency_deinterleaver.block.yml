id: gfdm_im_time_frequency_deinterleaver
label: GFDM-IM Time-Frequency Deinterleaver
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
    make: gfdm_im_blocks.TimeFrequencyDeinterleaver(${link}, ${by_subcarrier})

documentation: |-
    Undoes the GFDM-IM Time-Frequency Interleaver: takes a demodulator's N positions and emits the active ones' symbols in the order they were written.

    All settings are fixed at the start.

file_format: 1

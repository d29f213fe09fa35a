id: gfdm_im_llr_demapper
label: LLR Demapper
category: '[GFDM-IM]/Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: noise
    label: Noise variance from
    dtype: enum
    default: value
    options: [value, inputs]
    option_labels: [A value, Inputs]
    hide: part
-   id: noise_var
    label: Noise variance
    dtype: real
    default: 0.1
    hide: ${ 'none' if noise == 'value' else 'all' }
-   id: interleave
    label: Interleaved
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: exact
    label: LLRs
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Max-log, Exact]

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ link.tx }
-   label: var
    domain: stream
    dtype: float
    multiplicity: ${ link.tx }
    hide: ${ noise != 'inputs' }

outputs:
-   label: llrs
    domain: stream
    dtype: float

asserts:
- ${ link.bits_per_block > 0 }
- ${ noise_var >= 0 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.LlrDemapper(${link}, ${ noise_var if noise == 'value' else None }, ${interleave}, ${exact})
    callbacks:
    - set_noise_var(${noise_var})

documentation: |-
    Gives ln P(1)/P(0) for each bit, from equalised symbols with independent noise. Positive means 1, as GNU Radio's decoders expect.

    The noise variance is one value, or a float stream for each antenna with the variance of each symbol.

    Fixed at the start: Link, Noise variance from, Interleaved, LLRs. The other settings follow a variable, such as a slider.

file_format: 1

id: gfdm_im_demodulator
label: GFDM Demodulator
category: '[GFDM-IM]/Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: receiver
    label: Receiver
    dtype: enum
    default: zf
    options: [mf, zf, mmse]
    option_labels: [Matched filter, Zero forcing, MMSE]
-   id: noise_var
    label: Noise variance
    dtype: real
    default: 0.01
    hide: ${ 'none' if receiver == 'mmse' else 'all' }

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
- ${ noise_var >= 0 }
- ${ receiver != 'zf' or link.waveform.noise_enhancement < float('inf') }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.Demodulator(${link}, '${receiver}', ${noise_var})
    callbacks:
    - set_noise_var(${noise_var})

documentation: |-
    Turns each GFDM block of cp + N + cs samples into N symbols, on each antenna. The stream must start at a block, and the channel must be equalised already.

    Zero forcing needs a pulse that is not singular: an odd number of subsymbols, or the Dirichlet pulse.

    Fixed at the start: Link, Receiver. The other settings follow a variable, such as a slider.

file_format: 1

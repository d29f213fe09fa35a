id: gfdm_im_tr_stc_combiner
label: TR-STC Combiner
category: '[GFDM-IM]/Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: output
    label: Output
    dtype: enum
    default: symbols
    options: [symbols, samples, link]
    option_labels: [Symbols and variances, Modulated blocks, One-antenna link]
-   id: state_taps
    label: Taps in the state
    dtype: raw
    default: None
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ link.rx }
-   label: state
    domain: stream
    dtype: complex
    vlen: ${ link.rx * 2 * (state_taps or min(link.waveform.cp + 1, link.waveform.positions)) + 1 }

outputs:
-   label: out
    domain: stream
    dtype: complex
-   label: noise
    domain: stream
    dtype: ${ 'complex' if output == 'link' else 'float' }
    vlen: ${ link.waveform.positions + 1 if output == 'link' else 1 }
    hide: ${ output == 'samples' }

asserts:
- ${ link.tx == 1 }
- ${ state_taps is None or 1 <= state_taps <= link.waveform.positions }
- ${ output != 'symbols' or link.waveform.noise_enhancement < float('inf') }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.TrStcCombiner(${link}, '${output}', ${state_taps})

documentation: |-
    Combines pairs of TR-STC blocks from any number of receive antennas. Link is the TR-STC Encoder's, with one transmit antenna.

    The state input takes the Block-Fading Channel's. Give that block the link with two antennas, link.replace(scheme=gfdm_im.Scheme('plain', 2)), and an even number of blocks per draw.

    Symbols and variances go to the LLR Demapper, with its noise variance from inputs. Modulated blocks go to the GFDM Demodulator. A one-antenna link goes to the MIMO Detector: give it link.replace(rx=1) and link.waveform.positions taps in the state, and connect noise to its state input.

    All settings are fixed at the start.

file_format: 1

id: gfdm_im_detector
label: MIMO Detector
category: '[GFDM-IM]/Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: method
    label: Method
    dtype: string
    default: ml-sic
    options: [ml-sic, mmse-jdd, mmse-jdd-true, zf-sdd, ml, ml-sic-printed, zf-mf]
    option_labels: [ML-SIC, MMSE-JDD, MMSE-JDD (true MMSE), ZF-SDD, ML, ML-SIC as printed, ZF and matched filter]
-   id: soft
    label: Output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Bits, LLRs]
-   id: exact
    label: LLRs
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Max-log, Exact]
    hide: ${ 'none' if soft else 'all' }
-   id: refine
    label: Refine
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if method == 'ml-sic' else 'all' }
-   id: list_size
    label: List size
    dtype: raw
    default: None
    hide: ${ 'part' if list_size is None else 'none' }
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
    vlen: ${ link.rx * link.tx * (state_taps or min(link.waveform.cp + 1, link.waveform.positions)) + 1 }

outputs:
-   label: out
    domain: stream
    dtype: ${ 'float' if soft else 'byte' }

asserts:
- ${ link.bits_per_block > 0 }
- ${ method != 'zf-sdd' or link.rx >= link.tx or link.scheme.layer_bits['antenna'] == 0 }
- ${ method != 'zf-sdd' or link.waveform.noise_enhancement < float('inf') }
- ${ gfdm_im.Detector(link.waveform, link.scheme, method, refine, list_size).has_llrs or not soft }
- ${ state_taps is None or 1 <= state_taps <= link.waveform.positions }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.Detector(${link}, ${method}, ${soft}, ${exact}, ${refine}, ${state_taps}, ${list_size})

documentation: |-
    Equalises, demodulates and demaps in one step. Gives bits, one to a byte, or LLRs ln P(1)/P(0).

    ML-SIC makes the fewest errors and also works with fewer receive than transmit antennas. ZF-SDD needs as many, and a pulse that is not singular. ML is for OFDM and tiny blocks. Method also takes a name that a GFDM-IM Plugin registers.

    List size is how many candidates ML-SIC keeps for each subcarrier; None lets it choose.

    The state input takes one vector for each GFDM block: the taps [rx][tx][taps], then the noise variance. The Block-Fading Channel provides it.

    All settings are fixed at the start.

file_format: 1

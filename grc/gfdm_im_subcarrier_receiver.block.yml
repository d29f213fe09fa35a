id: gfdm_im_subcarrier_receiver
label: GFDM Per-Subcarrier Receiver
category: '[GFDM-IM]/Coding'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: method
    label: Method
    dtype: enum
    default: mmse
    options: [mmse, ml, approx-ml]
    option_labels: [MMSE, ML, Approximate ML]
-   id: soft
    label: Output
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [LLRs, Bits]
-   id: exact
    label: LLRs
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Exact, Max-log]
    hide: ${ 'none' if soft else 'all' }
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
- ${ link.scheme.name == 'plain' }
- ${ link.waveform.noise_enhancement < float('inf') }
- ${ method != 'ml' or link.waveform.subsymbols * link.scheme.bits_per_group <= 20 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.SubcarrierReceiver(${link}, '${method}', ${soft}, ${exact}, ${state_taps})

documentation: |-
    The receivers of Linsalata and Magarini, for the Plain scheme. Each subcarrier's subsymbols are treated as a small MIMO system; interference between subcarriers is neglected.

    MMSE equalises the subsymbols together. ML searches over all of them, for up to 20 bits on a subcarrier. Approximate ML ignores their interference, and is there for comparison.

    It has the ports of the MIMO Detector. The state input takes the Block-Fading Channel's state output.

    All settings are fixed at the start.

file_format: 1

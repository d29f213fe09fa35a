id: gfdm_im_iterative_decoder
label: Iterative Decoder
category: '[GFDM-IM]/Coding'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: code
    label: Code
    dtype: string
    default: conv-1/2
    options: [conv-1/2, conv-1/3, conv-2/3, conv-3/4, ldpc-1/5, ldpc-1/4, ldpc-1/3, ldpc-2/5, ldpc-1/2, ldpc-3/5, ldpc-2/3, ldpc-3/4, ldpc-5/6, ldpc-8/9]
-   id: iterations
    label: Iterations
    dtype: int
    default: 4
-   id: frame_blocks
    label: Blocks in a frame
    dtype: int
    default: 1
-   id: method
    label: Detector
    dtype: string
    default: ml-sic
    options: [ml-sic, mmse-jdd, mmse-jdd-true, zf-sdd, ml]
    option_labels: [ML-SIC, MMSE-JDD, MMSE-JDD (true MMSE), ZF-SDD, ML]
-   id: exact
    label: LLRs
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Max-log, Exact]
    hide: part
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
    dtype: byte

asserts:
- ${ 1 <= iterations <= 64 }
- ${ 1 <= frame_blocks <= 4096 }
- ${ gfdm_im.Code(code).message_length(frame_blocks * link.bits_per_block) }
- ${ gfdm_im.Code(code).has_extrinsic or iterations == 1 }
- ${ link.bits_per_block > 0 }
- ${ method != 'zf-sdd' or link.rx >= link.tx or link.scheme.layer_bits['antenna'] == 0 }
- ${ method != 'zf-sdd' or link.waveform.noise_enhancement < float('inf') }
- ${ gfdm_im.Detector(link.waveform, link.scheme, method, refine, list_size).has_llrs }
- ${ state_taps is None or 1 <= state_taps <= link.waveform.positions }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.IterativeDecoder(${link}, ${code}, ${iterations}, ${frame_blocks}, ${method}, ${exact}, ${refine}, ${state_taps}, ${list_size})

documentation: |-
    Detects and decodes in turn, with the decoder's LLRs as the detector's priors. It takes the place of the MIMO Detector, the Bit Deinterleaver and the Decoder, and gives message bits, one to a byte.

    A frame has n = Blocks in a frame * link.bits_per_block bits. Send it through a GFDM-IM Encoder with Frame bits n and Message bits gfdm_im.Code(code).message_length(n), and a Bit Interleaver of length n.

    Code and Detector also take names that a GFDM-IM Plugin registers. The inputs and the other settings are the MIMO Detector's.

    All settings are fixed at the start.

file_format: 1

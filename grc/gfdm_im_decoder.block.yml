id: gfdm_im_decoder
label: GFDM-IM Decoder
category: '[GFDM-IM]/Coding'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: string
    default: conv-1/2
    options: [conv-1/2, conv-1/3, conv-2/3, conv-3/4, ldpc-1/5, ldpc-1/4, ldpc-1/3, ldpc-2/5, ldpc-1/2, ldpc-3/5, ldpc-2/3, ldpc-3/4, ldpc-5/6, ldpc-8/9]
-   id: message_bits
    label: Message bits
    dtype: int
    default: 954
-   id: decoding
    label: Decoding
    dtype: enum
    default: soft
    options: [soft, hard]
    option_labels: [Soft (LLRs), Hard (bits)]
    option_attributes:
        dtype: [float, byte]
-   id: frame_bits
    label: Frame bits
    dtype: raw
    default: None
    hide: ${ 'part' if frame_bits is None else 'none' }

inputs:
-   domain: stream
    dtype: ${ decoding.dtype }

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 1 <= message_bits <= 2**24 }
- ${ gfdm_im.Code(code).coded_length(message_bits) <= (frame_bits or 2**26) }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.Decoder(${code}, ${message_bits}, '${decoding}', ${frame_bits})

documentation: |-
    Decodes the codewords of a GFDM-IM Encoder with the same Code, Message bits and Frame bits: by Viterbi, by layered min-sum for LDPC, or by your own decoder.

    LLRs are positive for 1 and may have any scale. Huge ones saturate; 0 and NaN are erasures.

    All settings are fixed at the start.

file_format: 1

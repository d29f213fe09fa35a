id: gfdm_im_decoder
label: GFDM-IM Viterbi Decoder
category: '[GFDM-IM]/Coding'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: enum
    default: conv-1/2
    options: [conv-1/2, conv-1/3, conv-2/3, conv-3/4]
    option_labels: [Rate 1/2, Rate 1/3, Rate 2/3, Rate 3/4]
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

inputs:
-   domain: stream
    dtype: ${ decoding.dtype }

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 1 <= message_bits <= 2**24 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.ViterbiDecoder('${code}', ${message_bits}, '${decoding}')

documentation: |-
    Decodes the codewords of a GFDM-IM Convolutional Encoder with the same Code and Message bits.

    LLRs are positive for 1 and may have any scale. Huge ones saturate; 0 and NaN are erasures.

file_format: 1

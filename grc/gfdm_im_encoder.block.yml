id: gfdm_im_encoder
label: GFDM-IM Convolutional Encoder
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

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 1 <= message_bits <= 2**24 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.ConvolutionalEncoder('${code}', ${message_bits})

documentation: |-
    Encodes each Message bits, one bit to a byte, with a terminated code of constraint length 7: octal (133, 171), or (133, 171, 165) at rate 1/3. Rates 2/3 and 3/4 are punctured as in IEEE 802.11a. A last, short message is filled with zeros.

    A codeword has (Message bits + 6) / rate bits, rounded up. For one codeword in each GFDM block, use gfdm_im.Code('conv-1/2').message_length(link.bits_per_block).

    GNU Radio's CC Decoder reads rate 1/2, set to Terminated with polynomials [109, 79].

file_format: 1

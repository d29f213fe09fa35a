id: gfdm_im_encoder
label: GFDM-IM Encoder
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
-   id: frame_bits
    label: Frame bits
    dtype: raw
    default: None
    hide: ${ 'part' if frame_bits is None else 'none' }

inputs:
-   domain: stream
    dtype: byte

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
    make: gfdm_im_blocks.Encoder(${code}, ${message_bits}, ${frame_bits})

documentation: |-
    Encodes each Message bits, one bit to a byte. A last, short message is filled with zeros. Code also takes a name that a GFDM-IM Plugin registers.

    The conv codes are terminated, of constraint length 7: octal (133, 171), or (133, 171, 165) at rate 1/3. Rates 2/3 and 3/4 are punctured as in IEEE 802.11a. A codeword has (Message bits + 6) / rate bits, rounded up. The ldpc codes are those of 5G NR, and a codeword has Message bits / rate bits, rounded up.

    Frame bits, unless None, pads each codeword with zeros to that length. For one codeword in each GFDM block, set it to link.bits_per_block, and Message bits to gfdm_im.Code('conv-1/2').message_length(link.bits_per_block).

    GNU Radio's CC Decoder reads conv-1/2, set to Terminated with polynomials [109, 79].

    All settings are fixed at the start.

file_format: 1

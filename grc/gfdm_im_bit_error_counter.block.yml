id: gfdm_im_bit_error_counter
label: Bit Error Counter
category: '[GFDM-IM]/Stages'
flags: [python]

parameters:
-   id: label
    label: Label
    dtype: string
    default: Link

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: received
    domain: stream
    dtype: byte

templates:
    imports: |-
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.BitErrorCounter(${label})

documentation: |-
    Compares two streams of bits, one to a byte, and prints the count and the bit error rate when the flowgraph stops. Python code can read its bits, bit_errors and ber while it runs.

    The streams must stay in step. For packets, which can be lost, use the Packet Meter.

    All settings are fixed at the start.

file_format: 1

id: gfdm_im_tr_stc_encoder
label: TR-STC Encoder
category: '[GFDM-IM]/Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: 2

asserts:
- ${ link.tx == 1 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.TrStcEncoder(${link})

documentation: |-
    Sends each pair of modulated blocks over two antennas, with half the power on each. An odd last block is paired with a block of zeros.

    Link has one transmit antenna and the scheme Plain, IM or DMIM. For a user of an uplink, give uplink.link.

    All settings are fixed at the start.

file_format: 1

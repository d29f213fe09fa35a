id: gfdm_im_packet_meter
label: Packet Meter
category: '[GFDM-IM]/Packets'
flags: [python]

parameters:
-   id: window
    label: Window (packets)
    dtype: int
    default: 100
-   id: patience
    label: Patience (s)
    dtype: real
    default: 2.0
    hide: part

inputs:
-   {domain: message, id: sent}
-   {domain: message, id: received}

outputs:
-   {domain: stream, dtype: float, label: errors}
-   {domain: stream, dtype: float, label: goodput}
-   {domain: stream, dtype: float, label: snr}

asserts:
- ${ 1 <= window <= 2**20 }
- ${ patience >= 0 }

templates:
    imports: from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.PacketMeter(${window}, ${patience})

documentation: |-
    Compares the Packet Transmitter's sent PDUs with the Packet Receiver's, by sequence number, so a lost frame is one error and stalls nothing.

    For each packet it gives the packet error rate and the goodput in bits per sample, both over the Window, and the last SNR in dB. A packet is lost once a later one arrives, or when none has for Patience seconds.

    All settings are fixed at the start.

file_format: 1

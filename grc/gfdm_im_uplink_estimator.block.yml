id: gfdm_im_uplink_estimator
label: Uplink Estimator
category: '[GFDM-IM]/Multi-user'
flags: [python]

parameters:
-   id: uplink
    label: Uplink
    dtype: raw
    default: uplink
    hide: part
-   id: method
    label: Method
    dtype: enum
    default: mmse
    options: [mmse, ls]
    option_labels: [MMSE (short channel), Least squares]
-   id: scheduled
    label: Scheduled
    dtype: bool
    default: 'False'

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ uplink.rx }
-   id: allocation
    domain: message
    optional: ${ not scheduled }

outputs:
-   label: ant
    domain: stream
    dtype: complex
    multiplicity: ${ uplink.rx }
-   label: response
    domain: stream
    dtype: complex
-   label: subchannel
    domain: stream
    dtype: int
-   id: quality
    domain: message
    optional: true

asserts:
- ${ uplink.users >= 1 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.UplinkEstimator(${uplink}, '${method}', ${scheduled})

documentation: |-
    Estimates each user's channel and timing offset from a frame's pilots. Connect its stream outputs to the Uplink Receiver, and quality to the Scheduler. The stream must start with a frame's first sample.

    With Scheduled on, each frame waits for an allocation message that covers it, as the Scheduler sends them. With it off, the Uplink's allocation holds until a message changes it.

    All settings are fixed at the start.

file_format: 1

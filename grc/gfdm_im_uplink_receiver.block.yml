id: gfdm_im_uplink_receiver
label: Uplink Receiver
category: '[GFDM-IM]/Multi-user'
flags: [python]

parameters:
-   id: uplink
    label: Uplink
    dtype: raw
    default: uplink
    hide: part
-   id: soft
    label: Output
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Bits, LLRs]
    option_attributes:
        dtype: [byte, float]
-   id: noise_var
    label: Noise variance
    dtype: real
    default: 0.01
    hide: ${ 'none' if soft == 'True' else 'all' }

inputs:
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

outputs:
-   label: user
    domain: stream
    dtype: ${ soft.dtype }
    multiplicity: ${ uplink.users }

asserts:
- ${ uplink.users >= 1 }
- ${ 0 <= noise_var <= 1e8 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.UplinkReceiver(${uplink}, ${soft}, ${noise_var})
    callbacks:
    - set_noise_var(${noise_var})

documentation: |-
    Combines the antennas, demodulates each subchannel and gives each user's bits, one to a byte, or their LLRs, ln P(1)/P(0). Its inputs are the Uplink Estimator's outputs.

    Fixed at the start: Uplink, Output. The other settings follow a variable, such as a slider.

file_format: 1

id: gfdm_im_uplink_channel
label: Uplink Channel
category: '[GFDM-IM]/Multi-user'
flags: [python]

parameters:
-   id: uplink
    label: Uplink
    dtype: raw
    default: uplink
    hide: part
-   id: fading
    label: Fading
    dtype: raw
    default: "'epa-taps'"
    options: ["'epa-taps'", "'rayleigh'", "'awgn'", "'epa'", "'eva'", "'etu'", "'exponential'", "'tdl-a'", "'tdl-b'", "'tdl-c'", "'tdl-d'", "'tdl-e'"]
    option_labels: [EPA on samples 0 to 6, Flat Rayleigh, None, EPA, EVA, ETU, Exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
-   id: offsets
    label: Timing offsets
    dtype: int_vector
    default: list(range(-3, 4))
-   id: snr_db
    label: SNR (dB)
    dtype: raw
    default: 30
-   id: hold
    label: Frames a channel
    dtype: int
    default: 1
-   id: seed
    label: Seed
    dtype: int
    default: 0
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ sum(uplink.antennas) }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ uplink.rx }

asserts:
- ${ gfdm_im.UplinkChannel(uplink, fading, offsets) }
- ${ snr_db is None or snr_db >= -200 }
- ${ hold >= 1 }
- ${ seed >= 0 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.UplinkChannel(${uplink}, ${fading}, ${offsets}, ${snr_db}, ${hold}, ${seed})
    callbacks:
    - set_snr_db(${snr_db})

documentation: |-
    Adds up the users' frames, each through its own multipath and timing offset, and adds noise. The inputs are user 0's antennas, then user 1's, and so on. A user whose stream ends falls silent.

    Each user's offset, in samples late, is drawn from Timing offsets together with its channel. SNR is each user's own; None adds no noise. Fading also takes a name that a GFDM-IM Plugin registers, or an expression such as gfdm_im.Fading('tdl-c', k_factor=6, correlation=0.5, delay_spread=300e-9).

    Fixed at the start: Uplink, Fading, Timing offsets, Frames a channel, Seed. The other settings follow a variable, such as a slider.

file_format: 1

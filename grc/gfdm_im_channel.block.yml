id: gfdm_im_channel
label: Block-Fading Channel
category: '[GFDM-IM]/Channels'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: profile
    label: Profile
    dtype: raw
    default: "'epa-taps'"
    options: ["'awgn'", "'rayleigh'", "'epa-taps'", "'epa'", "'eva'", "'etu'", "'exponential'", "'tdl-a'", "'tdl-b'", "'tdl-c'", "'tdl-d'", "'tdl-e'"]
    option_labels: [AWGN, Flat Rayleigh, EPA powers on samples, EPA, EVA, ETU, Exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: 1.92e6
    hide: ${ 'none' if str(profile).strip("'") in ('epa', 'eva', 'etu') or 'tdl' in str(profile) else 'all' }
-   id: length
    label: Taps
    dtype: int
    default: 10
    hide: ${ 'none' if 'exponential' in str(profile) else 'all' }
-   id: decay
    label: Decay
    dtype: real
    default: 0.1
    hide: ${ 'none' if 'exponential' in str(profile) else 'all' }
-   id: k_factor
    label: K-factor (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if k_factor is None else 'none' }
-   id: correlation
    label: Antenna correlation
    dtype: real
    default: 0
    hide: ${ 'none' if correlation else 'part' }
-   id: delay_spread
    label: Delay spread (s)
    dtype: raw
    default: None
    hide: ${ 'part' if delay_spread is None else 'none' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: 20
-   id: hold
    label: Blocks per draw
    dtype: int
    default: 1
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: 0
    hide: part
-   id: send_state
    label: State output
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: state_taps
    label: Taps in the state
    dtype: raw
    default: None
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ link.tx }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ link.rx }
-   label: state
    domain: stream
    dtype: complex
    hide: ${ not send_state }
    vlen: ${ link.rx * link.tx * (state_taps or min(link.waveform.cp + 1, link.waveform.positions)) + 1 }

asserts:
- ${ link.bits_per_block > 0 }
- ${ hold >= 1 }
- ${ seed >= 0 }
- ${ length >= 1 }
- ${ decay >= 0 }
- ${ sample_rate >= 1 }
- ${ gfdm_im.Fading(profile, sample_rate, length, decay, k_factor=k_factor, correlation=correlation, delay_spread=delay_spread).tap_count <= (state_taps or link.waveform.cp + 1) or not send_state }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.Channel(${link}, gfdm_im.Fading(${profile}, ${sample_rate}, ${length}, ${decay}, k_factor=${k_factor}, correlation=${correlation}, delay_spread=${delay_spread}), ${snr_db}, ${hold}, ${seed}, ${send_state}, ${state_taps})
    callbacks:
    - set_snr_db(${snr_db})

documentation: |-
    The papers' channel: multipath that is drawn anew for each GFDM block, and noise. SNR is 1/N0 at each receive antenna. Profile also takes fixed taps, as [rx][tx][taps], a .npy or .mat file of taps, or a name that a GFDM-IM Plugin registers.

    K-factor adds a line of sight; None is Rayleigh fading. Antenna correlation is that of neighbours, at both ends. Delay spread is for the TDL profiles; None is 100 ns.

    The state output has one vector for each block, with its taps and noise variance. Connect it to the MIMO Detector. It holds cp + 1 taps; for a longer channel, set Taps in the state in both blocks.

    For Doppler, carrier offset and other faults of a radio, use the Radio Channel.

    Fixed at the start: Link, Profile, Sample rate, Taps, Decay, K-factor (dB), Antenna correlation, Delay spread (s), Blocks per draw, Seed, State output, Taps in the state. The other settings follow a variable, such as a slider.

file_format: 1

id: gfdm_im_radio_channel
label: Radio Channel
category: '[GFDM-IM]/Packets'
flags: [python]

parameters:
-   id: tx
    label: Transmit antennas
    dtype: int
    default: 2
    options: [1, 2, 4, 8]
-   id: rx
    label: Receive antennas
    dtype: int
    default: 2
-   id: profile
    label: Profile
    dtype: raw
    default: "'epa-taps'"
    options: ["'awgn'", "'rayleigh'", "'epa-taps'", "'epa'", "'eva'", "'etu'", "'exponential'"]
    option_labels: [No fading, Rayleigh, EPA taps, EPA, EVA, ETU, Exponential]
-   {id: snr_db, label: SNR (dB), dtype: raw, default: 20}
-   {id: amplitude, label: Transmit amplitude, dtype: real, default: 0.2, hide: part}
-   {id: sample_rate, label: Sample rate, dtype: real, default: 1.92e6, hide: part}
-   {id: seed, label: Seed, dtype: int, default: 0, hide: part}
-   id: doppler
    label: Doppler (Hz)
    category: Impairments
    dtype: real
    default: 0
    hide: ${ 'none' if doppler else 'part' }
-   id: cfo
    label: Carrier offset
    category: Impairments
    dtype: real
    default: 0
    hide: ${ 'none' if cfo else 'part' }
-   {id: subcarriers, label: Subcarriers, category: Impairments, dtype: int, default: 128, hide: part}
-   id: ppm
    label: Clock offset (ppm)
    category: Impairments
    dtype: real
    default: 0
    hide: ${ 'none' if ppm else 'part' }
-   {id: delay, label: Delay (samples), category: Impairments, dtype: real, default: 0, hide: part}
-   {id: phase_noise, label: Phase noise (Hz), category: Impairments, dtype: real, default: 0, hide: part}
-   {id: dc, label: DC offset, category: Impairments, dtype: complex, default: 0, hide: part}
-   {id: clip, label: Clip at, category: Impairments, dtype: real, default: 0, hide: part}
-   {id: bits, label: Converter bits, category: Impairments, dtype: int, default: 0, hide: part}

inputs:
-   {domain: stream, dtype: complex, multiplicity: '${ min(tx, 8) }'}

outputs:
-   {domain: stream, dtype: complex, multiplicity: '${ min(rx, 64) }'}

asserts:
- ${ gfdm_im.RadioChannel(gfdm_im.Fading(profile, sample_rate), tx, rx, snr_db, amplitude=amplitude, seed=seed, doppler=doppler, cfo=cfo, subcarriers=subcarriers, ppm=ppm, delay=delay, phase_noise=phase_noise, dc=dc, clip=clip, bits=bits) is not None }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.RadioChannel(
            gfdm_im.Fading(${profile}, ${sample_rate}), ${tx}, ${rx}, ${snr_db},
            amplitude=${amplitude}, seed=${seed}, doppler=${doppler}, cfo=${cfo},
            subcarriers=${subcarriers}, ppm=${ppm}, delay=${delay}, phase_noise=${phase_noise},
            dc=${dc}, clip=${clip}, bits=${bits})
    callbacks:
    - set_snr(${snr_db})

documentation: |-
    What lies between two radios, for the packet blocks: delay, clock offset, multipath, carrier offset, phase noise, noise, DC offset, clipping and quantisation, in that order.

    SNR is the square of the Transmit amplitude over the noise at each antenna; None adds no noise. It can change while the flowgraph runs. Profile also takes your own taps, [rx, tx, taps].

    With a Doppler of 0 the taps are drawn once from the Seed. Carrier offset counts subcarriers. A positive clock offset makes the receiver's clock the faster one. Phase noise is the oscillators' linewidth. 0 turns clipping and quantisation off.

file_format: 1

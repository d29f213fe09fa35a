# gfdm-im reproduce index_modulation.yaml
# Index modulation against spatial multiplexing under LDPC, with up to 4 transmit antennas. Each
# scheme has the antennas, modulation and code rate that suit it best at its panel's rate.
# gsm with all antennas active is spatial multiplexing with an exact search.
title: Index modulation and spatial multiplexing under LDPC, at equal rates
subcarriers: 64
cp: 16
channel: epa-taps
tx: 4
counter: frame
target: 1e-2
min_errors: 100
precision: 0.1
panels:
  (a) 4 receive antennas, 1 bit:
    rx: 4
    snr: -6:1:20
    curves:
      4 streams, BPSK, 1/4: {scheme: smx, modulation: bpsk, code: ldpc-1/4}
      SM on 2, 4-QAM, 1/3: {scheme: sm, tx: 2, code: ldpc-1/3}
      SFDMIM, BPSK, 1/2: {scheme: sfdmim, group_active: 3, modulation: bpsk, code: ldpc-1/2}
  (b) 4 receive antennas, 4 bits:
    rx: 4
    snr: 2:1:30
    curves:
      4 streams, 4-QAM, 1/2: {scheme: smx, code: ldpc-1/2}
      SM, 16-QAM, 2/3: {scheme: sm, modulation: 16qam, code: ldpc-2/3}
      QSM, 4-QAM, 2/3: {scheme: qsm, code: ldpc-2/3}
  (c) 2 receive antennas, 6 bits:
    rx: 2
    snr: 13:1:40
    curves:
      4 streams, 4-QAM, 3/4: {scheme: gsm, tx_active: 4, code: ldpc-3/4}
      SM, 64-QAM, 3/4: {scheme: sm, modulation: 64qam, code: ldpc-3/4}
      GSM, 8-PSK, 3/4: {scheme: gsm, modulation: 8psk, code: ldpc-3/4}
      2 streams, 32-QAM, 3/5: {scheme: smx, tx: 2, modulation: 32qam, code: ldpc-3/5, colour: 0, line: dashed}
  (d) 1 receive antenna, 2 bits:
    rx: 1
    snr: 7:1.5:40
    curves:
      1 stream, 16-QAM, 1/2: {scheme: smx, tx: 1, modulation: 16qam, code: ldpc-1/2}
      SM on 2, 8-PSK, 1/2: {scheme: sm, tx: 2, modulation: 8psk, code: ldpc-1/2}
      SFDMIM, 4-QAM, 2/3: {scheme: sfdmim, group_active: 3, code: ldpc-2/3}
      2 streams, 4-QAM, 1/2: {scheme: gsm, tx: 2, tx_active: 2, code: ldpc-1/2, colour: 0, line: dashed}
      TR-STC, 16-QAM, 1/2: {scheme: plain, tx: 1, stc: true, modulation: 16qam, code: ldpc-1/2, colour: 7, line: dotted}
  (e) 4 receive antennas, 2 bits, correlation 0.8:
    rx: 4
    correlation: 0.8
    snr: -1:1:30
    curves:
      1 stream, 16-QAM, 1/2: {scheme: smx, tx: 1, modulation: 16qam, code: ldpc-1/2}
      SM on 2, 16-QAM, 2/5: {scheme: sm, tx: 2, modulation: 16qam, code: ldpc-2/5}
      SFDMIM, 4-QAM, 2/3: {scheme: sfdmim, group_active: 3, code: ldpc-2/3}
      # Every pair of points, on the two antennas that correlate least.
      2 outer streams, 4-QAM, 1/2:
        code: ldpc-1/2
        colour: 0
        line: dashed
        scheme: outer
        codebook: [
          [&q [-1-1j], &o [0], *o, *q], [*q, *o, *o, &r [-1+1j]], [*q, *o, *o, &s [1-1j]],
          [*q, *o, *o, &t [1+1j]], [*r, *o, *o, *q], [*r, *o, *o, *r], [*r, *o, *o, *s],
          [*r, *o, *o, *t], [*s, *o, *o, *q], [*s, *o, *o, *r], [*s, *o, *o, *s], [*s, *o, *o, *t],
          [*t, *o, *o, *q], [*t, *o, *o, *r], [*t, *o, *o, *s], [*t, *o, *o, *t]]
  (f) 4 receive antennas, 4 bits, correlation 0.8:
    rx: 4
    correlation: 0.8
    snr: 6:1:30
    curves:
      4 streams, 4-QAM, 1/2: {scheme: gsm, tx_active: 4, code: ldpc-1/2}
      SM, 16-QAM, 2/3: {scheme: sm, modulation: 16qam, code: ldpc-2/3}
      QSM, 16-QAM, 1/2: {scheme: qsm, modulation: 16qam, code: ldpc-1/2}
      2 outer streams, 8-PSK, 2/3:
        code: ldpc-2/3
        colour: 0
        line: dashed
        scheme: outer
        codebook: [
          [&a [1+0j], *o, *o, *a], [*a, *o, *o, &b [0.7071+0.7071j]],
          [*a, *o, *o, &c [-0.7071+0.7071j]], [*a, *o, *o, &d [0+1j]],
          [*a, *o, *o, &e [0.7071-0.7071j]], [*a, *o, *o, &f [0-1j]], [*a, *o, *o, &g [-1+0j]],
          [*a, *o, *o, &h [-0.7071-0.7071j]], [*b, *o, *o, *a], [*b, *o, *o, *b], [*b, *o, *o, *c],
          [*b, *o, *o, *d], [*b, *o, *o, *e], [*b, *o, *o, *f], [*b, *o, *o, *g], [*b, *o, *o, *h],
          [*c, *o, *o, *a], [*c, *o, *o, *b], [*c, *o, *o, *c], [*c, *o, *o, *d], [*c, *o, *o, *e],
          [*c, *o, *o, *f], [*c, *o, *o, *g], [*c, *o, *o, *h], [*d, *o, *o, *a], [*d, *o, *o, *b],
          [*d, *o, *o, *c], [*d, *o, *o, *d], [*d, *o, *o, *e], [*d, *o, *o, *f], [*d, *o, *o, *g],
          [*d, *o, *o, *h], [*e, *o, *o, *a], [*e, *o, *o, *b], [*e, *o, *o, *c], [*e, *o, *o, *d],
          [*e, *o, *o, *e], [*e, *o, *o, *f], [*e, *o, *o, *g], [*e, *o, *o, *h], [*f, *o, *o, *a],
          [*f, *o, *o, *b], [*f, *o, *o, *c], [*f, *o, *o, *d], [*f, *o, *o, *e], [*f, *o, *o, *f],
          [*f, *o, *o, *g], [*f, *o, *o, *h], [*g, *o, *o, *a], [*g, *o, *o, *b], [*g, *o, *o, *c],
          [*g, *o, *o, *d], [*g, *o, *o, *e], [*g, *o, *o, *f], [*g, *o, *o, *g], [*g, *o, *o, *h],
          [*h, *o, *o, *a], [*h, *o, *o, *b], [*h, *o, *o, *c], [*h, *o, *o, *d], [*h, *o, *o, *e],
          [*h, *o, *o, *f], [*h, *o, *o, *g], [*h, *o, *o, *h]]

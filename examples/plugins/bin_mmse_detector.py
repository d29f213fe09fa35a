"""A detector of your own: MMSE on each frequency bin, then demodulation and the nearest word.

gfdm-im ber --plugin bin_mmse_detector.py --detector bin-mmse --scheme qsm --jobs 2
"""

import numpy as np
from gnuradio import gfdm_im


@gfdm_im.register("detector", "bin-mmse")
class BinMmse:
    def __init__(self, waveform, scheme):
        self.waveform, self.scheme = waveform, scheme

    def set_channel(self, taps, noise_var):
        """Taps [rx, tx, taps]. Work that depends only on the channel belongs here."""
        w, tx = self.waveform, self.scheme.tx
        h = np.fft.fft(taps, w.positions).transpose(2, 0, 1)  # [bins, rx, tx]
        matched = h.conj().transpose(0, 2, 1)
        noise_var = max(noise_var, 1e-6)  # keeps a singular channel invertible
        inverse = np.linalg.inv(matched @ h + noise_var * tx * np.eye(tx))
        error = noise_var * tx * np.einsum("ntt->t", inverse).real / w.positions
        gain = np.maximum(1 - error, 1e-6)[:, None]  # MMSE shrinks the symbols by this much
        self.weights = inverse @ matched / gain
        self.variance = error[:, None] / gain / tx * w.noise_enhancement

    def symbols(self, samples):
        """[blocks, rx, cp+N+cs] -> [blocks, tx, N]"""
        w = self.waveform
        bins = np.fft.fft(samples[..., w.cp : w.cp + w.positions])
        blocks = np.fft.ifft(np.einsum("ntr,...rn->...tn", self.weights, bins))
        edges = [(0, 0)] * (blocks.ndim - 1) + [(w.cp, w.cs)]
        return w.demodulate(np.pad(blocks, edges, "wrap"))

    def detect(self, samples):
        return self.scheme.demap(self.symbols(samples), self.waveform)

    def llrs(self, samples, exact=False, priors=None):
        """Only coded links need this. Ignoring the priors makes iterations gain nothing."""
        return self.scheme.llrs(self.symbols(samples), self.waveform, self.variance, exact=exact)

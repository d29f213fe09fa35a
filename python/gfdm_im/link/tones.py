"""Takes steady tones, such as a radio's spurs, out of a frame."""

import numpy as np

from .._checks import Samples

_MOST_TONES = 4
_STANDS_OUT = 40  # over the mean of the bins nearby; a frame's own lines reach about 20
_NEARBY = 128


def remove_tones(samples: Samples, dc: Samples) -> Samples:
    """[rx, n] -> the same, less each tone's least-squares fit. `dc` [rx] stays in.

    A tone gathers in a few bins of the whole frame's spectrum, where the signal is spread over
    thousands. Subtracting it costs the signal one of those.
    """
    x, time = samples - dc[:, None], np.arange(samples.shape[1])
    size, half = 2 << (len(time) - 1).bit_length(), len(time) // 2
    for _ in range(_MOST_TONES):
        power = np.sum(np.abs(np.fft.fft(x, size)) ** 2, axis=0)
        peak = int(power.argmax())
        nearby = power.take(range(peak - _NEARBY, peak + _NEARBY), mode="wrap")
        if not power[peak] > _STANDS_OUT * np.median(nearby) / np.log(2):
            break
        step = 2 * np.pi * peak / size
        for _ in range(2):  # what phase the tone gains from one half to the other
            turned = x * np.exp(-1j * step * time)
            halves = turned[:, : 2 * half].reshape(len(x), 2, half).sum(axis=2)
            step += np.angle(np.sum(halves[:, 1] * halves[:, 0].conj())) / half
        tone = np.exp(1j * step * time)
        x = x - np.mean(x * tone.conj(), axis=1, keepdims=True) * tone
    return (x + dc[:, None]).astype(np.complex64)

"""The synchroniser and the tracker for a steady channel in white noise, as sums and matrices.

Where the kernels take short cuts, these try everything: every whole bin of carrier offset, a fine
grid of delays, and the normal equations in place of conjugate gradients. Samples are [rx, n], and
hold one frame. The tracker's have no DC.
"""

from typing import NamedTuple

import numpy as np

from ..link.frame import PREAMBLE_SIGNS, Format, Plan
from .modem import Matrix

HOPS_PER_PERIOD = 8
WINDOW_SHARE = 3 / 8  # of a period, where a preamble's energy may lie in delay
TAP_REACH = 5 / 16  # of a period, on each side of the mean delay
LEAST_TAP_NOISE = 0.02
TONE_LEVEL = 6  # over the mean of the bins in use
SKIRT = 0.4  # by which a path between two samples falls from tap to tap
_SIGNS = np.array(PREAMBLE_SIGNS)


class Acquired(NamedTuple):
    start: int  # of the frame, delayed by the channel's mean delay
    carrier: float  # radians per sample
    llrs: Matrix  # of the header's coded bits, at any scale


class Tracked(NamedTuple):
    carrier: float
    clock: float  # extra samples received per sample sent
    taps: Matrix  # [rx, tx, period / 2], with the mean delay in the middle
    noise_var: float


def _tones(frequencies: Matrix, times: Matrix) -> Matrix:
    return np.exp(-2j * np.pi * np.outer(frequencies, times))


def _spectrum(samples: Matrix, carrier: float, first: int, size: int) -> Matrix:
    times = first + np.arange(size)
    turned = samples[:, times] * np.exp(-1j * carrier * times)
    return np.einsum("rn,kn->rk", turned, _tones(np.fft.fftfreq(size, 1), np.arange(size)))


def scores(form: Format, samples: Matrix) -> Matrix:
    """For a preamble at each hop: how the hops repeat a period later, signed as they should."""
    hop = form.period // HOPS_PER_PERIOD
    hops = samples[:, : samples.shape[1] // hop * hop].reshape(len(samples), -1, hop)
    hops = hops - hops.mean(axis=2, keepdims=True)
    hops = hops / np.linalg.norm(hops, axis=2, keepdims=True)
    products = np.sum(hops[:, HOPS_PER_PERIOD:] * hops[:, :-HOPS_PER_PERIOD].conj(), axis=(0, 2))
    return np.correlate(products, np.repeat(_SIGNS[1:] * _SIGNS[:-1], HOPS_PER_PERIOD))


def _without_tones(bins: Matrix, used: int) -> Matrix:
    """Turns down the bins far above the mean that would be left without them."""
    power = np.abs(bins) ** 2
    cap = np.full((len(bins), 1), np.inf)
    for _ in range(4):
        cap = TONE_LEVEL * np.minimum(power, cap).sum(axis=1, keepdims=True) / used
    return bins * np.minimum(cap / power, 1)


def _periods(form: Format, samples: Matrix, start: int, carrier: float) -> Matrix:
    """Each period's spectrum [periods, rx, P], with its sign and the sequence taken off."""
    P = form.period
    spectra = [s * _spectrum(samples, carrier, start + i * P, P) for i, s in enumerate(_SIGNS)]
    return np.array(spectra) * np.where(form.preamble, form.preamble.conj(), 1)


def _response(form: Format, periods: Matrix) -> tuple[Matrix, Matrix]:
    """Their impulse responses at unit energy [rx, P], and the gains [rx, 1] that this took."""
    folded = _without_tones(periods.sum(axis=0), np.count_nonzero(form.preamble))
    gains = 1 / np.linalg.norm(folded, axis=1, keepdims=True)
    return np.fft.ifft(folded * gains * (form.preamble != 0), norm="forward"), gains


def acquire(form: Format, samples: Matrix, reach: int) -> Acquired:
    """The best preamble within `reach` bins of carrier offset."""
    P, correlation = form.period, scores(form, samples)
    peak = int(np.argmax(np.abs(correlation)))
    start, length = peak * P // HOPS_PER_PERIOD, int(WINDOW_SHARE * P)
    samples = samples - samples[:, start : start + form.head_samples + P // 2].mean(
        1, keepdims=True
    )

    # The whole bins and the window of delays that hold the most energy.
    carriers = (np.angle(correlation[peak]) + 2 * np.pi * np.arange(-reach, reach + 1)) / P
    responses = [_response(form, _periods(form, samples, start, c))[0] for c in carriers]
    profiles = np.sum(np.abs(responses) ** 2, axis=1)
    profiles /= profiles.sum(axis=1, keepdims=True)
    windows = (np.arange(P)[:, None] + np.arange(length)) % P
    energies = profiles[:, windows].sum(axis=2)
    shift, first = np.unravel_index(np.argmax(energies), energies.shape)
    noise = (profiles[shift].sum() - energies[shift, first]) / (P - length)
    excess = np.maximum(profiles[shift, windows[first]] - 2 * noise, 0)
    start += (
        int(first) + round(np.average(np.arange(length), weights=excess)) + P // 2
    ) % P - P // 2

    # The taps that stand above the noise, each antenna over its own noise.
    periods = _periods(form, samples, start, carriers[shift])
    taps, gains = _response(form, periods)
    power = np.abs(taps) ** 2
    profile, delays = power.sum(axis=0), np.fft.fftfreq(P, 1 / P)
    inside = (delays >= -TAP_REACH * P) & (delays < TAP_REACH * P)
    level = profile[~inside].mean() * (1 + len(samples) ** -0.5)
    trust = gains / (power[:, ~inside].mean(axis=1, keepdims=True) + LEAST_TAP_NOISE)
    taps = taps * inside * np.maximum(1 - level / profile, 0) * trust

    # A line through the periods' phases.
    matches = np.einsum("irk,rk->i", periods * (form.preamble != 0), np.fft.fft(taps).conj())
    middles = start + (np.arange(len(_SIGNS)) + 0.5) * P
    slope = np.polyfit(middles, np.angle(matches), 1, w=np.abs(matches))[0]
    pivot = np.average(middles, weights=np.abs(matches) ** 2)
    carrier = carriers[shift] + slope

    size, early = len(form.header_chips), form.header_prefix // 2
    first = start + form.head_samples - size - early
    channel = np.einsum("rl,kl->rk", taps, _tones(np.fft.fftfreq(size, 1), delays + early))
    heard = _spectrum(samples, carrier, int(first), size) * np.exp(1j * slope * pivot)
    heard = _without_tones(heard, np.count_nonzero(form.preamble) * size // P)
    chips = np.sum(heard * channel.conj(), axis=0) * form.header_chips.conj()
    soft = np.zeros(form.header_bits.max() + 1, complex)
    np.add.at(soft, form.header_bits, chips)
    phase = np.angle(np.sum(soft**2)) / 2  # squaring takes the bits off
    carrier += phase / (first + size / 2 - pivot)
    return Acquired(start, float(carrier), (soft * np.exp(-1j * phase)).real)


def track(form: Format, samples: Matrix, acquired: Acquired, tx: int, plan: Plan) -> Tracked:
    """The offsets and the channel that a frame's trainings show."""
    training, L = form.training(tx), form.period // 2
    size, frequencies = len(training), np.fft.fftfreq(len(training), 1)
    bodies = acquired.start - form.mean_delay(tx) + plan.trainings + form.training_prefix
    times = bodies - bodies[0]

    def read(carrier: float, delays: Matrix) -> Matrix:
        """Each training's view of the channel [trainings, rx, bins], centred in the taps."""
        views = []
        for body in bodies + delays:
            first = round(body) - form.training_prefix // 2
            ramp = np.exp(2j * np.pi * frequencies * (body - first - L // 2))
            views.append(_spectrum(samples, carrier, first, size) * ramp * training.conj())
        return np.array(views) / np.sqrt(size)

    # Each training's delay and phase against the first, and a line through each.
    views, lags = read(acquired.carrier, 0 * times), np.arange(-8, 8, 0.002)
    products = np.sum(views * views[0].conj(), axis=1)
    matches = np.einsum("ik,kl->il", products, _tones(frequencies, -lags))
    clock = np.polyfit(times, lags[np.argmax(np.abs(matches), axis=1)], 1)[0]
    views = read(acquired.carrier, clock * times)
    phases = np.unwrap(np.angle(np.sum(views * views[0].conj(), axis=(1, 2))))
    carrier = acquired.carrier + np.polyfit(times, phases, 1)[0] / (1 + clock)
    views *= np.exp(-1j * phases)[:, None, None]

    sent = training != 0
    noise_var = float(np.mean(np.var(views[..., sent], axis=0, ddof=1)))
    mean, noise = views.mean(axis=0), noise_var / len(views)

    # The delay profile, through a Hann taper over the band, less two deviations of noise. Holes in
    # the band are bridged by straight lines.
    lowest, highest = frequencies[sent].min(), frequencies[sent].max()
    band = np.flatnonzero((frequencies >= lowest) & (frequencies <= highest))
    band = band[np.argsort(frequencies[band])]
    taper = 1 - np.cos(2 * np.pi * (np.arange(len(band)) + 0.5) / len(band))
    centred, profile = mean * np.exp(1j * np.pi * frequencies * L), np.zeros(L)
    for t in range(tx):
        bins, weights = band[band % tx == t], taper[band % tx == t]
        known, weights = bins[sent[bins]], weights / weights[sent[bins]].sum()
        rows = [np.interp(frequencies[bins], frequencies[known], row[known]) for row in centred]
        tones = _tones(frequencies[bins], L // 2 - np.arange(L))
        power = np.abs(np.einsum("rk,k,kl->rl", rows, weights, tones)) ** 2
        floor = noise * np.sum(weights**2) * (1 + 2 / np.sqrt(len(samples) * tx))
        profile += (power.mean(axis=0) - floor) / tx
    distances = np.abs(np.arange(L) - np.arange(L)[:, None])
    prior = np.max(np.maximum(profile, 0) * SKIRT**distances, axis=1)

    # The linear MMSE estimate of each link, R Fᴴ (F R Fᴴ + noise I)⁻¹ y, at its antenna's level.
    levels = np.mean(np.abs(mean[:, sent]) ** 2, axis=1) - noise
    taps = np.empty((len(samples), tx, L), complex)
    for r, t in np.ndindex(taps.shape[:2]):
        comb = sent & (np.arange(size) % tx == t)
        F, R = _tones(frequencies[comb], np.arange(L)), prior * levels[r] / levels.mean()
        covariance = np.einsum("kl,l,jl->kj", F, R, F.conj()) + noise * np.eye(len(F))
        taps[r, t] = R * np.einsum("kl,k->l", F.conj(), np.linalg.solve(covariance, mean[r, comb]))
    return Tracked(float(carrier), float(clock), taps * np.sqrt(sent.mean()), noise_var)

"""Why nothing decodes: the start of a recording is read in other ways, until a frame comes out.

Each way is a Reading, so what is advised is what the flags then do.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks import Samples
from ..link.packet import Packet
from ..link.receiver import Receiver
from ..waveform.waveform import Waveform
from . import endpoints
from .raw import likely_formats
from .reading import Converter, Reading
from .spectrum import Spectrum
from .stream import Chunk, Origin, StreamConfig

SEARCHED = 1 << 25  # samples, of all antennas together, in which the loudest stretch is sought
_CHECKED = 1 << 22  # the same, when metadata is checked before every run
_STRETCH = 1 << 20  # of those are kept
_TRIED = 1 << 17  # samples at the link's rate go to the receiver in each attempt
_PIECE = 1 << 15  # of which a piece at a time, so that the first packet ends the attempt
_BLOCK = 3 << 10  # samples whose power is taken together; every count of antennas divides it
_ANTENNAS, _TUNED_ANTENNAS = (1, 2, 3, 4, 6, 8), (1, 2, 4)
_GUESSES, _FEWER_GUESSES = 8, 3  # of rate and centre: for the given antennas, and for other counts
# How far a measured rate is rounded: as the receiver can follow, and as a short recording may err.
_FINE, _COARSE = 150e-6, 1e-3
_NEAR = 3  # subcarriers: an offset that the receiver needs no help with
_USUAL_RATIOS = (1, 2, 3, 4, 5, 6, 8, 10, 16, 20)
_USUAL_MEGASAMPLES = [0.25, 0.5, 1, 1.024, 1.92, 2, 2.048, 2.4, 2.5, 2.56, 3, 3.2, 3.84, 4, 5, 6]
_USUAL_MEGASAMPLES += [7.68, 8, 10, 12.5, 20, 25]


def _block_energies(samples: Samples) -> np.ndarray:
    blocks = np.pad(samples, ((0, 0), (0, -samples.shape[1] % _BLOCK))).view(np.float32)
    parts = blocks.reshape(len(samples), -1, 2 * _BLOCK)
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.einsum("abn,abn->b", parts, parts), posinf=0).astype(float)


def _loudest(samples: Samples, count: float) -> Samples:
    """The stretch of about that length with the most energy, and a block more at each end."""
    blocks = math.ceil(count / _BLOCK)
    if samples.shape[1] <= (blocks + 2) * _BLOCK:
        return samples
    first = int(np.convolve(_block_energies(samples), np.ones(blocks), "valid").argmax())
    return samples[:, max(first - 1, 0) * _BLOCK : (first + blocks + 1) * _BLOCK]


def _stretch(reading: Reading, depth: int) -> Samples:
    """The loudest part of the start, as it is: a recorder starts before the transmitter."""
    # The run itself reports flaws and damage.
    with warnings.catch_warnings(action="ignore"), reading.open_as_it_is() as source:
        length, rows, taken = _STRETCH // source.antennas, [source._nothing().samples], 0
        with contextlib.suppress(OSError, ValueError):
            while taken < depth and (chunk := source.read()):
                rows.append(chunk.samples)
                taken += chunk.samples.size
                if sum(row.shape[1] for row in rows) > 3 * length:
                    joined = np.hstack(rows)
                    whole = joined.shape[1] // _BLOCK * _BLOCK
                    rows = [_loudest(joined[:, :whole], length).copy(), joined[:, whole:]]
        return _loudest(np.hstack(rows), length)


@dataclass(eq=False)
class _View:
    """The start of the recording, under one sample type and count of antennas."""

    reading: Reading
    samples: Samples
    waveform: Waveform

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(_loudest(self.samples, 2 * _TRIED), self.waveform)

    @cached_property
    def _receiver(self) -> Receiver:
        return Receiver(self.waveform, len(self.samples))

    def attempt(self, reading: Reading) -> tuple[list[Packet], int]:
        """The first packets that come out, and the number of valid headers."""
        converter, samples = Converter(reading), _loudest(self.samples, _TRIED * reading.ratio)
        receiver, packets = self._receiver, []
        seen = receiver.counters.seen
        for start in range(0, samples.shape[1], _PIECE):
            for piece in converter.convert(Chunk(samples[:, start : start + _PIECE])):
                packets += receiver.process(piece)
            if packets:
                break
        packets += receiver.process(converter.flush()) + receiver.flush()
        return packets, receiver.counters.seen - seen

    def swaps(self) -> Iterator[Reading]:
        yield self.reading
        yield self.reading.replace(swap_iq=not self.reading.swap_iq)

    def tunings(self, knows_rate: bool, most: int, mixed: Sequence[int]) -> Iterator[Reading]:
        """If the source's rate is known, it is the link's that is sought.

        mixed: how many antennas each of this view's may turn out to be.
        """
        given, link_rate = self.reading, self.reading.config.sample_rate
        rates = 1e6 * np.array(_USUAL_MEGASAMPLES)
        usual = [
            given.ratio,
            *_USUAL_RATIOS,
            *(given.rate / rates if knows_rate else rates / link_rate),
        ]
        tried: set[tuple[float, int]] = set()
        for guess in self.spectrum.guesses(usual):
            if knows_rate:
                link_rate = _rounded(given.rate / guess.ratio)
            rate = given.rate if knows_rate else _rounded(link_rate * guess.ratio)
            offset = float(round(guess.centre * rate))
            # The receiver finds a centre that is a few subcarriers away by itself.
            key = rate / link_rate, round(offset / link_rate * self.waveform.subcarriers / 2)
            if (
                key not in tried
                and len(tried) < most
                and not self.spectrum.has_images(guess, mixed)
            ):
                tried.add(key)
                config = given.config.replace(sample_rate=max(link_rate, 1))
                yield Reading(given.names, config, rate, False, offset)
                yield Reading(given.names, config, rate, True, -offset)


def _rounded(rate: float, tolerance: float = _FINE) -> float:
    candidates = (float(f"{rate:.{digits}g}") for digits in range(1, 10))
    return next(near for near in candidates if abs(near / rate - 1) < tolerance)


def _views(reading: Reading, origin: Origin, waveform: Waveform) -> Iterator[list[_View]]:
    """For each sample type that the source may have, the counts of antennas in rising order."""
    if not origin.is_raw:
        yield [_View(reading, _stretch(reading, SEARCHED), waveform)]
        return
    files = len(endpoints.each(reading.names))
    given = reading.config.antennas // files
    first, rate = endpoints.each(reading.names)[0], reading.config.sample_rate
    for likely in likely_formats(first):
        is_given = likely == endpoints.raw_format(first, reading.config)
        format = reading.config.format if is_given else likely
        flat = _stretch(reading.replace(config=StreamConfig(files, rate, format)), SEARCHED)
        views = []
        for count in sorted({given, *(() if origin.antennas or files > 1 else _ANTENNAS)}):
            rows = flat[:, : flat.shape[1] // count * count].reshape(files, -1, count)
            samples = np.ascontiguousarray(rows.transpose(0, 2, 1).reshape(files * count, -1))
            config = StreamConfig(files * count, rate, format)
            views.append(_View(reading.replace(config=config), samples, waveform))
        yield views


def _candidates(
    given: Reading, origin: Origin, waveform: Waveform, knows_rate: bool
) -> Iterator[tuple[_View, Reading]]:
    """The likeliest first.

    One antenna at twice the rate also decodes as two, so fewer antennas are tried before more.
    Two antennas also decode as one at twice the rate, which their spectrum's images give away.
    """
    for views in _views(given, origin, waveform):
        views = [view for view in views if view.samples.size]
        same = [view for view in views if len(view.samples) == given.config.antennas]
        yield from ((view, reading) for view in same for reading in view.swaps())
        for view in views:
            count = len(view.samples)
            if view not in same:
                yield from ((view, reading) for reading in view.swaps())
            if view in same or count in _TUNED_ANTENNAS:
                mixed = [len(v.samples) // count for v in views if not len(v.samples) % count]
                most = _GUESSES if view in same else _FEWER_GUESSES
                yield from ((view, one) for one in view.tunings(knows_rate, most, mixed))


def _polished(view: _View, reading: Reading, packet: Packet, knows_rate: bool) -> Reading:
    """With the centre that the receiver measured, and a rounder rate if that does as well."""
    link_rate = reading.config.sample_rate
    spacing = link_rate / view.waveform.subcarriers
    offset = reading.offset + packet.carrier_offset * spacing
    offset = (offset + reading.rate / 2) % reading.rate - reading.rate / 2
    offset = (
        0.0
        if abs(offset) < _NEAR * spacing
        else round(offset, -math.floor(math.log10(spacing / 4)))
    )
    limit = reading.rate / 2 * (1 - _COARSE)
    reading = reading.replace(offset=min(max(offset, -limit), limit))
    if knows_rate:
        rounder = reading.replace(
            config=reading.config.replace(sample_rate=_rounded(link_rate, _COARSE))
        )
    else:
        rounder = reading.replace(rate=_rounded(reading.rate, _COARSE))
    packets = view.attempt(rounder)[0]
    return rounder if packets and packets[0].snr_db > packet.snr_db - 1 else reading


def search(given: Reading, origin: Origin, waveform: Waveform, knows_rate: bool) -> Reading | None:
    """Another reading, under which a packet decodes, or at least a header where none did."""
    config = StreamConfig(given.config.antennas, given.config.sample_rate, given.config.format)
    given, fallback, has_headers = given.replace(config=config), None, False
    for view, reading in _candidates(given, origin, waveform, knows_rate):
        packets, headers = view.attempt(reading)
        if not headers:
            continue
        has_headers |= reading == given
        if packets and (reading.offset, reading.ratio) != (given.offset, given.ratio):
            reading = _polished(view, reading, packets[0], knows_rate)
        # With valid headers the centre was right, and a packet at another one is luck.
        if reading == given.replace(offset=reading.offset if has_headers else given.offset):
            continue
        if packets:
            return reading
        fallback = fallback or reading
    return None if has_headers else fallback


def first_that_decodes(readings: Sequence[Reading], waveform: Waveform) -> Reading | None:
    """Of readings that differ only in rates and centre, the first that yields a valid header."""
    view = _View(readings[0], _stretch(readings[0], _CHECKED), waveform)
    return next((reading for reading in readings if view.attempt(reading)[1]), None)

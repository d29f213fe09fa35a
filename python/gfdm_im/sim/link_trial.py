"""One link, end to end, with perfect channel knowledge: the trial behind `gfdm-im ber`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .. import _checks
from .._checks import Bits, Samples
from .._config import Config
from ..channels.channel import MAX_RX, Channel
from ..channels.fading import Fading
from ..channels.snr import ebn0_db
from ..coding.bit_interleaver import BitInterleaver
from ..coding.code import CODES, DECODINGS, Code
from ..coding.iterative import MAX_ITERATIONS, iterate
from ..detectors.detector import DETECTORS, Detector
from ..detectors.subcarrier_receiver import SUBCARRIER_RECEIVERS, SubcarrierReceiver
from ..multiuser.stc import TrStc
from ..schemes.scheme import Scheme
from ..waveform.waveform import Waveform
from .curves import Point
from .results import Row, count_fields
from .trial import Outcome

__all__ = ["LinkTrial"]

SUBCARRIER_DETECTORS = {f"subcarrier-{name}": name for name in SUBCARRIER_RECEIVERS}
ALL_DETECTORS = (*DETECTORS, *SUBCARRIER_DETECTORS)
MAX_DRAW_SAMPLES = 1 << 24
_BATCH_SAMPLES = 1 << 17  # over all receive antennas; a batch then stays in the cache


@dataclass(frozen=True, eq=False, repr=False)
class LinkTrial(Config):
    """Random bits through mapper, modulator, channel, detector and, with a code, decoder.

    A draw is one frame. It counts "bit" and "frame" errors, and the detector's own errors in each
    layer that the scheme has: "antenna", "index" and "symbol".

    rx: receive antennas; by default as many as the scheme's tx.
    detector: one of Detector's, or subcarrier-mmse, subcarrier-ml or subcarrier-approx-ml.
    refine: ml-sic's second pass.
    code: "none" or a Code's name. A codeword fills a frame, bit-interleaved unless turned off.
    decoding: "soft" or "hard". exact_llrs: exact instead of max-log.
    stc: send a one-antenna scheme over two antennas with TR-STC. A pair of blocks shares a channel.
    frame_blocks: blocks in a frame (pairs with stc), each on a channel of its own.
    noise_error_db: how much the detector overestimates the noise.
    iterations: rounds of detection and soft decoding. The layers' errors are those of the first.
    """

    waveform: Waveform = field(default_factory=Waveform)
    scheme: Scheme = field(default_factory=Scheme)
    fading: Fading = field(default_factory=Fading)
    rx: int = None  # type: ignore[assignment]
    detector: str = "ml-sic"
    refine: bool = True
    code: str = "none"
    decoding: str = "soft"
    exact_llrs: bool = False
    bit_interleaver: bool = True
    stc: bool = False
    frame_blocks: int = 1
    noise_error_db: float = 0.0
    iterations: int = 1

    watched: ClassVar[tuple[str, ...]] = ("bit",)

    def __post_init__(self) -> None:
        _checks.instance("scheme", self.scheme, Scheme)
        _checks.instance("waveform", self.waveform, Waveform)
        _checks.instance("fading", self.fading, Fading)
        self._set(
            rx=self.scheme.tx if self.rx is None else _checks.whole("rx", self.rx, 1, MAX_RX),
            detector=_checks.choice("detector", self.detector, ALL_DETECTORS),
            code=_checks.choice("code", self.code, ("none", *CODES)),
            decoding=_checks.choice("decoding", self.decoding, DECODINGS),
            frame_blocks=_checks.whole("frame_blocks", self.frame_blocks, 1, 4096),
            noise_error_db=_checks.real("noise_error_db", self.noise_error_db, -60, 60),
            iterations=_checks.whole("iterations", self.iterations, 1, MAX_ITERATIONS),
        )
        if self.iterations > 1 and not self._is_soft:
            raise ValueError(
                f"{self.iterations} iterations need a code and soft decoding. Choose a code such "
                "as conv-1/2 with soft decoding, or leave iterations out"
            )
        if self.stc and self.scheme.tx > 1:
            raise ValueError(
                f"TR-STC carries a one-antenna scheme, not {self.scheme.name} with "
                f"tx={self.scheme.tx}. Use plain, im or dmim and leave tx out"
            )
        if self.fading.tap_count > self.waveform.positions:
            raise ValueError(
                f"the channel has {self.fading.tap_count} taps, more than the block's "
                f"{self.waveform.positions} samples. Use a shorter channel or a longer block"
            )
        if self._draw_samples > MAX_DRAW_SAMPLES:
            raise ValueError(
                f"a frame has {self._draw_samples} samples over all antennas, and the limit is "
                f"{MAX_DRAW_SAMPLES}. Use fewer frame_blocks or antennas, or a smaller block"
            )
        # What the stages refuse should be refused now, not by a worker in the middle of a run.
        taps = self.fading.draw(np.random.default_rng(0), 1, self.rx, self._tx)
        self._detector.set_channel(taps[:, :, : self.scheme.tx], 1.0)
        del self.__dict__["_detector"]  # workers make their own
        _ = self.frame_bits

    def settings(self) -> dict[str, Any]:
        """The arguments. One iteration goes unsaid, as in checkpoints of format 1."""
        settings = super().settings()
        if self.iterations == 1:
            del settings["iterations"]
        return settings

    @property
    def counters(self) -> tuple[str, ...]:
        return "bit", "frame", *(name for name, bits in self.scheme.layer_bits.items() if bits)

    @property
    def _tx(self) -> int:
        return 2 if self.stc else self.scheme.tx

    @property
    def _blocks(self) -> int:
        return self.frame_blocks * (2 if self.stc else 1)

    @property
    def _draw_samples(self) -> int:
        return self._blocks * self.waveform.block_samples * max(self.rx, self._tx)

    @property
    def batch(self) -> int:
        # The detector plays no part, so that all detectors meet the same channels and noise.
        return max(1, min(256, _BATCH_SAMPLES // self._draw_samples))

    @cached_property
    def _sent_bits(self) -> int:
        return self._blocks * self.scheme.bits_per_block(self.waveform)

    @cached_property
    def frame_bits(self) -> int:
        """Message bits in a frame."""
        return self._code.message_length(self._sent_bits) if self._code else self._sent_bits

    @property
    def spectral_efficiency(self) -> float:
        """Message bit/s/Hz."""
        return self.frame_bits / (self._blocks * self.waveform.block_samples)

    def ebn0_db(self, snr_db: float) -> float:
        """Eb/N0 at an SNR, counting the prefix, the code and its tail."""
        return ebn0_db(snr_db, self.waveform, self.scheme, self.frame_bits / self._sent_bits)

    @property
    def title(self) -> str:
        modulation = self.scheme.modulation if isinstance(self.scheme.modulation, str) else ""
        parts = [
            f"{self._tx}x{self.rx} {self.scheme.name}" + " with TR-STC" * self.stc,
            "" if self.scheme.name == "ssk" else modulation,
            self.detector,
            f"{self.code} {self.decoding}" if self._code else "",
            f"{self.iterations} iterations" if self.iterations > 1 else "",
            self.fading.profile if isinstance(self.fading.profile, str) else "given taps",
        ]
        return ", ".join(filter(None, parts))

    @cached_property
    def _code(self) -> Code | None:
        return None if self.code == "none" else Code(self.code)

    @cached_property
    def _interleaver(self) -> BitInterleaver | None:
        return BitInterleaver(self._sent_bits) if self.bit_interleaver else None

    @cached_property
    def _stc(self) -> TrStc:
        return TrStc(self.waveform)

    @cached_property
    def _detector(self) -> Any:
        if self.detector in SUBCARRIER_DETECTORS:
            method = SUBCARRIER_DETECTORS[self.detector]
            return SubcarrierReceiver(self.waveform, self.scheme, method)
        return Detector(self.waveform, self.scheme, self.detector, self.refine)

    def run(self, snr_db: float, seed: list[int], draws: int) -> Outcome:
        rng = np.random.default_rng(seed)
        sent = _random_bits(rng, draws, self._sent_bits)
        messages = sent[:, : self.frame_bits]
        if self._code:
            messages = messages.copy()
            codewords = self._code.encode(messages)
            sent[:, : codewords.shape[1]] = codewords  # random bits fill what a codeword leaves
            sent = self._interleaver.interleave(sent) if self._interleaver else sent
        y = self.transmit(sent.reshape(draws * self._blocks, -1), snr_db, seed)
        received = self.detect(y).reshape(draws, -1)
        wrong = ((received > 0).view(np.uint8) if self._is_soft else received) ^ sent
        layers = self._layer_errors(wrong)
        if self._code:
            errors = np.count_nonzero(self._decode(self._code, y, received) != messages, axis=1)
        else:
            errors = sum(errors for errors, _ in layers.values())
        return {"bit": (errors, self.frame_bits), "frame": (errors > 0, 1), **layers}

    def transmit(self, bits: Bits, snr_db: float, seed: list[int]) -> Samples:
        """Bits [blocks, bits_per_block] -> what the detector gets. It is given the channel too."""
        channel = Channel(self.fading, self._tx, self.rx, snr_db, 2 if self.stc else 1, seed)
        x = self.waveform.modulate(self.scheme.map(bits, self.waveform))
        y, taps = channel.apply(self._stc.encode(x) if self.stc else x)
        if self.stc:
            y, taps = self._stc.equivalent_link(y, taps[::2])
        noise_var = channel.noise_var * 10 ** (self.noise_error_db / 10)
        self._detector.set_channel(taps[:1] if self.fading.is_fixed else taps, noise_var)
        return y

    @property
    def _is_soft(self) -> bool:
        return self._code is not None and self.decoding == "soft"

    def detect(self, y: Samples) -> Any:
        """What transmit gave -> [blocks, bits_per_block]: LLRs for soft decoding, else bits."""
        return (
            self._detector.llrs(y, self.exact_llrs) if self._is_soft else self._detector.detect(y)
        )

    def _decode(self, code: Code, y: Samples, received: Any) -> Bits:
        if self._is_soft:
            stages = self._detector, self._interleaver, code
            return iterate(y, received, *stages, self.iterations, self.exact_llrs)
        ordered = self._interleaver.deinterleave(received) if self._interleaver else received
        return code.decode_hard(ordered[:, : code.coded_length(self.frame_bits)])

    def _layer_errors(self, wrong: Bits) -> dict[str, tuple[Any, int]]:
        """Errors are few where time is spent, so find them first and sort them afterwards."""
        widths, group = self.scheme.layer_bits, self.scheme.bits_per_group
        draw, place = np.divmod(np.flatnonzero(wrong.view(bool)), self._sent_bits)
        layer = np.repeat(np.arange(len(widths)), list(widths.values()))[place % group]
        return {
            name: (
                np.bincount(draw[layer == index], minlength=len(wrong)),
                self._sent_bits // group * width,
            )
            for index, (name, width) in enumerate(widths.items())
            if width
        }

    def row(self, point: Point) -> Row:
        """A point as JSON and CSV hold it."""
        row = {"snr_db": point.snr_db, "ebn0_db": round(self.ebn0_db(point.snr_db), 6)}
        row |= {"draws": point.draws, "blocks": point.draws * self._blocks}
        row |= count_fields(point["bit"], "ber", "bit_errors", "bits")
        row |= count_fields(point["frame"], "fer", "frame_errors", "frames")
        for name in self.counters[2:]:
            row |= count_fields(point[name], f"ber_{name}", f"{name}_bit_errors", f"{name}_bits")
        return row


def _random_bits(rng: np.random.Generator, rows: int, width: int) -> Bits:
    octets = rng.integers(0, 256, (rows, -(-width // 8)), np.uint8)
    return np.unpackbits(octets, axis=1, count=width)

"""The GFDM block: its shape, its pulse, and the modem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels, plugins
from .._checks import Samples
from .._config import Config
from .pulses import checked_pulse, make_pulse

__all__ = ["Waveform"]

MAX_SUBCARRIERS = 16384
MAX_SUBSYMBOLS = 1024
MAX_POSITIONS = 1 << 18
RECEIVERS = ("mf", "zf", "mmse")
_SINGULAR = 1e-6  # smallest over largest singular value; single precision cannot invert less


@dataclass(frozen=True, eq=False, repr=False)
class Waveform(Config):
    """A GFDM block of N = subcarriers * subsymbols positions. OFDM is subsymbols=1.

    Position m*K + k is subsymbol m of subcarrier k, and k = 0 is DC.

    pulse: "rc", "rrc", "rc_fd", "rrc_fd", "dirichlet", or N taps, which are used as given, or
        your own function (subcarriers, subsymbols, rolloff) -> taps, or its registered name.
        The attribute holds the taps, and `part` the function.
    cp, cs: samples of cyclic prefix and suffix.
    window: samples of raised-cosine ramp at each end, taken from the prefix and the suffix.
    active: the subcarriers in use; negative ones count down from DC. All of them by default.
    guard: subcarriers left empty at each band edge. null_dc: leave subcarrier 0 empty.
    """

    subcarriers: int = 128
    subsymbols: int = 5
    pulse: Any = "rc_fd"
    rolloff: float = 0.1
    cp: int = 32
    cs: int = 0
    window: int = 0
    active: Sequence[int] | None = None
    guard: int = 0
    null_dc: bool = False
    pulse_name: str | None = field(init=False, default=None)
    part: Any = field(init=False, default=None)
    _named: bool = field(init=False, default=False)

    def __post_init__(self) -> None:
        K = _checks.whole("subcarriers", self.subcarriers, 1, MAX_SUBCARRIERS)
        M = _checks.whole("subsymbols", self.subsymbols, 1, MAX_SUBSYMBOLS)
        _checks.whole("subcarriers * subsymbols", K * M, 1, MAX_POSITIONS)
        self._set(
            subcarriers=K,
            subsymbols=M,
            rolloff=_checks.real("rolloff", self.rolloff, 0, 1),
            cp=_checks.whole("cp", self.cp, 0, MAX_POSITIONS),
            cs=_checks.whole("cs", self.cs, 0, MAX_POSITIONS),
            guard=_checks.whole("guard", self.guard, 0, (K - 1) // 2),
            null_dc=bool(self.null_dc),
        )
        room = min(self.cp, self.cs)
        self._set(
            window=_checks.whole("window, which lies within cp and cs,", self.window, 0, room)
        )
        self._set_pulse()
        if self.active is not None:
            listed = [_checks.whole("an active subcarrier", k, -K, K - 1) % K for k in self.active]
            if len(set(listed)) < len(listed):
                raise ValueError("active names a subcarrier twice; list each one once")
            self._set(active=tuple(sorted(listed)))
        if not self.active_subcarriers.size:
            raise ValueError("active, guard and null_dc leave no subcarrier in use")

    def _set_pulse(self) -> None:
        given = self.pulse
        if isinstance(given, str) or callable(given):
            name, part = plugins.find("pulse", given)
            taps = make_pulse(name, part, self.subcarriers, self.subsymbols, self.rolloff)
            self._set(pulse_name=name, part=part, _named=isinstance(given, str))
        else:
            taps = checked_pulse(given, self.positions)
        taps.flags.writeable = False
        self._set(pulse=taps)

    def settings(self) -> dict[str, Any]:
        settings = super().settings()
        if self.part is not None:
            settings["pulse"] = self.pulse_name if self._named else self.part
        return settings

    @property
    def positions(self) -> int:
        """N: symbols in a block, active or not."""
        return self.subcarriers * self.subsymbols

    @property
    def block_samples(self) -> int:
        """Samples in a block, with prefix and suffix."""
        return self.cp + self.positions + self.cs

    @cached_property
    def active_subcarriers(self) -> NDArray[np.int32]:
        """The subcarriers in use, ascending."""
        K = self.subcarriers
        k = np.array(range(K) if self.active is None else self.active, np.int32)
        from_low_edge = (k + K // 2) % K
        used = (from_low_edge >= self.guard) & (from_low_edge < K - self.guard)
        return _read_only(k[used & ((k != 0) | (not self.null_dc))])

    @cached_property
    def active_positions(self) -> NDArray[np.int32]:
        """The positions on active subcarriers, ascending."""
        starts = np.arange(0, self.positions, self.subcarriers, dtype=np.int32)
        return _read_only((starts[:, None] + self.active_subcarriers).ravel())

    @property
    def noise_enhancement(self) -> float:
        """The factor by which zero forcing raises the noise; infinite for a singular pulse."""
        return float("inf") if self._is_singular else float(np.mean(1 / self._eigenvalues))

    @property
    def is_orthogonal(self) -> bool:
        """Whether the positions are free of self-interference."""
        return bool(np.ptp(self._eigenvalues) < 1e-6 * self._eigenvalues.max())

    def modulate(self, symbols: ArrayLike) -> Samples:
        """[..., N] -> [..., cp+N+cs]. Inactive subcarriers send nothing."""
        d = _checks.samples("symbols", symbols, self.positions)
        x = self._modem.modulate(d.reshape(-1, self.positions))
        return x.reshape(*d.shape[:-1], self.block_samples)

    def demodulate(
        self, samples: ArrayLike, receiver: str = "zf", noise_var: float | None = None
    ) -> Samples:
        """[..., cp+N+cs] -> [..., N], with the receiver "mf", "zf" or "mmse".

        "mmse" needs noise_var and is not corrected for bias. Inactive subcarriers read as zero.
        """
        modem = self._demodulator(receiver, noise_var)
        x = _checks.samples("samples", samples, self.block_samples)
        d = modem.demodulate(x.reshape(-1, self.block_samples))
        return d.reshape(*x.shape[:-1], self.positions)

    @cached_property
    def _zak(self) -> NDArray[Any]:
        """The spectra of the polyphase components, [M, K]. They diagonalise A."""
        return np.fft.fft(self.pulse.reshape(self.subsymbols, self.subcarriers), axis=0)

    @cached_property
    def _eigenvalues(self) -> NDArray[np.float64]:
        """The eigenvalues of AᴴA."""
        return self.subcarriers * np.abs(self._zak) ** 2

    @cached_property
    def _is_singular(self) -> bool:
        return bool(self._eigenvalues.min() < _SINGULAR**2 * self._eigenvalues.max())

    def _require_invertible(self, way_out: str) -> None:
        if self._is_singular:
            raise ValueError(
                f"zero forcing cannot invert pulse {self.pulse_name or '(given taps)'}: it is "
                f"singular at {self.subcarriers} subcarriers and {self.subsymbols} subsymbols. "
                f"Use an odd number of subsymbols, the dirichlet pulse, or {way_out}"
            )

    @property
    def _shape(self) -> _kernels.BlockShape:
        return _kernels.BlockShape(self.subcarriers, self.subsymbols, self.cp, self.cs)

    def _make_modem(self, pulse: NDArray[Any]) -> _kernels.Modem:
        ramp = np.sin(np.pi / 2 * (np.arange(self.window) + 0.5) / max(self.window, 1)) ** 2
        taps = pulse.astype(np.complex64).ravel()
        return _kernels.Modem(self._shape, taps, self.active_subcarriers, ramp.astype(np.float32))

    @cached_property
    def _modem(self) -> _kernels.Modem:
        return self._make_modem(self.pulse)

    @cached_property
    def _dual_modem(self) -> Callable[[float], _kernels.Modem]:
        """noise_var -> the modem whose adjoint is (AᴴA + noise_var I)⁻¹Aᴴ."""

        @lru_cache(maxsize=4)
        def dual_modem(noise_var: float) -> _kernels.Modem:
            floor = _SINGULAR**2 * self._eigenvalues.max()
            power = self._eigenvalues + noise_var
            dual = np.where(self._eigenvalues < floor, 0, self._zak / np.maximum(power, floor))
            return self._make_modem(np.fft.ifft(dual, axis=0))

        return dual_modem

    def _demodulator(self, receiver: str, noise_var: float | None) -> _kernels.Modem:
        receiver = _checks.choice("receiver", receiver, RECEIVERS)
        if receiver == "mf":
            return self._modem
        if receiver == "zf":
            self._require_invertible('the "mmse" receiver')
            return self._dual_modem(0.0)
        if noise_var is None:
            raise ValueError('the "mmse" receiver needs noise_var, the noise power per sample')
        return self._dual_modem(_checks.real("noise_var", noise_var, 0))


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array

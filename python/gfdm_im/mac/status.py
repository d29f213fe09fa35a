"""A link's state as figures and as text."""

from typing import Any

from .modem import Modem

_SIDES = {"tx": "out", "rx": "in"}


class Meter:
    """Adds each direction's rate since the last reading to a modem's status."""

    def __init__(self, now: float) -> None:
        self._then, self._bytes = now, dict.fromkeys(_SIDES, 0)

    def read(self, modem: Modem, now: float) -> dict[str, Any]:
        status = modem.status(now)
        for side, before in self._bytes.items():
            self._bytes[side] = status[f"{side}_bytes"]
            status[f"{side}_rate"] = (
                8 * max(self._bytes[side] - before, 0) / max(now - self._then, 1e-9)
            )
        self._then = now
        return status


def lines(status: dict[str, Any]) -> list[str]:
    """One for each direction."""
    return [f"{word:>3}: {_describe(status, side)}" for side, word in _SIDES.items()]


def _describe(status: dict[str, Any], side: str) -> str:
    mode, snr_db, rate, retries, waiting = (
        status[f"{side}_{name}"] for name in ("mode", "snr_db", "rate", "retries", "waiting")
    )
    if not status["up"] or snr_db is None:
        state = "no peer" if side == "rx" else f"calling in {mode}"
    else:
        state = f"{mode}, {snr_db:.0f} dB"
    return f"{state}, {rate / 1e6:.2f} Mbit/s, {retries} retries, {waiting} queued"

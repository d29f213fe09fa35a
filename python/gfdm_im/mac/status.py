"""A link's state as figures and as a line."""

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


def describe(status: dict[str, Any], side: str) -> str:
    mode, snr_db, rate, retries, waiting = (
        status[f"{side}_{name}"] for name in ("mode", "snr_db", "rate", "retries", "waiting")
    )
    level = "?" if snr_db is None else f"{snr_db:.0f}"
    return (
        f"{mode or 'no mode yet'}, {level} dB, {rate / 1e6:.2f} Mbit/s, {retries} retries, "
        f"{waiting} queued"
    )


def line(status: dict[str, Any]) -> str:
    sides = " | ".join(f"{word}: {describe(status, side)}" for side, word in _SIDES.items())
    return sides if status["up"] else f"no peer | {sides}"

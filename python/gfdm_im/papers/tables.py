"""FIM's tables of complexity and rank, computed from the formulas."""

import math
from collections.abc import Mapping
from decimal import Decimal

from ..schemes.scheme import Scheme
from ..sim.results import Row
from ..waveform.waveform import Waveform
from .formulas import DETECTORS, SPATIAL, multiplications

_NUMBERS = dict(zip(SPATIAL, (9, 10, 12, 13, 15, 16), strict=True))


def _count(scheme: Scheme, detector: str, digits: int = 3) -> str:
    count = Decimal(multiplications(Waveform(), scheme, detector))  # ML's is beyond any float
    return f"{count:.{digits - 1}e}".replace("e+", "e")


def complexity() -> list[Row]:
    """Tables 9, 10, 12, 13, 15 and 16: complex multiplications for each block, with 4-QAM."""
    return [
        {"table": str(number), "link": f"{tx}×{tx} {name.upper()}"}
        | {detector.upper(): _count(Scheme(name, tx), detector) for detector in DETECTORS}
        for name, number in _NUMBERS.items()
        for tx in (2, 4)
    ]


def ranks(snr_db: Mapping[str, float]) -> list[Row]:
    """Tables 17 to 19, for 4×4 and 4-QAM. snr_db: what "SM" and the others need."""
    schemes = {name.upper(): Scheme(name, 4) for name in SPATIAL}
    return [
        {
            "scheme": name,
            "SNR for 1e-4": f"{snr_db[name]:.1f} dB" if snr_db.get(name) is not None else "",
            "bit/s/Hz": f"{schemes[name].spectral_efficiency(Waveform()):.2f}",
            "ML-SIC's multiplications": _count(schemes[name], "ml-sic", digits=5),
        }
        for name in sorted(schemes, key=lambda name: snr_db.get(name) or math.inf)
    ]

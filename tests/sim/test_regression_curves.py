"""Seeded curves against stored counts.

After a deliberate change, store new ones: ./run python tests/sim/test_regression_curves.py
"""

import json
from pathlib import Path

import pytest
from gnuradio.gfdm_im import sim
from gnuradio.gfdm_im.schemes.scheme import SCHEMES

STORED = Path(__file__).with_name("data") / "curves.json"
LINK = {"subcarriers": 32, "rolloff": 0.5, "cp": 8, "rx": 2, "min_blocks": 64, "max_blocks": 64}
CASES = {
    f"{scheme} {detector}": {"scheme": scheme, "detector": detector}
    for scheme in SCHEMES
    for detector in ("zf-sdd", "mmse-jdd", "ml-sic")
} | {
    "ofdm ml": {"subsymbols": 1, "pulse": "dirichlet", "detector": "ml"},
    "fewer receive antennas": {"tx": 4},
    "stc": {"scheme": "im", "stc": True, "rx": 1},
    "hard decoding": {"scheme": "qsm", "code": "conv-1/2", "decoding": "hard"},
    "soft decoding": {"scheme": "qsm", "code": "conv-1/2"},
}


def errors(case):
    return [point["bit"].errors for point in sim.ber("0:4:12", jobs=1, **LINK | CASES[case]).points]


def test_curves_stay_as_stored(simd):
    # Channels and noise are the same everywhere. Rounding flips only the rare near tie, which
    # then costs a group's bits or a short burst in the decoder.
    stored = json.loads(STORED.read_text())
    assert stored.keys() == CASES.keys()
    for case, expected in stored.items():
        assert errors(case) == pytest.approx(expected, rel=0.02, abs=12), case


if __name__ == "__main__":
    lines = ",\n".join(f' "{case}": {errors(case)}' for case in CASES)
    STORED.write_text(f"{{\n{lines}\n}}\n")

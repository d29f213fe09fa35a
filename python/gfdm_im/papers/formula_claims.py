"""The figures that the papers state for their formulas, beside what the formulas give here."""

from collections.abc import Iterator
from decimal import Decimal

from ..schemes.scheme import Scheme
from ..sim.results import Row
from ..waveform.waveform import Waveform
from .formulas import (
    DETECTORS,
    SPATIAL,
    distance_calculations,
    gain_over_ofdm,
    multiplications,
    overall_noise_enhancement_db,
    rate_gain,
)

_INFERRED = "inferred formula"
_MISPRINT = "first term only"


def _row(source: str, claim: str, paper: str, ours: float, note: str = "") -> Row:
    """It agrees within one unit of the last digit printed: the papers round, and also cut off."""
    printed = Decimal(paper)
    unit = 10.0 ** int(printed.as_tuple().exponent)
    verdict = "agrees" if abs(ours - float(printed)) < unit else "differs"
    return _stated(source, claim, paper, f"{ours:.4g}".replace("e+0", "e").replace("e+", "e")) | {
        "verdict": verdict,
        "note": note,
    }


def _stated(source: str, claim: str, paper: str, ours: str) -> Row:
    verdict = "agrees" if paper == ours else "differs"
    row = {"source": source, "claim": claim, "paper": paper, "ours": ours}
    return row | {"verdict": verdict, "note": ""}


def _fim() -> Iterator[Row]:
    w = Waveform()
    yield _row("FIM (37)", "GFDM's rate over OFDM's, %", "19", gain_over_ofdm(w))
    for equation, new, old, stated in (
        (38, "qsm", "sm", ("33", "50")),
        (39, "qsfim", "sfim", ("14", "25")),
        (40, "qsfdmim", "sfdmim", ("9", "16")),
        (41, "sfdmim", "sfim", ("57", "50")),
    ):
        for tx, paper in zip((2, 4), stated, strict=True):
            claim = f"{new.upper()}'s rate over {old.upper()}'s, {tx}x{tx}, %"
            yield _row(
                f"FIM ({equation})", claim, paper, rate_gain(Scheme(new, tx), Scheme(old, tx))
            )
    ratio = 1 + rate_gain(Scheme("sfim", 4, "bpsk"), Scheme("sm", 4, "bpsk")) / 100
    yield _row("FIM Fig. 11", "SFIM's rate as a share of SM's, 4x4 BPSK", "0.5", ratio)
    efficiency = Scheme("sm", 4).spectral_efficiency(w)
    yield _row("FIM Fig. 18", "bit/s/Hz before coding, 4x4 SM 4qam", "3.81", efficiency)
    for name, tx, modulation, paper in (
        ("sm", 2, "8qam", "4.21e9"),
        ("sm", 4, "16qam", "3.36e10"),
        ("sfim", 4, "8qam", "3.36e10"),
        ("sfim", 4, "16qam", "3.36e10"),
        ("qsfim", 4, "16qam", "3.37e10"),
    ):
        count = multiplications(w, Scheme(name, tx, modulation), "ml-sic")
        claim = f"ML-SIC's multiplications, {tx}x{tx} {name.upper()} {modulation}"
        yield _row("FIM VI", claim, paper, count, _INFERRED)
    order = sorted(DETECTORS, key=lambda each: multiplications(w, Scheme("sm", 4), each))
    yield _stated("FIM Tables 7, 17", "the cheapest detector", "zf-sdd", order[0])
    yield _stated("FIM Table 7", "the dearest detector", "ml", order[-1])
    fastest = max(SPATIAL, key=lambda name: Scheme(name, 4).spectral_efficiency(w))
    yield _stated("FIM Table 19", "the highest rate, 4x4 4qam", "qsm", fastest)


def _im_and_sfim() -> Iterator[Row]:
    w = Waveform(pulse="rrc")
    plain, im = (distance_calculations(w, Scheme(name, 1, "bpsk")) for name in ("plain", "im"))
    yield _row("IM IV", "multiplications to decide, GFDM BPSK", "1280", plain)
    yield _row("IM IV", "multiplications to decide, GFDM-IM BPSK", "5120", im)
    yield _row("IM IV", "the ratio of the two", "4", im / plain)
    yield _row("IM (22)", "GFDM-IM's rate over OFDM-IM's, %", "19", gain_over_ofdm(w))
    yield _row("SFIM II-D", "GFDM's rate over OFDM's, %", "19", gain_over_ofdm(w))
    zf = multiplications(w, Scheme("sm", 2), "zf-sdd", taps=10)
    mmse = multiplications(w, Scheme("sfdmim", 2, "4qam-ring"), "mmse-jdd", taps=10)
    yield _row("SFIM III", "ZF-SDD's multiplications, 2x2 SM", "4.1e6", zf)
    yield _row("SFIM III", "MMSE-JDD's multiplications, 2x2 SFDMIM", "4.2e9", mmse, _MISPRINT)


def _stc() -> Iterator[Row]:
    gfdm = Waveform(subsymbols=7, rolloff=0.25, cp=9, cs=3)
    ofdm = gfdm.replace(subsymbols=1, pulse="dirichlet")
    ours, theirs = map(overall_noise_enhancement_db, (gfdm, ofdm))
    yield _row("STC (4)", "noise enhancement", "1.02", gfdm.noise_enhancement)
    yield _row("STC (23)", "overall noise enhancement of GFDM, dB", "0.14", ours)
    yield _row("STC (23)", "overall noise enhancement of OFDM, dB", "0.39", theirs)
    yield _row("STC 5", "the difference, dB", "0.25", theirs - ours)


def formula_claims() -> list[Row]:
    return [*_fim(), *_im_and_sfim(), *_stc()]

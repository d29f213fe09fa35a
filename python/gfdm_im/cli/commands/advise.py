"""gfdm-im advise: which scheme and detector suit these antennas and this channel."""

import argparse
import itertools
from typing import Any

from ... import _checks, _text
from ...papers.formulas import multiplications
from ...schemes.protocol import MAX_TX
from ...schemes.scheme import SCHEMES, Scheme
from ...sim import results
from ...sim.advice import CRITERIA, Candidate, measure_links, rank
from ...sim.description import describe
from ...sim.link_trial import LinkTrial, checked_part, modulation_name
from ...waveform.waveform import Waveform
from .. import options, runs

_DETECTORS = ["zf-sdd", "mmse-jdd", "ml-sic"]


def _words(text: str) -> list[str]:
    return list(dict.fromkeys(word.strip() for word in text.split(",")))


def _weights(text: str) -> dict[str, float]:
    weights = {}
    for word in _words(text):
        name, _, weight = word.partition("=")
        name = _checks.choice("criterion", name, CRITERIA)
        weights[name] = _checks.real(f"{name}'s weight", _text.number(weight or 1), 0, 1e6)
    if not any(weights.values()):
        raise ValueError("at least one weight must be above 0")
    return weights


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tx", type=options.integer, default=2, help="transmit antennas (default: 2)")
    add("--rx", type=options.integer, help="receive antennas (default: as many as --tx)")
    add(
        "--prefer",
        type=options.flag_type(_weights),
        default=",".join(CRITERIA),
        metavar="CRITERIA",
        help="what matters of power, rate and computation, as in power=2,rate (default: all)",
    )
    add("--target", type=options.number, default=1e-4, help="the BER needed (default: 1e-4)")
    add("--min-rate", type=options.number, default=0, help="the fewest bit/s/Hz that will do")
    add("--json", action="store_true", help="print JSON instead of tables")
    add = parser.add_argument_group("candidates, as lists with commas").add_argument
    add("--scheme", type=_words, help="(default: those that use all the antennas)")
    add("--modulation", type=_words, default="4qam", help="(default: 4qam)")
    add("--detector", type=_words, default=_DETECTORS, help=f"(default: {','.join(_DETECTORS)})")
    add("--code", type=_words, default="none", help=f"{options.listed('code')} (default: none)")
    options.add_flags(parser, "waveform", options.WAVEFORM_FLAGS, Waveform)
    options.add_fading(parser)
    add = runs.add_workers(parser).add_argument
    add("--snr", type=options.sweep, default="-9:3:60", help="dB to search (default: -9:3:60)")
    add("--precision", type=options.number, default=0.15, help="of each BER (default: 0.15)")
    add("--seed", type=options.integer, default=0, help="(default: 0)")


def _links(args: argparse.Namespace) -> tuple[list[LinkTrial], dict[str, list[str]]]:
    """The candidates that can be built, and the others by the reason why not."""
    waveform = Waveform(**options.given(args, options.WAVEFORM_FLAGS))
    fading = options.fading(args)
    fitting = [name for name, switches in SCHEMES.items() if switches.spatial == (args.tx > 1)]
    # A slip of the pen is an error, not a poor candidate.
    schemes = [checked_part("scheme", name) for name in args.scheme or fitting]
    detectors = [checked_part("detector", name) for name in args.detector]
    codes = [checked_part("code", name) for name in args.code]
    _checks.whole("tx", args.tx, 1, MAX_TX)
    for modulation in args.modulation:
        try:
            Scheme("dmim", modulation=modulation)
        except ValueError:
            Scheme("plain", modulation=modulation)
    links: list[LinkTrial] = []
    refused: dict[str, list[str]] = {}
    for name, modulation, *rest in itertools.product(schemes, args.modulation, detectors, codes):
        try:
            scheme = Scheme(name, args.tx, "4qam" if name == "ssk" else modulation)
            link = LinkTrial(waveform, scheme, fading, args.rx, rest[0], code=rest[1])
            if link.spectral_efficiency < args.min_rate:
                raise ValueError(f"the rate is below {args.min_rate:g} bit/s/Hz")
            links += [] if link in links else [link]
        except ValueError as error:
            refused.setdefault(str(error), []).append(f"{name} {modulation} {rest[0]}")
    if not links:
        raise ValueError(f"no candidate is left: {next(iter(refused))}")
    return links, refused


def _name(link: LinkTrial) -> str:
    words = link.scheme.name, modulation_name(link.scheme), link.code_name
    return f"{' '.join(filter(None, words))}, {link.detector_name}"


def _paper_count(link: LinkTrial) -> int | None:
    if link.detector not in _DETECTORS or link.scheme.name not in SCHEMES:
        return None
    return multiplications(
        link.waveform, link.scheme, link.detector, link.rx, link.fading.tap_count
    )


def _record(score: float, each: Candidate, beaten: bool) -> results.Row:
    link = each.trial
    return (
        {"name": _name(link), "scheme": link.scheme.name, "detector": link.detector}
        | {"score": round(score, 4), "beaten": beaten}
        | results.estimate_fields(each.snr_db, "snr_db")
        | {"spectral_efficiency": each.rate, "seconds_per_block": each.seconds}
        | {"paper_multiplications": _paper_count(link), "config": describe(link)}
    )


def _cells(score: float, each: Candidate, beaten: bool) -> dict[str, Any]:
    count = _paper_count(each.trial)
    return {
        "link": ("  " if beaten else "* ") + _name(each.trial),
        "score": f"{score:.2f}",
        "SNR (dB)": each.snr_db,
        "bit/s/Hz": f"{each.rate:.2f}",
        "us/block": f"{each.seconds * 1e6:.1f}",
        "multiplications as printed": f"{count:.2e}" if count else "",
    }


def run(args: argparse.Namespace) -> int:
    links, refused = _links(args)
    search = args.target, args.snr, args.precision, args.seed
    candidates = measure_links(links, *search, **runs.workers(args))
    ranking = [
        (score, each, any(other.beats(each) for other in candidates))
        for score, each in rank(candidates, args.prefer)
    ]
    if unreached := [_name(each.trial) for each in candidates if not each.snr_db]:
        sweep = f"from {min(args.snr):g} to {max(args.snr):g} dB"
        refused[f"the BER did not cross {args.target:g} {sweep}"] = unreached
    if not ranking:
        raise ValueError(f"no candidate's BER crossed {args.target:g} within --snr. Widen it")
    best = {
        " and ".join(names): _name(rank(candidates, dict.fromkeys(names, 1))[0][1].trial)
        for count in (1, 2, 3)
        for names in itertools.combinations(CRITERIA, count)
    }
    if args.json:
        content = {"target": args.target, "weights": args.prefer, "seed": args.seed}
        content |= {"ranking": [_record(*entry) for entry in ranking]}
        print(results.as_json(content | {"best": best, "left_out": refused}))
        return 0
    print(f"For BER {args.target:g}, by {', '.join(args.prefer)} (* none beats it in all three):")
    print(results.table([_cells(*entry) for entry in ranking], left=1), end="\n\n")
    print(results.table([{"what matters": key, "choose": name} for key, name in best.items()], 2))
    for reason, names in refused.items():
        print(f"\nLeft out: {'; '.join(names)}\n  because {reason}")
    return 0

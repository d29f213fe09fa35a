"""gfdm-im multiuser"""

import argparse
import dataclasses
from typing import Any

from ... import _checks, _text
from ...multiuser.scheduling import SCHEDULERS
from ...multiuser.uplink import MAX_USERS, Uplink
from ...multiuser.uplink_channel import UplinkChannel
from ...sim import plots, results
from ...sim.counts import Stop
from ...sim.curves import Curve, Point
from ...sim.multiuser import COUNTERS, CSI, MultiuserTrial, ser_approximation
from .. import options, runs


def _whole_numbers(text: str) -> list[int]:
    return [_text.integer(value) for value in _text.sweep(text)]


_numbers = options.flag_type(_whole_numbers)
_UPLINK_FLAGS: options.Flags = {
    "antennas": ("antennas", _numbers, "each user's antennas, 1 or 2, with commas between"),
    "rx": ("rx", options.integer, "antennas of the base station"),
    "subchannels": ("subchannels", options.integer, "(default: one for each user)"),
    "spacing": ("spacing", options.integer, "guard subcarriers (default: 1, 0 if orthogonal)"),
    "allocation": ("allocation", _numbers, "each user's fixed subchannel (default: 0,1,2,...)"),
    "pilot-boost": ("pilot_boost_db", options.number, "a pilot's energy over a symbol's, in dB"),
    "pairs": ("pairs", options.integer, "pairs of data blocks after each pair of pilots"),
}
_TRIAL_FLAGS: options.Flags = {
    "scheduler": ("scheduler", str, ", ".join(SCHEDULERS)),
    "csi": ("csi", str, "channel knowledge: " + ", ".join(CSI)),
}
_SCHEME_FLAGS: options.Flags = {
    flag: (name, kind, "plain, im or dmim" if flag == "scheme" else text)
    for flag, (name, kind, text) in options.SCHEME_FLAGS.items()
    if flag not in ("tx", "tx-active")
}
_LABELS = {1: "1 antenna", 2: "2 antennas"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    paper = Uplink()
    parser.add_argument(
        "--snr",
        type=options.sweep,
        default="0:5:35",
        help="each user's, in dB: start:step:stop or a list (default: %(default)s)",
    )
    parser.add_argument("--ofdm", action="store_true", help="also measure STC-OFDM")
    parser.add_argument(
        "--users", type=options.integer, help="how many; --antennas may then be one number for all"
    )
    parser.add_argument(
        "--offsets",
        type=_numbers,
        default="-3:3",
        help="timing offsets in samples, from which each user's is drawn (default: %(default)s)",
    )
    options.add_flags(parser, "base station", _TRIAL_FLAGS, MultiuserTrial)
    options.add_flags(parser, "users", _UPLINK_FLAGS, paper)
    options.add_flags(parser, "scheme", _SCHEME_FLAGS, paper.scheme)
    options.add_flags(parser, "waveform", options.WAVEFORM_FLAGS, paper.waveform)
    options.add_fading(parser)
    runs.add_run(parser, Stop(min_draws=2000, max_draws=20_000))


def _antennas(args: argparse.Namespace, paper: Uplink) -> list[int]:
    if args.users is None:
        return args.antennas or list(paper.antennas)
    users = _checks.whole("users", args.users, 1, MAX_USERS)
    if args.antennas is None:  # the paper's mix
        return [paper.antennas[(2 * u + 1) * paper.users // (2 * users)] for u in range(users)]
    if len(args.antennas) not in (1, users):
        raise ValueError(f"--antennas lists {len(args.antennas)} users, but --users says {users}")
    return args.antennas * (users // len(args.antennas))


def _trial(args: argparse.Namespace) -> MultiuserTrial:
    paper = Uplink()
    uplink = paper.replace(
        waveform=paper.waveform.replace(**options.given(args, options.WAVEFORM_FLAGS)),
        scheme=paper.scheme.replace(**options.given(args, _SCHEME_FLAGS)),
        **options.given(args, _UPLINK_FLAGS) | {"antennas": _antennas(args, paper)},
    )
    channel = UplinkChannel(uplink, options.fading(args), args.offsets)
    return MultiuserTrial(channel, **options.given(args, _TRIAL_FLAGS))


def _json_row(trial: MultiuserTrial, point: Point, ofdm: Point | None) -> results.Row:
    snr_db = point.snr_db
    row: results.Row = {"snr_db": snr_db, "esn0_db": trial.esn0_db(snr_db), "draws": point.draws}
    row |= {f"ser_{name}": None for name in COUNTERS.values()}
    for antennas, name in _kinds(trial).items():
        row[f"approximation_{name}"] = _approximation(trial, snr_db, antennas)
        for prefix, measured in (("", point), ("ofdm_", ofdm)):
            if measured:
                keys = (f"{prefix}{what}_{name}" for what in ("ser", "errors", "symbols"))
                row |= results.count_fields(measured[name], *keys)
    row["spectral_efficiency"] = trial.spectral_efficiency
    if ofdm:
        row["ofdm_esn0_db"] = trial.as_ofdm().esn0_db(snr_db)
        row["ofdm_spectral_efficiency"] = trial.as_ofdm().spectral_efficiency
    return row


def _table_row(row: results.Row, antennas: int, name: str) -> dict[str, Any]:
    ser, low, high = (row[f"ser_{name}{end}"] for end in ("", "_low", "_high"))
    cells = {"antennas": antennas, "SNR (dB)": f"{row['snr_db']:g}", "draws": row["draws"]}
    cells |= {"errors": row[f"errors_{name}"], "SER": f"{ser:.3e}"}
    cells["95 % interval"] = f"{low:.2e} .. {high:.2e}"
    others = {"approximation": f"approximation_{name}", "STC-OFDM": f"ofdm_ser_{name}"}
    return cells | {
        title: f"{row[key]:.3e}" for title, key in others.items() if row.get(key) is not None
    }


def _kinds(trial: MultiuserTrial) -> dict[int, str]:
    return {antennas: name for antennas, name in COUNTERS.items() if name in trial.watched}


def _approximation(trial: MultiuserTrial, snr_db: float, antennas: int) -> float | None:
    """(19), where its assumptions of independent Rayleigh fading and of no scheduling hold."""
    fading = trial.channel.fading
    is_rayleigh = fading.paths is not None and fading.line_of_sight is None
    if not is_rayleigh or fading.correlation or trial.scheduler != "fixed":
        return None
    return ser_approximation(trial.uplink, snr_db, antennas)


def _plot(path: Any, title: str, trial: MultiuserTrial, curves: dict[str, Curve]) -> None:
    kinds = _kinds(trial)
    lines = [
        dataclasses.replace(
            plots.Line.of(f"{system}, {_LABELS[antennas]}", curve, name), style=(antennas - 1, dash)
        )
        for dash, (system, curve) in enumerate(curves.items())
        for antennas, name in kinds.items()
    ]
    with plots.figure([path], title, "SNR (dB)", "Symbol error rate") as axes:
        plots.draw_lines(axes, lines)
        snrs = sorted(lines[0].x)
        for antennas in kinds:
            rates = [_approximation(trial, snr_db, antennas) for snr_db in snrs]
            if None not in rates:
                label = f"Approximation, {_LABELS[antennas]}"
                axes.plot(snrs, rates, ":", color=plots.COLOURS[antennas - 1], label=label)


def run(args: argparse.Namespace) -> int:
    trial = _trial(args)
    trials = {"GFDMA": trial} | ({"OFDM": trial.as_ofdm()} if args.ofdm else {})
    measured = runs.measure(args, trials.values(), args.snr)
    baseline = {point.snr_db: point for curve in measured[1:] for point in curve.points}
    rows = [_json_row(trial, point, baseline.get(point.snr_db)) for point in measured[0].points]
    up = trial.uplink
    title = (
        f"{up.users} users on {up.subchannel_count} subchannels, {trial.scheduler} scheduler, "
        f"{trial.csi} CSI, noise enhancement {up.waveform.noise_enhancement:.3f}"
    )
    table = [_table_row(row, *kind) for kind in _kinds(trial).items() for row in rows]
    runs.report(args, measured[0], rows, table, title)
    if args.plot:
        _plot(args.plot, title, trial, dict(zip(trials, measured, strict=True)))
    return 0

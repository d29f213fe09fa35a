"""gfdm-im info: what a link's configuration comes to."""

import argparse
import math

from ...channels.snr import ebn0_db
from ...sim import results
from ...sim.description import describe
from ...sim.link_trial import modulation_name, warn_of_idle_antennas
from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_link(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def run(args: argparse.Namespace) -> int:
    link = options.link(args)
    warn_of_idle_antennas(link.scheme)
    w, scheme = link.waveform, link.scheme
    enhancement = w.noise_enhancement if math.isfinite(w.noise_enhancement) else None
    offset = ebn0_db(0, w, scheme)
    facts = {
        "config": describe(link),
        "block_samples": w.block_samples,
        "active_positions": len(w.active_positions),
        "bits_per_group": scheme.bits_per_group,
        "layer_bits": scheme.layer_bits,
        "bits_per_block": link.bits_per_block,
        "spectral_efficiency": scheme.spectral_efficiency(w),
        "noise_enhancement": enhancement,
        "orthogonal": w.is_orthogonal,
        "ebn0_minus_snr_db": offset,
    }
    if args.json:
        print(results.as_json(facts))
        return 0
    layers = ", ".join(f"{bits} {name}" for name, bits in scheme.layer_bits.items())
    name = ", ".join(filter(None, [scheme.name, modulation_name(scheme)]))
    lines = {
        "Link": f"{name}, {link.tx} transmit and {link.rx} receive",
        "Block": f"{w.subcarriers} subcarriers x {w.subsymbols} subsymbols, "
        f"{facts['active_positions']} positions active, {w.block_samples} samples",
        "Pulse": f"{w.pulse_name}, roll-off {w.rolloff:g}, "
        + ("orthogonal" if w.is_orthogonal else "not orthogonal"),
        "Bits per group": f"{scheme.bits_per_group} ({layers})",
        "Bits per block": link.bits_per_block,
        "Spectral efficiency": f"{facts['spectral_efficiency']:.3f} bit/s/Hz, uncoded",
        "Noise enhancement": f"{enhancement:.4f} ({10 * math.log10(enhancement):z.2f} dB)"
        if enhancement
        else "infinite: the pulse is singular, so zero forcing cannot be used",
        "Eb/N0": f"SNR {offset:+.2f} dB",
    }
    print(*(f"{title:21}{value}" for title, value in lines.items()), sep="\n")
    return 0

"""The receiver's counts, and what they say when nothing decodes."""

from dataclasses import dataclass

SILENCE_DB = -200.0
_WEAK_DB = -90  # below one step of a 16-bit converter
_NOTABLE_SHARE = 1e-3


@dataclass
class Counters:
    """
    samples: taken in on each antenna.
    seen: frames with a valid header. Each ends as good, failed or unsupported.
    failed: their payload's CRC failed, or the stream broke off within them.
    unsupported: of a format version or a mode that this receiver cannot decode.
    missing: sequence numbers skipped between the frames seen.
    bad_headers: clear preambles without a valid header.
    gaps: breaks in the stream that the receiver was told of.
    invalid, clipped: samples of all antennas that were NaN or infinite, or at full scale.
    power_db: the mean power per antenna; 0 is a sample of magnitude 1.
    """

    samples: int = 0
    seen: int = 0
    good: int = 0
    failed: int = 0
    unsupported: int = 0
    missing: int = 0
    bad_headers: int = 0
    gaps: int = 0
    invalid: int = 0
    clipped: int = 0
    power_db: float = SILENCE_DB


def diagnose(counters: Counters, rx: int, refusal: str, snr_db: float | None) -> str:
    """One line on what the receiver saw. `refusal` is why a frame was last unsupported."""
    c, findings = counters, []
    if not c.samples:
        return "no samples arrived"
    if c.good:
        findings.append(f"{c.good} of {c.seen} frames decoded")
    if c.invalid > _NOTABLE_SHARE * c.samples * rx:
        findings.append(f"{c.invalid} samples are NaN or infinite: check the sample format")
    if c.clipped > _NOTABLE_SHARE * c.samples * rx:
        share = c.clipped / (c.samples * rx)
        findings.append(f"{share:.1%} of the samples are clipped: lower the gain")
    if c.unsupported:
        findings.append(f"{c.unsupported} frames cannot be read: {refusal}")
    if c.failed:
        level = "" if snr_db is None else f", the last at an SNR of {snr_db:.1f} dB"
        findings.append(
            f"{c.failed} frames had valid headers but bad payloads{level}: raise the SNR, use a "
            "stronger mode, or check that both ends have the same waveform"
        )
    if c.bad_headers and not c.good:
        findings.append(
            f"{c.bad_headers} preambles without valid headers: the signal is too weak, or the "
            "waveforms differ"
        )
    if not (c.seen or c.bad_headers):
        findings.append(
            f"no signal in {c.samples} samples"
            if c.power_db < _WEAK_DB
            else f"no preamble in {c.samples} samples at {c.power_db:.0f} dB of full scale: only "
            "noise, or another frequency, sample rate, waveform or number of antennas"
        )
    return "; ".join(findings)

"""The receiver's counts."""

from dataclasses import dataclass

from .reading import SILENCE_DB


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
    levels_db: the same for each antenna.
    rescued: good frames that needed a retry.
    hurried: frames that were allowed fewer retries, since the receiver was falling behind.
    interference_db, evm_db, condition_db: as a Packet's, over the last 16 frames, good or failed.
        They are None before the first.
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
    levels_db: tuple[float, ...] = ()
    rescued: int = 0
    hurried: int = 0
    interference_db: float | None = None
    evm_db: float | None = None
    condition_db: float | None = None

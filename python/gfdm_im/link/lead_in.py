"""How long a radio needs at the start of a burst."""

_LEAST_SAMPLES = 256  # for a receiver's gain control, which counts samples
_SECONDS = 100e-6  # for an amplifier to come up


def usual_lead_in(sample_rate: float) -> int:
    """Samples of lead-in for a burst from a radio."""
    return max(_LEAST_SAMPLES, round(_SECONDS * sample_rate))

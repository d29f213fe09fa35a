import numpy as np
import pytest
from gnuradio import gfdm_im
from gnuradio.gfdm_im import plugins, testing

OURS = [(kind, name) for kind in plugins.KINDS for name in plugins.names(kind)]


@pytest.mark.parametrize(("kind", "name"), OURS)
def test_our_own_parts_pass(kind, name):
    getattr(testing, f"check_{kind}")(name)


class Flipped(gfdm_im.Detector):
    def llrs(self, samples, exact=False, priors=None):
        return -super().llrs(samples, exact, priors)


class Stale(gfdm_im.Detector):
    def set_channel(self, taps, noise_var):
        if self._channel is None:
            super().set_channel(taps, noise_var)


class Scribbles(gfdm_im.Detector):
    def detect(self, samples):
        bits = super().detect(samples)
        samples *= 2
        return bits


class Twice:
    rate = 1 / 2

    def coded_length(self, k):
        return 2 * k

    def encode(self, bits):
        return np.tile(bits, 2)

    def decode(self, llrs):
        return np.add(*np.split(llrs, 2, axis=1)) > 0


class Inverted(Twice):
    def decode(self, llrs):
        return super().decode(-llrs)


class Boasts(Twice):
    rate = 3 / 4

    def message_length(self, n):
        return n // 2


class Loud:
    def draw(self, rng, count, rx, tx):
        return rng.normal(size=(count, rx, tx, 2))


class Unseeded:
    def draw(self, rng, count, rx, tx):
        return np.random.default_rng().normal(size=(count, rx, tx, 1))


def shuffled(tx=1):
    return np.random.default_rng().permutation(64).reshape(-1, 1, 1)


@pytest.mark.parametrize(
    ("check", "part", "rule"),
    [
        (testing.check_detector, Flipped, "positive for a 1"),
        (testing.check_detector, Stale, "on its next channel"),
        (testing.check_detector, Scribbles, "must not change its argument"),
        (testing.check_detector, Twice, "__init__"),
        (testing.check_code, Inverted, "positive for a 1"),
        (testing.check_code, Boasts, "rate must be"),
        (testing.check_channel, Loud, "mean power of 1"),
        (testing.check_channel, Unseeded, "from rng"),
        (testing.check_scheme, shuffled, "the same result"),
    ],
)
def test_a_broken_rule_is_named(check, part, rule):
    with pytest.raises(testing.PartError, match=f"'{part.__name__}'.*{rule}"):
        check(part)

import pickle

import numpy as np
import pytest
from gnuradio.gfdm_im import Detector, Scheme, SubcarrierReceiver, Waveform, _kernels
from gnuradio.gfdm_im.plugins import PartError

from support import send

W, SCHEME = Waveform(8, 3, cp=6), Scheme("sm", 2)


class Hard:
    def __init__(self, waveform, scheme):
        self.inner = Detector(waveform, scheme, "mmse-jdd")

    def set_channel(self, taps, noise_var):
        assert np.ndim(taps) == 3
        self.inner.set_channel(taps, noise_var)

    def detect(self, samples):
        return self.inner.detect(samples)


class Soft(Hard):
    def llrs(self, samples, exact=False, priors=None):
        return self.inner.llrs(samples, exact, priors)


class Inverted(Detector):
    def detect(self, samples):
        return 1 - super().detect(samples)


def ready(method, scheme=SCHEME):
    _, y, taps, noise_var = send(W, scheme, 6, 2, 8, hold=2)
    detector = Detector(W, scheme, method)
    detector.set_channel(taps[::2], noise_var)
    return detector, y


@pytest.mark.parametrize("scheme", [SCHEME, Scheme("plain", 2)], ids=["sm", "plain"])
@pytest.mark.parametrize("as_object", [False, True])
def test_a_wrapper_gives_what_it_wraps(scheme, as_object, rng):
    own, y = ready(Soft(W, scheme) if as_object else Soft, scheme)
    ours, _ = ready("mmse-jdd", scheme)
    priors = rng.normal(size=ours.detect(y).shape)
    np.testing.assert_array_equal(own.detect(y), ours.detect(y))
    np.testing.assert_array_equal(own.llrs(y, True, priors), ours.llrs(y, True, priors))
    assert own.method == "Soft"


def test_a_subclass_is_not_skipped_but_a_plain_detector_is():
    (own, y), (ours, _) = ready(Inverted), ready(Detector(W, SCHEME))
    np.testing.assert_array_equal(own.detect(y), 1 - ours.detect(y))
    assert isinstance(ours._kernel, _kernels.Detector)


def test_hard_bits_serve_the_kernel_only():
    own, y = ready(Hard)
    np.testing.assert_array_equal(own._kernel.llrs(y, *own._channel, False) > 0, own.detect(y))
    with pytest.raises(PartError, match="'Hard' has no method llrs"):
        own.llrs(y)


@pytest.mark.parametrize("method", ["ml-sic", Soft])
def test_pickles_and_compares(method):
    detector, y = ready(method)
    copy = pickle.loads(pickle.dumps(detector))
    np.testing.assert_array_equal(copy.detect(y), detector.detect(y))
    assert len({copy, detector, Detector(W, SCHEME, "zf-sdd")}) == 2


def test_subcarrier_receivers_have_names():
    plain = Scheme("plain")
    (named, y), (made, _) = (
        ready("subcarrier-ml", plain),
        ready(SubcarrierReceiver(W, plain, "ml"), plain),
    )
    np.testing.assert_array_equal(named.llrs(y, True), made.llrs(y, True))


@pytest.mark.parametrize(
    ("call", "spoil", "message"),
    [
        ("detect", lambda x: x[:, 1:], r"shape \[blocks, bits_per_block\]"),
        ("detect", lambda x: 2.0 * x - 1, "0 or 1"),
        ("detect", lambda x: 1 / 0, "ZeroDivisionError"),
        ("llrs", lambda x: x * np.nan, "NaN"),
        ("llrs", lambda x: None, "real numbers"),
    ],
)
def test_a_broken_rule_is_named(call, spoil, message):
    spoiled = {call: lambda self, y: spoil(getattr(Soft, call)(self, y))}
    detector, y = ready(type("Broken", (Soft,), spoiled))
    with pytest.raises(PartError, match=f"'Broken' failed in {call}.*{message}"):
        getattr(detector, call)(y)


def test_what_cannot_serve_is_refused():
    detector, y = ready(Detector(W, Scheme("plain", 1, "8qam")))
    with pytest.raises(PartError, match="another waveform or scheme"):
        detector.detect(y)
    with pytest.raises(PartError, match="no method set_channel"):
        Detector(W, SCHEME, lambda waveform, scheme: 3)
    with pytest.raises(ValueError, match="takes no list_size"):
        Detector(W, SCHEME, "zf-sdd", list_size=4)

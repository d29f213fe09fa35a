"""Stand-ins for gr-uhd's and gr-soapy's blocks, which search the network when they are made.

Every call must fit a signature of the installed class. Breaches of gr-uhd's rules are collected in
`faults`, since an exception in a block's thread would go unseen.
"""

import ast
import re
import time
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd

_PLAIN = {"str": str, "int": int, "float": (int, float), "bool": bool, "List": list, "list": list}


def _fits(signature, arguments):
    signature = re.sub(r" = [^,]*", " = 0", signature)  # defaults may be printed objects
    parameters = ast.parse(f"def f({signature}): pass").body[0].args
    wanted = parameters.args[1:]
    if not len(wanted) - len(parameters.defaults) <= len(arguments) <= len(wanted):
        return False
    for parameter, argument in zip(wanted, arguments, strict=False):
        name = ast.unparse(parameter.annotation).partition("[")[0].rpartition(".")[2]
        by_name = name in (kind.__name__ for kind in type(argument).__mro__)
        if not (isinstance(argument, _PLAIN[name]) if name in _PLAIN else by_name):
            return False
    return True


def check_call(real_class, name, arguments):
    documentation = getattr(real_class, name).__doc__.replace("::", ".")
    signatures = re.findall(rf"{name}\((self: .*)\) ->", documentation)
    assert any(_fits(s, arguments) for s in signatures), f"{name}{arguments} fits no signature"


class Device:
    """The settings of a radio with a 30.72 MHz clock, 70 MHz to 6 GHz and up to 76 dB of gain."""

    def __init__(self, real_class, arguments, channels, boards=1, locks=True):
        check_call(real_class, "__init__", arguments)
        self.real_class, self.arguments, self.channels = real_class, arguments, channels
        self.boards, self.locks = boards, locks
        self.calls, self.faults, self.block = [], [], None
        self.epoch = time.monotonic() - 1000

    def to_basic_block(self):
        return self.block.to_basic_block()

    def now(self):
        return time.monotonic() - self.epoch

    def given(self, name):
        return [arguments for called, arguments in self.calls if called == name]

    @property
    def rate(self):
        asked = (self.given("set_samp_rate") or self.given("set_sample_rate"))[-1][-1]
        return 1e6 if asked == 1e6 else 30.72e6 / round(30.72e6 / asked)

    def __getattr__(self, name):
        def call(*arguments):
            check_call(self.real_class, name, arguments)
            self.calls.append((name, arguments))
            return self._answer(name, arguments)

        getattr(self.real_class, name)
        return call

    def _answer(self, name, arguments):
        if name in ("set_time_now", "set_time_unknown_pps"):
            if self.block.streaming:
                self.faults.append("the time was set while streaming")
            self.epoch = time.monotonic() - arguments[0].get_real_secs()
        if name in ("set_gain", "set_antenna", "set_center_freq") and "uhd" in str(self.real_class):
            assert arguments[-1] < self.channels, "channels count by port"
        answers = {
            "get_num_mboards": lambda: self.boards,
            "get_samp_rate": lambda: self.rate,
            "get_sample_rate": lambda: self.rate,
            "get_center_freq": lambda: np.clip(
                self.given("set_center_freq")[-1][0].target_freq, 70e6, 6e9
            ),
            "get_frequency": lambda: self.given("set_frequency")[-1][1],
            "get_antennas": lambda: ["TX/RX", "RX2"],
            "get_gain_range": self._gain_range,
            "get_time_now": lambda: uhd.time_spec(self.now()),
            "get_mboard_sensor_names": lambda: ["ref_locked"],
            "get_mboard_sensor": lambda: uhd.sensor_value_t(
                "ref", self.locks, "locked", "unlocked"
            ),
        }
        return answers[name]() if name.startswith("get_") else None

    def _gain_range(self):
        if "uhd" in str(self.real_class):
            return uhd.meta_range_t(0, 76, 1)
        from gnuradio import soapy

        return soapy.range_t(0, 76)


class Sink(gr.sync_block):
    """Takes samples at the sample rate. `air` holds (device time or None, [channels, n])."""

    def __init__(self, device, length_tag="", timed=True):
        super().__init__("sink_standin", [np.complex64] * device.channels, None)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.device, self.length_tag, self.timed = device, length_tag, timed
        self.air, self.left, self.busy_until, self.streaming = [], 0, 0, False
        device.block = self

    def report(self, event):
        codes = pmt.list1(pmt.intern(event))
        fields = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
        self.message_port_pub(
            pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), fields)
        )

    def work(self, inputs, outputs):
        self.streaming, count, when = True, len(inputs[0]), None
        tags = {str(tag.key): tag.value for tag in self.get_tags_in_window(0, 0, 1)}  # port 0 only
        if self.length_tag:
            if not self.left:
                when = self._start_burst(tags)
            count = min(count, self.left or count)
            self.left = max(self.left - count, 0)
        if self.get_tags_in_window(0, int(when is not None or not self.timed), count):
            self.device.faults.append("a tag inside a burst or a continuous stream")
        samples = np.stack([items[:count] for items in inputs])
        if np.abs(samples.view(np.float32)).max() > 1:
            self.device.faults.append("beyond full scale")
        self.air.append((when, samples))
        if not self.length_tag:
            time.sleep(count / self.device.rate)
        return count

    def _start_burst(self, tags):
        fault = self.device.faults.append
        if not pmt.is_integer(tags.get(self.length_tag, pmt.PMT_NIL)):
            return fault("samples between bursts")
        self.left, when = pmt.to_long(tags[self.length_tag]), tags.get("tx_time")
        if when is None:
            return fault("a burst without tx_time") if self.timed else None
        if not (pmt.is_tuple(when) and pmt.is_uint64(pmt.tuple_ref(when, 0))):
            return fault("tx_time is no tuple of uint64 and double")
        when = sum(pmt.to_python(when))
        if when < self.busy_until or when > self.device.now() + 100:
            fault("a burst overlaps the one before, or is not in device time")
        if when < self.device.now():
            self.report("time_error")
        self.busy_until = when + self.left / self.device.rate
        return when

    def sent(self):
        return np.hstack([samples for _, samples in self.air])


class Source(gr.sync_block):
    """Plays runs of samples with an overflow between each two, and then silence without end."""

    def __init__(self, device, runs):
        super().__init__("source_standin", None, [np.complex64] * device.channels)
        self.device, self.runs, self.fresh, self.streaming = device, list(runs), True, False
        device.block = self

    def work(self, inputs, outputs):
        self.streaming = True
        if not self.runs:
            time.sleep(0.005)
            self.runs = [np.zeros((len(outputs), 4096), np.complex64)]
        tags = {
            "rx_time": pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0.5)),
            "rx_rate": pmt.from_double(self.device.rate),
            "rx_freq": pmt.from_double(1e9),
        }
        count = min(len(outputs[0]), self.runs[0].shape[1])
        for port, out in enumerate(outputs):
            for key, value in tags.items() if self.fresh else ():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
            out[:count] = self.runs[0][port, :count]
        self.runs[0] = self.runs[0][:, count:]
        if not self.runs[0].size:
            self.runs.pop(0)
            self.fresh = bool(self.runs)
        else:
            self.fresh = False
        return count


def install(monkeypatch):
    """Replaces the four radio blocks. Set `runs` and `hardware` on the result; read `devices`."""
    from gnuradio import soapy

    bench = SimpleNamespace(devices=[], runs=[], hardware={})

    def replace(module, name, channels, attach):
        real_class = getattr(module, name)

        def make(*arguments):
            device = Device(real_class, arguments, channels(arguments), **bench.hardware)
            attach(device)
            bench.devices.append(device)
            return device

        monkeypatch.setattr(module, name, make)

    def soapy_sink(device):
        sink = Sink(device, timed=False)
        call = device.set_length_tag_name
        device.set_length_tag_name = lambda tag: (call(tag), setattr(sink, "length_tag", tag))

    replace(uhd, "usrp_sink", lambda a: len(a[1].channels), lambda d: Sink(d, d.arguments[2]))
    replace(uhd, "usrp_source", lambda a: len(a[1].channels), lambda d: Source(d, bench.runs))
    replace(soapy, "sink", lambda a: a[2], soapy_sink)
    replace(soapy, "source", lambda a: a[2], lambda d: Source(d, bench.runs))
    return bench

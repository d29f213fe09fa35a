"""The commands as processes, joined by sockets and pipes."""

import contextlib
import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, zeromq
from gnuradio.gfdm_im.radio.sockets import SocketSink, SocketSource, parse
from gnuradio.gfdm_im.radio.stream import StreamConfig

import links
from support import COMMAND, ROOT

CHANNEL = ["--channel", "epa-taps", "--snr", "25", "--cfo", "3.3", "--ppm", "20"]


def outcome(process):
    _, err = process.communicate(timeout=100)
    lines = [line for line in err.decode().splitlines() if not line.startswith("waiting for")]
    return process.returncode, lines


@pytest.fixture
def peer():
    context, made = zmq.Context(), []

    def make(kind):
        made.append(context.socket(kind))
        made[-1].rcvtimeo = made[-1].sndtimeo = 60_000
        return made[-1]

    yield make
    context.destroy(0)


@pytest.mark.parametrize("order", ["tx channel rx", "rx channel tx"])
def test_three_processes_start_in_any_order_and_end(spawn, rng, tmp_path, order):
    Path("in").write_bytes(rng.bytes(300_000))
    first = links.free_address()
    second = links.free_address() if order.startswith("tx") else "ipc://air"
    flags = {
        "tx": ["--input", "in", "--sink", first, "--scheme", "qsm", "--tx", 2],
        "channel": ["--source", first, "--sink", second, *CHANNEL],
        "rx": ["--source", second, "--output", "out", "--tx", 2, "--rx", 2],
    }
    processes = []
    for command in order.split():
        processes.append(spawn(command, *flags[command]))
        time.sleep(0.5)
    assert [outcome(process) for process in processes] == [(0, [])] * 3
    assert Path("out").read_bytes() == Path("in").read_bytes()


def test_the_scripts_make_a_pipeline(data):
    tx, channel, rx = (f"{sys.prefix}/bin/gfdm_im_{x}" for x in ("tx", "channel", "rx"))
    line = f"cat in | {tx} --input - --sink - | {channel} --source - --sink - {' '.join(CHANNEL)}"
    line += f" --rx 3 | {rx} --source - --output - --rx 3"
    result = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line], capture_output=True, timeout=100
    )
    assert (result.returncode, result.stdout) == (0, data)


def test_only_radios_and_tags_need_gnu_radio(data):
    def run(*arguments):
        code = "import sys; absent = 'pmt gnuradio.gr gnuradio.uhd gnuradio.soapy'.split();"
        code += "sys.modules.update(dict.fromkeys(absent));"
        code += "from gnuradio.gfdm_im.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", code, *arguments]
        return outcome(subprocess.Popen(command, stderr=subprocess.PIPE))

    assert run("tx", "--input", "in", "--sink", "a.sigmf-meta") == (0, [])
    assert run("rx", "--source", "a.sigmf-meta", "--output", "out") == (0, [])
    for source in ("uhd:", "soapy:", "ipc://air,tags"):
        status, (line,) = run("rx", "--source", source, "--frequency", "1G")
        assert status == 1 and "needs GNU Radio" in line


def test_gnu_radio_receives_our_samples(spawn, samples):
    address, top, sink = links.free_address(), gr.top_block(), blocks.vector_sink_c(2)
    top.connect(zeromq.pull_source(8, 2, address), sink)
    top.start()
    assert outcome(spawn("tx", "--input", "in", "--sink", address)) == (0, [])
    links.wait_until(lambda: sink.nitems_read(0) == samples.shape[1])
    top.stop()
    top.wait()
    assert np.array_equal(sink.data(), samples.T.ravel())


@pytest.mark.parametrize(("kind", "options"), [("push", ""), ("push", ",tags"), ("pub", ",sub")])
def test_we_receive_gnu_radios_samples(cli, data, samples, kind, options, monkeypatch):
    monkeypatch.setattr("gnuradio.gfdm_im.cli.commands.rx._DRAIN_SECONDS", 0)
    address, top = links.free_address(), gr.top_block()
    tag = gr.python_to_tag(
        {"offset": 9, "key": pmt.intern("a"), "value": pmt.to_pmt((1, 2.5)), "srcid": pmt.PMT_F}
    )
    source = blocks.vector_source_c(samples.T.ravel().tolist(), True, 2, [tag])
    sink = getattr(zeromq, f"{kind}_sink")(8, 2, address, 100, "tags" in options)
    top.connect(source, blocks.throttle(16, 1e6), sink)
    top.start()
    try:
        if "tags" in options:
            assert ",tags" in cli("rx", "--source", address).err
        assert cli("rx", "--source", address + options, "--output", "out").status == 0
    finally:
        top.stop()
        top.wait()
    assert Path("out").read_bytes() == data


def test_a_gr_zeromq_sender_that_drops_its_end_is_named(cli, data, samples):
    address, top = links.free_address(), gr.top_block()
    half = samples[:, : samples.shape[1] // 2]
    source = blocks.vector_source_c(half.T.ravel().tolist(), False, 2)
    top.connect(source, zeromq.push_sink(8, 2, address))
    with SocketSource(address, StreamConfig(2)) as reader:
        top.run()
        top.disconnect_all()
        del top  # which closes its socket
        with pytest.raises(ConnectionError, match="gr-zeromq sender that exits"):
            for _ in range(1000):
                reader.read()


def test_messages_may_be_cut_anywhere(spawn, peer, data, samples):
    address, push = links.free_address(), peer(zmq.PUSH)
    push.connect(address)
    rx = spawn("rx", "--source", f"{address},bind", "--output", "out")
    raw = Path("tx.cf32").read_bytes()
    for start in range(0, len(raw) + 9999, 9999):
        push.send(raw[start : start + 9999])
    assert outcome(rx) == (0, []) and Path("out").read_bytes() == data


def test_a_plain_client_gets_packets_and_statistics(spawn, peer, data, samples):
    address, client = links.free_address(), peer(zmq.SUB)
    client.subscribe(b"")
    client.connect(address)
    rx = spawn("rx", "--source", "tx.cf32", "--publish", address.replace("127.0.0.1", ""))
    packets, fields = [], {}
    while not fields.get("final"):
        topic, text, payload = client.recv_multipart()
        fields = json.loads(text, parse_constant=pytest.fail)
        if topic == b"packet":
            packets.append(payload[28:])
            assert np.shape(fields["channel"])[:2] == (2, 2) and fields["snr_db"] > 20
    assert b"".join(packets) == data and fields["good"] == 8 and outcome(rx) == (0, [])


def test_the_example_subscriber_ends_with_the_receiver(spawn, samples):
    address = links.free_address()
    command = [sys.executable, "-u", ROOT / "examples" / "zeromq" / "subscriber.py", address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
        try:
            rx = spawn("rx", "--source", "-", "--publish", address, stdin=subprocess.PIPE)
            assert client.stdout.readline().startswith("0 good")  # it has joined
            rx.communicate(Path("tx.cf32").read_bytes(), timeout=100)
            lines = client.stdout.read().splitlines()
        finally:
            client.kill()
    assert sum("bytes" in line for line in lines) == 8 and lines[-1].startswith("8 good")


def test_sockets_bind_to_loopback_unless_told_otherwise():
    for text in ("tcp://:5555", "tcp://5555", "tcp://localhost:5555"):
        assert parse(text, ()) == ("tcp://127.0.0.1:5555", set())


@pytest.mark.parametrize(("kind", "option"), [(zmq.PULL, ""), (zmq.SUB, ",pub")])
def test_the_reader_vanishes(spawn, peer, data, kind, option):
    address, reader = links.free_address(), peer(kind)
    if option:
        reader.subscribe(b"")
    reader.connect(address)
    tx = spawn("tx", "--input", "in", "--sink", address + option, "--repeat", 0)
    assert not any(reader.recv())  # the silence that opens the stream: nothing was dropped
    reader.close(0)
    status, (line,) = outcome(tx)
    assert status == 1 and "left before the end" in line


@pytest.mark.parametrize("command", ["rx --output out", "channel --sink out.cf32"])
def test_the_writer_vanishes(spawn, peer, samples, command):
    address, push = links.free_address(), peer(zmq.PUSH)
    push.bind(address)
    process = spawn(*command.split(), "--source", address)
    push.send(Path("tx.cf32").read_bytes()[:800_000])
    push.close(10_000)
    status, (line,) = outcome(process)
    assert status == 1 and "left before the end" in line
    assert "-10999." in line if "rx" in command else Path("out.cf32").stat().st_size >= 800_000


def test_a_slow_reader_loses_nothing(spawn, peer, rng):
    Path("in").write_bytes(rng.bytes(200_000))
    address, reader = links.free_address(), peer(zmq.PULL)
    reader.hwm = 1
    reader.connect(address)
    tx, received = spawn("tx", "--input", "in", "--sink", address), 0
    while message := reader.recv():
        time.sleep(0.005)
        received += len(message) // 16
    assert f" {received} samples" in tx.stdout.read().decode() and outcome(tx) == (0, [])


def test_a_reader_that_stalls_before_the_end(peer):
    address, reader = links.free_address(), peer(zmq.PULL)
    reader.hwm, reader.rcvbuf = 1, 4096
    reader.connect(address)
    with contextlib.closing(SocketSink(address, StreamConfig(timeout=60))) as sink:
        for _ in range(8):  # they fit the sender's queue, but not the system's buffers
            sink.write(np.zeros((1, 1 << 19), np.complex64))
        sink._timeout = 1
        with pytest.raises(TimeoutError, match="last samples"):
            sink.finish()


def test_a_peer_that_never_comes(cli, data):
    for command in ("tx --input in --sink", "rx --source", "channel --sink a.cf32 --source"):
        result = cli(*command.split(), links.free_address(), "--timeout", 0.1)
        assert result.status == 1 and "0.1 s" in result.err


def test_a_closed_pipe(spawn, data):
    tx = spawn("tx", "--input", "in", "--sink", "-")
    tx.stdout.close()
    assert (tx.wait(60), tx.stderr.read()) == (1, b"gfdm-im: standard output: Broken pipe\n")


def test_a_disk_that_fills_up(spawn, samples):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    rx = spawn("rx", "--source", "tx.cf32", "--output", "out", preexec_fn=limit)
    assert outcome(rx) == (1, ["gfdm-im: out.part: File too large"]) and not Path("out").exists()


def test_redirection_cannot_overwrite_the_input(spawn, samples):
    with open("tx.cf32", "rb") as file:
        status, (line,) = outcome(
            spawn("channel", "--source", "-", "--sink", "tx.cf32", stdin=file)
        )
    assert status == 1 and "also the input" in line


def test_ctrl_c_keeps_what_rx_has(spawn, data, samples):
    rx = spawn("rx", "--source", "-", "--output", "out", stdin=subprocess.PIPE)
    rx.stdin.write(Path("tx.cf32").read_bytes()[:800_000])
    rx.stdin.flush()
    links.wait_until(Path("out.part").exists)
    rx.send_signal(signal.SIGINT)
    rx.wait(60)
    status, (line,) = outcome(rx)
    kept = Path("out.part").read_bytes()
    assert status == 130 and f"missing bytes {len(kept)}-10999" in line and data.startswith(kept)


def test_ctrl_c_leaves_a_whole_recording(cli, spawn, data):
    tx = spawn("tx", "--input", "in", "--sink", "a.sigmf-meta", "--repeat", 0)
    recording = Path("a.sigmf-data")
    links.wait_until(lambda: recording.exists() and recording.stat().st_size > 4e6)
    tx.send_signal(signal.SIGINT)
    assert outcome(tx) == (0, [])
    report = json.loads(cli("rx", "--source", "a.sigmf-meta", "--json").out)
    assert report["seen"] == report["good"] > 8


def test_ctrl_c_ends_a_blocked_transmitter(spawn, data):
    tx = spawn("tx", "--input", "in", "--sink", "-")
    tx.stdout.read(20_000)
    tx.send_signal(signal.SIGINT)
    assert tx.wait(60) == 130 and b"Traceback" not in tx.stderr.read()


def test_a_recording_ten_times_longer_takes_the_same_memory(cli, rng):
    def peak_kilobytes(*arguments):
        # A child's own peak, not ru_maxrss, which starts from that of this process.
        code = "import sys; from gnuradio.gfdm_im.cli import main; assert not main(sys.argv[1:]);"
        code += "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        out = subprocess.check_output([COMMAND[0], "-c", code, *arguments], timeout=200)
        return int(out.split()[-1])

    peaks = []
    for size in (100_000, 1_000_000):
        Path("in").write_bytes(rng.bytes(size))
        tx = peak_kilobytes("tx", "--input", "in", "--sink", "a.sigmf-meta", "--scheme", "qsm")
        channel = peak_kilobytes(
            "channel", "--source", "a.sigmf-meta", "--sink", "b.sigmf-meta", *CHANNEL
        )
        peaks.append(
            [tx, channel, peak_kilobytes("rx", "--source", "b.sigmf-meta", "--output", "out")]
        )
        assert Path("out").read_bytes() == Path("in").read_bytes()
    for name in ("a", "b"):
        os.remove(f"{name}.sigmf-data")
    assert np.all(np.diff(peaks, axis=0) < 5000), peaks

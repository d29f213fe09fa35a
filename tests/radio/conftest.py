from pathlib import Path

import pytest

import links


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return links.runner(capfd)


@pytest.fixture
def data(cli, rng):
    """The content of the file "in", which fills eight packets."""
    content = rng.bytes(11_000)
    Path("in").write_bytes(content)
    return content


@pytest.fixture
def samples(cli, data):
    """What tx makes of that file, also saved as tx.cf32."""
    assert cli("tx", "--input", "in", "--sink", "tx.cf32").status == 0
    return links.load("tx.cf32")


@pytest.fixture
def spawn(cli):
    """Starts commands as processes, and ends those that are left."""
    started = []

    def start(*arguments, **options):
        started.append(links.start(*arguments, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()

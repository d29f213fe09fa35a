"""Where a tunnel's packets come from and go to: a network interface, or UDP."""

import contextlib
import errno
import fcntl
import ipaddress
import os
import re
import shutil
import socket
import struct
import subprocess
import time
import warnings

from .stream import Closing

MAX_PACKET = 0xFFFF
_TUNSETIFF, _IFF_TUN, _IFF_NO_PI, _IFF_TUN_EXCL = 0x400454CA, 0x0001, 0x1000, 0x8000
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,14}")
_MTU = 1500
_HEADROOM = 0.97  # the shaper's share of the link, so that the queue builds in it and not behind
# A call of tc costs milliseconds, so a small change of rate waits a second for it.
_SMALL_CHANGE, _LARGE_CHANGE, _SMALL_CHANGE_SECONDS = 0.03, 0.25, 1
_SOCKET_BUFFER = 1 << 22


class Port(Closing):
    """It never blocks. `holds_packets` says that what is not read waits in a short queue."""

    holds_packets = False

    def fileno(self) -> int:
        raise NotImplementedError

    def read(self) -> bytes | None:
        """The next packet, or None if none waits."""
        raise NotImplementedError

    def write(self, packet: bytes) -> None:
        """A packet that the system refuses is lost, as on any network."""
        raise NotImplementedError

    def follow(self, capacity: float) -> None:
        """The link now carries so many bytes a second."""


class Tun(Port):
    """An interface that lasts as long as its descriptor, so that even SIGKILL removes it.

    A TUN device takes all that it is given, so a queue discipline on it would never fill. A token
    bucket at the link's rate moves the queue there: into fq_codel where the kernel has it, and
    otherwise into the bucket's own, which holds `queue` seconds.
    """

    holds_packets = True

    def __init__(self, name: str, address: str, queue: float) -> None:
        if not _NAME.fullmatch(name):
            raise ValueError(
                f"{name!r} is no interface name. Use up to 15 letters and digits, such as gfdm0"
            )
        own = _address(address)
        self.name, self._queue, self._rate, self._tuned = name, queue, 0.0, 0.0
        self._fd = _make_tun(name)
        try:
            _run("ip", "address", "add", str(own), "dev", name)
            _run("ip", "link", "set", "dev", name, "mtu", _MTU, "up")
        except BaseException:
            self.close()
            raise
        self._is_shaped = True

    def fileno(self) -> int:
        return self._fd

    def read(self) -> bytes | None:
        try:
            return os.read(self._fd, MAX_PACKET)
        except BlockingIOError:
            return None

    def write(self, packet: bytes) -> None:
        with contextlib.suppress(OSError):
            os.write(self._fd, packet)

    def follow(self, capacity: float) -> None:
        is_recent = time.monotonic() - self._tuned < _SMALL_CHANGE_SECONDS
        if (
            abs(capacity - self._rate)
            <= (_LARGE_CHANGE if is_recent else _SMALL_CHANGE) * self._rate
        ):
            return
        is_first, self._rate, self._tuned = not self._rate, capacity, time.monotonic()
        room = max(int(capacity * self._queue), 4 * _MTU)
        # Behind the shaper is the device's own ring. It fills only while the link stalls.
        _run("ip", "link", "set", "dev", self.name, "txqueuelen", max(room // _MTU, 32))
        if not self._is_shaped:
            return
        shaper = "qdisc", "replace", "dev", self.name
        bucket = (
            "rate",
            f"{int(8 * _HEADROOM * capacity) + 8}bit",
            "burst",
            max(room // 8, 2 * _MTU),
        )
        try:
            _run("tc", *shaper, "root", "handle", "1:", "tbf", *bucket, "limit", room)
        except OSError as error:
            self._is_shaped = False
            warnings.warn(f"{error}. Only the interface's own queue limits delay", stacklevel=2)
        if is_first:
            with contextlib.suppress(OSError):
                _run("tc", *shaper, "parent", "1:1", "handle", "2:", "fq_codel", "limit", 1000)

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1


def _address(text: str) -> ipaddress.IPv4Interface | ipaddress.IPv6Interface:
    try:
        address = ipaddress.ip_interface(text.strip())
    except ValueError:
        address = None
    if address is None or not 0 < address.network.prefixlen < address.max_prefixlen:
        raise ValueError(
            f"{text!r} is no address with a subnet that has room for the peer. Write 10.9.0.1/24"
        )
    return address


def _make_tun(name: str) -> int:
    fd = -1
    try:
        fd = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        request = struct.pack("16sH22x", name.encode(), _IFF_TUN | _IFF_NO_PI | _IFF_TUN_EXCL)
        fcntl.ioctl(fd, _TUNSETIFF, request)
    except OSError as error:
        if fd >= 0:
            os.close(fd)
        if error.errno in (errno.EBUSY, errno.EINVAL):
            raise OSError(f"there is an interface {name} already. Choose another name") from None
        raise PermissionError(
            f"cannot make the interface {name} (/dev/net/tun: {error.strerror}). Run as root, with "
            "sudo, or with CAP_NET_ADMIN; or carry UDP, which needs no rights, with --udp-listen "
            "PORT --udp-forward HOST:PORT"
        ) from None
    return fd


def _run(program: str, *words: object) -> None:
    folders = os.pathsep.join([os.getenv("PATH", os.defpath), "/usr/sbin", "/sbin"])
    if not (path := shutil.which(program, path=folders)):
        raise FileNotFoundError(f"an interface needs the program {program}. Install iproute2")
    done = subprocess.run(
        [path, *map(str, words)], capture_output=True, text=True, start_new_session=True
    )
    if done.returncode:
        raise OSError(f"{program} {words[0]} failed: {' '.join(done.stderr.split())}")


class Udp(Port):
    """Takes datagrams on one socket, and sends the peer's from it, so that answers come back.

    Without `forward`, they go to whoever sent the last one.
    """

    def __init__(self, listen: str | None, forward: str | None) -> None:
        self._target = self._sender = None
        family, own = socket.AF_INET, ("127.0.0.1", 0)
        if forward:
            family, self._target = _resolve("--udp-forward", forward)
            own = ("::1" if family == socket.AF_INET6 else "127.0.0.1", 0)
        if listen:
            family, own = _resolve("--udp-listen", listen)
        if own == self._target:
            raise ValueError("--udp-forward names the port of --udp-listen, which would loop")
        self._socket = self._out = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(own)
        except OSError as error:
            self._socket.close()
            raise OSError(
                f"cannot listen on UDP port {own[1]} of {own[0]}: {error.strerror}"
            ) from None
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
        if self._target and not _reaches(own[0], self._target[0]):
            other = socket.AF_INET6 if ":" in self._target[0] else socket.AF_INET
            self._out = socket.socket(other, socket.SOCK_DGRAM)

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes | None:
        try:
            packet, self._sender = self._socket.recvfrom(MAX_PACKET, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return None
        return packet

    def write(self, packet: bytes) -> None:
        if target := self._target or self._sender:
            with contextlib.suppress(OSError):
                self._out.sendto(packet, socket.MSG_DONTWAIT, target)

    def close(self) -> None:
        self._socket.close()
        self._out.close()


def _reaches(own: str, target: str) -> bool:
    """A socket bound to loopback cannot send to another host, nor one of IPv4 to IPv6."""
    here, there = ipaddress.ip_address(own), ipaddress.ip_address(target)
    return here.version == there.version and (there.is_loopback or not here.is_loopback)


def _resolve(flag: str, text: str) -> tuple[socket.AddressFamily, tuple[str, int]]:
    host, _, port = text.strip().rpartition(":")
    if not re.fullmatch(r"[0-9]{1,5}", port) or not 0 < int(port) < 65536:
        raise ValueError(
            f"{flag} needs PORT or HOST:PORT, with a port from 1 to 65535, not {text!r}"
        )
    host = "127.0.0.1" if host in ("", "localhost") else host.strip("[]")
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
    except (OSError, UnicodeError) as error:
        raise ValueError(f"{flag}: cannot find the host {host!r}: {error}") from None
    return family, (str(address[0]), int(port))

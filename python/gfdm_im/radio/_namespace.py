"""A script: _namespace.py [--beside=PID] COMMAND... becomes the command, in a network namespace.

The namespace is new, with only its loopback interface, or is the one that this script made for
process PID. Without root, a user namespace in which we are root comes with it. This imports
nothing of the package, since a process with threads cannot enter a user namespace.
"""

import ctypes
import fcntl
import os
import signal
import socket
import struct
import sys
import time

_NEW_USER, _NEW_NETWORK = 0x10000000, 0x40000000
_SET_FLAGS, _UP = 0x8914, 1  # SIOCSIFFLAGS and IFF_UP
_JOIN_SECONDS = 10
_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _make() -> None:
    user, group = os.geteuid(), os.getegid()
    if _libc.unshare(_NEW_NETWORK):
        _check(_libc.unshare(_NEW_USER | _NEW_NETWORK))
        maps = {"setgroups": "deny", "uid_map": f"0 {user} 1", "gid_map": f"0 {group} 1"}
        for name, text in maps.items():
            with open(f"/proc/self/{name}", "w") as file:
                file.write(text)
    with socket.socket(type=socket.SOCK_DGRAM) as control:
        fcntl.ioctl(control, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))


def _join(pid: int) -> None:
    def differs(kind: str) -> bool:
        return os.readlink(f"/proc/{pid}/ns/{kind}") != os.readlink(f"/proc/self/ns/{kind}")

    def is_ready() -> bool:
        with open(f"/proc/{pid}/cmdline", "rb") as file:
            return differs("net") and os.fsencode(__file__) not in file.read()

    deadline = time.monotonic() + _JOIN_SECONDS
    while not is_ready():
        if time.monotonic() > deadline:
            raise OSError(0, f"process {pid} has none of its own")
        time.sleep(0.005)
    for kind in filter(differs, ("user", "net")):
        _check(_libc.setns(os.open(f"/proc/{pid}/ns/{kind}", os.O_RDONLY), 0))


def _main(command: list[str]) -> None:
    try:
        if command[0].startswith("--beside="):
            _join(int(command.pop(0).partition("=")[2]))
        else:
            _make()
    except OSError as error:
        sys.exit(
            f"gfdm-im: cannot enter a private network namespace ({error.strerror}), which the "
            "virtual radio needs. Allow user namespaces, or run as root"
        )
    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores them, and that is inherited
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execvp(command[0], command)
    except OSError as error:
        print(f"gfdm-im: {command[0]}: {error.strerror}", file=sys.stderr)
        sys.exit(127)


if __name__ == "__main__":
    _main(sys.argv[1:])

"""What the transmitter and the receiver need of a frame version."""

from collections.abc import Sequence
from typing import ClassVar, Protocol, Self

from .. import _kernels
from .._checks import Bits
from . import header
from .frame import Plan
from .payload import Formats, PayloadFormat
from .version1 import Version1
from .version2 import Version2


class Frame(Protocol):
    """One frame, as its header describes it. What a version cannot carry raises ValueError."""

    version: ClassVar[int]
    sequences: ClassVar[int]  # where its sequence numbers wrap
    head: bytes
    sequence: int
    length: int  # of all that it carries, in bytes
    payloads: PayloadFormat
    plan: Plan

    @classmethod
    def carrying(cls, payloads: PayloadFormat, lengths: Sequence[int], sequence: int) -> Self:
        """The frame for packets of these lengths."""

    @classmethod
    def parse(cls, head: bytes, formats: Formats) -> Self: ...

    @staticmethod
    def number(head: bytes) -> int:
        """The sequence number, also of a frame that parse refuses."""

    def encode(self, packets: Sequence[bytes]) -> Bits:
        """The bits of all its blocks."""

    def reader(self) -> _kernels.PayloadReader:
        """What turns the LLRs of all its blocks into packets."""


VERSIONS: dict[int, type[Frame]] = {1: Version1, 2: Version2}


def version_of(head: bytes) -> type[Frame]:
    number = header.version(head)
    if number not in VERSIONS:
        raise ValueError(
            f"their format is version {number}, and this release reads up to {max(VERSIONS)}"
        )
    return VERSIONS[number]

"""GFDM with flexible index modulation.

The public names are those in `__all__`, here and in `blocks`, `sim` and `reference`.
"""

import importlib as _importlib

from ._version import __version__ as __version__
from .link.mode import Mode
from .link.packet import Packet
from .link.receiver import Receiver
from .link.transmitter import Transmitter
from .phy.bit_interleaver import BitInterleaver
from .phy.block_interleaver import BlockInterleaver
from .phy.channel import Channel
from .phy.code import Code
from .phy.detector import Detector
from .phy.fading import Fading
from .phy.iterative import decode_iteratively
from .phy.layers import LayerMultiplexer
from .phy.link_config import LinkConfig
from .phy.radio_channel import Impairments, RadioChannel
from .phy.scheduling import schedule
from .phy.scheme import Scheme
from .phy.snr import ebn0_db
from .phy.stc import TrStc
from .phy.subcarrier_receiver import SubcarrierReceiver
from .phy.time_frequency_interleaver import TimeFrequencyInterleaver
from .phy.uplink import Uplink
from .phy.uplink_channel import UplinkChannel
from .phy.uplink_estimator import UplinkEstimator
from .phy.uplink_receiver import UplinkReceiver
from .phy.waveform import Waveform

__all__ = [
    "BitInterleaver",
    "BlockInterleaver",
    "Channel",
    "Code",
    "Detector",
    "Fading",
    "Impairments",
    "LayerMultiplexer",
    "LinkConfig",
    "Mode",
    "Packet",
    "RadioChannel",
    "Receiver",
    "Scheme",
    "SubcarrierReceiver",
    "TimeFrequencyInterleaver",
    "TrStc",
    "Transmitter",
    "Uplink",
    "UplinkChannel",
    "UplinkEstimator",
    "UplinkReceiver",
    "Waveform",
    "decode_iteratively",
    "ebn0_db",
    "schedule",
]


def __getattr__(name: str) -> object:
    """These load on first use, since `blocks` needs GNU Radio and the others take a moment."""
    if name not in ("blocks", "reference", "sim"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _importlib.import_module(f".{name}", __name__)

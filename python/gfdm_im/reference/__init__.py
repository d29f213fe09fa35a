"""The papers' equations, dense and slow: the oracle that the kernels are tested against."""

from .fim import ml_sic, mmse_jdd, transmit, zf_sdd
from .modem import receiver_matrix, system_matrix, transmitter_matrix

__all__ = [
    "ml_sic",
    "mmse_jdd",
    "receiver_matrix",
    "system_matrix",
    "transmit",
    "transmitter_matrix",
    "zf_sdd",
]

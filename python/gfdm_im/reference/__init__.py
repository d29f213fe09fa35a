"""The papers' equations, dense and slow: the oracle that the kernels are tested against."""

from .modem import receiver_matrix, system_matrix, transmitter_matrix

__all__ = ["receiver_matrix", "system_matrix", "transmitter_matrix"]

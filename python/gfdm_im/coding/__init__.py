"""Codes, interleavers, layers, and iteration between detector and decoder."""

"""Codebooks, constellations and index patterns."""

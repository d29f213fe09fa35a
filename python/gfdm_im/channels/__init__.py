"""Fading, noise and the faults of radios."""

"""Pulses and the GFDM modem."""

"""The stages of the link, on NumPy arrays."""

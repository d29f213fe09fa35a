"""What `gfdm-im demo` is made of."""

"""One module for each command of gfdm-im."""

"""What `gfdm-im bench` measures: each piece of work beside its baseline, in the same run."""

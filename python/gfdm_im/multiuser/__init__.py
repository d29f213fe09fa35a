"""TR-STC and the GFDMA uplink."""

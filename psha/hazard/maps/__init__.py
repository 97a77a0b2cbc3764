"""The fast path for maps: neighbouring sites share events, and read exceedance from tables."""

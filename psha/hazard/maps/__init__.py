"""The fast path for maps: neighbouring sites share events, and read exceedance from tables."""

# These are defined here so that a run of a few sites starts faster, without importing the other modules.

# With fewer sites than this, tables cost more time than they save.
MIN_FAST_SITES = 25
REPLICATES = 8
# The directions that are tabulated for an elliptical model.
ANGLES = 7

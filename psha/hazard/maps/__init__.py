"""The fast path for maps: neighbouring sites share events, and read exceedance from tables."""

# These stand here so that a run of a few sites need not import the rest, which shortens its start.

# Fewer sites than this do not repay any tables.
MIN_FAST_SITES = 25
REPLICATES = 8
# The directions that are tabulated for an elliptical model.
ANGLES = 7

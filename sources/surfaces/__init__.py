"""The surfaces of faults, and the ruptures that lie on them."""

"""Fragility, collapse risk, risk-targeted motions and loss, from hazard curves and arrays.

Nothing is imported here, so that a run loads only the modules that it uses.
"""

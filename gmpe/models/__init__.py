"""The built-in models: one file for each publication, with its coefficients beside it.

A file lists its model names in `NAMES`, and its `build(name)` returns one of them. Each name starts with the name of
the file, so `gmpe.registry` finds a model without importing the others.
"""

"""The HDF5 result, and exports from it."""

"""The HDF5 result file: its layout, and how it is written, resumed and read."""

"""Files in and out: tables, GIS layers, the HDF5 result and exports."""

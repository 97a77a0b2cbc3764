"""Hazard curves and spectra, from sources and ground-motion models. The hazard integral is in `exceedance`."""

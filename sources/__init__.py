"""Seismic sources and the event sets drawn from them."""

"""Site-specific seismic hazard."""

"""Deaggregation of hazard into magnitude, distance and ε; scenario earthquakes; conditional spectra."""

"""A result's tables as CSV, GeoJSON and xlsx files."""

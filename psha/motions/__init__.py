"""Accelerograms: reading, measuring, selecting and making them."""

"""Accelerograms: reading, measures, selection and synthesis."""

"""Equivalent-linear response of soil columns to shear waves that travel vertically."""

"""Deaggregation at a site. It draws the events of the hazard, and gives them to the package `deagg`."""

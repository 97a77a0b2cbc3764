"""The kinds of source. Each gives its own footprint, samplers and description."""

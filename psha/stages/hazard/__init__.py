"""The hazard from sources. It runs before the other stages, block by block."""

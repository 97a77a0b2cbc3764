"""Artificial histories that match a spectrum, and the calibrated design spectrum."""

from psha.stages import Stage

STAGE = Stage("synthetic", needs=("hazard", "deagg", "urs", "soil"))

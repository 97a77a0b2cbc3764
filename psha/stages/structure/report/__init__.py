"""Structures in the report."""

from psha.stages.structure.report import collapse, loss
from psha.stages.structure.report.collapse import headline

__all__ = ["SECTIONS", "headline"]

SECTIONS = {"collapse": collapse.build, "loss": loss.build}

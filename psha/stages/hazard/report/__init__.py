"""The hazard in the report: the design values, its own sections, and the inputs."""

from psha.stages.hazard.report import logic_tree, maps, sites
from psha.stages.hazard.report.design_values import headline
from psha.stages.hazard.report.input_listings import inputs

__all__ = ["SECTIONS", "headline", "inputs"]

SECTIONS = {"hazard": sites.build, "logic_tree": logic_tree.build, "maps": maps.build}

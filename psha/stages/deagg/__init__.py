"""The deaggregation stage: which earthquakes make a site's hazard, and the scenarios that stand for them."""

from psha.stages.deagg.downstream import (
    CollapseEarthquakes,
    ScenarioSpectrum,
    conditional_spectrum,
    deaggregate_collapse,
    recommended_scenarios,
)
from psha.stages.deagg.plan import prepare
from psha.stages.deagg.question import Deaggregated, deaggregate
from psha.stages.deagg.sites import run
from psha.stages.deagg.text import summarise

__all__ = [
    "CollapseEarthquakes",
    "Deaggregated",
    "ScenarioSpectrum",
    "conditional_spectrum",
    "deaggregate",
    "deaggregate_collapse",
    "prepare",
    "recommended_scenarios",
    "run",
    "summarise",
]

"""The tables of selected records."""

from dataclasses import replace

from psha.core.tables import Column, TableSchema
from psha.motions.histories import history_schemas
from psha.stages.columns import PERIOD, SIGMA_LN, SITE, TARGET

_SCENARIO = Column("scenario", "", "The spectrum that the set follows")
_SET = (SITE, TARGET, _SCENARIO)
_FILE = Column("file", "", "The record's file")


def _window(name: str, unit: str, what: str) -> tuple[Column, Column]:
    return Column(f"{name}_min", unit, f"The lowest {what} allowed"), Column(f"{name}_max", unit, "The highest")


RECORDS = TableSchema(
    "records",
    "The selected records",
    [
        SITE,
        TARGET,
        _FILE,
        Column("scale", "", "The scale factor"),
        Column("misfit", "", "The root mean square of ln(scaled spectrum / target)"),
        Column("magnitude", "", "Moment magnitude"),
        Column("distance_km", "km", "The distance that the library gives"),
        Column("vs30", "m/s", "The station's Vs30"),
        _SCENARIO,
        Column("event", "", "The earthquake"),
        Column("station", "", "The station"),
        Column("rsn", "", "The PEER record sequence number"),
    ],
)
RECORD_SETS = TableSchema(
    "records-sets",
    "Each set's earthquake, and the limits on its records",
    [
        *_SET,
        Column("count", "", "The number of records chosen"),
        Column("qualified", "", "The number that met the limits"),
        Column("magnitude", "", "The earthquake's moment magnitude"),
        Column("distance_km", "km", "Its distance"),
        Column("library_distance", "", "The kind of distance that the library gives"),
        *_window("magnitude", "", "magnitude"),
        *_window("distance_km", "km", "distance"),
        *_window("vs30", "m/s", "Vs30"),
        *_window("scale", "", "scale factor"),
        Column("compared_distance", "", "The kind of the earthquake's distance"),
    ],
)
RECORD_TARGETS = TableSchema(
    "records-target",
    "The spectrum that each set follows, and the set's mean spectra",
    [
        *_SET,
        PERIOD,
        Column("matched", "", "Whether the period is used in the selection"),
        Column("value", "g", "The target spectrum"),
        Column("mean", "g", "The arithmetic mean of the scaled records"),
        Column("geometric_mean", "g", "Their geometric mean"),
        Column("target_sigma_ln", "", "The standard deviation of ln(motion) in a conditional target"),
        replace(SIGMA_LN, meaning="The same for the scaled records"),
        Column("screen_low", "g", "The scenario's median minus three standard deviations"),
        Column("screen_high", "g", "Its median plus three standard deviations"),
    ],
)
RECORD_SPECTRA = TableSchema(
    "records-spectra",
    "The scaled records' spectra, 5% damped",
    [*_SET, _FILE, PERIOD, Column("value", "g", "The spectral acceleration")],
)
RECORD_CHECKS = TableSchema(
    "records-check",
    "The sets, checked against GB 50011 clause 5.1.2",
    [
        *_SET,
        Column("rule", "", "mean spectrum or real records"),
        PERIOD,
        Column("value", "", "The mean divided by the target, or the share of real records"),
        Column("low", "", "The lowest value allowed"),
        Column("high", "", "The highest"),
        Column("passed", "", "Whether the rule is met"),
    ],
)

TABLES = (
    RECORDS,
    RECORD_SETS,
    RECORD_TARGETS,
    RECORD_SPECTRA,
    RECORD_CHECKS,
    *history_schemas("record"),
    *history_schemas("companion"),
)

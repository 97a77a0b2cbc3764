"""A [[structure]] section with its files read, its fits made and its hazard found."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from gmpe.measure import Measure
from psha.core import limits
from psha.core.errors import InputError, Problems
from psha.core.tables import Notice
from psha.io.files import JobFiles
from psha.job.columns import unread
from psha.job.sections.structure import Structure
from psha.stages.available_hazard import Available
from psha.stages.scope import chosen_sites
from psha.stages.structure import files as readers
from psha.stages.structure.files import Analyses
from psha.stages.structure.hazard import Conversion, conversion, over_pga
from risk.integral import Fragility
from risk.loss import DamageModel, Demand
from risk.pushover import Backbone, idealise

if TYPE_CHECKING:
    from psha.motions.library import Library
    from psha.motions.record import Record
    from risk.fitting import Capacities, CollapseFit, DemandFit
    from risk.oscillator import Oscillator

MAX_RECORDS = 2000
# An oscillator's period may differ from that of its measure by this ratio before the user is told.
_PERIOD_RATIO = 1.3
_USUAL_YIELD_G = (0.002, 5.0)


@dataclass
class Building:
    section: Structure
    measure: Measure
    # None where the job has no hazard, or this structure needs none.
    hazard: Conversion | None = None
    by_intensity: bool = False
    # The sites whose collapse risk is deaggregated.
    sites: list[int] = field(default_factory=list)

    pushover: tuple[np.ndarray, np.ndarray] | None = None
    backbone: Backbone | None = None
    oscillator: "Oscillator | None" = None
    library: "Library | None" = None

    analyses: Analyses | None = None
    capacities: "Capacities | None" = None
    collapse_fit: "CollapseFit | None" = None
    demand_fit: "DemandFit | None" = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def subject(self) -> str:
        return f"structure {self.section.name!r}"

    @property
    def collapse(self) -> Fragility | None:
        if given := self.section.collapse:
            return Fragility(given.median, given.beta)
        return self.collapse_fit.best if self.collapse_fit else None

    @property
    def demand(self) -> Demand | None:
        if given := self.section.demand:
            return Demand(given.a, given.b)
        return self.demand_fit.demand if self.demand_fit else None

    @property
    def yield_drift(self) -> float | None:
        return self.section.yield_drift or (self.backbone.yield_drift if self.backbone else None)

    @property
    def damage(self) -> DamageModel | None:
        if self.demand is None or self.yield_drift is None:
            return None
        return DamageModel(self.demand, self.yield_drift, self.section.dispersion, self.collapse)

    def tell(self, english: str, chinese: str) -> None:
        self.notices.append(Notice(f"{self.subject}: {english}", f"{self.subject}：{chinese}"))


def needs_hazard(section: Structure) -> bool:
    analyses = (section.ida, section.stripes, section.capacities, section.oscillator)
    return any((section.collapse, section.demand, *analyses))


def buildings(sections: Sequence[Structure], hazard: Available, files: JobFiles, label: str) -> list[Building]:
    problems, found, names = Problems(), [], set()
    for section in sections:
        building = Building(section, Measure.parse(section.imt))
        place = f"{label}: {building.subject}"
        if section.name in names:
            problems.add(f"{place}: the name is used twice: give each structure its own")
        names.add(section.name)
        with problems.at(place):
            _find_hazard(building, hazard)
        with problems.at(place):
            _read_pushover(building, files)
            _read_analyses(building, files)
            _check_demand(building)
        found.append(building)
    problems.check()
    return found


def _check_demand(building: Building) -> None:
    """A demand regressed on gal, or one that has lost a sign, still gives numbers."""
    if building.demand and building.yield_drift and building.measure.is_acceleration:
        level_g = math.exp(np.clip((math.log(building.yield_drift) - building.demand.a) / building.demand.b, -50, 50))
        if not _USUAL_YIELD_G[0] <= level_g <= _USUAL_YIELD_G[1]:
            building.tell(
                f"by its demand, it yields at {building.section.imt} = {level_g:.3g} g, which is implausible: check "
                "that a and b are for ln(drift) on ln(level in g), and their signs.",
                f"按其需求关系，{building.section.imt} = {level_g:.3g} g 时屈服，不合常理：请核对 a、b 的符号，"
                "以及回归所用地震动是否以 g 计。",
            )


def _find_hazard(building: Building, hazard: Available) -> None:
    section = building.section
    if not needs_hazard(section):
        return
    if not hazard.measures:
        if section.collapse and not (building.yield_drift or section.pushover or section.ida or section.stripes):
            raise ValueError(
                "collapse risk needs a hazard: give sources and models, or curves, design_points or basic_intensity "
                "under [hazard]"
            )
        building.tell(
            "the job has no hazard, so it gets fragility but no risk.", "任务未给出危险性，仅计算易损性，不计算风险。"
        )
        return
    building.hazard = conversion(building.measure, hazard.measures, section.gb50011)
    building.notices += building.hazard.notices(building.subject)
    building.by_intensity = section.loss_by == "intensity" or (section.loss_by is None and hazard.from_basic_intensity)
    if building.by_intensity and over_pga(building.measure, section.gb50011) is None:
        raise ValueError(
            f'intensity bins are set in PGA, not {section.imt}: use loss_by = "curve", or give the site\'s '
            "spectrum, as in gb50011 = { tg_s = 0.40 }"
        )
    if hazard.has_sources and building.hazard.sources == (building.measure,):
        building.sites = chosen_sites(section.sites, hazard.sites)
    elif section.sites:
        raise ValueError(f"sites asks for deaggregation, which needs {section.imt} computed from sources: remove it")


def _read_pushover(building: Building, files: JobFiles) -> None:
    section = building.section
    if section.pushover is None:
        return
    building.pushover = readers.read_pushover(files, section.pushover, section.height_m)
    try:
        building.backbone = idealise(*building.pushover)
    except ValueError as error:
        raise ValueError(f"{section.pushover}: {error}") from None
    if building.backbone.yield_drift > 0.05:
        raise ValueError(
            f"{section.pushover} yields at a roof drift of {building.backbone.yield_drift:.3g}, which is too much: "
            "check its unit, and height_m"
        )
    if not (keys := section.oscillator):
        return
    from psha.motions.library import open_library
    from risk.oscillator import Mode, equivalent_oscillator, straight_mode

    assert section.height_m is not None
    mode = straight_mode(keys.storeys) if keys.storeys else Mode(keys.participation or 1, keys.mass_ratio or 1)
    backbone = replace(building.backbone, ultimate_drift=keys.ultimate_drift or building.backbone.ultimate_drift)
    oscillator = building.oscillator = equivalent_oscillator(
        backbone,
        keys.weight_kn,
        section.height_m,
        mode,
        p_delta=keys.p_delta,
        damping=keys.damping,
        peak_oriented=keys.hysteresis == "peak-oriented",
        collapse_drift=keys.collapse_drift,
    )
    building.backbone = backbone
    if not 0.03 <= oscillator.period_s <= 20:
        raise ValueError(
            f"the oscillator's period comes to {oscillator.period_s:.3g} s, which is no building's: check "
            "weight_kn, height_m and the unit of the base shear"
        )
    period_s = building.measure.period_s
    if period_s and abs(math.log(oscillator.period_s / period_s)) > math.log(_PERIOD_RATIO):
        building.tell(
            f"the pushover curve, weight and height give a period of {oscillator.period_s:.2f} s, far from that "
            f"of {section.imt}: check them.",
            f"由推覆曲线、重量和高度得到的周期为 {oscillator.period_s:.2f} s，与 {section.imt} 相差较大，请核对。",
        )
    building.library = open_library(keys.records, files, keys.dt_s, keys.unit)
    limits.within(len(building.library.entries), MAX_RECORDS, "records", "give the oscillator fewer")


def _read_analyses(building: Building, files: JobFiles) -> None:
    section = building.section
    for name, reader in (
        (section.ida, readers.read_ida),
        (section.stripes, readers.read_stripes),
        (section.capacities, readers.read_capacities),
    ):
        if name is not None:
            building.analyses = reader(files, name, building.measure)
            # A column that is passed over may be the one that says which records collapsed.
            building.notices += unread(building.analyses.sheet) if building.analyses.sheet else []
            _fit(building, building.analyses, name)


def _fit(building: Building, analyses: Analyses, label: str, regular: np.ndarray | bool = True) -> None:
    """Fit what the section does not give. `regular` marks the analyses that the regression may use."""
    from risk import fitting

    section, problems = building.section, Problems()
    known = ~np.isnan(analyses.drifts) & regular
    if section.stripes:
        capacities = fitting.from_stripes(analyses.levels, analyses.count, analyses.collapses)
    elif section.capacities:
        capacities = fitting.from_capacities(analyses.levels, analyses.collapsed)
    else:
        capacities = fitting.from_ida(analyses.records, analyses.levels, analyses.collapsed)
        # What a record does after its first collapse describes no standing structure.
        known &= analyses.levels < capacities.collapsed[np.unique(analyses.records, return_inverse=True)[1]]

    wants_damage = building.yield_drift is not None
    if section.demand is None and (wants_damage or known.any()):
        # With no damage to compute, a regression that cannot be made is no loss.
        with (problems if wants_damage else Problems()).at(label):
            building.demand_fit = fitting.fit_demand(analyses.levels[known], analyses.drifts[known])
    if section.collapse is None and (capacities.collapses or not wants_damage):
        with problems.at(label):
            building.collapse_fit = fitting.fit_collapse(capacities).widened(section.modelling_beta)
            building.capacities = capacities
    elif section.collapse is None:
        building.tell(
            f"no analysis in {label} collapsed, so there is no collapse risk, and damage comes from drift alone.",
            f"{label} 中没有倒塌的算例，不计算倒塌风险，损伤仅由位移角确定。",
        )
    problems.check()
    if building.demand_fit and not wants_damage and section.damage_probabilities is None:
        building.tell(
            "it has drifts but no yield_drift or pushover, so damage and loss are not computed.",
            "已有位移角但未给出 yield_drift 或 pushover，不计算损伤和损失。",
        )


def analysed(building: Building, workers: int) -> Building:
    """The building with its oscillator's IDA run and fitted."""
    oscillator, library = building.oscillator, building.library
    if oscillator is None or library is None:
        return building
    from psha.motions.record import named_apart
    from psha.motions.spectra import response_spectrum
    from risk.ida import Trace, trace

    def traced(record: "Record") -> Trace:
        level = float(response_spectrum(record.acceleration_g, record.dt_s, [building.measure.period_s])[0])
        if not level > 0:
            raise InputError(f"{library.name}: the record {record.name} is all zeros: remove it")
        return trace(oscillator, record.acceleration_g, record.dt_s, level)

    building, records = replace(building, notices=list(building.notices)), list(library.records())
    if not records:
        raise InputError(f"{building.subject}: no record of {library.name} is at hand: put its files beside it")
    with ThreadPoolExecutor(workers) as pool:
        traces = list(pool.map(traced, records))
    # Records of one name would be taken for one.
    names = [record.name for record in named_apart(records)]
    levels, drifts, collapsed, regular = (
        np.concatenate([getattr(each, key) for each in traces]) for key in ("levels", "drifts", "collapsed", "regular")
    )
    owners = np.repeat(names, [len(each.levels) for each in traces])
    building.analyses = Analyses(owners, levels, drifts, collapsed.astype(int), np.ones(len(levels), int))
    _fit(building, building.analyses, f"{building.subject}: the IDA of {library.name}", regular)
    building.tell(
        "its IDA is of a single-degree oscillator, which only approximates a frame model: it has no storey "
        "mechanism, higher modes or cyclic loss of strength, so it may overstate the capacity.",
        "IDA 采用等效单自由度体系，仅为框架模型的近似：未考虑薄弱层机制、高阶振型和循环强度退化，可能高估抗倒塌能力。",
    )
    for record in [record for record in records if record.caution][: limits.PROBLEMS_SHOWN]:
        building.tell(f"{record.name}: {record.caution}", f"{record.name}：{record.caution}")
    return building

"""The [soil] section, its files and its cases, checked before anything is computed."""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np

from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.job.study import Study
from psha.motions.readers import read_records
from psha.motions.record import Record, named_apart
from psha.soil.column import Profile, SoilColumn, mean_column, random_column
from psha.soil.response import EquivalentLinearOptions
from psha.stages.deagg.schema import Deagg
from psha.stages.hazard.result import AvailableHazard
from psha.stages.records.schema import Records
from psha.stages.soil.ground import read_ground
from psha.stages.soil.notices import ground_notices, own_spectrum_notice
from psha.stages.soil.schema import Soil
from psha.stages.spectra.request import FILE, SpectrumRequest, request_if_valid, spectrum_request, uses_vs30
from psha.stages.spectra.schema import SpectrumChoice
from psha.stages.spectra.targets import ROCK_VS30
from psha.stages.stage import Earlier
from psha.stages.synthetic.schema import Synthetic

# As the value of `spectrum`: the input motions' own mean spectrum.
OWN_SPECTRUM = "motions"
# Sublayers times points: of one run, which sets its memory, and of all the runs of a case.
_MAX_CELLS, _MAX_WORK = 3e7, 2e11
_MAX_RUNS = 50_000
_STEPS = np.array([*range(10, 20), *range(20, 40, 2), 25, 40, 42.5, 45, 47.5, *range(50, 100, 5)])
_USUAL_PERIODS_S = np.r_[
    0, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, _STEPS[_STEPS >= 40] / 1000, _STEPS / 100, _STEPS / 10, 10
]
# How an exported history says what it is.
_EXPORTED_SURFACE = re.compile(rb"-\d\d+\S*[:;] surface motion")


@dataclass(frozen=True)
class SoilPlan:
    section: Soil
    place: str
    profile: Profile
    # By realization: the random columns, or the mean one as 0.
    columns: dict[int, SoilColumn]
    method: EquivalentLinearOptions
    # From files; empty if they are selected or made for each case.
    motions: list[Record]
    # None if the rock spectrum is the motions' own.
    request: SpectrumRequest | None
    # Sites and targets, with "" for one that does not apply.
    cases: list[tuple[str, str]]
    periods_s: np.ndarray
    notices: list[Notice]

    @property
    def spectrum(self) -> str:
        """The keyword or the file of the rock spectrum."""
        if self.request is None:
            return OWN_SPECTRUM
        return str(self.request.section.spectrum) if self.request.kind == FILE else self.request.kind

    def check_size(self, motions: list[Record]) -> None:
        layers, points = [len(column) for column in self.columns.values()], [motion.npts for motion in motions]
        limits.within(len(layers) * len(points), _MAX_RUNS, "runs", "use fewer motions or realizations")
        remedy = "shorten the records, use a longer time step, or use fewer sublayers"
        limits.within(max(layers) * max(points), _MAX_CELLS, "sublayers times points in one run", remedy)
        limits.within(sum(layers) * sum(points), _MAX_WORK, "sublayers times points in all runs", remedy)


def _read_motion(study: Study, section: Soil, name: str, notices: list[Notice]) -> list[Record]:
    data = study.files.read(name)
    if _EXPORTED_SURFACE.search(data[:400]):
        raise ValueError(f"{name} is a surface motion, which the soil has already amplified: give a rock motion")
    records = read_records(data, name, section.motion_dt_s, section.motion_unit, ("motion_dt_s", "motion_unit"))
    if not (horizontal := [record for record in records if not record.is_vertical]):
        raise ValueError(f"{name} is a vertical motion: give a horizontal one")
    if len(horizontal) < len(records):
        notices.append(Notice("[soil]: the vertical component of {name} is not used.", name=name))
    for record in horizontal:
        if record.pga_g < 1e-9:
            raise ValueError(f"{name} has no motion: its peak is {record.pga_g:g} g")
        if record.is_from_borehole and section.input == "outcrop":
            notices.append(
                Notice(
                    "[soil]: {name} was recorded down a borehole, but is used as an outcrop motion. Set input = "
                    '"within", or give the record of the surface.',
                    name=name,
                )
            )
        if record.caution:
            notices.append(Notice("{start}: {problem}.", start=f"[soil]: {name}", problem=record.caution))
    return [record.scaled(section.motion_pga / record.pga_g) if section.motion_pga else record for record in horizontal]


def _request(
    study: Study, hazard: AvailableHazard, section: Soil, place: str, notices: list[Notice]
) -> SpectrumRequest | None:
    """The rock spectra: by default, those that the records follow, wherever another stage needs the soil."""
    if section.spectrum == OWN_SPECTRUM:
        return None
    records = None if section.motions else request_if_valid(study, hazard, study.section(Records))
    synthetic = request_if_valid(study, hazard, study.section(Synthetic))
    if synthetic and synthetic.kind != "surface":
        synthetic = None
    others = [request for request in (records, synthetic) if request]
    choice = records.section if records and section.spectrum is None else SpectrumChoice(spectrum=section.spectrum)
    targets = section.target or list(dict.fromkeys(text for request in others for text in request.targets if text))
    sites = section.sites or list(dict.fromkeys(name for request in others for name in request.sites if name))
    if choice.spectrum and choice.spectrum not in ("scenario", "cms", "uhs", "urs"):
        # A spectrum from a file has a target only if the job names one.
        targets = section.target or choice.target or []
    choice = choice.model_copy(update={"target": targets or None, "sites": sites or None})
    try:
        request = spectrum_request(
            study,
            hazard,
            choice,
            place,
            ("scenario", "uhs") if study.section(Deagg) or records else ("uhs", "scenario"),
        )
    except ValueError as error:
        if not section.motions or section.spectrum or section.target or section.sites:
            raise
        if study.has_sources or study.job.hazard.given:
            notices.append(own_spectrum_notice(str(error)))
        return None
    for key, ours, theirs in (("sites", request.sites, "sites"), ("target", request.targets, "targets")):
        if synthetic and "" not in ours and (lacking := set(getattr(synthetic, theirs)) - {"", *ours}):
            raise ValueError(
                f"[synthetic] needs the surface spectrum of {min(lacking)!r}: add it to {key} in this section"
            )
    if uses_vs30(study, request.kind):
        for name, vs30 in zip(study.sites.name, study.sites.vs30, strict=True):
            if name in request.sites and vs30 < ROCK_VS30:
                raise ValueError(
                    f"site {str(name)!r} has vs30 = {vs30:g}, so its hazard already includes the soil's effect: give "
                    "it the Vs30 of the bedrock"
                )
    return request


def prepare(study: Study, earlier: Earlier) -> SoilPlan:
    (section,), place, problems = study.sections(Soil), f"{study.label}: [soil]", Problems()
    notices: list[Notice] = []
    motions: list[Record] = []
    with problems.at():
        profile = read_ground(section, study.files, study.label)
    for name in section.motions or ():
        with problems.at():
            motions += _read_motion(study, section, name, notices)
    with problems.at(place):
        has_input = section.motions or section.spectrum or study.section(Records) or study.section(Deagg)
        if not (has_input or study.model or study.job.hazard.given):
            raise ValueError(
                'the soil column has no input motion: add motions = ["record.AT2"], a spectrum, or sources and models'
            )
        request = _request(study, earlier[AvailableHazard], section, place, notices)
    problems.check()

    periods_s = np.r_[
        _USUAL_PERIODS_S, section.periods_s, request.outline.periods_s if request and request.outline else []
    ]
    only_site = str(study.sites.name[0]) if len(study.sites) == 1 else ""
    cases = list(product(request.sites, request.targets)) if request else [(only_site, "")]
    method = EquivalentLinearOptions(
        section.strain_ratio, section.tolerance, section.max_iterations, section.input, section.modulus
    )
    with problems.at(place):
        numbers, seed = range(1, (section.realizations or 0) + 1), study.settings.seed
        columns = {number: random_column(profile, seed, number, section.vary_curves) for number in numbers}
        columns = columns or {0: mean_column(profile)}
        notices += ground_notices(section, profile, list(columns.values()))
        periods_s = np.unique(periods_s.round(9))
        plan = SoilPlan(
            section, place, profile, columns, method, named_apart(motions), request, cases, periods_s, notices
        )
        if motions:
            plan.check_size(motions)
    problems.check()
    return plan

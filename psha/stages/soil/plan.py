"""The [soil] section, its files and its cases, checked before anything is computed."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from psha.core import limits
from psha.core.errors import Problems
from psha.core.tables import Notice
from psha.job.sections.records import SpectrumChoice
from psha.job.sections.soil import Soil
from psha.job.study import Study
from psha.motions.readers import read_records
from psha.motions.record import Record, named_apart
from psha.soil.column import Column, Profile, mean_column, random_column
from psha.soil.response import Method
from psha.stages.soil.ground import read_ground
from psha.stages.soil.notices import about_ground, own_spectrum
from psha.stages.spectrum_request import FILE, SpectrumRequest, spectrum_request
from psha.stages.target_spectra import ROCK_VS30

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
class Plan:
    section: Soil
    place: str
    profile: Profile
    # By realization: the random columns, or the mean one as 0.
    columns: dict[int, Column]
    method: Method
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
    if not (level := [record for record in records if not record.is_vertical]):
        raise ValueError(f"{name} is a vertical motion: give a horizontal one")
    if len(level) < len(records):
        notices.append(
            Notice(f"[soil]: the vertical component of {name} is left out.", f"[soil]：未使用 {name} 的竖向分量。")
        )
    for record in level:
        if record.pga_g < 1e-9:
            raise ValueError(f"{name} has no motion: its peak is {record.pga_g:g} g")
        notices += [Notice(f"[soil]: {name}: {record.caution}")] * bool(record.caution)
    return [record.scaled(section.motion_pga / record.pga_g) if section.motion_pga else record for record in level]


def _neighbours(study: Study, section: Soil) -> tuple[SpectrumRequest | None, SpectrumRequest | None]:
    """What [records] sends to the soil, and what [synthetic] takes from it. Those stages report their own faults."""
    job, records, synthetic = study.job, None, None
    with suppress(ValueError):
        records = (
            spectrum_request(study, job.records, "", ("scenario", "uhs"))
            if job.records and not section.motions
            else None
        )
    with suppress(ValueError):
        if job.synthetic and job.synthetic.spectrum in (None, "surface"):
            synthetic = spectrum_request(study, job.synthetic, "", ("surface",))
    return records, synthetic


def _request(study: Study, section: Soil, place: str, notices: list[Notice]) -> SpectrumRequest | None:
    """The rock spectra: by default, those that the records follow, wherever another stage needs the soil."""
    if section.spectrum == OWN_SPECTRUM:
        return None
    records, synthetic = _neighbours(study, section)
    others = [request for request in (records, synthetic) if request]
    choice = records.section if records and section.spectrum is None else SpectrumChoice(spectrum=section.spectrum)
    targets = section.target or list(dict.fromkeys(text for request in others for text in request.targets if text))
    sites = section.sites or list(dict.fromkeys(name for request in others for name in request.sites if name))
    if choice.spectrum and choice.spectrum not in ("scenario", "cms", "uhs", "urs"):
        # A file's spectrum is of no target but one that the job names for it.
        targets = section.target or choice.target or []
    choice = choice.model_copy(update={"target": targets or None, "sites": sites or None})
    try:
        request = spectrum_request(
            study, choice, place, ("scenario", "uhs") if study.job.deagg or records else ("uhs", "scenario")
        )
    except ValueError as error:
        if not section.motions or section.spectrum or section.target or section.sites:
            raise
        if study.has_sources or study.job.hazard.given:
            notices.append(own_spectrum(str(error)))
        return None
    for key, ours, theirs in (("sites", request.sites, "sites"), ("target", request.targets, "targets")):
        if synthetic and "" not in ours and (lacking := set(getattr(synthetic, theirs)) - {"", *ours}):
            raise ValueError(f"[synthetic] wants the surface spectrum of {min(lacking)!r}: add that to {key} here")
    if request.kind != FILE and any(model.info.needs_vs30 for model in study.attenuation_models):
        for name, vs30 in zip(study.sites.name, study.sites.vs30, strict=True):
            if name in request.sites and vs30 < ROCK_VS30:
                raise ValueError(
                    f"site {str(name)!r} has vs30 = {vs30:g}, so its hazard already holds the soil's effect: give it "
                    "the Vs30 of the bedrock"
                )
    return request


def prepare(study: Study) -> Plan:
    section, place, problems = study.job.soil, f"{study.label}: [soil]", Problems()
    assert section is not None
    notices: list[Notice] = []
    motions: list[Record] = []
    with problems.at():
        profile, notices = read_ground(section, study.files, study.label)
    for name in section.motions or ():
        with problems.at():
            motions += _read_motion(study, section, name, notices)
    with problems.at(place):
        job = study.job
        if not (section.motions or section.spectrum or job.records or job.deagg or study.model or job.hazard.given):
            raise ValueError('nothing shakes the column: add motions = ["record.AT2"], a spectrum, or a hazard')
        request = _request(study, section, place, notices)
    problems.check()

    periods_s = np.r_[
        _USUAL_PERIODS_S, section.periods_s, request.outline.periods_s if request and request.outline else []
    ]
    only_site = str(study.sites.name[0]) if len(study.sites) == 1 else ""
    cases = list(product(request.sites, request.targets)) if request else [(only_site, "")]
    method = Method(section.strain_ratio, section.tolerance, section.max_iterations, section.input, section.modulus)
    with problems.at(place):
        numbers, seed = range(1, (section.realizations or 0) + 1), study.settings.seed
        columns = {number: random_column(profile, seed, number, section.vary_curves) for number in numbers}
        columns = columns or {0: mean_column(profile)}
        notices += about_ground(section, profile, list(columns.values()))
        periods_s = np.unique(periods_s.round(9))
        plan = Plan(section, place, profile, columns, method, named_apart(motions), request, cases, periods_s, notices)
        if motions:
            plan.check_size(motions)
    problems.check()
    return plan

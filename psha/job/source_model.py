"""The job's zones, faults and points as sources, with the logic tree over them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import sources
from gmpe import ms_to_mw
from psha.core import limits
from psha.core.errors import Problems
from psha.core.messages import Notice
from psha.core.text import listed, shown, suggestion
from psha.hazard.inputs import Choice, Condition, SourceEntry
from psha.io.files import JobFiles
from psha.job.quantities import Rings, check_position, check_total
from psha.job.schema import SOURCE_KEYS
from psha.job.sections.sources import (
    CharacteristicFault,
    ComplexFault,
    Fault,
    Gridded,
    Point,
    PointGroup,
    SourceSection,
    Zone,
)
from psha.job.source_branches import SOURCE_MODEL, BeltBranches, SourceModels, choice_of
from psha.job.source_kinds import fault_of, mfd_of, rupture_model_of
from psha.job.validation import CheckedJob, CheckedSection
from sources import recurrence as laws

# The keys that set a source's magnitudes. Sources that differ only in these can share events.
_RECURRENCE_KEYS = {"belt", "m_max", "weights", "recurrence", "source_model", "points"}

Variants = list[tuple[sources.Mfd, Condition]]


@dataclass
class _Builder:
    draft: CheckedJob
    label: str
    files: JobFiles
    problems: Problems
    notices: list[Notice]
    magnitude_scale: str
    # None marks a refused entry, so that the zones that name it do not report a second error.
    belts: dict[str, BeltBranches | None] = field(default_factory=dict)
    outline_files: dict[tuple[str, str | None], dict[str, list[Rings]] | None] = field(default_factory=dict)
    used_outlines: set[str] = field(default_factory=set)
    vertices: int = 0
    variants: int = 0

    @property
    def to_moment_magnitude(self) -> laws.ToMomentMagnitude:
        return ms_to_mw if self.magnitude_scale == "Ms" else np.asarray

    def named(self, key: str) -> dict[str, CheckedSection]:
        found: dict[str, CheckedSection] = {}
        for entry in self.draft.entries.get(key, ()):
            if entry.name and found.setdefault(entry.name, entry) is not entry:
                self.problems.add(f"{entry.place}: another {key} has this name: give each a different name")
        return found

    def read_belts(self) -> None:
        for name, entry in self.named("belt").items():
            self.belts[name] = None
            with self.problems.at(entry.place):
                self.belts[name] = entry.section and BeltBranches.of(entry.section)

    def _outlines(self, file: str, crs: str | None, name_field: str | None) -> dict[str, list[Rings]] | None:
        from psha.job.features import read_outlines

        if (file, crs) not in self.outline_files:
            self.outline_files[file, crs] = None
            zones = self.draft.zone_numbers | {entry.name: entry.name for entry in self.draft.entries.get("zone", ())}
            with self.problems.at():
                self.outline_files[file, crs] = read_outlines(self.files, file, crs, name_field, zones)
        return self.outline_files[file, crs]

    def _parts(self, zone: Zone) -> list[Rings] | None:
        if zone.polygon is not None:
            return [[np.array(ring).reshape(-1, 2) for ring in (zone.polygon, *zone.holes)]]
        tables = self.draft.job.zones
        if zone.outline is not None:
            file, outlines = zone.outline, self._outlines(zone.outline, zone.crs, None)
            if outlines and len(outlines) == 1:
                return next(iter(outlines.values()))
        elif tables and tables.outlines:
            file, outlines = tables.outlines, self._outlines(tables.outlines, tables.crs, tables.name_field)
            self.used_outlines.add(zone.name)
        elif "zones" in self.draft.refused:
            return None
        else:
            raise ValueError('it has no outline: give polygon = [[lon, lat], ...], or [zones] outlines = "a file"')
        if outlines is None:
            return None
        if zone.name in outlines:
            return outlines[zone.name]
        no_names = "its outlines have no names. Add a name column, or set name_field"
        remedy = suggestion(zone.name, outlines) if any(outlines) else no_names
        raise ValueError(f"{file} has no outline named {zone.name!r}: {remedy}")

    def outline(self, zone: Zone) -> sources.Outline | None:
        if (parts := self._parts(zone)) is None:
            return None
        count = sum(len(ring) for part in parts for ring in part)
        self.vertices += count
        limits.within(count, limits.VERTICES, "vertices", "simplify the outline")
        if self.vertices > limits.ALL_VERTICES:
            return None
        for part in parts:
            check_position(np.concatenate(part))
        outline = sources.Outline(parts)
        if self.draft.format_version > 1:
            outline.check_not_collinear()
        return outline

    def shares(self, zone: Zone) -> Variants:
        if zone.recurrence:
            return [(mfd_of(zone.recurrence), {})]
        if zone.belt not in self.belts and "belts" not in self.draft.refused:
            remedy = suggestion(zone.belt or "", self.belts) if self.belts else "add a [[belt]] of that name"
            raise ValueError(f"there is no belt {shown(zone.belt)}: {remedy}")
        if (belt := self.belts.get(zone.belt or "")) is None:
            return []
        self.variants += len(belt.branches)
        return belt.shares(zone) if self.variants <= limits.VARIANTS else []

    def build(self, section: SourceSection, place: str) -> list[tuple[sources.Source, Variants]]:
        """The sources of a section, each with its magnitudes on each branch. There are none if it was refused."""
        variants: Variants = []
        if isinstance(section, Zone):
            with self.problems.at(place):
                variants = self.shares(section)
        found = []
        with self.problems.at(place):
            if isinstance(section, PointGroup):
                from psha.job.gridded import grouped_points

                found = [grouped_points(section, self.to_moment_magnitude, self.problems)]
            elif isinstance(section, Gridded):
                from psha.job.gridded import gridded_sources

                scale = self.magnitude_scale, self.to_moment_magnitude
                found = gridded_sources(section, self.files, *scale, self.notices)
            elif source := self._source(section, variants):
                found = [source]
        return [(source, variants or [(source.mfd, {})]) for source in found]

    def _source(self, section: SourceSection, variants: Variants) -> sources.Source | None:
        if isinstance(section, Fault | ComplexFault | CharacteristicFault):
            return fault_of(section, self.to_moment_magnitude, self.draft.format_version)
        assert isinstance(section, Zone | Point)
        ruptures = rupture_model_of(section, self.to_moment_magnitude)
        common: dict[str, Any] = {"name": section.name, "region": section.region or "", "ruptures": ruptures}
        if isinstance(section, Point):
            check_position(np.array([[section.lon, section.lat]]))
            return sources.PointSource(lon=section.lon, lat=section.lat, mfd=mfd_of(section.recurrence), **common)
        outline = self.outline(section)
        return sources.ZoneSource(outline=outline, mfd=variants[0][0], **common) if outline and variants else None

    def check_outline_alone(self, entry: CheckedSection) -> None:
        """A zone that was refused for another key may have a bad outline too."""
        try:
            zone = Zone(
                name="zone", belt="belt", **{key: entry.keys[key] for key in ("polygon", "holes") if key in entry.keys}
            )
        except ValueError:
            return
        with self.problems.at(entry.place):
            if zone.polygon:
                self.outline(zone)

    def check_band_totals(self, zones: list[tuple[Zone, set[int]]], models: list[str]) -> None:
        by_belt: dict[str, list[tuple[list[float], set[int]]]] = {}
        for zone, members in zones:
            if belt := self.belts.get(zone.belt or ""):
                with Problems().at():
                    by_belt.setdefault(belt.section.name, []).append((belt.weights(zone), members))
        for name, zone_weights in by_belt.items():
            belt, seen = self.belts[name], set()
            for index, model in enumerate(models or [""]):
                present = tuple(number for number, (_, members) in enumerate(zone_weights) if index in members)
                if belt and present not in seen:
                    seen.add(present)
                    with self.problems.at(
                        f"{self.label}: belt {name!r}" + (f" in source model {model!r}" if model else "")
                    ):
                        belt.widest.check_shares([zone_weights[number][0] for number in present])


def _entries(built: list[tuple[SourceSection, Any, Variants]]) -> list[SourceEntry]:
    """Sources that differ only in their magnitudes become one entry, and so share events."""
    merged: dict[str, tuple[Any, Variants]] = {}
    for section, source, variants in built:
        place = repr([pair for pair in section if pair[0] not in _RECURRENCE_KEYS])
        if isinstance(section, Gridded):  # Its recurrence differs from point to point, so it has no variants.
            place += str(len(merged))
        merged.setdefault(place, (source, []))[1].extend(variants)
    return [
        SourceEntry(
            tuple(source if mfd is source.mfd else replace(source, mfd=mfd) for mfd, _ in variants),
            tuple(condition for _, condition in variants),
        )
        for source, variants in merged.values()
    ]


def build_sources(
    draft: CheckedJob, label: str, files: JobFiles, magnitude_scale: str, problems: Problems, notices: list[Notice]
) -> tuple[list[SourceEntry], list[Choice]]:
    builder = _Builder(draft, label, files, problems, notices, magnitude_scale)
    builder.read_belts()
    models, choices = SourceModels(builder.named("source_model")), []
    if models.index and "source_model" not in draft.refused:
        with problems.at(f"{label}: [[source_model]] weights"):
            check_total(weights := [model.weight for model in draft.job.source_model])
            if len(weights) > 1:
                choices.append(choice_of(SOURCE_MODEL, list(models.index), weights))

    entries = [entry for key in SOURCE_KEYS for entry in draft.entries.get(key, ())]
    built, zones = [], []
    for entry in entries[: limits.SOURCES]:
        if (section := entry.section) is None:
            builder.check_outline_alone(entry)
            continue
        members: set[int] = set()
        with problems.at(entry.place):
            members = models.add(section)
        if isinstance(section, Zone):
            zones.append((section, members))
        for source, variants in builder.build(section, entry.place):
            where = models.condition(members)
            built.append((section, source, [(magnitudes, condition | where) for magnitudes, condition in variants]))
    with problems.at(label):
        limits.within(len(entries), limits.SOURCES, "sources", "keep those near the sites")
        limits.within(builder.vertices, limits.ALL_VERTICES, "vertices in all", "simplify the outlines")
        limits.within(builder.variants, limits.VARIANTS, "zones times their belts' branches", "give fewer branches")
    builder.check_band_totals(zones, list(models.index))

    used = {zone.belt for zone, _ in zones}
    choices += [choice for name, belt in builder.belts.items() if belt and name in used for choice in belt.choices]
    notices += _unused_notices(builder, used, models.empty)
    return _entries(built), choices


def _has_unused_truncation(section: SourceSection) -> bool:
    # A fault has the keys of rupture size itself. Other sources have them under `ruptures`.
    given = (getattr(section, "ruptures", None) or section).model_fields_set
    return "area_truncation" in given and "area_sigma" not in given


def _unused_notices(builder: _Builder, used_belts: set[str | None], empty_models: list[str]) -> Iterator[Notice]:
    """Warn about anything that is defined but not used, which is often a mistake."""
    tables = builder.draft.job.zones
    outlines = builder.outline_files.get((tables.outlines, tables.crs)) if tables and tables.outlines else None
    if belts := listed(name for name in builder.belts if name not in used_belts):
        yield Notice("These belts have no zones, so they add no hazard: {names}.", names=belts)
    if spare := listed(name for name in outlines or () if name not in builder.used_outlines):
        yield Notice("These outlines belong to no zone, so they add no hazard: {names}.", names=spare)
    if empty_models:
        yield Notice("These source models have no sources: {names}.", names=listed(empty_models))
    sections = (section for key in SOURCE_KEYS for section in getattr(builder.draft.job, key))
    if names := listed({section.name: None for section in sections if _has_unused_truncation(section)}, 6):
        yield Notice(
            "area_truncation has no effect on {names}, because area_sigma is not given. Add area_sigma, "
            "or remove area_truncation.",
            names=names,
        )

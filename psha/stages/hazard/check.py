"""What `psha check` says of a hazard from sources: the sources, the cost of the run, and their map."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from psha.core.workers import available_cores
from psha.document.blocks import Block, Listing, Paragraph
from psha.hazard.inputs import Sites
from psha.hazard.logic_tree import LogicTree, SampledSource
from psha.job.placement import NearestSite
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.plan import HazardPlan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_ROWS = 40


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"


@dataclass(frozen=True)
class _NamedSource:
    """The entries of one name: the parts of a gridded source, or a source's forms in several source models."""

    parts: list[SampledSource]
    # The mean over the branches that have this source.
    rate: float
    is_within_reach: bool
    # To one of the sites, which need not be the nearest.
    rough_distance_km: float

    @classmethod
    def of(cls, parts: list[SampledSource], tree: LogicTree, nearest: NearestSite) -> "_NamedSource":
        rate = sum(gmm.weights @ [variant.rate for variant in part.variants] for part in parts for gmm in part.gmms)
        terms = np.concatenate([gmm.terms for part in parts for gmm in part.gmms])
        weight = tree.branch_weights @ tree.membership[:, terms].any(axis=1)
        reaches_km = np.array([part.max_distance_km + part.source.overhang_km for part in parts])
        distances_km = [nearest.distance_km(part.source, km) for part, km in zip(parts, reaches_km, strict=True)]
        return cls(parts, float(rate / (weight or 1)), bool((distances_km <= reaches_km).any()), min(distances_km))

    def cells(self, nearest: NearestSite) -> list[str]:
        sources = [part.source for part in self.parts]
        kind = ", ".join(dict.fromkeys(source.kind for source in sources))
        if kind == "gridded source":
            count = len(np.unique(np.concatenate([source.footprint.points for source in sources]) @ [1, 1j]))
            kind += f" ({count:,} {'points' if count > 1 else 'point'})"
        if any(source.has_finite_ruptures and not source.is_fault for source in sources):
            kind += ", finite ruptures"
        areas_km2 = [source.area_km2 for source in sources]
        distance = f"{min(nearest.distance_km(source) for source in sources):.1f}"
        return [
            sources[0].name,
            kind,
            f"{self.rate:.6g}",
            f"{min(source.mfd.m_min for source in sources):.3g}-{max(source.mfd.m_max for source in sources):.3g}",
            "-".join(dict.fromkeys(f"{area:.6g}" for area in (min(areas_km2), max(areas_km2)) if area)) or "-",
            distance if self.is_within_reach else f"{distance} (out of reach)",
        ]


def _named_sources(tree: LogicTree, nearest: NearestSite) -> list[_NamedSource]:
    by_column: dict[int, list[SampledSource]] = {}
    for sampled in sorted(tree.sources, key=lambda sampled: sampled.column):
        by_column.setdefault(sampled.column, []).append(sampled)
    return [_NamedSource.of(parts, tree, nearest) for parts in by_column.values()]


def _sources(tree: LogicTree, sites: Sites) -> Iterator[Block]:
    nearest = NearestSite(sites)
    named = _named_sources(tree, nearest)
    if len(named) > _MAX_ROWS:
        # Ground motion falls with distance, so this puts near and active sources first.
        named.sort(key=lambda each: (not each.is_within_reach, -each.rate / (each.rough_distance_km + 10) ** 2))
    distance = "distance, km" if len(sites) == 1 else "km to the nearest site"
    header = ["source", "kind", "rate a year", "magnitudes", "area, km2", distance]
    yield Listing("", header, [each.cells(nearest) for each in named[:_MAX_ROWS]])
    if rest := named[_MAX_ROWS:]:
        yield Paragraph(
            f"  and {len(rest):,} more, farther or less active, with {sum(each.rate for each in rest):.6g} earthquakes "
            f"a year in all. Out of reach of every site: {sum(not each.is_within_reach for each in rest):,} of them."
        )
    if zero_rate_count := len(tree.source_names) - len(named):
        yield Paragraph(f"Sources with a rate of 0, which are not listed: {zero_rate_count:,}.")


def describe_plan(plan: HazardPlan) -> Iterator[Block]:
    if not (calculation := plan.calculation):
        return
    study, tree, cost, cores = calculation.study, calculation.calculator.setup.tree, calculation.cost, available_cores()
    settings = study.settings
    yield Paragraph(
        f"Sites: {len(study.sites):,}. Measures: {len(settings.measures)}. Targets: {len(settings.targets)}. "
        f"Branches: {len(tree.options):,}. Method: {settings.method}"
    )
    yield from _sources(tree, study.sites)
    yield Paragraph(
        f"Estimate for the hazard on {cores} cores: time {_duration(cost.seconds(cores))}, memory "
        f"{cost.memory_bytes(cores) / 1e6:,.0f} MB, disk {cost.disk_bytes / 1e6:,.1f} MB"
    )


def draw_plan(plan: HazardPlan) -> "Figure | None":
    if not (calculation := plan.calculation):
        return None
    # Imported here, so that a check with no plot does not load matplotlib.
    from psha.stages.hazard.input_map import input_map

    study = calculation.study
    named = _named_sources(calculation.calculator.setup.tree, NearestSite(study.sites))
    out_of_reach = {each.parts[0].source.name for each in named if not each.is_within_reach}
    return input_map(HazardInputs.of(study), study.sites, out_of_reach)

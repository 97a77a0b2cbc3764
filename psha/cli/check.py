"""psha check"""

from pathlib import Path

import click
import numpy as np

from psha.cli.output import warn
from psha.hazard.run import HazardRun
from psha.hazard.stratified import spread_over
from psha.parallel import available_cores
from psha.run import prepare
from psha.terminal import columns

_PROBES = 200


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"


def _source_lines(hazard: HazardRun) -> list[str]:
    sites, members = hazard.study.sites, hazard.calculator.problem.tree.members
    probes = sites[spread_over(len(sites), max(1, min(_PROBES, 20_000 // max(1, len(members)))))]
    rows = []
    for member in sorted(members, key=lambda member: member.column):
        source = member.source
        weights = np.sum([pairing.weights for pairing in member.pairings], axis=0)
        rate = weights @ [variant.rate for variant in member.variants] / (weights.sum() or 1)
        nearest_km = min(source.distance_km(lon, lat) for lon, lat in zip(probes.lon, probes.lat, strict=True))
        rows.append(
            [
                source.name,
                type(source).__name__.lower(),
                f"{rate:.6g}",
                f"{source.magnitudes.m_min:.3g}-{source.magnitudes.m_max:.3g}",
                f"{source.area_km2:.6g}",
                f"{nearest_km:.1f}" + " (out of reach)" * (nearest_km > hazard.study.settings.max_distance_km),
            ]
        )
    distance = "distance, km" if len(probes) == len(sites) else f"km to the nearest of {len(probes)} sites"
    return columns(["source", "kind", "rate a year", "magnitudes", "area, km2", distance], rows)


@click.command("check", short_help="Validate a job, and estimate its cost.")
@click.argument("job", type=click.Path(path_type=Path))
def command(job: Path) -> None:
    """Validate JOB without computing. Prints each source's rate, area and distance, and what the run will need."""
    prepared = prepare(job)
    study, hazard = prepared.study, prepared.hazard
    stages = ["hazard"] * bool(hazard) + [name.replace("_", " ") for name in prepared.plans]
    click.echo(f"{job} is valid. Stages: {', '.join(stages)}")
    if hazard:
        settings, cost, cores = study.settings, hazard.cost, available_cores()
        branches = len(hazard.calculator.problem.tree.options)
        click.echo(
            f"Sites: {len(study.sites):,}. Measures: {len(settings.measures)}. Targets: {len(settings.targets)}. "
            f"Branches: {branches:,}. Method: {settings.method}\n"
        )
        click.echo("\n".join(_source_lines(hazard)))
        click.echo(
            f"\nEstimate for the hazard on {cores} cores: time {_duration(cost.seconds(cores))}, memory "
            f"{cost.memory_bytes(cores) / 1e6:,.0f} MB, disk {cost.disk_bytes / 1e6:,.1f} MB"
        )
    warn(study.notices)

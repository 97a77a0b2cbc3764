"""psha check"""

from pathlib import Path

import click
import numpy as np

from psha.cli.output import warn
from psha.hazard.run import HazardRun
from psha.hazard.sampling_plan import spread_over
from psha.parallel import available_cores
from psha.run import prepare
from psha.terminal import columns

_PROBES = 200


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.0f} h"


def _source_lines(hazard: HazardRun) -> list[str]:
    sites, sampleds = hazard.study.sites, hazard.calculator.setup.tree.sources
    probes = sites[spread_over(len(sites), max(1, min(_PROBES, 20_000 // max(1, len(sampleds)))))]
    rows = []
    for sampled in sorted(sampleds, key=lambda sampled: sampled.column):
        source = sampled.source
        weights = np.sum([gmm.weights for gmm in sampled.gmms], axis=0)
        rate = weights @ [variant.rate for variant in sampled.variants] / (weights.sum() or 1)
        nearest_km = min(source.distance_km(lon, lat) for lon, lat in zip(probes.lon, probes.lat, strict=True))
        rows.append(
            [
                source.name,
                source.kind,
                f"{rate:.6g}",
                f"{source.mfd.m_min:.3g}-{source.mfd.m_max:.3g}",
                f"{source.area_km2:.6g}",
                f"{nearest_km:.1f}" + " (out of reach)" * (nearest_km - source.overhang_km > sampled.max_distance_km),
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
        branches = len(hazard.calculator.setup.tree.options)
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

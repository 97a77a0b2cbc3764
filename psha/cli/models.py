"""psha models"""

import math

import click

import gmpe


def _range(info: gmpe.ModelInfo) -> str:
    low, high = info.magnitude_range
    if math.isinf(high):
        return f"{info.magnitude_scale}, range not stated in our source"
    return f"{info.magnitude_scale} {low:g} to {high:g}, up to {info.max_distance_km:g} km"


def _measures(info: gmpe.ModelInfo) -> str:
    names = [measure.name for measure in info.measures if measure.kind != "SA"]
    if periods := info.periods_s:
        names.append(f"SA at {len(periods)} periods from {periods[0]:g} to {periods[-1]:g} s")
    return ", ".join(names)


@click.command("models", short_help="List the attenuation models.")
def command() -> None:
    """List the built-in attenuation models, with their periods, magnitude scale, range and origin."""
    for name in gmpe.model_names():
        info = gmpe.built_in(name).info
        shape = "elliptical" if info.distance == "short-axis" else f"{info.distance} distance"
        lines = [f"{_measures(info)}; {shape}{'; needs vs30' * info.needs_vs30}", _range(info), info.origin]
        click.echo("\n    ".join([name, *lines, *[f"Caution: {info.caveat}"] * bool(info.caveat)]))

"""psha models"""

import math
from collections.abc import Callable, Iterator

import click

import gmpe
from psha.core.errors import InputError


def _measures(info: gmpe.ModelInfo) -> str:
    names = [measure.name for measure in info.measures if measure.kind != "SA"]
    if periods := info.periods_s:
        names.append(f"SA at {len(periods)} periods from {periods[0]:g} to {periods[-1]:g} s")
    return ", ".join(names)


def _distance(info: gmpe.ModelInfo) -> str:
    return "elliptical" if info.distance == "short-axis" else info.distance


def _requires(info: gmpe.ModelInfo) -> str:
    return ", ".join(("vs30", *info.requires) if info.needs_vs30 else info.requires)


def _range(info: gmpe.ModelInfo) -> str:
    low, high = info.magnitude_range
    if math.isinf(high):
        return f"{info.magnitude_scale}, range not stated in our source"
    text = f"{info.magnitude_scale} {low:g} to {high:g}, up to {info.max_distance_km:g} km"
    low, high = info.vs30_range
    return text if math.isinf(high) else f"{text}, Vs30 {low:g} to {high:g} m/s"


_PROPERTIES: dict[str, Callable[[gmpe.ModelInfo], str]] = {
    "Setting": lambda info: info.tectonic_setting,
    "Gives": _measures,
    "Distance": _distance,
    "Requires": _requires,
    "Range": _range,
    "Origin": lambda info: info.origin,
    "Caution": lambda info: info.caveat,
}


def _describe(family: str, names: list[str]) -> Iterator[str]:
    """A property that all forms of a model share is printed once. Any other line names its forms."""
    yield ", ".join(names)
    for label, describe in _PROPERTIES.items():
        forms: dict[str, list[str]] = {}
        for name in names:
            forms.setdefault(describe(gmpe.built_in(name).info), []).append(name.removeprefix(f"{family}-"))
        forms.pop("", None)
        for index, (text, users) in enumerate(forms.items()):
            line = text if len(users) == len(names) else f"{text} [{', '.join(users)}]"
            heading = "" if index else f"{label}:"
            yield f"    {heading:<10}{line}"


@click.command("models", short_help="List the attenuation models.")
@click.argument("name", default="")
def command(name: str) -> None:
    """List the built-in attenuation models, with their measures, required inputs, range and origin.

    With NAME, list only the models whose names contain it.
    """
    families = {
        family: [each for each in names if name.lower() in each] for family, names in gmpe.model_families().items()
    }
    if not any(families.values()):
        raise InputError(f"no model's name contains {name!r}: run `psha models` to list them all")
    click.echo("\n\n".join("\n".join(_describe(family, names)) for family, names in families.items() if names))

"""`psha deagg`: a new deaggregation of a finished run."""

from pathlib import Path
from typing import Any

import click

from psha.core.errors import InputError
from psha.core.messages import print_warnings
from psha.core.text import plain
from psha.stages.commands import given_options, result_argument
from psha.stages.stored_run import StoredRun


def _numbers(option: str, text: str, example: str, counts: range) -> list[float]:
    try:
        numbers = [float(part) for part in plain(text).replace(",", " ").split()]
    except ValueError:
        numbers = []
    if len(numbers) not in counts:
        raise InputError(f"{option} is {text!r}: write {example}")
    return numbers


def _scenario(text: str) -> dict[str, Any]:
    """Two or three numbers, and then any further keys of [[deagg.scenario]] as key=value."""
    parts = plain(text).split(",")
    example = "magnitude, distance in km and ε, such as 7.16,29.6,1.22, and then any keys, such as ,depth_km=80"
    numbers = _numbers("--scenario", ",".join(part for part in parts if "=" not in part), example, range(2, 4))
    keys = {key.strip(): value.strip() for key, _, value in (part.partition("=") for part in parts if "=" in part)}
    return dict(zip(("magnitude", "distance_km", "epsilon"), numbers, strict=False)) | keys


def _options(given: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as keys of [deagg]."""
    options = given_options(given)
    for key in ("magnitude_bins", "distance_bins_km", "epsilon_bins"):
        if key in options:
            option = f"--{key.replace('_', '-')}"
            numbers = _numbers(option, options[key], "a width, or edges with commas between", range(1, 10**6))
            options[key] = numbers if len(numbers) > 1 else numbers[0]
    if "variants" in options:
        options["variants"] = list(dict.fromkeys(options["variants"]))
    if "scenario" in options:
        options["scenario"] = [_scenario(text) for text in options["scenario"]]
    return options


@click.command("deagg")
@result_argument
@click.option("--site", metavar="NAME", help="The site, where the run has several.")
@click.option("--at", metavar="LON,LAT", help="The site at this place, or the nearest site of a map.")
@click.option("--imt", multiple=True, help='Any measure that the models give, or "all" of the run\'s. [PGA]')
@click.option("--target", multiple=True, help='Any hazard level, or "all" of the run\'s. [2% in 50 years]')
@click.option("--level", multiple=True, help='A given motion, such as "327 gal".')
@click.option("--variant", "variants", multiple=True, type=click.Choice(["exceedance", "occurrence"]), help="[both]")
@click.option("--band-gal", metavar="GAL", help="The half-width of the band for occurrence. [the exact limit]")
@click.option("--source", metavar="NAME", help="A source to deaggregate on its own. [the controlling one]")
@click.option("--magnitude-bins", metavar="BINS", help="A width, or edges such as 5,6,7,8. [0.2]")
@click.option("--distance-bins-km", metavar="BINS", help="A width or edges. [1, or more if the hazard is distant]")
@click.option("--epsilon-bins", metavar="BINS", help="A width or edges. [0.3]")
@click.option("--events", type=int, help="How many events to sample. [as many as the modes need]")
@click.option(
    "--scenario", multiple=True, metavar="M,R,EPS[,KEY=VALUE]", help="Your own earthquake, to compare with the hazard."
)
@click.option("--table", metavar="NAME", help="Print a table, such as deagg or scenarios, as CSV instead.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Also write the tables: .csv, .xlsx or a folder.")
def command(
    result: StoredRun,
    site: str | None,
    at: str | None,
    imt: tuple[str, ...],
    target: tuple[str, ...],
    level: tuple[str, ...],
    table: str | None,
    output: Path | None,
    **given: Any,
) -> None:
    """Find the earthquakes that cause a site's hazard, from a finished run.

    --imt, --target, --level and --scenario may be repeated. The result file is not changed.
    """
    from psha.io.export.formats import export_table, print_csv
    from psha.stages.deagg.api import deaggregate

    if site and at:
        raise InputError("--site and --at both choose the site: keep only one")
    place: Any = tuple(_numbers("--at", at, "longitude and latitude, such as 105,33.5", range(2, 3))) if at else site
    answer = deaggregate(result, place, imt, target, level, **_options(given))
    print_warnings(answer.notices)
    if output:
        name = table or ("deagg" if output.suffix.lower() == ".csv" else None)
        print_warnings(export_table(answer, name, output))
    if table and not output:
        print_warnings(print_csv(answer, table))
    else:
        click.echo(str(answer))


COMMANDS = {"deagg": command}

"""`psha export`: a result's tables and histories, for other programs."""

from pathlib import Path

import click

from psha.core.errors import InputError
from psha.core.messages import print_warnings
from psha.io.export.formats import export_table, print_csv
from psha.result import Result

_HISTORIES = "histories"


def _list_tables(result: Result) -> None:
    from psha.motions.histories import has_histories

    about = {name: result.description(name) for name in result.tables}
    if has_histories(result):
        about[_HISTORIES] = "Acceleration histories, one file for each: give a folder with -o"
    width = max(map(len, about), default=0)
    for name, text in about.items():
        click.echo(f"{name:{width}}  {text}".rstrip())


def _write_histories(
    result: Result, folder: Path | None, formats: tuple[str, ...], site: str | None, unit: str | None
) -> None:
    from psha.motions.history_files import write_histories

    if folder is None or site is not None:
        raise InputError("all histories are written together, one file for each: give a folder with -o, and no --site")
    try:
        paths = write_histories(
            result, folder, [word for each in formats for word in each.split(",")] or ["text"], unit
        )
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}): choose another location") from None
    click.echo(f"Wrote {len(paths)} files in {folder}", err=True)


@click.command()
@click.argument("result_file", metavar="RESULT.h5", type=click.Path(path_type=Path))
@click.argument("table", required=False)
@click.option("-o", "--output", type=click.Path(path_type=Path), help="A .csv, .xlsx or .geojson file, or a folder.")
@click.option("--site", metavar="NAME", help="Only this site's rows. For events, the site that they were drawn for.")
@click.option(
    "--format",
    "formats",
    multiple=True,
    help="For histories: text (default), at2, opensees, yjk, pkpm or midas. May repeat.",
)
@click.option("--unit", help="For histories: g, gal, m/s2 or mm/s2. Default: the usual unit of each format.")
def command(
    result_file: Path,
    table: str | None,
    output: Path | None,
    site: str | None,
    formats: tuple[str, ...],
    unit: str | None,
) -> None:
    """Write a table as CSV, xlsx or GeoJSON, or list the tables.

    \b
    psha export site.h5                         list the tables
    psha export site.h5 uhs                     CSV on standard output
    psha export site.h5 uhs -o uhs.csv          CSV for Excel; or .xlsx, .geojson
    psha export site.h5 -o site.xlsx            every table, as one workbook
    psha export site.h5 histories -o motions    a file for each history
    """
    result = Result(result_file)
    output = None if output == Path("-") else output
    if table == _HISTORIES:
        _write_histories(result, output, formats, site, unit)
    elif unit:
        raise InputError("--unit is for histories: the manual gives the unit of each column of a table")
    elif formats:
        raise InputError("--format is for histories: a table's format is chosen by the extension of -o")
    elif output is not None:
        print_warnings(export_table(result, table, output, site))
        click.echo(f"Wrote {output}", err=True)
    elif table is None:
        _list_tables(result)
    else:
        result.check_request(table, site)
        print_warnings(print_csv(result, table, site))

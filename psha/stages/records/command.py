"""psha record: describe accelerograms."""

import csv
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from psha.core.errors import InputError, Problems

if TYPE_CHECKING:
    from psha.motions.record import Record

_MAX_PERIODS = 2000


def _periods(text: str) -> list[float]:
    from psha.core.text import plain
    from psha.io.units import quantity

    periods = list(dict.fromkeys(quantity(word, "s") for word in plain(text).replace(",", " ").split()))
    if len(periods) > _MAX_PERIODS:
        raise ValueError(f"{len(periods):,} periods are more than the limit of {_MAX_PERIODS:,}: give fewer")
    for period in periods:
        if period != 0 and not 0.001 <= period <= 100:
            raise ValueError(f"{period:g} is not a period: give 0.001 to 100 s, or 0 for the peak")
    return periods


def _rows(record: "Record", periods: list[float], damping: float, spectrum: bool) -> Iterator[dict[str, object]]:
    from psha.motions.measures import measure

    values = []
    if periods:
        from psha.motions.spectra import response_spectrum

        values = response_spectrum(record.acceleration_g, record.dt_s, periods, damping).tolist()
    if spectrum:
        for period, value in zip(periods, values, strict=True):
            yield {"damping": damping, "period_s": period, "sa_g": value}
        return
    measures = asdict(measure(record.acceleration_g, record.dt_s))
    points = {f"SA({period!r})": value for period, value in zip(periods, values, strict=True)}
    about = {"format": record.format, "description": record.description}
    yield {"npts": record.npts, "dt_s": f"{record.dt_s:.10g}"} | measures | points | about


@click.command("record")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--dt", "dt_s", type=float, metavar="SECONDS", help="The time step, for a file that states none.")
@click.option("--unit", help="g, gal, cm/s2 or m/s2, for a file that states none.")
@click.option("--periods", metavar="LIST", help="Periods of spectral acceleration, in s.  [default: 0.2,1.0]")
@click.option(
    "--damping", default="0.05", show_default=True, help="The damping ratio of the spectra, such as 0.02 or 2%."
)
@click.option("--spectrum", is_flag=True, help="Print a row for each period: by default PGA, and 0.01 to 10 s.")
def command(
    files: tuple[Path, ...], dt_s: float | None, unit: str | None, periods: str | None, damping: str, spectrum: bool
) -> None:
    """Describe accelerograms as CSV: peaks, Arias intensity, duration and spectra.

    Reads PEER AT2, USGS SMC, CSMIP V2, China network .dat, K-NET, ESM, CWB, YJK, PKPM, midas, and plain columns.
    """
    from psha.io.export.standard_output import csv_output
    from psha.io.files import read_limited
    from psha.io.units import quantity
    from psha.motions.cautions import record_cautions
    from psha.motions.history_files import spreadsheet_cell
    from psha.motions.readers import read_records, unit_in_g
    from psha.motions.record import check_step

    problems = Problems()
    all_periods = ",".join(["0", *(f"{10 ** (step / 30 - 2):.3g}" for step in range(91))])
    with problems.at("--periods"):
        wanted = _periods(periods if periods is not None else all_periods if spectrum else "0.2,1.0")
    with problems.at("--damping"):
        if not 0 <= (ratio := quantity(damping, "1")) < 1:
            raise ValueError(f"{damping} is not a damping ratio, from 0 to below 1: for 5% write 0.05 or 5%")
    with problems.at("--unit"):
        unit_in_g(unit or "g")
    with problems.at("--dt"):
        check_step(0.01 if dt_s is None else dt_s)
    problems.check()

    distinct = len({path.name for path in files}) == len(set(files))
    with csv_output() as stream:
        writer, started = csv.writer(stream, lineterminator="\n"), False
        for path in files:
            try:
                records = read_records(read_limited(path, str(path)), str(path), dt_s, unit, ("--dt", "--unit"))
            except InputError as error:
                problems.found += error.problems
                continue
            for record in records:
                for caution in record_cautions(record):
                    click.echo(f"warning: {path.with_name(record.name)}: {caution}.", err=True)
                for row in _rows(record, wanted, ratio, spectrum):
                    row = {"file": path.name if distinct else str(path), "component": record.component} | row
                    if not started:
                        started = bool(writer.writerow(row))
                    writer.writerow(map(spreadsheet_cell, row.values()))
    problems.check()


COMMANDS = {"record": command}

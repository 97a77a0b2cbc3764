"""`psha report`: the HTML report of a finished run."""

from pathlib import Path

import click

from psha.core.errors import InputError
from psha.core.messages import LANGUAGES
from psha.result import Result


@click.command()
@click.argument("result_file", metavar="RESULT.h5", type=click.Path(path_type=Path))
@click.option("--lang", "language", type=click.Choice(list(LANGUAGES)), help="Default: the job's [report] language.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="An .html file. Default: beside the result.")
@click.option(
    "--figures", metavar="DIR", type=click.Path(path_type=Path), help="A folder for the figures, as SVG and PNG."
)
def command(result_file: Path, language: str | None, output: Path | None, figures: Path | None) -> None:
    """Write the HTML report again, in English or Chinese."""
    result = Result(result_file)
    output = output or result_file.with_suffix(".html")
    if output.suffix.lower() not in (".html", ".htm") or output.resolve() == result_file.resolve():
        raise InputError(
            f"{output} is not a valid name for the report: give one that ends in .html. For a PDF, print the report "
            "from a browser"
        )

    for warning in result.report(output, language, figures):
        click.echo(f"warning: {warning}", err=True)
    click.echo(f"Wrote {output}, and its figures in {figures}" if figures else f"Wrote {output}", err=True)

"""psha import: convert an OpenQuake job."""

from codecs import BOM_UTF8
from pathlib import Path

import click

from psha.core.errors import InputError
from psha.io.replacing import replacing_several


def _substitutes(options: tuple[str, ...]) -> dict[str, str]:
    import gmpe
    from sources import scaling_relations

    pairs = {}
    for option in options:
        old, _, new = (part.strip() for part in option.rpartition("="))
        if new in scaling_relations():
            if not old:
                raise InputError(f"--model {option}: give the scaling relation that it replaces, as in CEUS2011={new}")
        else:
            try:
                gmpe.built_in(new)
            except ValueError as error:
                raise InputError(f"--model {option}: {error}") from None
        pairs[old or "*"] = new
    return pairs


@click.command("import")
@click.argument("job_ini", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), default="site.toml", show_default=True, help="The job to write."
)
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="[OLD=]NEW",
    help="Use our model or scaling relation NEW instead of OpenQuake's OLD, or instead of every unsupported model.",
)
@click.option("--force", is_flag=True, help="Replace files that already exist.")
def command(job_ini: Path, output: Path, models: tuple[str, ...], force: bool) -> None:
    """Convert an OpenQuake job, and warn of anything that cannot be converted exactly."""
    from psha.job.load import load_study
    from psha.job.openquake import convert
    from psha.pipeline import job_schema

    output = output / "site.toml" if output.is_dir() else output
    imported = convert(job_ini, _substitutes(models), output.stem)
    files = {output: imported.text} | {output.with_name(name): text for name, text in imported.files.items()}
    try:
        for path, text in files.items():
            if not force and path.exists() and path.read_bytes().removeprefix(BOM_UTF8) != text.encode():
                raise InputError(f"{path} already exists: choose another file name with -o, or replace it with --force")
    except OSError as error:
        raise InputError(f"{output} cannot be written ({error.strerror}): choose another location with -o") from None
    for warning in imported.warnings:
        click.echo(f"warning: {warning}", err=True)
    with replacing_several() as replacer:
        for path, text in files.items():
            with replacer(path) as draft:
                # Excel needs the byte order mark, and TOML does not allow it.
                draft.write_bytes(text.encode("utf-8" if path == output else "utf-8-sig"))
    try:
        load_study(output, schema=job_schema)
    except InputError as error:
        raise InputError(f"{output} was written, but must be corrected before it runs:", *error.problems) from None
    click.echo(f"Wrote {output}. Run it with: psha simulate {output}")

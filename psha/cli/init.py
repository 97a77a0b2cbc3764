"""psha init"""

import shutil
import tomllib
from pathlib import Path

import click

from psha.core.errors import InputError
from psha.core.messages import LANGUAGES, using_language
from psha.core.text import suggestion
from psha.registry import STAGES

_DEFAULT = "whole-chain"


def examples() -> dict[str, Path]:
    """Each example's folder, by its name without the lesson's number."""
    package = Path(__file__).parents[1]
    # A wheel holds them inside the package, and a checkout beside it.
    home = package / "scenarios" if (package / "scenarios").is_dir() else package.parent / "scenarios"
    return {job.parent.name.partition("-")[2]: job.parent for job in sorted(home.glob("*/site.toml"))}


def _folder(example: str) -> Path:
    known = examples()
    for name, folder in known.items():
        number = folder.name.partition("-")[0]
        if example in (name, folder.name, number, str(int(number))):
            return folder
    raise InputError(f"there is no example {example!r}: {suggestion(example, known)}")


def _write_template(path: Path, language: str) -> None:
    from psha.io.replacing import replacing
    from psha.io.sheets.template import write_template
    from psha.job.templates import templates

    if path.exists():
        raise InputError(f"{path} would be overwritten: move it, or choose another folder with -o")
    with using_language(language):
        sheets = [*templates(), *(each for stage in STAGES for each in stage.member("templates", "templates", tuple)())]
        with replacing(path) as draft, draft.open("wb") as stream:
            write_template(sheets, path.name, stream)
    click.echo(f"Wrote {path}. Its first sheet explains the others.")


@click.command("init", short_help="Write a commented, runnable site.toml.")
@click.argument("example", required=False)
@click.option("-o", "--output", "folder", type=click.Path(path_type=Path), default=".", help="The folder to write to.")
@click.option("--list", "listing", is_flag=True, help="List the examples.")
@click.option("--template", is_flag=True, help="Write inputs.xlsx instead: an empty sheet for each kind of table.")
@click.option("--lang", "language", type=click.Choice(LANGUAGES), help="The language of the template. Default: en.")
def command(example: str | None, folder: Path, listing: bool, template: bool, language: str | None) -> None:
    """Write an example job, with any files that it needs. The default example runs every stage."""
    if listing:
        for name, home in examples().items():
            click.echo(f"{name:<16}{tomllib.loads((home / 'site.toml').read_text(encoding='utf-8')).get('title', '')}")
        return
    if template and example is None:
        _write_template(folder if folder.suffix.lower() == ".xlsx" else folder / "inputs.xlsx", language or "en")
        return
    if template or language:
        raise InputError("an example has no template or language: use `psha init EXAMPLE`, or `psha init --template`")
    home = _folder(example or _DEFAULT)
    files = [
        each.relative_to(home) for each in home.rglob("*") if each.is_file() and each.suffix not in (".h5", ".html")
    ]
    if taken := [str(folder / name) for name in files if (folder / name).exists()]:
        raise InputError(f"{', '.join(taken)} would be overwritten: move it, or choose another folder with -o")
    try:
        for file in files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(home / file, folder / file)
    except OSError as error:
        raise InputError(f"{folder} cannot be written to ({error.strerror}): choose another folder with -o") from None
    click.echo(f"Wrote {folder / 'site.toml'}. Next: psha simulate {folder / 'site.toml'}")

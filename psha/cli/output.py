"""What commands print."""

from collections.abc import Iterable

import click

from psha.summary import columns
from psha.tables import Notice

__all__ = ["columns", "warn"]


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        click.echo(f"warning: {notice.text}", err=True)

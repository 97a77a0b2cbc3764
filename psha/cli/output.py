"""What commands print."""

from collections.abc import Iterable

import click

from psha.core.tables import Notice


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        click.echo(f"warning: {notice.text}", err=True)

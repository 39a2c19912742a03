"""--hat, for `init` and `import`."""

import click

from bridge.formats.hats import NAMES, Hat, find_hat
from bridge.text import printable


def _known(_context: click.Context, _option: click.Parameter, name: str | None) -> Hat | None:
    try:
        return None if name is None else find_hat(name)
    except ValueError as error:
        raise click.UsageError(printable(str(error))) from None


hat_option = click.option("--hat", metavar="NAME", callback=_known, help=f"Use the pins of this hat's ports: {NAMES}.")

import json
from pathlib import Path

import click

from bridge.cli.common import json_option
from bridge.formats.revisions.revision import Revision, differences
from bridge.mapping.load import read_file
from bridge.plan.diff.change import MOST_OF_A_KIND, sentences
from bridge.text import printable

_mapping = click.Path(path_type=Path, readable=False)


@click.command("diff")
@click.argument("old", type=_mapping)
@click.argument("new", type=_mapping)
@click.option("--all", "every", is_flag=True, help=f"List every change, and not just {MOST_OF_A_KIND} of each kind.")
@json_option
def command(old: Path, new: Path, every: bool, as_json: bool) -> None:
    """Say what changes between two mappings.

    It lists what a desk, a clip or an electrician would notice. 2/101 is universe 2, address 101.

    It exits with 0 if nothing changes, with 1 if something does, and with 2 if a mapping cannot be read.
    """
    found = differences(*(Revision.of(read_file(path), str(path)) for path in (old, new)))
    if as_json:
        click.echo(json.dumps({"changed": bool(found), "changes": [each.for_json() for each in found]}, indent=2))
    else:
        for line in sentences(found, None if every else MOST_OF_A_KIND) or ["No change."]:
            click.echo(printable(line))
    raise click.exceptions.Exit(int(bool(found)))

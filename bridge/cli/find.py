import json
import sys

import click

from bridge.cli.common import json_option
from bridge.cli.tables import print_table
from bridge.fleet.find import find
from bridge.network.settings import ARTNET_PORT

NOBODY = (
    "No controller answered. Check the cable, and that this computer has an address on the controllers' network. "
    "A controller does not answer if its mapping leaves Art-Net out, or has `listen` or `allow` under `inputs`."
)


@click.command("find")
@json_option
@click.option("--seconds", type=click.IntRange(1, 60), default=2, metavar="N", help="Listen this long.  [default: 2]")
@click.option(
    "--port", type=click.IntRange(1, 65535), default=ARTNET_PORT, help="Art-Net's port, if the mapping has another."
)
def command(as_json: bool, seconds: int, port: int) -> None:
    """List the controllers on this computer's networks."""
    found, heard_older = find(seconds, port)
    if as_json:
        click.echo(json.dumps([each._asdict() for each in found], indent=2))
    elif found:
        rows = ((each.address, each.node or "", each.name, each.version, each.page or "none found") for each in found)
        print_table(("Address", "Node", "Name", "Version", "Page"), rows)
    if not found:
        click.echo(NOBODY, err=True)
    if not heard_older:
        fix = "run this with sudo" if sys.platform == "linux" else "close that program"
        click.echo(f"Another program has port {port}, so older releases are not listed. For those, {fix}.", err=True)

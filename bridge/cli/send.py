import contextlib
import math
import signal
import time
from pathlib import Path

import click

from bridge.cli.common import mapping_argument, seconds_option
from bridge.cli.console import FPS, Programmer, sender_for
from bridge.cli.destination import chosen_protocol, protocol_option, resolve
from bridge.cli.pattern_options import PATTERN_HELP, chosen_chains, chosen_pattern, pattern_options
from bridge.mapping.load import load_mapping
from bridge.network.merge.source import LONGEST_LOSS_S
from bridge.network.settings import Protocol
from bridge.text import printable, universes_text


@click.command("send", epilog=PATTERN_HELP)
@mapping_argument
@pattern_options(level=100)
@click.option("--to", "host", default="127.0.0.1", metavar="HOST", show_default=True, help="The controller's address.")
@protocol_option
@seconds_option
def command(
    mapping: Path,
    pattern: str | None,
    chain: str | None,
    pixel: int | None,
    colour: str | None,
    level: int,
    host: str,
    protocol: str | None,
    seconds: float | None,
) -> None:
    """Play a test pattern over the network, as a console would. PATTERN is `rainbow` by default."""
    chosen = chosen_pattern(pattern, "rainbow", level, pixel, colour)
    plan = load_mapping(mapping)
    programmer = Programmer(chosen_chains(plan.chains, chain, chosen), plan.chains, plan.scene_select)
    if not programmer.universes:
        raise click.ClickException(
            "these pixels have no channels, so no console can light them; use `pixelbridge test`"
        )
    ip, name = resolve(host), chosen_protocol(plan.inputs, protocol)
    sender = sender_for(name, ip, plan.inputs, programmer.universes)
    click.echo(
        printable(f"Sending {chosen.name} to {host} by {name}, {universes_text(programmer.universes)}. Ctrl-C stops.")
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    start = time.monotonic()
    try:
        with contextlib.closing(sender), contextlib.suppress(KeyboardInterrupt):
            while (elapsed := time.monotonic() - start) < (seconds or math.inf):
                sender.send(programmer.slots(chosen, elapsed))
                time.sleep(1 / FPS - (time.monotonic() - start) % (1 / FPS))
    except OSError as error:
        raise click.ClickException(f"cannot send to {ip}: {error.strerror}; check --to and the network") from None
    if name is Protocol.ARTNET:
        click.echo(f"Art-Net cannot sign off: the last picture stays in the merge for {LONGEST_LOSS_S:g} s.")

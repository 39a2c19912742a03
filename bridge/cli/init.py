import shlex
from pathlib import Path

import click
from click.core import ParameterSource

from bridge.chips.catalogue import BY_NAME, find_chip
from bridge.cli.files import create
from bridge.cli.hat_option import hat_option
from bridge.formats.hats import Hat, needs_spi
from bridge.formats.starter import starter
from bridge.mapping.keys.hints import chip_hint
from bridge.mapping.syntax import values
from bridge.plan import limits
from bridge.plan.pins import gpio_of
from bridge.plan.problems import quoted
from bridge.text import printable


@click.command("init")
@click.argument("file", type=click.Path(path_type=Path), default="show.yaml")
@click.option("--chip", required=True, metavar="NAME", help="The strip's chip: see `pixelbridge chips`.")
@click.option(
    "--pixels",
    required=True,
    type=click.IntRange(1, limits.CHAIN_PIXELS),
    metavar="N",
    help="How many pixels the strip has.",
)
@click.option(
    "--device",
    default="/dev/spidev0.0",
    metavar="PATH",
    show_default=True,
    help="The SPI device, or a pin from GPIO4 to GPIO27.",
)
@hat_option
def command(file: Path, chip: str, pixels: int, device: str, hat: Hat | None) -> None:
    """Write a first mapping, with comments. FILE is show.yaml by default, and is never overwritten."""
    if not (known := find_chip(chip)):
        raise click.UsageError(printable(f"there is no chip {quoted(chip)}; {chip_hint(chip, BY_NAME)}"))
    try:
        device = values.device(device)
    except ValueError as error:
        raise click.UsageError(printable(f"--device {error}")) from None
    if hat and click.get_current_context().get_parameter_source("device") is ParameterSource.DEFAULT:
        device = hat.devices[0]
    elif hat and device not in hat.devices:
        raise click.UsageError(printable(f"a {hat.name} has no port on {device}; leave out --device, or --hat"))
    if known.clocked and gpio_of(device):
        raise click.UsageError(needs_spi(known))
    create({file: starter(known, pixels, device, hat).encode()})
    click.echo(printable(f"Next: pixelbridge check {shlex.quote(str(file))}"))

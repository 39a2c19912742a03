from dataclasses import replace
from pathlib import Path

import click

from bridge.board.board import board_for
from bridge.cli.common import host_name, mapping_argument, node_option, seconds_option, simulate_option
from bridge.cli.direct import showing
from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from bridge.mapping.load import load_mapping
from bridge.output.show import prepare
from bridge.plan.looks import ClipLook
from bridge.render.layers import Rank
from bridge.text import counted, printable


@click.command("play")
@mapping_argument
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option(
    "--start-channel",
    type=click.IntRange(1, 2**32 - 1),
    metavar="N",
    help="Lays the runs end to end from this channel of the clip, whatever their universes.",
)
@seconds_option
@simulate_option
@node_option
def command(
    mapping: Path, file: Path, start_channel: int | None, seconds: float | None, simulate: bool, node: str | None
) -> None:
    """Play a clip (an FSEQ file) straight to the chains.

    It starts at its first frame, and loops. It needs no console. Stop the service first.
    """
    plan = prepare(load_mapping(mapping), board_for(simulate), node or host_name()).plan
    try:
        with Reader(file) as reader:
            header = reader.header
    except FseqError as error:
        raise click.ClickException(printable(f"the clip {file} {error}")) from None
    look = ClipLook(file.name, str(file.absolute()), start_channel)
    with showing(look, Rank.IDLE, replace(plan, looks={look.name: look}), simulate, node) as (loop, _):
        if loop.stopping:
            return
        length = f"{counted(header.frames, 'frame')}, {header.step_ms} ms apart, {header.seconds:g} s"
        click.echo(printable(f"Playing {file}: {length}. It loops; Ctrl-C stops."))
        loop.run(seconds)

from dataclasses import replace
from pathlib import Path

import click

from bridge.board.board import board_for
from bridge.cli.common import host_name, mapping_argument, node_option, seconds_option, simulate_option
from bridge.cli.direct import showing
from bridge.cli.pattern_options import PATTERN_HELP, chosen_chains, chosen_pattern, pattern_options
from bridge.mapping.load import load_mapping
from bridge.output.show import prepare
from bridge.plan.cautions import before_first_light
from bridge.render.layers import Rank
from bridge.render.patterns import COLOUR_NAMES, COLOUR_S, PATTERNS
from bridge.text import spans


@click.command("test", epilog=PATTERN_HELP)
@mapping_argument
@pattern_options(level=50)
@click.option(
    "--pixels", metavar="RANGE", help="Light only these, such as 41-60: in white, or with PATTERN or --colour."
)
@seconds_option
@simulate_option
@node_option
def command(
    mapping: Path,
    pattern: str | None,
    chain: str | None,
    pixel: int | None,
    pixels: str | None,
    colour: str | None,
    level: int,
    seconds: float | None,
    simulate: bool,
    node: str | None,
) -> None:
    """Play a test pattern straight to the chains. PATTERN is `colours` by default.

    It needs no console. Stop the service first, or use the tests on its page.
    """
    chosen = chosen_pattern(pattern, "colours", level, pixel, colour, pixels)
    plan = prepare(load_mapping(mapping), board_for(simulate), node or host_name()).plan
    chains = tuple(chosen_chains(plan.chains, chain, chosen))
    if not simulate:
        click.echo("\n".join(before_first_light([each.chip for each in chains])), err=True)
    with showing(chosen, Rank.TEST, replace(plan, chains=chains), simulate, node) as (loop, since):
        if loop.stopping:
            return
        what = PATTERNS[chosen.name].__doc__
        if chosen.confined:
            where = f"pixel{'s' * (len(chosen.pixels) > 1)} {spans(chosen.pixels)}"
            what = f"{'White' if chosen.name == 'pixel' else what}, only on {where}"
        click.echo(f"{what}. Ctrl-C stops.")
        if chosen.name == "colours":
            click.echo(
                "If they are wrong, set `order: RGB` (or RGBW) and run this again: then write the order that you see."
            )
        for elapsed in loop.ticks(COLOUR_S, seconds, since):
            if chosen.name == "colours":
                click.echo(COLOUR_NAMES[int(elapsed / COLOUR_S) % len(COLOUR_NAMES)])

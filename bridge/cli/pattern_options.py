"""The arguments that choose a test pattern."""

from collections.abc import Callable, Sequence

import click

from bridge.cli.common import F
from bridge.mapping.syntax.pixel_list import pixel_list
from bridge.plan.chain import ChainPlan
from bridge.plan.limits import CHAIN_PIXELS
from bridge.plan.problems import suggestion
from bridge.render.patterns import OTHER_SPELLINGS, PATTERNS, Pattern, read_colour

PATTERN_HELP = "\b\nPatterns:\n" + "\n".join(f"  {name:10} {draw.__doc__}" for name, draw in PATTERNS.items())


def pattern_options(level: int) -> Callable[[F], F]:
    options = (
        click.argument("pattern", required=False),
        click.option("--chain", metavar="NAME", help="Light only this chain."),
        click.option(
            "--pixel",
            type=click.IntRange(min=1),
            metavar="N",
            help="Which pixel the pattern `pixel` lights.  [default: 1]",
        ),
        click.option(
            "--colour",
            "--color",
            metavar="COLOUR",
            help="The colour of the pattern `solid`, such as red or ff8c28.  [default: white]",
        ),
        click.option(
            "--level",
            type=click.IntRange(1, 100),
            default=level,
            metavar="PERCENT",
            show_default=True,
            help="How bright.",
        ),
    )

    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def chosen_pattern(
    written: str | None, default: str, level: int, pixel: int | None, colour: str | None, pixels: str | None = None
) -> Pattern:
    """With no pattern named, `--colour`, `--pixel` and `--pixels` choose their own."""
    confined = pixels is not None
    name = (written or ("solid" if colour is not None else "pixel" if pixel or confined else default)).casefold()
    name = OTHER_SPELLINGS.get(name, name)
    if name not in PATTERNS:
        raise click.UsageError(
            f"there is no pattern {written!r}; write one of {', '.join(PATTERNS)}, or --colour for a plain colour"
        )
    if colour is not None and name != "solid":
        raise click.UsageError(f"`{name}` has its own colours; leave out --colour, or write `solid`")
    if pixel and confined:
        raise click.UsageError("pass either --pixel or --pixels")
    try:
        chosen = pixel_list(pixels, CHAIN_PIXELS) if confined else (pixel or 1,)
    except ValueError as error:
        raise click.UsageError(f"for --pixels, {error}") from None
    try:
        return Pattern(name, level / 100, chosen, read_colour("white" if colour is None else colour), confined)
    except ValueError as error:
        raise click.UsageError(f"there is no colour {colour!r}; {error}") from None


def chosen_chains(chains: Sequence[ChainPlan], name: str | None, pattern: Pattern) -> list[ChainPlan]:
    chosen = [chain for chain in chains if name is None or chain.name.casefold() == name.casefold()]
    if name and not chosen:
        raise click.UsageError(f"there is no chain {name!r}; {suggestion(name, [c.name for c in chains])}")
    if pattern.pixels[-1] > (most := max((chain.pixels for chain in chosen), default=0)):
        option = "--pixels" if pattern.confined else "--pixel"
        raise click.UsageError(f"there is no pixel {pattern.pixels[-1]}; pass {option} from 1 to {most}")
    return chosen

"""What may go wrong with a chain that is mapped correctly. Most of it is from the chips' datasheets."""

import math

from bridge.chips.spec import Chip, Framing, OneWire
from bridge.plan.chain import ChainPlan, universe_and_address
from bridge.plan.plan import Plan
from bridge.plan.problems import Problem
from bridge.text import listed

WRONG_CHIP = (
    "Make sure that `chip` names the chip on the strip: a TC16714 or TM1826 can take another chip's data for its "
    "highest current."
)
TOO_FEW_PIXELS = (
    "If you are not sure of a TC16714 chain's length, set `pixels` too high and count with the `ruler` pattern: "
    "the datasheet does not say what a chip beyond `pixels` does."
)


def before_first_light(chips: list[Chip]) -> list[str]:
    """The mistakes that no check can find, because the chips send nothing back."""
    return [WRONG_CHIP, *[TOO_FEW_PIXELS] * any(chip.framing is Framing.GAIN_TRAILER for chip in chips)]


def cautions(plan: Plan) -> list[Problem]:
    return [
        Problem(chain.line, f"chain {chain.name}: {text}", warning=True, chain=chain.name)
        for chain in plan.chains
        for text in (_heat(chain), _long_rest(chain), _hidden_scenes(plan, chain), _hidden_idle(chain))
        if text
    ]


def _hidden_scenes(plan: Plan, chain: ChainPlan) -> str | None:
    universe = plan.scene_select and universe_and_address(plan.scene_select.channel)[0]
    if universe not in chain.universes:
        return None
    if not (
        hidden := [name for name, scene in plan.scenes.items() if chain.name in scene.looks and not scene.over_console]
    ):
        return None
    return (
        f"`scene_select` is in its universe {universe}, so the console that calls a scene also hides {listed(hidden)}; "
        "give `scene_select` a universe of its own, or those scenes `over_console: true`"
    )


def _hidden_idle(chain: ChainPlan) -> str | None:
    for run in (each for each in chain.runs if each.idle):
        for other in (each for each in chain.runs if not each.own_idle):
            if shared := run.universes & other.universes:
                return (
                    f"{run.name} has an `idle` of its own, but a console that sends universe {min(shared)} for "
                    f"{other.name} takes it over too; give it a `universe` of its own, or `channels: none`"
                )
    return None


def _heat(chain: ChainPlan) -> str | None:
    chip, heat = chain.chip, chain.heat
    if not heat or heat.milliwatts <= heat.limit_milliwatts:
        return None
    outputs = chip.outputs * chip.pixels_per_chip
    most_ma = math.floor(heat.limit_milliwatts / heat.output_volts / outputs)
    return (
        f"at full white and {heat.output_volts:g} V across each output, a {chip.name} turns {heat.milliwatts} mW into "
        f"heat, and its datasheet allows {heat.limit_milliwatts:g}; keep the average of a chip's {outputs} outputs to "
        f"{most_ma} mA with {'`current` or ' * bool(chip.scale)}`brightness`, or state a lower `output_volts` if you "
        "have measured it"
    )


def _long_rest(chain: ChainPlan) -> str | None:
    """A chip's input rests through the latch, and then while each chip before it takes its share."""
    chip, timing = chain.chip, chain.chip.timing
    if chip.framing is not Framing.CURRENT_PACKETS or not isinstance(timing, OneWire) or not timing.max_rest_us:
        return None
    bit_us = (timing.bit.min_ns + timing.bit.max_ns) / 2000
    share_us = chip.pixels_per_chip * chip.outputs * chip.bits * bit_us
    sure = math.ceil((timing.max_rest_us - timing.typical_latch_us) / share_us) * chip.pixels_per_chip
    if chain.wire.pixels <= sure:
        return None
    last = chain.wire.built[:sure].max() + 1
    return (
        f"beyond pixel {last} a {chip.name} waits over {timing.max_rest_us / 1000:g} ms for its data in every frame, "
        "and its datasheet leaves open whether it then starts its own show; try the far end before you install it, "
        f"and if it flashes colours, split it into chains of {sure} pixels or fewer"
    )

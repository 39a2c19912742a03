"""From a chain's colour keys to the colour stage's arrays."""

import numpy as np

from bridge.chips.spec import Chip, Framing
from bridge.mapping.compile.settings import Settings
from bridge.mapping.keys.model import Chain
from bridge.plan.colour import Colour, Grade, White
from bridge.plan.fixtures import RunPlan


def compile_colour(
    chain: Chain, chip: Chip, pixels: int, runs: list[tuple[Settings, RunPlan]], wire_pixels: int
) -> Colour | None:
    """None where the wire is to carry the console's values unchanged."""
    grade = _grade(chain, chip, pixels, runs)
    if chain.current_dimming and chip.framing is not Framing.GAIN_TRAILER:
        chain.error("current_dimming", f"`current_dimming` is for the TC16714, not a {chip.name}; use `dither`")
    budget_ma = None
    if chain.power_limit is not None:
        own_ma = chip.chips_for(wire_pixels) * chip.own_ma
        if (budget_ma := chain.power_limit - own_ma) <= 0 and chain.pixels:
            chain.error(
                "power_limit",
                f"the chips alone draw {own_ma / 1000:g} A with their LEDs dark; raise `power_limit` above that",
            )
    steps = grade.gamma, grade.white, grade.gain, budget_ma
    if chain.dither or chain.current_dimming or any(step is not None for step in steps):
        return Colour(grade, budget_ma, chain.dither, chain.current_dimming)
    return None


def _grade(chain: Chain, chip: Chip, pixels: int, runs: list[tuple[Settings, RunPlan]]) -> Grade:
    gamma, gain = np.ones((2, pixels, chip.outputs), np.float32)
    outputs, extracted = np.zeros((2, pixels, chip.outputs), np.float32)
    any_rgb = any(len(run.channels) == 3 for _, run in runs)
    order = chain.order if chain.order and len(chain.order) == chip.outputs else chip.order
    gain[:] = _gains(Settings(None, chain), order)  # test patterns light the pixels that are in no run too
    for settings, run in runs:
        if (exponent := settings.get("gamma")) is not None:
            gamma[run.pixels] = exponent
        gain[run.pixels] = _gains(settings, "WWW" if run.ganged else run.order)
        if (white := settings.get("white")) in (None, "off"):
            continue
        if chip.outputs < 4:
            settings.error("white", f"a {chip.name} has no white output; remove `white`")
        elif len(run.channels) == 3:
            outputs[run.pixels] = [colour == "W" for colour in run.order]
            extracted[run.pixels] = [colour != "W" and white == "extract" for colour in run.order]
        elif settings.own("white") or not any_rgb:
            settings.error("white", "`white` makes W from RGB input; add `channels: RGB`, or remove it")
    return Grade(
        gamma if (gamma != 1).any() else None,
        White(outputs, extracted) if outputs.any() else None,
        gain if (gain != 1).any() else None,
    )


def _gains(settings: Settings, colours: str) -> list[float]:
    brightness, balance = settings.get("brightness"), settings.get("balance") or {}
    return [balance.get(colour, 1) * (1 if brightness is None else brightness) for colour in colours]

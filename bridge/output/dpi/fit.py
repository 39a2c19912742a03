"""Fitting one controller's chains to its display: their waveforms, the mode, and which of them it cannot send."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from bridge.board.board import BOARDS, Board
from bridge.board.display import Hazard
from bridge.chips.spec import OneWire
from bridge.output.dpi.mode import DisplayPlan, mode_for
from bridge.output.dpi.solver import solve
from bridge.output.wiring import Layout, Waveform, Wiring, rate_warnings
from bridge.plan.chain import ChainPlan
from bridge.plan.pins import LANE_PINS
from bridge.text import listed

ELSEWHERE = "move it to an SPI bus or to another controller"


def fit_display(chains: Sequence[ChainPlan], board: Board, hazards: Sequence[Hazard]) -> DisplayPlan:
    """A board that is not known, such as a laptop, is taken for a Pi 4."""
    if not (dpi := BOARDS["pi4"].dpi if board.key == "unknown" else board.dpi):
        why = f"DPI needs a Raspberry Pi 4 or 5, and this is a {board.name}; write an SPI bus as its `device`"
        return DisplayPlan(tuple(Wiring(chain, None, refusal=why, lane=_lane(chain)) for chain in chains), None, None)

    def solved(some: Sequence[ChainPlan]) -> Mapping[OneWire, Waveform] | None:
        return solve(tuple(dict.fromkeys(map(_timing, some))), dpi.clocks_hz, dpi.blank)

    def layouts_of(some: Sequence[ChainPlan]) -> list[Layout]:
        waveforms = solved(some) or {}
        return [Wiring(chain, waveforms[_timing(chain)]).layout for chain in some]

    def refusal_of(chain: ChainPlan) -> str | None:
        if not solved([chain]):
            return f"no DPI clock of a {board.name} puts every pulse inside the chip's windows; {ELSEWHERE}"
        if not solved([*sharing, chain]):
            others = [each.name for each in sharing if not solved([each, chain])] or [each.name for each in sharing]
            return f"no one DPI clock suits both its {chain.chip.name} and the chips of {listed(others)}; {ELSEWHERE}"
        *others_layouts, layout = layouts_of([*sharing, chain])

        def too_long(pixels: int) -> bool:
            mode = mode_for([*others_layouts, replace(layout, pixels=pixels)], dpi.blank)
            return not mode or mode.seconds > dpi.longest_s

        if not too_long(chain.wire.pixels):
            return None
        if not (most := bisect_right(range(1, chain.wire.pixels), False, key=too_long)):
            return f"its {chain.chip.name} needs a clock at which the other chains are too long; {ELSEWHERE}"
        return f"a picture has room for {most} of its pixels; move the rest to another chain"

    sharing: list[ChainPlan] = []
    wirings: dict[ChainPlan, Wiring] = {}
    forced: dict[ChainPlan, list[str]] = {}
    for chain in chains:
        found = [each for each in hazards if not each.pins or chain.gpio in each.pins]
        dangers = [f"{each.text}; {each.fix}" for each in found if each.refuses]
        forced[chain] = [f"`force: true` drives it although {danger}" for danger in dangers if chain.force]
        if not (refusal := refusal_of(chain)):
            sharing.append(chain)
        if refusal := refusal or (not chain.force and ". Also, ".join(dangers)) or None:
            wirings[chain] = Wiring(chain, None, refusal=refusal, lane=_lane(chain))
    layouts = layouts_of(sharing) if sharing else []
    mode = mode_for(layouts, dpi.blank) if layouts else None
    for chain, layout in zip(sharing, layouts, strict=True):
        assert mode
        wiring = replace(wirings.get(chain) or Wiring(chain, None), waveform=layout.waveform, frame_s=mode.seconds)
        ticks = layout.bits * len(layout.waveform.zero)
        # The longest chains set the rate of all, so only they are told to be shorter.
        slow = rate_warnings(wiring, partial(_pixels_for, layout), sets_the_rate=ticks > 0.9 * mode.ticks)
        wirings[chain] = replace(wiring, warnings=(*forced[chain], *slow), lane=_lane(chain))
    return DisplayPlan(tuple(wirings[chain] for chain in chains), mode, board.dpi.function if board.dpi else None)


def _pixels_for(layout: Layout, fps: float) -> int:
    """A millisecond is left for the latch."""
    return int((1 / fps - 0.001) * layout.waveform.actual_hz / len(layout.waveform.zero) * layout.pixels / layout.bits)


def _lane(chain: ChainPlan) -> int:
    return LANE_PINS.index(chain.gpio or 0)


def _timing(chain: ChainPlan) -> OneWire:
    assert isinstance(chain.chip.timing, OneWire)
    return chain.chip.timing

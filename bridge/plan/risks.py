"""What a save must be confirmed for: more current, a higher limit, a level's new meaning, or losing the page."""

import math
import os
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bridge.plan.chain import ChainPlan, Select, universe_and_address
from bridge.plan.draw import supply_risks
from bridge.plan.page import Page
from bridge.plan.pins import pin_of
from bridge.plan.plan import Plan
from bridge.text import spans

Values = NDArray[np.float32]  # a row for each pixel and a column for each output
_ROUNDING = 1.001
_NONE = "no preset"
_FORCED = "`force` drives it although the wire is in doubt, which can light every LED at full"


def current_risks(running: Plan, draft: Plan) -> list[str]:
    """A chain is compared with the one on the same pin, and with its namesake, whose strip may have been moved."""
    by_pin = {pin_of(os.path.realpath(chain.device)): chain for chain in running.chains}
    by_name = {chain.name: chain for chain in running.chains}
    pins, names = (
        {pin_of(os.path.realpath(chain.device)) for chain in draft.chains},
        {chain.name for chain in draft.chains},
    )
    gone = [
        chain
        for chain in running.chains
        if pin_of(os.path.realpath(chain.device)) not in pins and chain.name not in names
    ]
    risks = []
    for chain in draft.chains:
        befores = [
            each
            for each in dict.fromkeys([by_pin.get(pin_of(os.path.realpath(chain.device))), by_name.get(chain.name)])
            if each
        ]
        if befores:
            found = [risk for before in befores for risk in _between(before, chain)]
        else:  # it may be one that has gone, both renamed and moved
            found = [*_of_new(chain), *(risk for before in gone for risk in _of_limit(before, chain))]
        risks += [f"Chain {chain.name}: {risk}." for risk in dict.fromkeys(found)]
    return risks


def meaning_risks(running: Plan, draft: Plan) -> list[str]:
    """Where a console's levels come to pick another preset. Its cues go on sending them."""
    risks = (
        f"Chain {new.name}: {risk}."
        for new in draft.chains
        for old in running.chains
        if old.select and new.select and (old.name == new.name or old.device == new.device)
        if (risk := _new_meaning(old.select, new.select))
    )
    return list(dict.fromkeys(risks))


def _new_meaning(old: Select, new: Select) -> str | None:
    if old.channel != new.channel:
        where = "universe {} address {}".format(*universe_and_address(new.channel))
        return f"its `current_select` moves to {where}, and whatever the console sends there picks the current"
    levels: dict[tuple[str, str], list[int]] = {}
    for level in range(256):
        before, after = _picked(old, level), _picked(new, level)
        renamed = before not in (*new.presets, _NONE) and after not in (*old.presets, _NONE)
        if before not in (after, _NONE) and not renamed:
            levels.setdefault((before, after), []).append(level)
    changes = [f"{spans(each)} picks {after} in place of {before}" for (before, after), each in levels.items()]
    return f"on its `current_select`, {'; '.join(changes[:4])}. Check your cues" if changes else None


def _picked(select: Select, level: int) -> str:
    return _NONE if (preset := select.preset(level)) is None else select.presets[preset]


def access_risks(running: Page, draft: Page | None) -> list[str]:
    back = "Only a change to the file on the controller brings it back."
    if not draft:
        return [f"This turns the page off. {back}"]
    risks = []
    if not draft.edit:
        risks.append(f"This turns editing off. {back}")
    elif draft.token != running.token:
        risks.append("This changes the token. Note the new one, because the old one stops working.")
    if running.scene_token not in (None, draft.scene_token):
        risks.append("This ends the old scene token, so the staff's phones stop working until they have another.")
    if (draft.host, draft.port) != (running.host, running.port):
        only_there = " Only the controller itself can reach it there." * draft.local
        where = "every network" if draft.everywhere else draft.host
        risks.append(f"This moves the page to port {draft.port} of {where}.{only_there}")
    if lost := [name for name in running.hosts if name not in draft.hosts]:
        risks.append(f"The page will no longer answer to {', '.join(lost)}.")
    return risks


def _of_new(chain: ChainPlan) -> list[str]:
    """Or else taking a chain out and putting it back would raise its current, or lift its limit, unasked."""
    most = max(float(chain.currents_ma(codes).max()) for codes in chain.codes or [None])
    each = f"drives its LEDs at up to {most:.3g} mA and " if chain.chip.scale else ""
    limit = chain.power_limit_ma
    total = f"has a power limit of {limit / 1000:.4g} A" if limit else f"can draw {chain.worst_ma / 1000:.3g} A"
    return [f"it is new; it {each}{total}{', with no power limit' * (not limit)}", *[_FORCED] * chain.force]


def _between(old: ChainPlan, new: ChainPlan) -> Iterator[str]:
    if old.chip.scale and (old.chip.scale != new.chip.scale or old.chip.name != new.chip.name):
        what = "set another way" if new.chip.scale else "no longer set"
        yield f"the current of its {old.chip.name} chips is {what}, as for a {new.chip.name}, and may rise"
    same_outputs = old.gain_order == new.gain_order
    for one, other in _presets_in_step(old, new):
        if rise := _rise(_currents(old, one), _currents(new, other), same_outputs):
            preset = f" under the preset {new.select.presets[other - 1]}" if new.select and other else ""
            if (
                new.select
                and old.select
                and other
                and one
                and new.select.presets[other - 1] != old.select.presets[one - 1]
            ):
                preset = f" at the levels that now pick {new.select.presets[other - 1]}"
            yield f"the current{preset} rises from {rise[0]:.3g} mA to {rise[1]:.3g} mA"
        elif old.codes and new.codes and set(old.repairs) != set(new.repairs):
            sent = old.currents_ma(old.wire_codes[one]), new.currents_ma(new.wire_codes[other])
            if rise := _rise(*sent, same_outputs):
                rises = f"the current of some LEDs rises from {rise[0]:.3g} mA to {rise[1]:.3g} mA"
                yield f"unless the strip is just as its `repairs` now say, {rises}"
    if rise := _rise(_brightness(old), _brightness(new), True):
        yield f"the brightness rises from {rise[0]:.0%} to {rise[1]:.0%}, and the current with it"
    yield from _of_limit(old, new)
    if new.force and not old.force:
        yield _FORCED


def _of_limit(old: ChainPlan, new: ChainPlan) -> Iterator[str]:
    yield from supply_risks(old, new)
    if limit := old.power_limit_ma:
        if not new.power_limit_ma:
            yield f"the power limit of {limit / 1000:.4g} A is lifted"
        elif new.power_limit_ma > limit and not math.isclose(new.power_limit_ma, limit):
            yield f"the power limit rises from {limit / 1000:.4g} A to {new.power_limit_ma / 1000:.4g} A"
        elif not (old.chip.scale or new.chip.scale) and new.chip.fixed_ma < old.chip.fixed_ma:
            counts = f"{new.chip.fixed_ma:.3g} mA for an LED in place of {old.chip.fixed_ma:.3g} mA"
            yield f"the power limit counts {counts}, so it lets more through"


def _presets_in_step(old: ChainPlan, new: ChainPlan) -> list[tuple[int, int]]:
    """Indexes into `codes` that hold at the same time: as mapped, and at each level of the selector."""

    def index(chain: ChainPlan, level: int) -> int:
        return 0 if not chain.select or (preset := chain.select.preset(level)) is None else preset + 1

    return sorted({(0, 0), *((index(old, level), index(new, level)) for level in range(256))})


def _currents(chain: ChainPlan, index: int) -> Values:
    return chain.currents_ma(chain.codes[index] if chain.codes else None)


def _brightness(chain: ChainPlan) -> Values:
    light = np.ones(chain.coarse.shape, np.float32)
    return chain.colour.grade.weigh(light) if chain.colour else light


def _rise(old: Values, new: Values, same_outputs: bool) -> tuple[float, float] | None:
    """The largest rise of any one output. Added pixels are held against the highest of those before."""
    if not same_outputs or old.shape[1] != new.shape[1]:
        old, new = old.min(axis=1, keepdims=True), new.max(axis=1, keepdims=True)
    before = np.full(new.shape, old.max(), np.float32)
    before[: len(old)] = old[: len(new)]
    at = np.argmax(new - before * _ROUNDING)
    one, other = float(before.flat[at]), float(new.flat[at])
    return (one, other) if other > one * _ROUNDING else None

"""From milliamperes and presets to the codes that the chips take. A wrong one burns LEDs."""

from collections.abc import Mapping

import numpy as np

from bridge.chips.layout import Codes
from bridge.chips.spec import Chip, CurrentScale
from bridge.mapping.compile.settings import Settings
from bridge.mapping.keys.model import Chain, Run
from bridge.mapping.syntax.tree import fold
from bridge.mapping.syntax.values import PerColour
from bridge.plan import limits
from bridge.plan.fixtures import Numbers, RunPlan
from bridge.plan.problems import quoted, suggestion

_SUPPLY = "To protect the supply, write `power_limit`"


class Presets:
    """A mapping's presets, found however their names are spelled. One that has been reported as wrong is None."""

    def __init__(self, defined: Mapping[str, PerColour | None]) -> None:
        self._defined = defined
        self.names = list(defined)
        self._names = {fold(name): name for name in defined}

    def spelled(self, name: str) -> str | None:
        return self._names.get(fold(name))

    def under(self, *sections: Chain | Run | None) -> "Presets":
        """With the own values of a chain, and then of its run."""
        own = [(name, value) for each in sections if each for name, value in (each.presets or {}).items()]
        return Presets({**self._defined, **{self.spelled(name) or name: value for name, value in own}}) if own else self

    def current(self, name: str) -> PerColour:
        if (spelled := self.spelled(name)) is None:
            fix = "write a current such as 20 mA, or define it under `presets`"
            fix = suggestion(name, self._defined) if self._defined else fix
            raise _Refused(f"there is no preset {quoted(name)}; {fix}")
        if (value := self._defined[spelled]) is None:
            raise _Refused
        return value


class _Refused(Exception):
    """A current cannot be set. With no text, the cause has been reported already."""


def compile_currents(
    chain: Chain, chip: Chip, pixels: int, runs: list[tuple[Settings, RunPlan]], presets: Presets
) -> tuple[Codes, ...]:
    """The codes as mapped, then under each preset that the console can select."""
    if chip.scale is None:
        _check_fixed(chain, chip)
        return ()
    if not chip.scale.per_pixel:
        for run in chain.patch or ():
            for key in "current", "presets":
                if getattr(run, key) is not None:
                    run.error(key, f"a {chip.name} has one current for the whole chain; move `{key}` to the chain")
                    return ()
    _check_own_presets(chain, presets)
    choices: list[str | None] = [None]
    if select := chain.current_select:
        if len(select.presets) > limits.SELECT_PRESETS:
            select.error("presets", f"too many presets; list at most {limits.SELECT_PRESETS}")
        choices += list(select.presets)[: limits.SELECT_PRESETS]
    compiled: list[Codes] = []
    alike = _alike(runs)
    following = [each for each in alike if each[1].follows_select]
    for choice in choices:
        # Pixels in no run get the lowest current. A preset leaves the runs that do not follow it as mapped.
        codes = compiled[0].copy() if compiled else np.zeros((pixels, chip.outputs), np.uint8)
        first: list[int] | None = None
        for settings, plan, driven in following if choice else alike:
            asked, line = settings.get("current"), settings.line("current")
            if choice and select:
                asked, line = choice, select.line("presets")
            if settings.failed("presets") or (not choice and settings.failed("current")):
                continue
            try:
                row = _codes(asked, presets.under(chain, settings.run), chip, chip.scale, plan, chain.max_current)
            except _Refused as refusal:
                if refusal.args:
                    chain.problems.error(line, str(refusal))
                continue
            codes[driven] = row
            first = first or row
            if not chip.scale.per_pixel and row != first:
                settings.error(
                    "order",
                    f"a {chip.name} has one current for each output of the whole chain, so with this `order` a "
                    "colour would get another's current; use one order, or one current for those colours",
                )
        if first and not chip.scale.per_pixel:
            codes[:] = first
        compiled.append(codes)
    if select and runs and not any(plan.follows_select for _, plan in runs):
        select.error("", "every run has a `current` of its own, so this would change nothing; move one to the chain")
    return tuple(compiled)


def _alike(runs: list[tuple[Settings, RunPlan]]) -> list[tuple[Settings, RunPlan, Numbers]]:
    """Runs that get the same codes under every preset: the first of each kind, and the pixels of them all."""
    kinds: dict[object, list[tuple[Settings, RunPlan]]] = {}
    for index, (settings, plan) in enumerate(runs):
        alone = settings.own("current") or settings.own("presets")
        kinds.setdefault(index if alone else (plan.order, plan.ganged), []).append((settings, plan))
    return [(*kind[0], np.concatenate([plan.pixels for _, plan in kind])) for kind in kinds.values()]


def _check_own_presets(chain: Chain, presets: Presets) -> None:
    """A misspelt name would leave the mapping's value in force, which is meant for other LEDs."""
    sections = [chain, *(chain.patch or ())]
    used = [each.current for each in sections if isinstance(each.current, str)]
    used += chain.current_select.presets if chain.current_select else ()
    for section in sections:
        for name in section.presets or ():
            if not presets.spelled(name) and fold(name) not in map(fold, used):
                known = [*presets.names, *used]
                fix = suggestion(name, dict.fromkeys(known)) if known else "define it under `presets` at the top"
                section.error("presets", f"there is no preset {quoted(name)}; {fix}")


def _check_fixed(chain: Chain, chip: Chip) -> None:
    fixed = f"a {chip.name}'s current is fixed at {chip.fixed_ma:g} mA"
    for section in chain, *(chain.patch or ()):
        for key in "current", "presets":
            if getattr(section, key) is not None:
                section.error(key, f"{fixed}; remove `{key}`. {_SUPPLY}")
    if chain.current_select:
        chain.error("current_select", f"{fixed}; remove `current_select`")
    ceilings = [_ceiling(chain.max_current, colour) for colour in chip.order]
    if min(ceilings) < chip.fixed_ma:
        chain.error("max_current", f"{fixed}, above `max_current`; raise it, or use another chip. {_SUPPLY}")


def _ceiling(max_current: PerColour | None, colour: str) -> float:
    if isinstance(max_current, dict):
        return max_current.get(colour, np.inf)
    return np.inf if max_current is None else max_current


def _codes(
    asked: PerColour | str | None,
    presets: Presets,
    chip: Chip,
    scale: CurrentScale,
    run: RunPlan,
    max_current: PerColour | None,
) -> list[int]:
    what, own = "`current`", ""
    if isinstance(asked, str):
        lowest_ma = scale.min_ma * (chip.outputs if run.ganged else 1)
        own = (
            f", or give this {'run' if run.ganged else 'chain'} its own, as in `presets: {{{asked}: {lowest_ma:g} mA}}`"
        )
        what, asked = f"preset {quoted(asked)}", presets.current(asked)
    if asked is None:
        if scale.default_ma is None:
            raise _Refused(
                f"a {chip.name} has no default current, and a guess could burn the LEDs; add `current:` with "
                f"their rating, {scale.min_ma:g} to {scale.max_ma:g} mA"
            )
        what, asked = "the default current", scale.default_ma * (chip.outputs if run.ganged else 1)
    if run.ganged:
        return _ganged_codes(asked, what, own, chip, scale, max_current)
    codes = []
    for colour in run.order:
        if isinstance(asked, dict) and colour not in asked:
            raise _Refused(f"{what} has no value for {colour.lower()}; add one")
        current_ma = asked[colour] if isinstance(asked, dict) else asked
        if not scale.min_ma <= current_ma <= round(scale.max_ma + scale.headroom_ma, 3):
            raise _Refused(
                f"{what} is {current_ma:g} mA, which a {chip.name} cannot set; "
                f"write {scale.min_ma:g} to {scale.max_ma:g}{own}"
            )
        codes.append(scale.code(current_ma))
        _check_ceiling(what, scale.ma(codes[-1]), _ceiling(max_current, colour))
    return codes


def _ganged_codes(
    asked: PerColour, what: str, own: str, chip: Chip, scale: CurrentScale, max_current: PerColour | None
) -> list[int]:
    low, high = scale.min_ma * chip.outputs, scale.max_ma * chip.outputs
    if isinstance(asked, dict) or not low <= asked <= high:
        fix = f"write one number, {low:g} to {high:g} mA{own}"
        raise _Refused(f"on a ganged run {what} is the sum of three outputs; {fix}")
    each, extra = divmod(int((asked - low) / scale.step_ma + 1e-9), chip.outputs)
    codes = [each + (output < extra) for output in range(chip.outputs)]
    ceiling = min(_ceiling(max_current, colour) for colour in "RGBW")
    # No single output can reach a ceiling above the chip's range, so that one can only mean the LED.
    _check_ceiling(what, sum(map(scale.ma, codes)) if ceiling > scale.max_ma else scale.ma(codes[0]), ceiling)
    return codes


def _check_ceiling(what: str, set_ma: float, ceiling_ma: float) -> None:
    if set_ma > ceiling_ma:
        raise _Refused(
            f"{what} would set {set_ma:g} mA, above `max_current` of {ceiling_ma:g} mA; lower it, or raise the "
            f"ceiling. {_SUPPLY}"
        )

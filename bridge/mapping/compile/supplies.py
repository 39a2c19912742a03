"""`supplies` and `fed_by`: which pixels hang on which supply."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bridge.mapping.compile.settings import Settings
from bridge.mapping.keys import model
from bridge.mapping.keys.supplies import SupplyKeys
from bridge.mapping.syntax.tree import fold
from bridge.plan import limits
from bridge.plan.chain import ChainPlan
from bridge.plan.fixtures import Numbers
from bridge.plan.problems import quoted, suggestion
from bridge.plan.supplies import Load, Supply


def with_supplies(mapping: model.Mapping, chains: Sequence[ChainPlan]) -> list[ChainPlan]:
    """The chains, each with its `loads`."""
    if len(mapping.supplies) > limits.SUPPLIES:
        mapping.error("supplies", f"there are more than {limits.SUPPLIES} supplies; split the mapping into two files")
        return list(chains)
    names = list(mapping.supplies)
    by_fold = {fold(name): index for index, name in enumerate(names)}
    used, by_name = _check_names(mapping, by_fold), {section.name: section for section in mapping.chains}
    fed: dict[int, list[tuple[ChainPlan, Numbers]]] = defaultdict(list)
    for chain in chains if used else ():
        of_pixels = _of_pixels(by_name[chain.name], chain, by_fold)
        for index in np.unique(of_pixels[of_pixels >= 0]).tolist():
            fed[index].append((chain, np.flatnonzero(of_pixels == index)))
    loads: dict[str, list[Load]] = defaultdict(list)
    for index, (name, keys) in enumerate(mapping.supplies.items()):
        if keys and index not in used:
            fix = f"write `fed_by: {name}` on its chains or runs"
            keys.warn("", f"the supply {quoted(name)} feeds nothing, so it limits nothing; {fix}")
        if keys and (limit_ma := _limit_ma(keys)) and index in fed:
            supply = Supply(name, keys.line(), limit_ma, keys.volts, sum(_own_ma(*each) for each in fed[index]))
            _check(supply, keys, [chain for chain, _ in fed[index]])
            for chain, pixels in fed[index]:
                loads[chain.name].append(Load(supply, pixels))
    return [replace(chain, loads=tuple(loads[chain.name])) if chain.name in loads else chain for chain in chains]


def _check_names(mapping: model.Mapping, by_fold: dict[str, int]) -> set[int]:
    """Returns the supplies that are named."""
    used = set()
    for section in (each for chain in mapping.chains for each in (chain, *(chain.patch or ())) if each.fed_by):
        if (name := fold(section.fed_by or "")) in by_fold:
            used.add(by_fold[name])
        elif not mapping.failed("supplies"):
            fix = "add it at the top level, as in `supplies: {left: {limit: 20 A}}`"
            fix = suggestion(name, mapping.supplies) if by_fold else fix
            section.error("fed_by", f"there is no supply {quoted(section.fed_by)}; {fix}")
    return used


def _of_pixels(section: model.Chain, chain: ChainPlan, by_fold: dict[str, int]) -> Numbers:
    """The supply of each pixel on the wire, or -1. Test patterns light the pixels that are in no run too."""
    found = np.full(chain.pixels, by_fold.get(fold(section.fed_by or ""), -1))
    for settings, run in zip(Settings.of_runs(section), chain.runs, strict=False):  # a wrong run has been reported
        found[run.pixels] = by_fold.get(fold(settings.get("fed_by") or ""), -1)
    # A pixel that was put in hangs on the supply of the one before it, or at the start on that of the first.
    on_wire: Numbers = found[np.maximum.accumulate(chain.wire.built).clip(0)]
    return on_wire


def _own_ma(chain: ChainPlan, pixels: Numbers) -> float:
    """A chip whose pixels are on two supplies counts on both."""
    return len(np.unique(pixels // chain.chip.pixels_per_chip)) * chain.chip.own_ma


def _limit_ma(keys: SupplyKeys) -> float | None:
    if not keys.limit:
        return None
    if keys.limit.in_watts and not keys.volts:
        if not keys.failed("volts"):
            keys.error("limit", "a limit in watts needs the supply's voltage; add it, as in `volts: 5`")
        return None
    return 1000 * keys.limit.amount / keys.volts if keys.limit.in_watts and keys.volts else keys.limit.amount


def _check(supply: Supply, keys: SupplyKeys, chains: list[ChainPlan]) -> None:
    first = chains[0]
    if other := next((each for each in chains if (each.node or "").casefold() != (first.node or "").casefold()), None):
        here, there = (f"chain {each.name} on {each.node or 'every controller'}" for each in (first, other))
        keys.error(
            "",
            f"the supply {quoted(supply.name)} feeds {here} and {there}, but controllers cannot share a limit; "
            "write a supply for each, with its part of the limit",
        )
    elif supply.budget_ma <= 0:
        keys.error(
            "limit", f"the chips alone draw {supply.own_ma / 1000:g} A with their LEDs dark; raise `limit` above that"
        )

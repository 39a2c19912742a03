"""What several chains draw together, where they share supplies."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from bridge.plan.chain import ChainPlan
from bridge.plan.fixtures import Numbers
from bridge.plan.repairs import pixels_text
from bridge.plan.supplies import Load, Supply


def loads_by_supply(chains: Sequence[ChainPlan]) -> dict[Supply, list[tuple[ChainPlan, Load]]]:
    """In the order in which the supplies are written."""
    found = defaultdict(list)
    for chain in chains:
        for load in chain.loads:
            found[load.supply].append((chain, load))
    return dict(sorted(found.items(), key=lambda entry: entry[0].line))


def full_ma(chain: ChainPlan, pixels: Numbers) -> float:
    """What the LEDs of these pixels on the wire ask for at full white."""
    return min(max(float(each[pixels].sum()) for each in chain.brightest_ma()), chain.leds_ma)


def leds_ma(chains: Sequence[ChainPlan]) -> list[float]:
    """What each chain's LEDs get while all are at full white."""
    levels = {
        supply: supply.budget_ma / max(sum(full_ma(chain, load.pixels) for chain, load in loads), supply.budget_ma)
        for supply, loads in loads_by_supply(chains).items()
    }

    def of_chain(chain: ChainPlan) -> float:
        fed_ma = sum(full_ma(chain, load.pixels) * levels[load.supply] for load in chain.loads)
        return min(fed_ma + full_ma(chain, np.flatnonzero(chain.load_of_pixel == len(chain.loads))), chain.leds_ma)

    return [of_chain(chain) if chain.loads else chain.leds_ma for chain in chains]


def worst_ma(chains: Sequence[ChainPlan]) -> float:
    return sum(chain.at_worst(each_ma) for chain, each_ma in zip(chains, leds_ma(chains), strict=True))


def without_data_ma(chains: Sequence[ChainPlan]) -> float:
    """Chips that light by themselves keep to no limit. The others may hold all that their supplies allow."""
    self_lit = [chain for chain in chains if chain.without_data_ma > chain.worst_ma]
    rest = [chain for chain in chains if chain not in self_lit]
    return max(worst_ma(chains), sum(chain.without_data_ma for chain in self_lit) + worst_ma(rest))


def supply_risks(old: ChainPlan, new: ChainPlan) -> Iterator[str]:
    """Where a chain's supplies may give more than before. Pixels that go to another one add to what may be drawn."""
    now = {load.supply.name: load for load in new.loads}
    for load in old.loads:
        name, limit_ma, after = load.supply.name, load.supply.limit_ma, now.get(load.supply.name)
        if after and after.supply.limit_ma > limit_ma and not math.isclose(after.supply.limit_ma, limit_ma):
            rise = f"from {limit_ma / 1000:.4g} A to {after.supply.limit_ma / 1000:.4g} A"
            yield f"the limit of its supply {name} rises {rise}"
        still_there = np.intersect1d(old.wire.built[load.pixels], new.wire.built[new.wire.built >= 0])
        if len(left := np.setdiff1d(still_there, new.wire.built[after.pixels] if after else [])):
            which = f"{pixels_text(left.tolist())} leave{'s' * (len(left) == 1)}"
            yield f"{which} the supply {name}, and its limit of {limit_ma / 1000:.4g} A"


def framed_as(chains: Sequence[ChainPlan]) -> dict[str, str]:
    """For each output, the one under whose name it gets its frames.

    Outputs that share a supply get them together. Or else in each flash the first would take the whole limit.
    """
    first = {chain.output: chain.output for chain in chains}
    for loads in loads_by_supply(chains).values():
        joined = {first[chain.output] for chain, _ in loads}
        first = {output: min(joined) if name in joined else name for output, name in first.items()}
    return first

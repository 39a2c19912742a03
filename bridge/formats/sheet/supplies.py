"""A mapping's supplies. The attributes are keys of `check --json`: add, never rename or remove."""

from itertools import compress

import numpy as np

from bridge.plan.chain import ChainPlan
from bridge.plan.draw import full_ma, loads_by_supply
from bridge.plan.plan import Plan
from bridge.plan.supplies import Load, Supply
from bridge.text import spans

HEADINGS = "Supply", "Node", "Feeds", "Limit", "Full white", "Dimmed to", "At worst", "Without data"


class SupplySheet:
    """What one supply feeds, and what it must be able to give."""

    def __init__(self, supply: Supply, loads: list[tuple[ChainPlan, Load]]) -> None:
        wanted_ma = sum(full_ma(chain, load.pixels) for chain, load in loads)
        leds_ma = min(wanted_ma, supply.budget_ma)
        own_ma = sum(chain.at_worst(0, len(load.pixels)) for chain, load in loads)
        worst_ma = leds_ma * (1 + max(chain.chip.current_error for chain, _ in loads)) + own_ma
        self.name = supply.name
        self.node = loads[0][0].node
        self.feeds = [{"chain": chain.name, "pixels": _part(chain, load)} for chain, load in loads]
        self.volts = supply.volts
        self.limit_amperes = round(supply.limit_ma / 1000, 3)
        self.full_white_amperes = round((wanted_ma + supply.own_ma) / 1000, 3)
        self.full_white_percent = round(100 * leds_ma / wanted_ma) if wanted_ma else 100
        self.worst_amperes = round(worst_ma / 1000, 3)
        self.without_data_amperes = round(_without_data_ma(supply, loads, worst_ma) / 1000, 3)

    def row(self) -> tuple[str, ...]:
        feeds = ", ".join(" ".join(filter(None, each.values())) for each in self.feeds)
        watts = f" ({self.limit_amperes * self.volts:.0f} W)" if self.volts else ""
        return (
            self.name,
            self.node or "",
            feeds,
            f"{self.limit_amperes:g} A{watts}",
            f"{self.full_white_amperes:.2f} A",
            f"{self.full_white_percent}%" if self.full_white_percent < 100 else "-",
            f"{self.worst_amperes:.2f} A",
            f"{self.without_data_amperes:.2f} A",
        )


def supply_sheets(plan: Plan) -> list[SupplySheet]:
    return [SupplySheet(*each) for each in loads_by_supply(plan.chains).items()]


def table(sheets: list[SupplySheet]) -> tuple[list[str], list[list[str]]]:
    """Its headings and rows. Only a mapping with nodes has that column."""
    rows = [each.row() for each in sheets]
    used = [any(column) for column in zip(*rows, strict=True)]
    return list(compress(HEADINGS, used)), [list(compress(row, used)) for row in rows]


def _part(chain: ChainPlan, load: Load) -> str | None:
    """None for the whole chain."""
    built = chain.wire.built[load.pixels]
    return None if len(built) == chain.wire.pixels else spans((np.sort(built[built >= 0]) + 1).tolist())


def _without_data_ma(supply: Supply, loads: list[tuple[ChainPlan, Load]], worst_ma: float) -> float:
    """Chips that light by themselves keep to no limit, and the others may still hold a whole one."""
    unfed_ma = [chain.by_itself_ma(load.pixels) for chain, load in loads]
    holding_ma = sum(
        chain.at_worst(min(full_ma(chain, load.pixels), supply.budget_ma), len(load.pixels))
        for (chain, load), each_ma in zip(loads, unfed_ma, strict=True)
        if not each_ma
    )
    return max(worst_ma, sum(unfed_ma) + min(holding_ma, worst_ma))

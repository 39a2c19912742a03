"""Choosing between a mapping and the last good one: whether it is half saved, and which gives more current."""

import math
from dataclasses import replace

from bridge.plan.chain import ChainPlan
from bridge.plan.colour import Colour, Grade
from bridge.plan.draw import leds_ma, supply_risks
from bridge.plan.plan import Plan
from bridge.plan.problems import Problem
from bridge.plan.risks import current_risks

AGAIN = "as if half saved; if it is whole, save it again"


def sign_of_a_cut(content: bytes, plan: Plan, good_content: bytes, good_plan: Plan) -> Problem | None:
    """Why `content` looks like the good mapping with its end lost. `pixels: 60` cut to `pixels: 6` is valid YAML.

    A cut just after a newline looks like an edit that deletes the last lines. It is doubted only where believing
    it could do harm.
    """
    if not _stops_early(content, good_content):
        return None
    last_line = len(content.splitlines())
    if good_content.endswith(b"\n") and not content.endswith(b"\n"):
        return Problem(last_line, f"the file stops in this line, {AGAIN}")
    before = {chain.device: chain for chain in good_plan.chains}
    for chain in plan.chains:
        if chain.device in before and _may_draw_more(chain, before[chain.device]):
            return Problem(
                last_line, f"the file has lost the lines after this one, which held chain {chain.name} back, {AGAIN}"
            )
    return None


def gives_more(plan: Plan, other: Plan) -> bool:
    """Whether a chain that both have gets a higher current, brightness or power limit from `plan`."""
    shared = tuple(chain for chain in plan.chains if _counterparts(chain, other))
    return bool(current_risks(other, replace(plan, chains=shared)))


def held_to(plan: Plan, good: Plan) -> Plan:
    """`plan`, with a power limit on each chain that could draw more in all than it can in `good`."""

    good_ma = dict(zip(good.chains, leds_ma(good.chains), strict=True))

    def held(chain: ChainPlan) -> ChainPlan:
        most_ma = min((good_ma[each] for each in _counterparts(chain, good)), default=math.inf)
        if chain.leds_ma <= most_ma:
            return chain
        budget_ma = max(most_ma, 0.001)  # 0 would mean no limit
        return replace(chain, colour=replace(chain.colour or Colour(Grade()), budget_ma=budget_ma))

    return replace(plan, chains=tuple(map(held, plan.chains)))


def _counterparts(chain: ChainPlan, plan: Plan) -> list[ChainPlan]:
    return [each for each in plan.chains if each.name == chain.name or each.device == chain.device]


def _stops_early(content: bytes, good_content: bytes) -> bool:
    """Whether settings followed its last two lines in the good mapping. The lines above may have been edited."""
    if good_content.startswith(content):
        lost = good_content[len(content) :]
    else:
        _, found, lost = good_content.rpartition(b"".join(content.splitlines(keepends=True)[-2:]))
        if not found:
            return False
    return any(line.partition(b"#")[0].strip() for line in lost.splitlines())


def _may_draw_more(chain: ChainPlan, before: ChainPlan) -> bool:
    return (
        (chain.power_limit_ma or math.inf) > (before.power_limit_ma or math.inf)
        or chain.at_worst(chain.leds_ma) / chain.pixels > before.at_worst(before.leds_ma) / before.pixels * 1.001
        or any(supply_risks(before, chain))
    )

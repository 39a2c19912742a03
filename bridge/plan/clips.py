"""Where a plan's channels lie in a clip."""

from itertools import pairwise

import numpy as np

from bridge.clip_table import Placing, Span, Table, within
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan
from bridge.plan.fixtures import Numbers
from bridge.plan.plan import Plan


def used_in_row(chain: ChainPlan) -> Numbers:
    """The places in the row that drive an output of this chain, by rising channel number."""
    used = np.zeros(len(chain.clip_row) + 1, bool)  # the last takes the -1 of outputs with no channel
    used[chain.in_clip] = True
    places = np.flatnonzero(used[:-1])
    return places[np.argsort(chain.clip_row[places])]


def table_of(numbers: Numbers, places: Numbers) -> Table:
    """For these rising channel numbers, at these places in a clip. No span leaves its universe."""
    follows = (np.diff(numbers, prepend=-2) == 1) & (np.diff(places, prepend=-2) == 1) & (numbers % SLOTS > 0)
    starts = np.flatnonzero(~follows)
    widths = np.diff(starts, append=len(numbers))
    return tuple(map(Span, numbers[starts].tolist(), widths.tolist(), places[starts].tolist()))


def placing_of(plan: Plan, places: Numbers, start_channel: int | None) -> Placing:
    """For these places in the row, listed by rising channel number."""
    row = table_of(plan.chains[0].clip_row[places], places)
    if start_channel:
        return Placing(tuple(span._replace(first=span.first + start_channel - 1) for span in row), by_row=True)
    return Placing(row, None if plan.clip_layout is None else tuple(within(plan.clip_layout, row)))


def places_in(table: Table, numbers: Numbers) -> Numbers:
    """Where each of these channels lies in the clip, or -1."""
    starts, widths, firsts = np.array([(-1, 0, 0), *table], np.int64).T
    index = np.searchsorted(starts, numbers, "right") - 1
    onward = numbers - starts[index]
    return np.where(onward < widths[index], firsts[index] + onward, -1)


def fixture_channels(plan: Plan) -> dict[str, Numbers]:
    """Each fixture's channel numbers in one line, by its name. One with `channels: none` has those of the row."""
    return {
        name: run.clip_numbers[start // run.group : -(-end // run.group)].ravel()
        for chain in plan.chains
        for run in chain.runs
        for name, (start, end) in zip(run.names, pairwise(run.starts), strict=True)
    }

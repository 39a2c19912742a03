"""Where a desk, a DDP sender or a clip finds a fixture that both plans have, if it now finds it elsewhere."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from bridge.clip_table import Table
from bridge.plan.clips import fixture_channels, places_in
from bridge.plan.diff.change import Change, Span, Value, sentences
from bridge.plan.diff.pairs import Pairs
from bridge.plan.fixtures import CLIP_ONLY, Fixture, Numbers, in_order
from bridge.plan.looks import CONTROL_CHANNELS
from bridge.plan.plan import Plan


def said_of_moves(old: Plan, new: Plan) -> list[str]:
    """For a save or a reload. Clips are left out while the mapping has none."""
    return sentences([each for each in moves(Pairs(old, new)) if each.kind != "clip" or new.clips])


def moves(pairs: Pairs) -> Iterator[Change]:
    for old, new in pairs.fixtures.both:
        if _elsewhere(old.numbers, new.numbers):
            before, after = addresses_of(old), addresses_of(new)
            yield pairs.change(new, "moved", "Moves" if before != after else "Moves the pixels within", before, after)
    yield from _controls(pairs)
    one, other = pairs.old.inputs.artnet, pairs.new.inputs.artnet
    if one and other and one.first_universe != other.first_universe:
        firsts = (f"Art-Net {each.first_universe}" for each in (one, other))
        yield Change("art-net", "Moves all universes, and the first", *firsts)
    if pairs.old.inputs.ddp and pairs.new.inputs.ddp:
        nodes = {(each.node or "").casefold() for each in (*pairs.old.chains, *pairs.new.chains)}
        nodes = nodes if "" in nodes else {""}
        yield from _in_rows(pairs, "ddp", "Moves the DDP offsets of", lambda plan: _in_stream(plan, nodes))
    yield from _in_clips(pairs)


def addresses_of(fixture: Fixture) -> Value:
    return Span.of(fixture.numbers, dmx=True) if fixture.numbers.size else "no channels"


def _elsewhere(old: Numbers, new: Numbers) -> bool:
    """Pixels that are added or cut off at a fixture's end move nothing."""
    count = min(len(old), len(new))
    return bool(old.size) and not np.array_equal(old[:count], new[:count])


def _controls(pairs: Pairs) -> Iterator[Change]:
    """The channels that belong to no pixel. One that is new has not moved."""
    for old, new in pairs.fixtures.both:
        if (control := old.run.control) and new.run.control and control.channel != new.run.control.channel:
            firsts = control.channel, new.run.control.channel
            ranges = (Span(first, first + len(CONTROL_CHANNELS) - 1, True) for first in firsts)
            yield pairs.change(new, "control", "Moves the control channels of", *ranges)
    for before, after in pairs.chains.both:
        if before.master is not None and after.master is not None and before.master != after.master:
            masters = channel(before.master), channel(after.master)
            yield pairs.change(after, "master", "Moves the `master_dimmer` of", *masters)
        if before.select and after.select and before.select.channel != after.select.channel:
            selectors = channel(before.select.channel), channel(after.select.channel)
            yield pairs.change(after, "selector", "Moves the `current_select` of", *selectors)
    if (was := pairs.old.scene_select) and (now := pairs.new.scene_select) and was.channel != now.channel:
        yield Change("selector", "Moves `scene_select`", channel(was.channel), channel(now.channel))


def channel(number: int) -> str:
    return str(Span(number, number, dmx=True))


Finder = Callable[[Fixture], Numbers]  # where each channel of each console pixel is


def _in_rows(pairs: Pairs, kind: str, lead: str, finder: Callable[[Plan], Finder]) -> Iterator[Change]:
    in_old, in_new = finder(pairs.old), finder(pairs.new)
    for old, new in pairs.fixtures.both:
        if _elsewhere(before := in_old(old), after := in_new(new)):
            yield pairs.change(new, kind, lead, *(Span.of(each) if each.any() else "none" for each in (before, after)))


def _index(row: Numbers) -> Callable[[Numbers], Numbers]:
    """Finds channel numbers in a row that has each once."""
    order = np.argsort(row)
    rising = row[order]
    return lambda numbers: order[np.searchsorted(rising, numbers)]


def _in_clips(pairs: Pairs) -> Iterator[Change]:
    """Those with no table of their own. A `start_channel` or an early recording passes `clip_layout` by."""
    lead = "Moves, in a clip with no universes of its own, the channels of"
    yield from (found := list(_in_rows(pairs, "clip", lead, lambda plan: _in_clip(plan, plan.clip_layout))))
    if pairs.new.clips and (pairs.old.clip_layout or pairs.new.clip_layout):
        lead, told = "Moves, in a clip that is laid end to end, the channels of", {each.fixture for each in found}
        yield from (each for each in _in_rows(pairs, "clip", lead, _in_clip) if each.fixture not in told)


def _in_clip(plan: Plan, layout: Table | None = None) -> Finder:
    """Counted from 1, with 0 for a channel that the layout lacks."""
    row, numbers = plan.chains[0].clip_row, fixture_channels(plan)
    index, places = _index(row), places_in(layout, row) if layout else np.arange(len(row))
    return lambda fixture: places[index(numbers[fixture.name])].reshape(len(fixture.numbers), -1) + 1


def _in_stream(plan: Plan, nodes: set[str]) -> Finder:
    """Each controller's stream holds only its own chains. A chain with no `node` is in those of all `nodes`."""
    offset, chains = plan.inputs.ddp.start_offset if plan.inputs.ddp else 0, {each.name: each for each in plan.chains}

    @cache
    def index(node: str) -> Callable[[Numbers], Numbers]:
        row = in_order([run for each in plan.chains if (each.node or node).casefold() == node for run in each.runs])
        return _index(row[row < CLIP_ONLY])

    def find(fixture: Fixture) -> Numbers:
        own = (chains[fixture.chain].node or "").casefold()
        return np.hstack([index(own or node)(fixture.numbers) for node in sorted(nodes)]) + offset

    return find

"""What changes in whole chains: which there are, their pins, chips, limits and repairs."""

from collections.abc import Callable, Iterator

from bridge.plan.chain import ChainPlan, Select
from bridge.plan.diff.addresses import channel
from bridge.plan.diff.alike import alike, differing
from bridge.plan.diff.change import Change
from bridge.plan.diff.pairs import Pairs
from bridge.text import counted, listed


def amperes(limit_ma: float | None) -> str:
    return f"{limit_ma / 1000:.6g} A" if limit_ma else "none"


def ranges_of(select: Select) -> str:
    bands = sorted((select.band(index), name) for index, name in enumerate(select.presets))
    return listed((f"{name} {first}-{last}" for (first, last), name in bands), 8)


# Each with its kind, its name and its value in words.
_KEYS: list[tuple[str, str, Callable[[ChainPlan], object]]] = [
    ("length", "length", lambda chain: counted(chain.pixels, "pixel")),
    ("hardware", "`node`", lambda chain: chain.node or "every controller"),
    ("hardware", "`device`", lambda chain: chain.device),
    ("hardware", "`chip`", lambda chain: chain.chip.name),
    ("hardware", "`inverter`", lambda chain: str(chain.inverter).lower()),
    ("hardware", "`clock`", lambda chain: f"{chain.clock_hz} Hz" if chain.clock_hz else "the chip's"),
    ("hardware", "`force`", lambda chain: str(chain.force).lower()),
    ("current", "`gain_order`", lambda chain: chain.gain_order or "none"),
    ("current", "mapped preset", lambda chain: chain.preset or "none"),
    ("limit", "`power_limit`", lambda chain: amperes(chain.power_limit_ma)),
    ("colour", "`dither`", lambda chain: str(bool(chain.colour and chain.colour.dither)).lower()),
    ("colour", "`current_dimming`", lambda chain: str(bool(chain.colour and chain.colour.current_dimming)).lower()),
    ("other", "`on_loss`", lambda chain: chain.on_loss),
    ("other", "`fade_time`", lambda chain: f"{chain.fade_s:g} s"),
    ("other", "`on_exit`", lambda chain: chain.on_exit),
    ("other", "`idle`", lambda chain: chain.idle.name if chain.idle else "none"),
    ("other", "`idle_after`", lambda chain: f"{chain.idle_after_s:g} s"),
]
_TOLD = {  # the fields that have been told of in other words, or that follow from others
    *("name", "chip", "device", "pixels", "inverter", "gain_order", "on_loss", "fade_s", "on_exit", "node", "runs"),
    *("places", "universes", "coarse", "fine", "colours", "codes", "preset", "select", "colour", "master", "clock_hz"),
    *("force", "idle", "scheduled", "idle_after_s", "clip_row", "stage", "in_scenes", "repairs", "built_grade"),
    "loads",
}


def chain_changes(pairs: Pairs) -> Iterator[Change]:
    for chain in pairs.chains.lost:
        yield pairs.change(chain, "lost", "Takes out", old=_described(chain))
    for chain in pairs.chains.added:
        yield pairs.change(chain, "added", "Adds", new=_described(chain))
    for old, new in pairs.chains.both:
        if old.name != new.name:
            yield pairs.change(new, "renamed", "Renames", old.name, new.name)
        for kind, what, words in _KEYS:
            if words(old) != words(new):
                yield pairs.change(new, kind, f"Changes the {what} of", str(words(old)), str(words(new)))
        if old.chip.name == new.chip.name and not alike(old.chip, new.chip):
            yield pairs.change(new, "hardware", "Changes the timing or the currents of the chip of")
        yield from _selectors(pairs, old, new)
        yield from _repairs(pairs, old, new)
        yield from _supplies(pairs, old, new)
        for name in differing(old, new, _TOLD):
            yield pairs.change(new, "other", f"Changes the `{name}` of")


def _described(chain: ChainPlan) -> str:
    most_ma = max(float(chain.currents_ma(codes).max()) for codes in chain.codes or [None])
    limit = f"a power limit of {amperes(chain.power_limit_ma)}" if chain.power_limit_ma else "no power limit"
    limit += f", fed by {listed(load.supply.name for load in chain.loads)}" if chain.loads else ""
    pixels = counted(chain.pixels, f"{chain.chip.name} pixel")
    return f"{pixels} on {chain.device}, at up to {most_ma:.4g} mA, with {limit}"


def _selectors(pairs: Pairs, old: ChainPlan, new: ChainPlan) -> Iterator[Change]:
    """Those that come or go, and levels that pick otherwise. `moves` has those that move."""
    if (old.master is None) != (new.master is None):
        masters = ("none" if each.master is None else channel(each.master) for each in (old, new))
        yield pairs.change(new, "master", "Changes the `master_dimmer` of", *masters)
    before, after = (ranges_of(each.select) if each.select else "none" for each in (old, new))
    if bool(old.select) != bool(new.select):
        channels = (channel(each.select.channel) if each.select else "none" for each in (old, new))
        yield pairs.change(new, "selector", "Changes the `current_select` of", *channels)
    elif old.select and new.select and any(differing(old.select, new.select, ["channel"])):
        yield pairs.change(new, "selector", "Changes the levels on the `current_select` of", before, after)


def _supplies(pairs: Pairs, old: ChainPlan, new: ChainPlan) -> Iterator[Change]:
    before = {load.supply.name: load.supply for load in old.loads}
    for supply in (load.supply for load in new.loads):
        if (was := before.get(supply.name)) and any(differing(was, supply, ["own_ma"])):
            ratings = (
                amperes(each.limit_ma) + (f" at {each.volts:g} V" if each.volts else "") for each in (was, supply)
            )
            yield pairs.change(new, "supply", f"Changes the supply {supply.name} of", *ratings)


def _repairs(pairs: Pairs, old: ChainPlan, new: ChainPlan) -> Iterator[Change]:
    for repair in (each for each in old.repairs if each not in new.repairs):
        yield pairs.change(new, "repair", "Takes a repair out of", old=repair.text)
    for repair in (each for each in new.repairs if each not in old.repairs):
        yield pairs.change(new, "repair", "Adds a repair to", new=repair.text)

"""Every change from one plan to another."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from bridge.plan.chain import ChainPlan
from bridge.plan.diff.addresses import moves
from bridge.plan.diff.alike import alike, differing
from bridge.plan.diff.chains import amperes, chain_changes, ranges_of
from bridge.plan.diff.change import Change
from bridge.plan.diff.fixtures import fixture_changes
from bridge.plan.diff.pairs import Pairs
from bridge.plan.draw import full_ma, loads_by_supply
from bridge.plan.plan import Plan
from bridge.text import listed

_OF_THE_TEXT = "file", "warnings"
_KEYS = {  # where a plan's field is not named as its key
    "source_hz": "`source_clock`",
    "page": "`web`",
    "power": "`relay` or `output_enable`",
    "osc_port": "`inputs`: osc",
    "mqtt": "`inputs`: mqtt",
}
_DRAWING = {"added", "lost", "resized", "length", "wiring", "moved", "channels", "colour", "current", "repair"}
_DRAWING |= {"supply", "limit", "hardware", "master", "selector", "control", "ddp"}


def changes(pairs: Pairs) -> list[Change]:
    """No value of `web` or of `inputs.mqtt` is told, since they hold secrets."""
    found = [*moves(pairs), *chain_changes(pairs), *fixture_changes(pairs)]
    found += [*_shared_limits(pairs, found), *_rest(pairs)]
    if not found:  # nothing has been told of in words, so look at every figure
        found += [
            pairs.change(new, "other", "Changes the runs, the unpatched pixels or the place on the stage of")
            for old, new in pairs.chains.both
            if any(differing(_sorted(old), _sorted(new)))
        ]
    return found


def _sorted(chain: ChainPlan) -> ChainPlan:
    """The order of its repairs does not count, nor how its runs are written where that moves nothing."""
    runs = (replace(run, follows_select=run.follows_select and bool(chain.select)) for run in chain.runs)
    return replace(chain, runs=tuple(runs), repairs=tuple(sorted(chain.repairs, key=repr)))


def _shared_limits(pairs: Pairs, found: list[Change]) -> Iterator[Change]:
    """A limit dims all that is under it, so a change to one fixture can show on its neighbours."""
    before = {new.name: old for old, new in pairs.chains.both}
    touched = {each.chain for each in found if each.kind in _DRAWING}
    touched |= {pairs.chain_now(old).name for old in pairs.fixtures.lost}
    touched |= {pairs.chain_now(old).name for old, new in pairs.fixtures.both if pairs.chain_now(old).name != new.chain}
    for chain in (each for each in pairs.new.chains if each.name in touched and each.name in before):
        if chain.power_limit_ma != before[chain.name].power_limit_ma:
            continue  # which has been told
        if _dims(chain) or _dims(before[chain.name]):
            lead = f"Changes the load under the limit of {amperes(chain.power_limit_ma)}, which dims"
            yield pairs.change(chain, "load", f"{lead} all of")
        elif chain.colour and chain.colour.current_dimming:
            yield pairs.change(chain, "load", "Changes the picture from which `current_dimming` sets the current of")
    shared: set[tuple[str, str]] = set()
    for plan, now in (pairs.old, dict(pairs.chains.both)), (pairs.new, {}):
        for supply, loads in loads_by_supply(plan.chains).items():
            names = {now.get(chain, chain).name for chain, _ in loads}
            if names & touched and sum(full_ma(chain, load.pixels) for chain, load in loads) >= supply.budget_ma:
                shared |= {(supply.name, name) for name in names}
    for chain in pairs.new.chains:
        for name in (load.supply.name for load in chain.loads if (load.supply.name, chain.name) in shared):
            yield pairs.change(chain, "load", f"Changes the load on the supply {name}, which dims")


def _dims(chain: ChainPlan) -> bool:
    return bool(chain.colour and chain.colour.budget_ma and chain.leds_ma >= chain.colour.budget_ma)


def _rest(pairs: Pairs) -> Iterator[Change]:
    old, new = pairs.old, pairs.new
    for name in differing(old, new, [*_OF_THE_TEXT, "chains"]):
        before, after = getattr(old, name), getattr(new, name)
        if name == "name":
            yield Change("other", "Changes the `name`", before, after)
        elif name == "scene_select" and before and after:
            if any(differing(before, after, ["channel"])):
                yield Change("selector", "Changes the levels on `scene_select`", ranges_of(before), ranges_of(after))
        elif name == "scenes":
            yield from named_changes(name, _by_names(old), _by_names(new))
        elif isinstance(before, Mapping):
            yield from named_changes(name, before, after)
        elif name == "page" and before and after:
            yield Change("other", f"Changes `web`: {listed(_page_key(each) for each in differing(before, after))}")
        elif name == "inputs":
            yield Change("other", f"Changes `inputs`: {listed(differing(before, after))}")
        else:
            verb = "Changes" if before and after else "Adds" if after else "Takes out"
            yield Change("other", f"{verb} {_KEYS.get(name, f'`{name}`')}")


def _page_key(field: str) -> str:
    return {"host": "the address", "port": "the port"}.get(field, f"`{field}`")


def _by_names(plan: Plan) -> dict[str, Any]:
    """Its scenes, with the fixtures that they light in place of pixels, and looks by name. Those are told of apart."""
    chains = {chain.name: chain for chain in plan.chains}

    def runs(chain: str, pixels: frozenset[int] | None) -> list[str] | None:
        return None if pixels is None else sorted({run.name for run in chains[chain].runs if run.pixels[0] in pixels})

    found = {}
    for name, scene in plan.scenes.items():
        parts = {
            ("" if scene.whole and not index else chain, str(runs(chain, pixels)), look.name if look else "")
            for chain, layers in scene.looks.items()
            for index, (pixels, look) in enumerate(layers)
        }
        found[name] = replace(scene, looks={}), parts
    return found


def named_changes(key: str, old: Mapping[str, Any], new: Mapping[str, Any], kind: str = "other") -> Iterator[Change]:
    """For a section whose entries have names."""
    for verb, names in (
        ("Takes out of", [name for name in old if name not in new]),
        ("Adds to", [name for name in new if name not in old]),
        ("Changes in", [name for name in new if name in old and not alike(old[name], new[name])]),
    ):
        if names:
            yield Change(kind, f"{verb} `{key}`: {listed(names, 8)}")

"""Two mappings compared: their plans, the numbers that exports give their fixtures, and the keys that no plan holds."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from bridge.formats.exports.fixtures import Rig
from bridge.mapping.compile.compiler import compile_plan
from bridge.mapping.keys.model import Mapping
from bridge.mapping.load import read_mapping
from bridge.plan.diff.alike import alike
from bridge.plan.diff.change import Change, Span
from bridge.plan.diff.compare import changes, named_changes
from bridge.plan.diff.pairs import Pairs
from bridge.plan.plan import Plan


class Revision(NamedTuple):
    """A mapping that loads."""

    keys: Mapping
    plan: Plan

    @classmethod
    def of(cls, content: bytes, file: str) -> "Revision":
        """Raises MappingError."""
        keys = read_mapping(content, file)
        return cls(keys, compile_plan(keys, keys.problems))


def differences(old: Revision, new: Revision) -> list[Change]:
    pairs = Pairs(old.plan, new.plan)
    found = [*changes(pairs), *_numbers(pairs), *_unplanned(pairs, old.keys, new.keys)]
    return sorted(found, key=lambda change: KINDS.index(change.kind))


# In the order in which they are told.
KINDS = (
    *("lost", "added", "renamed", "resized", "moved", "art-net", "control", "master", "selector", "number", "channels"),
    *(
        "ddp",
        "clip",
        "length",
        "wiring",
        "hardware",
        "repair",
        "current",
        "limit",
        "supply",
        "load",
        "colour",
        "place",
        "other",
    ),
)


def _numbers(pairs: Pairs) -> Iterator[Change]:
    """A desk that takes the export again calls these by other numbers. A fixture in several parts has one for each."""
    chains = {chain.name: chain for chain in pairs.new.chains}
    fixtures = {old.name: new.name for old, new in pairs.fixtures.both}
    renamed = {old.name: new.name for old, new in pairs.chains.both}

    def now(key: tuple[str, ...]) -> tuple[str, ...]:
        return ((renamed if key[1] == "control" else fixtures).get(key[0], key[0]), *key[1:])

    lost = {fixture.name for fixture in pairs.fixtures.lost}
    before = {
        now(each.key): each.number + 1 for each in Rig(pairs.old).entries if each.key[0] not in lost or each.personality
    }
    found: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for entry in Rig(pairs.new).entries:
        if (number := before.get(entry.key)) not in (None, entry.number + 1):
            name = entry.name if entry.personality else entry.key[0]
            found.setdefault((entry.chain, name), []).append((number or 0, entry.number + 1))
    for (chain, name), numbers in found.items():
        old, new = (Span(min(each), max(each)) for each in zip(*numbers, strict=True))
        ours = chains.get(chain)  # `scene_select` has none
        where = (ours.name, ours.node) if ours else (None, None)
        yield Change("number", "Changes the fixture number of", old, new, where[0], where[1], name)


def _unplanned(pairs: Pairs, old: Mapping, new: Mapping) -> Iterator[Change]:
    """These keys only check others, or wait to be used."""
    yield from named_changes("presets", old.presets, new.presets, "current")
    yield from named_changes("chip_types", _plain(old.chip_types), _plain(new.chip_types), "hardware")
    yield from named_changes("supplies", _plain(old.supplies), _plain(new.supplies), "supply")
    before, after = ({chain.name: chain for chain in side.chains} for side in (old, new))
    for was, now in pairs.chains.both:
        one, other = before[was.name], after[now.name]
        if not alike(one.max_current, other.max_current):
            yield pairs.change(
                now, "limit", "Changes the `max_current` of", _ma(one.max_current), _ma(other.max_current)
            )
        if not alike(
            *([each.presets for each in (chain, *(chain.patch or ())) if each.presets] for chain in (one, other))
        ):
            yield pairs.change(now, "current", "Changes the own `presets` of")


def _plain(named: dict[str, Any]) -> dict[str, list[Any]]:
    return {name: [getattr(each, key) for key in type(each).model_fields] for name, each in named.items()}


def _ma(current: Any) -> str:
    if isinstance(current, dict):
        return ", ".join(f"{colour} {_ma(each)}" for colour, each in current.items())
    return "none" if current is None else f"{current:g} mA"

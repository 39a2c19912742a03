"""One change, and the few sentences that tell of many."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from bridge.plan.chain import universe_and_address
from bridge.plan.fixtures import Numbers
from bridge.text import counted, listed, spans

MOST_OF_A_KIND = 8  # sentences
_THROUGH_CHAINS = "number", "clip"  # the kinds that count on from one chain to the next


class Span(NamedTuple):
    """From one channel or number to another. Those of neighbouring fixtures are told as one."""

    first: int
    last: int
    dmx: bool = False  # they are channel numbers, told as UNIVERSE/ADDRESS

    @classmethod
    def of(cls, numbers: Numbers, dmx: bool = False) -> "Span":
        return cls(int(numbers.min()), int(numbers.max()), dmx)

    def __str__(self) -> str:
        first, last = str(self.first), str(self.last)
        if self.dmx:
            (universe, start), (other, end) = map(universe_and_address, self[:2])
            first, last = f"{universe}/{start}", f"{other}/" * (other != universe) + str(end)
        return first if self.first == self.last else f"{first}-{last}"


Value = str | Span | None


@dataclass(frozen=True)
class Change:
    """It is about a fixture, or else a whole chain, or else the mapping. Their names are the new ones, unless lost."""

    kind: str
    lead: str  # begins its sentence, and ends in "of" if it needs a fixture or a chain after it
    old: Value = None
    new: Value = None
    chain: str | None = None
    node: str | None = None
    fixture: str | None = None

    def for_json(self) -> dict[str, str | None]:
        old, new = (None if each is None else str(each) for each in (self.old, self.new))
        where = {"node": self.node, "chain": self.chain, "fixture": self.fixture}
        return {"kind": self.kind, **where, "old": old, "new": new, "text": _sentence([self])}


def sentences(changes: Sequence[Change], most: int | None = MOST_OF_A_KIND) -> list[str]:
    """Kind by kind. Past the `most` of one kind, a last sentence counts the rest and says where they are."""
    kinds: dict[str, list[Change]] = {}
    for change in changes:
        kinds.setdefault(change.kind, []).append(change)
    said: list[str] = []
    for kind, alike in kinds.items():
        groups = _groups(alike)
        shown = len(groups) if most is None or len(groups) <= most + 1 else most
        said += map(_sentence, groups[:shown])
        if rest := [change for group in groups[shown:] for change in group]:
            fixtures = len({each.fixture for each in rest if each.fixture})
            count = counted(fixtures, "more fixture") if fixtures else f"{len(rest)} more"
            where = f", in {_chains(rest)}" if rest[0].chain else ""
            said.append(f"Likewise ({kind}) {count}{where}.")
    return said


def _groups(changes: Sequence[Change]) -> list[list[Change]]:
    """Those that say the very same, and then a chain's fixtures whose spans follow one another."""
    same: dict[object, list[Change]] = {}
    for each in changes:
        values = None if each.kind == "renamed" and each.fixture else (each.old, each.new)
        apart = each.chain if values is None or each.kind in ("added", "lost") else None
        same.setdefault((each.lead, values, apart, bool(each.fixture)), []).append(each)
    groups: list[list[Change]] = []
    for group in same.values():
        if groups and _follows(groups[-1][-1], group[0]) and group[0].chain == group[-1].chain:
            groups[-1] += group
        else:
            groups.append(group)
    return groups


def _follows(before: Change, change: Change) -> bool:
    if not (before.fixture and change.fixture) or before.lead != change.lead:
        return False
    sides = [(one, other) for one, other in ((before.old, change.old), (before.new, change.new)) if one or other]
    spanned = [(one, other) for one, other in sides if isinstance(one, Span) and isinstance(other, Span)]
    if not spanned or len(spanned) < len(sides):
        return False
    if before.chain == change.chain:
        return all(other.first > one.first for one, other in spanned)
    return change.kind in _THROUGH_CHAINS and all(other.first == one.last + 1 for one, other in spanned)


def _sentence(group: Sequence[Change]) -> str:
    first = group[0]
    who = _chains(group) if first.chain else ""
    if first.fixture:
        names = [each.fixture or "" for each in group]
        who = _names(names) + f" ({who})" * (names != [first.chain] or bool(first.node))
    if first.kind == "renamed":
        was = _names([str(each.old) for each in group])
        return f"Renames {was} to {who}." if first.fixture else f"Renames chain {was} to {first.new}."
    old, new = _joined([each.old for each in group]), _joined([each.new for each in group])
    values = "" if old == new else f" from {old} to {new}" if old and new else f": {old or new}"
    return f"{first.lead} {who}".rstrip() + f"{values}."


def _joined(values: Sequence[Value]) -> str:
    if isinstance(first := values[0], Span):
        return str(first._replace(last=max(each.last for each in values if isinstance(each, Span))))
    return first or ""


def _chains(changes: Sequence[Change]) -> str:
    chains = list(dict.fromkeys(each.chain for each in changes if each.chain))
    nodes = list(dict.fromkeys(each.node for each in changes if each.node))
    return f"chain{'s' * (len(chains) > 1)} {listed(chains)}" + (f" on {listed(nodes)}" if nodes else "")


def _names(names: Sequence[str]) -> str:
    """`tube 1-8 and sign`."""

    def parts() -> Iterator[str]:
        split = [(name, re.fullmatch(r"(.* )([1-9][0-9]{0,8})", name)) for name in dict.fromkeys(names)]
        for stem, group in groupby(split, lambda each: each[1][1] if each[1] else each[0]):
            yield stem + spans(int(match[2]) for _, match in group if match)

    return listed(parts())

"""Which of a mapping's chains and runs an imported file holds again, perhaps under other names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bridge.formats.imports.draft import Chain
from bridge.mapping.syntax import values
from bridge.plan.chain import ChainPlan
from bridge.plan.diff.pairs import Matches
from bridge.plan.fixtures import RunPlan

_NO_NAME = re.compile(r"(?i)(?:.* )?(?:port|output|chain) ?([0-9]+)(?: receiver [0-9]+| cascade [0-9]+)*|pixels")


def is_unnamed(name: str) -> bool:
    """Whether an import made the chain's name up, as it does for every controller alike."""
    return bool(_NO_NAME.fullmatch(name))


def node_of(chain: Chain | ChainPlan) -> str:
    return ((chain.keys.get("node") if isinstance(chain, Chain) else chain.node) or "").casefold()


def run_names(chain: Chain | ChainPlan) -> set[str]:
    if isinstance(chain, Chain):
        names = {str(run.keys.get("name", "")) for run in chain.runs}
    else:
        names = {name for run in chain.runs if run.name != chain.name for name in (run.name, *run.names)}
    return {name.casefold() for name in names} - {"", chain.name.casefold()}


def match_chains(drafted: Sequence[Chain], ours: Sequence[ChainPlan]) -> dict[int, ChainPlan]:
    """By each drafted chain's index. A name counts most, then the runs that it holds, then its pin or its size."""
    theirs, names = [run_names(chain) for chain in drafted], {chain: run_names(chain) for chain in ours}
    nodes = _nodes_meant(set().union(*theirs), names)
    scored = []
    for index, new in enumerate(drafted):
        for place, old in enumerate(ours):
            shared, node = len(theirs[index] & names[old]), node_of(new)
            named = old.name.casefold() in (new.name.casefold(), f"{node_of(old)} {new.name.casefold()}")
            bare = not (theirs[index] and names[old])
            here = node == node_of(old) if node else not nodes or node_of(old) in nodes
            if not (here or (named and (2 * shared > len(theirs[index]) or (bare and not is_unnamed(new.name))))):
                continue
            pinned = new.keys.get("device") == old.device
            sized = bare and (new.pixels == old.pixels or len(drafted) == len(ours) == 1)
            if named or pinned or ((shared or sized) and not _other_port(new.name, old.name)):
                scored.append(((named, here, shared, pinned, -abs(index - place)), index, place))
    found: dict[int, ChainPlan] = {}
    for _, index, place in sorted(scored, reverse=True):
        if index not in found and ours[place] not in found.values():
            found[index] = ours[place]
    return dict(sorted(found.items()))


def _nodes_meant(theirs: set[str], ours: dict[ChainPlan, set[str]]) -> set[str]:
    """Those whose runs the file holds. One run that has come from another controller does not make that one its own."""
    shared, every = Counter[str](), Counter[str]()
    for chain, names in ours.items():
        shared[node_of(chain)] += len(names & theirs)
        every[node_of(chain)] += len(names)
    most = max(shared.values(), default=0)
    return {node for node, count in shared.items() if count and (count == most or 2 * count > every[node])}


def _other_port(one: str, other: str) -> bool:
    """Runs that have gone to another port hang on another pin."""
    first, second = _NO_NAME.fullmatch(one), _NO_NAME.fullmatch(other)
    return bool(first and second and first[1] and second[1] and first[1] != second[1])


@dataclass(eq=False)
class RunAt:
    """A run of either side, by what can tell it from the others."""

    chain: object  # the same for the runs of chains that match
    index: int
    name: str  # folded; empty if it has none of its own
    pixels: frozenset[int]  # from 1
    fixtures: tuple[str, ...] = ()

    @classmethod
    def planned(cls, chain: ChainPlan, index: int, run: RunPlan) -> "RunAt":
        name = "" if run.name == chain.name else run.name.casefold()
        return cls(chain, index, name, frozenset((run.pixels + 1).tolist()), tuple(map(str.casefold, run.names)))

    @classmethod
    def drafted(cls, chain: object, index: int, name: str, pixels: Any) -> "RunAt":
        return cls(chain, index, name.casefold(), frozenset(pixel for part in values.ranges(pixels) for pixel in part))


def match_runs(olds: Sequence[RunAt], news: Sequence[RunAt]) -> tuple[dict[RunAt, RunAt], dict[RunAt, RunAt]]:
    """The old run that each new one is, and else the old one of which it is a part.

    A part is known by its name, such as `tube 3` or `Tree (2)`, or because the parts have just the old one's pixels.
    """
    named = Matches(
        olds,
        news,
        [
            lambda run: (run.chain, run.name, run.pixels),
            lambda run: (run.chain, run.name) if run.name else None,
            lambda run: run.name or None,
        ],
    )
    wholes = {name: old for old in olds for name in old.fixtures} | {old.name: old for old in olds if old.name}
    parts = {}
    for new in named.added:
        if whole := wholes.get(new.name) or wholes.get(re.sub(r" \([0-9]+\)$", "", new.name)):
            parts[new] = whole
    nameless = {(run.chain, run.index) for run in (*named.lost, *named.added) if not run.name}
    divided = set(parts.values())
    rest = Matches(
        [old for old in named.lost if old not in divided],
        [new for new in named.added if new not in parts],
        [
            lambda run: (run.chain, run.pixels),
            lambda run: (run.chain, run.index, len(run.pixels)),
            lambda run: (run.chain, run.index) if (run.chain, run.index) in nameless else None,
        ],
    )
    now = dict((*named.both, *rest.both))
    starts = {(new.chain, min(new.pixels)): new for new in rest.added}
    for old in olds if starts else ():  # the same LEDs still need their current, order and supply
        pieces = [starts[old.chain, pixel] for pixel in old.pixels if (old.chain, pixel) in starts]
        kept = now[old].pixels if old in now and now[old].chain == old.chain else frozenset()
        if (kept or old not in now) and kept.union(*(new.pixels for new in pieces)) == old.pixels:
            parts |= dict.fromkeys(pieces, old)
    return {new: old for old, new in now.items()}, parts

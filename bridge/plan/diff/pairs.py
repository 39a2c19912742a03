"""Which chain and which fixture of an old plan is which of a new one."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from bridge.plan.chain import ChainPlan
from bridge.plan.diff.change import Change, Value
from bridge.plan.fixtures import Fixture
from bridge.plan.plan import Plan

T = TypeVar("T", bound=Hashable)


class Matches(Generic[T]):
    """Each of the `keys` pairs off what those before it have left. A key that is None pairs nothing."""

    def __init__(self, olds: Sequence[T], news: Sequence[T], keys: Iterable[Callable[[T], Hashable]]) -> None:
        found: dict[T, T] = {}
        self.lost, self.added = list(olds), list(news)
        for key in keys:
            free: dict[Hashable, list[T]] = {}
            for old in reversed(self.lost):
                free.setdefault(key(old), []).append(old)
            free.pop(None, None)
            found |= {new: alike.pop() for new in self.added if (alike := free.get(key(new)))}
            taken = set(found.values())
            self.lost = [old for old in self.lost if old not in taken]
            self.added = [new for new in self.added if new not in found]
        self.both = [(found[new], new) for new in news if new in found]


class Pairs:
    """Two plans side by side.

    Fixtures that share a run's name are numbered on through the file, so they are told by their place on their chain.
    """

    def __init__(self, old: Plan, new: Plan) -> None:
        # Copies, so that a running plan does not keep all that is worked out here.
        self.old, self.new = (replace(plan, chains=tuple(map(replace, plan.chains))) for plan in (old, new))
        self.chains = Matches(self.old.chains, self.new.chains, [lambda chain: chain.name.casefold(), _pin])
        every = *self.old.chains, *self.new.chains
        self._chain_of = {fixture: chain for chain in every for fixture in chain.fixtures}
        self._now = dict(self.chains.both)
        places = {fixture: place for chain in every for fixture, place in _places(chain).items()}
        indexes = {fixture: index for chain in every for index, fixture in enumerate(chain.fixtures)}
        keys: list[Callable[[Fixture], Hashable]] = [
            lambda fixture: (self.chain_now(fixture), places[fixture]),
            lambda fixture: fixture.name.casefold(),
            lambda fixture: (self.chain_now(fixture), np.sort(fixture.pixels).tobytes()),
            lambda fixture: (self.chain_now(fixture), indexes[fixture], len(fixture.pixels)),
            lambda fixture: fixture.numbers.tobytes() or None,
        ]
        self.fixtures = Matches(self.old.fixtures, self.new.fixtures, keys)
        self.was = {new: old for old, new in self.fixtures.both}

    def chain_of(self, fixture: Fixture) -> ChainPlan:
        return self._chain_of[fixture]

    def chain_now(self, fixture: Fixture) -> ChainPlan:
        """An old fixture's chain as the new plan has it, unless that is lost."""
        return self._now.get(chain := self._chain_of[fixture], chain)

    def change(self, of: Fixture | ChainPlan, kind: str, lead: str, old: Value = None, new: Value = None) -> Change:
        chain, fixture = (self._chain_of[of], of.name) if isinstance(of, Fixture) else (of, None)
        return Change(kind, lead, old, new, chain.name, chain.node, fixture)


def _pin(chain: ChainPlan) -> tuple[str, str]:
    return (chain.node or "").casefold(), chain.device


def _places(chain: ChainPlan) -> dict[Fixture, tuple[str, int]]:
    """Each one's run name, or nothing for the chain's, and how many of that name come before it on the wire."""
    seen, places = Counter[str](), {}
    for fixture in sorted(chain.fixtures, key=lambda each: int(each.pixels.min())):
        name = "" if fixture.run.name == chain.name else fixture.run.name.casefold()
        places[fixture] = name, seen[name]
        seen[name] += 1
    return places

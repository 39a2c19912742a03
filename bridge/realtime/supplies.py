"""Sharing each supply's limit among the chains that it feeds, although each latches at a time of its own.

All that a supply feeds is dimmed by one factor: its budget, divided by what the newest pictures ask for. A chain
may fall to its part at once. It may rise only into room that is free even while the others still hold their last
pictures, or already hold those on their way. Once they have latched, it gets another turn for the rest.

    A holds 4 A and wants 0, B holds 0 and wants 4 A:    A 4, B 0  →  A 0, B 0  →  A 0, B 4
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from math import isclose

import numpy as np

from bridge.chips.layout import Codes, Levels
from bridge.network.frames import Frame
from bridge.output.output import SHOWN, Outcome
from bridge.plan.chain import ChainPlan
from bridge.plan.supplies import Supply
from bridge.render.dither import scatter
from bridge.render.quantiser import SAFE_SIDE, round_within
from bridge.render.renderer import Renderer

Amounts = dict[str, float]  # mA of the LEDs, by supply
Picture = tuple[Levels, Codes | None]
EVEN = 0.002  # a chain that is this near its part gets no turn for the difference


class Account:
    """The most that one lane's chips can be drawing. It lasts through mappings, as they do."""

    def __init__(self, held: Amounts, keep: Callable[[Amounts], None]) -> None:
        self.held = held  # a supply that is not in it may be giving anything
        self._keep = keep

    def hold(self, amounts: Amounts) -> None:
        if amounts != self.held:
            self.held = amounts
            self._keep(amounts)


class Ledger:
    """The accounts of all lanes. `lock` guards them, and the renderers of the chains that are on a supply."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.accounts: set[Account] = set()

    def held(self) -> Amounts:
        sums: Amounts = defaultdict(float)
        for account in self.accounts:
            for name, held_ma in account.held.items():
                sums[name] += held_ma
        return sums

    def close(self, account: Account) -> None:
        with self.lock:
            self.accounts.discard(account)
            account.hold({})


class Share:
    """One chain's part of its supplies, in one version of the mapping. `wake` gives its output a turn.

    If it is `late`, other outputs may latch between its frame's being shown and its latch, which the next turn ends.
    """

    def __init__(
        self, chain: ChainPlan, renderer: Renderer, account: Account, wake: Callable[[], None], late: bool
    ) -> None:
        self.chain, self.renderer, self.account, self.wake, self._late = chain, renderer, account, wake, late
        self._shown: Amounts | None = None  # in the turn before
        self.sure: Amounts = {}  # what the chips are known to be given now. The account may be above it
        self.names = [load.supply.name for load in chain.loads]
        self._scatter = scatter(chain.wire.pixels)
        self.started = False  # its lane has taken this mapping up
        self.stuck = False  # its last frames were not shown, so it stays at what it holds
        self.wants: Amounts = dict.fromkeys(self.names, 0)
        self.granted: Amounts = {}
        self.limited = False
        self._wanted: Picture | None = None
        self._answered: Picture | None = None  # the one that `picture` was made from
        self.picture: Picture

    def start(self, levels: Levels | None, codes: Codes | None) -> None:
        """With what the chips hold, if that is known, since this mapping may put them on other supplies."""
        shape = self.chain.wire.shape
        if levels is not None and levels.shape == shape and (codes is None) == (not self.chain.codes):
            self.sure = self.measure(levels, codes)
            self.account.hold(_either(self.sure, self.account.held if self._late else {}))
        self.started = True

    def measure(self, levels: Levels, codes: Codes | None) -> Amounts:
        pixels_ma = np.einsum("ij,ij->i", levels, self.renderer.quantiser.costs(codes).reshape(levels.shape))
        return dict(zip(self.names, np.bincount(self.chain.load_of_pixel, pixels_ma).tolist(), strict=False))

    def want(self, picture: Picture) -> None:
        if not self._wanted or picture[0] is not self._wanted[0]:
            self._wanted, self.wants = picture, self.measure(*picture)

    def take(self, granted: Amounts) -> None:
        """From now until `settle`, the chips may hold either the picture before or this one."""
        assert self._wanted
        if self._wanted is not self._answered or granted != self.granted:
            self.picture, self._answered, self.granted = self._dimmed(*self._wanted, granted), self._wanted, granted
        self.account.hold(_either(self.account.held, granted))

    def settle(self, outcome: Outcome, fault: str | None) -> None:
        self.stuck = outcome is not SHOWN and bool(fault or outcome is not Outcome.WITHHELD)
        dark, before, self._shown = dict.fromkeys(self.names, 0.0), self._shown, None
        if outcome in (SHOWN, Outcome.DARK):
            self._shown = self.granted if outcome is SHOWN else dark
            if not self._late or before:
                self.account.hold(_either(self._shown, before) if self._late and before else self._shown)
        elif self.stuck:  # chips that this bridge has never reached count as dark
            self.account.hold(dark | self.account.held)
        self.sure = self._shown or {}

    def outdated(self, due: Amounts, slack: float, others_wait: bool) -> bool:
        if self.stuck or not self.granted:  # it has a turn coming anyway
            return False
        if self._late and others_wait and self.account.held != self.granted:
            return True
        near = all(isclose(due[name], self.granted[name], rel_tol=slack) for name in due)
        return not near or self._wanted is not self._answered

    def _dimmed(self, levels: Levels, codes: Codes | None, granted: Amounts) -> Picture:
        short = [load for load in self.chain.loads if granted[load.supply.name] < self.wants[load.supply.name]]
        self.limited = bool(short)
        if short:
            levels, costs = levels.copy(), self.renderer.quantiser.costs(codes).reshape(levels.shape)
            for load in short:
                pixels, most_ma = load.pixels, granted[load.supply.name]
                wanted = levels[pixels] * (most_ma / self.wants[load.supply.name])
                levels[pixels] = round_within(wanted, self._scatter[pixels], costs[pixels].ravel(), most_ma)
        return levels, codes


class Sharing:
    """The shares of the outputs that get their frames together. Each calls `divide`, writes, and calls `settle`."""

    def __init__(self, ledger: Ledger, shares: Sequence[Share]) -> None:
        self._ledger, self.shares = ledger, shares
        self._held_back = False  # `_due` last found a chain that must wait for room
        self.fed: dict[Supply, list[Share]] = defaultdict(list)
        for share in shares:
            for load in share.chain.loads:
                self.fed[load.supply].append(share)

    def divide(self, ours: Collection[Share], frames: dict[str, Frame], now: float) -> None:
        """Gives each of these its `picture`. The other chains are rendered too, to learn what they will ask for."""
        with self._ledger.lock:
            for share in self.shares:
                if share in ours:
                    share.want(share.renderer.render(frames[share.chain.name], now))
                elif share.started:
                    share.want(share.renderer.peek(frames[share.chain.name], now))
            due = self._due()
            for share in ours:
                share.take(due[share])

    def settle(self, ours: Collection[Share], outcome: Outcome, fault: str | None) -> None:
        with self._ledger.lock:
            for share in ours:
                share.settle(outcome, fault)
            due, held = self._due(), self._ledger.held()
            slack = EVEN * all(held[each.name] <= each.budget_ma for each in self.fed)  # a reload may lower a limit
            wakes = {each.wake for each in self.shares if each.outdated(due[each], slack, self._held_back)}
        for wake in wakes:
            wake()

    def level(self, supply: Supply) -> float:
        """The factor by which the supply dims all that it feeds."""
        name, shares = supply.name, self.fed[supply]
        room_ma = supply.budget_ma * SAFE_SIDE - sum(_held(each, name) for each in shares if each.stuck)
        wanted_ma = sum(each.wants[name] for each in shares if not each.stuck)
        return 1 if wanted_ma <= max(room_ma, 0) else max(room_ma, 0) / wanted_ma

    def _due(self) -> dict[Share, Amounts]:
        """What each chain may be sent now."""
        due: dict[Share, Amounts] = defaultdict(dict)
        all_held, self._held_back = self._ledger.held(), False
        for supply, shares in self.fed.items():
            name, level = supply.name, self.level(supply)
            parts = {each: each.wants[name] * level for each in shares}
            known = all(each.started and name in each.account.held for each in shares)
            # The parts keep further from the budget than this, so a float's rounding cannot hold one back.
            free_ma = supply.budget_ma * SAFE_SIDE**0.5 - all_held[name]
            floors = {each: _held(each, name) for each in shares}  # up to which each needs no more room
            if free_ma < 0 or not known:  # as just after a reload. An account is then no promise of room
                floors = {each: each.sure.get(name, held_ma * (free_ma >= 0)) for each, held_ma in floors.items()}
                free_ma = 0
            rising_ma = sum(max(part - floors[each], 0) for each, part in parts.items() if not each.stuck)
            for each, part in parts.items():
                if part <= (floor_ma := floors[each]) or (rising_ma <= free_ma and not each.stuck):
                    due[each][name] = part
                else:
                    due[each][name] = floor_ma + (0 if each.stuck else (part - floor_ma) * free_ma / rising_ma)
                    self._held_back |= not each.stuck and due[each][name] < part * (1 - EVEN)
        return due


def _either(held: Amounts, other: Amounts) -> Amounts:
    return {name: max(held_ma, other.get(name, 0)) for name, held_ma in held.items()}


def _held(share: Share, name: str) -> float:
    return share.account.held.get(name, 0)

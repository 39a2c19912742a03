"""The layers that people and the schedule ask for. Every way of asking is a call here; `render/layers.py` ranks them.

They are kept in this process, so they outlast a reload and a restart of the real-time process.
"""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import count

from bridge.clock import Clock
from bridge.ipc.calls import ANSWER_S, Unanswered
from bridge.ipc.supervisor import Override
from bridge.network.advice.hints import Hints
from bridge.plan.chain import ChainPlan
from bridge.plan.looks import ClipLook, Look
from bridge.plan.plan import Plan
from bridge.render.layers import Layer, Rank
from bridge.render.patterns import Pattern
from bridge.supervisor.cues.scenes import Scenes
from bridge.supervisor.scheduler import Scheduler
from bridge.text import Report, listed

TELL_AGAIN_S = 1.0
MOST_UNDER = 4  # overrides that wait under the top one of a chain
FIND = "pixel"  # the pattern
ADDED = ""  # in place of a chain's name: an override of all chains waits here for those that a save may add


class Playback:
    """Any thread may call it. `tell` is `Runner.set_layers`, which may raise Unanswered.

    `wake` has the loop run its chores, among them `tend`.
    """

    def __init__(
        self,
        tell: Callable[[list[Layer], bool, float], None],
        wake: Callable[[], None],
        report: Report,
        hints: Hints,
        clock: Clock = time,
    ) -> None:
        self._tell, self._wake, self._report, self._clock = tell, wake, report, clock
        self._scheduler = Scheduler(report, hints, clock=clock.time, uptime=clock.monotonic)
        self._lock = threading.RLock()
        self.scenes = Scenes(self._show_scenes, self._lock, report, hints, clock)
        self._plan: Plan | None = None  # the one that runs
        self._standing: list[Layer] = []  # the schedule's and the scenes'
        self.by_hand: list[Layer] = []  # from the page or a command, the oldest first
        self._numbers = count(1)
        self._told: list[Layer] | None = None  # what the real-time process has, if that is known

    @property
    def tries_a_clip(self) -> bool:
        """Whether a clip that the mapping may not name is showing."""
        return any(isinstance(each.look, ClipLook) for each in self.by_hand)

    def layers_for(self, plan: Plan) -> list[Layer]:
        """For a plan that is about to be tried. It may be refused, so nothing is logged."""
        with self._lock:
            scheduled, schedule = self._scheduler.preview(plan)
            return [*scheduled, *self.scenes.preview(plan, schedule), *self._by_hand_in(plan)]

    def loaded(self, plan: Plan) -> None:
        """The real-time process now runs this plan."""
        with self._lock:
            kept = list(self._by_hand_in(plan))
            self._log_ends(kept, "the mapping no longer has its chain or its look", self._successors(plan))
            self._standing, self.by_hand = self._standing_in(plan), kept
            self._plan, self._told = plan, None

    def tend(self, plan: Plan) -> float | None:
        """Follows the schedule and the scenes, and drops what has run out. Returns the seconds until it is due."""
        now = self._clock.monotonic()
        with self._lock, contextlib.suppress(Unanswered):
            kept = [each for each in self.by_hand if now < each.until]
            self._log_ends(kept, "its time is up")
            self._standing, self.by_hand = self._standing_in(plan), kept
            if self._told != (layers := self._standing + self.by_hand):
                self._told = None
                self._tell(layers, False, TELL_AGAIN_S)
                self._told = layers
        due_at = min([self.scenes.due_at, *(each.until for each in self.by_hand)])
        waits = [due_at - self._clock.monotonic()] * (due_at < math.inf)
        return min(waits + [self._scheduler.due_in_s()] * bool(plan.schedule or self._told is None), default=None)

    def _standing_in(self, plan: Plan) -> list[Layer]:
        return [*self._scheduler.layers(plan), *self.scenes.follow(plan, self._scheduler.schedule)]

    def _show_scenes(self) -> None:
        """At once, on the caller's thread: the loop may be busy with a mapping."""
        if self._plan:
            self.tend(self._plan)
        self._wake()

    def start_override(self, override: Override, who: str) -> None:
        """One of the mapping's looks plays by the system clock, as it does in the show. All else starts now."""
        with self._lock:
            assert self._plan
            look, now = override.look, self._clock.monotonic()
            shown, since = (self._plan.named_looks.get(look), None) if isinstance(look, str) else (look, now)
            if not shown:  # a reload has just taken it away, and no look would be a blackout
                return
            layer = Layer(ADDED, Rank.TEST, shown, level=override.level, since=since, until=now + override.seconds)
            layer = layer._replace(number=next(self._numbers))
            names = [override.chain] if override.chain else [ADDED, *(chain.name for chain in self._plan.chains)]
            kept = [each for each in self.by_hand if each.chain not in names and override.keep != "nothing"]
            finds = isinstance(shown, Pattern) and shown.name == FIND
            ends_at = now if finds else layer.until  # a Find is mostly ended before its time
            for name in names if override.keep == "all" else ():
                kept += [each for each in self.by_hand if each.chain == name and each.until > ends_at][:MOST_UNDER]
            if override.keep == "all" and finds:  # one at a time
                kept = [each for each in kept if not (isinstance(each.look, Pattern) and each.name == FIND)]
            self._set_by_hand([*kept, *(layer._replace(chain=name) for name in names)], f"{who} replaced it")
        length = f"for {override.seconds:g} s" if override.seconds < math.inf else "until it is ended"
        where = f"chain {override.chain}" if override.chain else "all chains"
        self._report("warning", f"{who} shows {layer.name} in place of the console on {where} {length}, from the page")

    def set_level(self, chain: str | None, level: float) -> None:
        with self._lock:
            tops = {each.chain: index for index, each in enumerate(self.by_hand) if chain in (None, each.chain)}
            layers = list(self.by_hand)
            for index in tops.values():
                if not isinstance(layers[index].look, Pattern):
                    layers[index] = layers[index]._replace(level=level)
            self._set_by_hand(layers)

    def end_override(self, who: str, chain: str | None = None, only: str | None = None) -> None:
        def ends(layer: Layer) -> bool:
            return chain in (None, layer.chain) and (not only or (layer.name == only and layer.since is not None))

        with self._lock:
            if not only or any(map(ends, self.by_hand)):
                self._set_by_hand([each for each in self.by_hand if not ends(each)], f"{who} ended it, from the page")

    def _set_by_hand(self, layers: list[Layer], why_ended: str = "") -> None:
        """If no answer comes, nothing changes, and `tend` tells the process so."""
        showing = {each.number for each in layers if each.chain != ADDED}
        layers, self._told = [each for each in layers if each.number in showing], None
        try:
            self._tell(self._standing + layers, bool(why_ended), ANSWER_S)
            self._log_ends(layers, why_ended)
            self.by_hand, self._told = layers, self._standing + layers
        finally:
            self._wake()

    def _log_ends(self, kept: Iterable[Layer], why: str, successors: dict[str, str] | None = None) -> None:
        """One line for each override, with the chains on which it is not `kept`."""
        going_on = {(each.chain, each.number) for each in kept}
        ended: dict[tuple[str, int], list[str]] = {}
        for each in self.by_hand:
            if each.chain != ADDED and ((successors or {}).get(each.chain, each.chain), each.number) not in going_on:
                ended.setdefault((each.name, each.number), []).append(each.chain)
        for (name, _), chains in ended.items():
            self._report("info", f"{name} no longer overrides the console on {listed(chains)}: {why}")

    def _by_hand_in(self, plan: Plan) -> Iterator[Layer]:
        """A layer follows its chain and its look into another mapping. It ends if either has gone."""
        successors = self._successors(plan)
        added = [chain.name for chain in plan.chains if chain.name not in successors.values()]
        for layer in self.by_hand:
            if look := self._look_in(plan, layer):
                chains = [ADDED, *added] if layer.chain == ADDED else filter(None, [successors.get(layer.chain)])
                yield from (layer._replace(chain=chain, look=look) for chain in chains)

    def _look_in(self, plan: Plan, layer: Layer) -> Look | Pattern | None:
        """One of the mapping's looks may have been edited, or else renamed."""
        if layer.since is not None or not layer.look or isinstance(layer.look, Pattern):
            return layer.look
        added = [look for name, look in plan.looks.items() if name not in (self._plan or plan).looks]
        renamed = (look for look in added if replace(look, name=layer.name) == layer.look)
        return plan.named_looks.get(layer.name) or next(renamed, None)

    def _successors(self, plan: Plan) -> dict[str, str]:
        """Each running chain's name in `plan`. One that was renamed is known by its device, or else its channels."""
        found: dict[str, str] = {}
        marks: list[Callable[[ChainPlan], Hashable]] = [
            lambda chain: chain.name,
            lambda chain: chain.device,
            lambda chain: (chain.chip.name, chain.coarse.tobytes()),
        ]
        for mark in marks:
            free = {mark(chain): chain.name for chain in plan.chains if chain.name not in found.values()}
            for chain in (self._plan or plan).chains:
                if chain.name not in found and mark(chain) in free:
                    found[chain.name] = free.pop(mark(chain))
        return found

"""The chains on their outputs. Complete frames and layers go in, and the pumps that have work come out in `ready`.

It has no socket and starts no worker, and is given its outputs and its clock.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from bridge.clock import Clock
from bridge.network.frames import Frame
from bridge.output.gpio import Lines
from bridge.output.output import Output, OutputPlan
from bridge.output.wiring import Wiring
from bridge.plan.draw import framed_as
from bridge.plan.pins import PowerPin
from bridge.plan.plan import Plan
from bridge.plan.scenes import SELECT_FEED
from bridge.realtime.lane import Lane
from bridge.realtime.memory import Memory
from bridge.realtime.power import Power
from bridge.realtime.pump import LoadedOutput, Pump
from bridge.realtime.supplies import Ledger, Share, Sharing
from bridge.render.effects import Players
from bridge.render.layers import Layer
from bridge.render.renderer import Renderer
from bridge.text import Report


class RunningChain(NamedTuple):
    """All that there is of one chain."""

    wiring: Wiring
    renderer: Renderer
    lane: Lane
    pump: Pump
    frame: Frame  # the newest

    def fault(self, now: float) -> str | None:
        return self.lane.fault or ("a write has not returned" if self.pump.stuck(now) else None)


class Rig:
    """Make one call at a time, except for `prepare` and `chains`. Each pump that is put in `ready` must be run."""

    def __init__(
        self,
        make_output: Callable[[OutputPlan], Output],
        report: Report,
        memory_fd: int,
        lines: Lines,
        clock: Clock = time,
    ) -> None:
        self.wake: Callable[[], None] = lambda: None  # called when a pump has put others in `ready`
        self.on_select: Callable[[int], None] = lambda level: None  # when `scene_select` has a new level
        self._selected: int | None = None
        self.power = Power(lines, report, self.nudge, clock)
        self.make_output, self._report, self._clock = make_output, report, clock
        self.memory = Memory(memory_fd)
        self.pumps: dict[str, Pump] = {}  # by the output's name
        self._framed: dict[str, list[Pump]] = {}  # by the name under which they get their frames
        self._ledger = Ledger()
        self.leaving: list[Pump] = []
        self.ready: deque[Pump] = deque()

    def chains(self) -> Iterator[RunningChain]:
        for pump in self.pumps.values():
            loaded, frames = pump.job
            for wiring, renderer in loaded.renderers.items():
                yield RunningChain(wiring, renderer, pump.lanes[wiring.lane], pump, frames[wiring.chain.name])

    def prepare(self, outputs: Sequence[OutputPlan], players: Players) -> list[LoadedOutput]:
        """The slow half of taking a mapping up. It changes nothing that shows."""
        for pump in self.pumps.values():
            pump.loaded.pins = pump.loaded.plan.pins()  # a device's link may have appeared since
        return [
            LoadedOutput(plan, {w: Renderer(w.chain, w.top_fps or 1, players, self._clock) for w in plan.wirings})
            for plan in outputs
        ]

    def remembered_frames(self, plan: Plan) -> dict[str, Frame]:
        """The last frame of each chain, as the previous process left it."""
        return {
            chain.name: left.frame for left in self.memory.left.values() for chain in plan.chains if left.suits(chain)
        }

    def take_over(
        self,
        outputs: Sequence[LoadedOutput],
        frames: dict[str, Frame],
        layers: Sequence[Layer],
        power: Sequence[PowerPin] = (),
    ) -> None:
        """From their next turn, the pumps show this mapping. Those that it has no use for send their last frames."""
        self.power.use(power, [loaded.plan.name for loaded in outputs], self._clock.monotonic())
        old, pumps = list(self.pumps.values()), {}
        for loaded in outputs:
            # The chips belong to the pins, so a chain that moves to another device of its bus keeps its pump.
            if pump := next((each for each in old if each.loaded.pins == loaded.pins), None):
                old.remove(pump)
            pump = pump or Pump(loaded, self.make_output, self.power, self._report, self._clock)
            pumps[loaded.plan.name] = pump
            for wiring, renderer in loaded.renderers.items():
                renderer.stack = renderer.stack.holding(layers)
                if wiring.lane not in pump.lanes:
                    memory, left = self.memory.claim(wiring.chain.device)
                    pump.lanes[wiring.lane] = Lane(wiring.lane, memory, left, pump.news, self._ledger)
        self.pumps, self._selected = pumps, None
        self._group(outputs)
        self.ready += [pump for loaded in outputs if (pump := pumps[loaded.plan.name]).load(loaded, frames)]
        self.ready += [pump for pump in old if pump.stop(for_good=True)]
        self.leaving = [pump for pump in (*self.leaving, *old) if not pump.stopped.is_set()]

    def _group(self, outputs: Sequence[LoadedOutput]) -> None:
        """Outputs that have a supply in common get their frames together, and share its limit."""
        names = framed_as([wiring.chain for loaded in outputs for wiring in loaded.renderers])
        self._framed = {}
        for name in dict.fromkeys(names.values()):
            group = [loaded for loaded in outputs if names[loaded.plan.name] == name]
            self._framed[name] = pumps = [self.pumps[loaded.plan.name] for loaded in group]
            for loaded, pump in zip(group, pumps, strict=True):
                wake, late = partial(self._wake, pump), loaded.plan.latches_late and len(group) > 1
                loaded.shares = {
                    wiring: Share(wiring.chain, renderer, pump.lanes[wiring.lane].account, wake, late)
                    for wiring, renderer in loaded.renderers.items()
                    if wiring.driven and wiring.chain.loads
                }
            shares = [share for loaded in group for share in loaded.shares.values()]
            sharing = Sharing(self._ledger, sorted(shares, key=lambda share: share.chain.line))
            for loaded in group:
                loaded.sharing = sharing if loaded.shares else None

    def _wake(self, pump: Pump) -> None:
        if pump.nudge():
            self.ready.append(pump)
            self.wake()

    def deliver(self, output: str, frames: dict[str, Frame]) -> None:
        for pump in self._framed.get(output, ()):
            if pump.offer(frames):
                self.ready.append(pump)
        if output == SELECT_FEED and (level := frames[output].selector) not in (None, self._selected):
            self._selected = level
            self.on_select(level or 0)

    def nudge(self) -> None:
        """Give every output a turn. Any thread may call it."""
        self.ready.extend([pump for pump in self.pumps.values() if pump.nudge()])
        self.wake()

    def tick(self, layers: Sequence[Layer], now: float) -> None:
        """Show these layers from now on, and repeat still pictures. Call it a few times a second."""
        for pump in self.pumps.values():
            due = pump.needs_refresh(now)
            for wiring, renderer in pump.loaded.renderers.items():
                pump.lanes[wiring.lane].sample_rates(now)
                if (stack := renderer.stack.holding(layers)) is not renderer.stack:
                    renderer.stack, due = stack, True
            if due and pump.nudge():
                self.ready.append(pump)

    def stop(self) -> list[Pump]:
        """Returns the pumps to wait for."""
        pumps = [*self.pumps.values(), *self.leaving]
        self.ready += [pump for pump in pumps if pump.stop(for_good=False)]
        return pumps

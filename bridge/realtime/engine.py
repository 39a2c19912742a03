"""Taking a plan over between two frames, and the slow work around the threads that receive and write."""

import queue
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from bridge.ipc.realtime import Heard, Heartbeat, Refused, Traced
from bridge.network.frames import Frame
from bridge.network.protocols.node import ChainState
from bridge.network.settings import ArtNetSettings, Inputs, Patch, Protocol
from bridge.network.sockets.addresses import leased_addresses
from bridge.network.sockets.port import Guard, ListenError, send_answer
from bridge.output.gpio import Lines, PinError
from bridge.output.output import Output, OutputPlan
from bridge.output.spi.bus import make_bus
from bridge.output.spi.plan import BusPlan
from bridge.plan.pins import DPI, PowerPin
from bridge.plan.plan import Plan
from bridge.realtime import status as snapshot
from bridge.realtime.clips import Clips, clip_players
from bridge.realtime.listeners import Sockets
from bridge.realtime.pump import LoadedOutput
from bridge.realtime.rig import Rig
from bridge.realtime.tap import Tap
from bridge.realtime.trace import Trace
from bridge.realtime.workers import Workers
from bridge.render.effects import Players
from bridge.render.layers import AHEAD_S, Layer, Rank
from bridge.render.patterns import Pattern
from bridge.simulator.picture import Transfers
from bridge.status import RealtimeStatus
from bridge.text import Report

TICK_S = 0.4
NEW_GROUP_S = 0.1  # for the first packets of newly joined groups, so that their pixels do not start dark
FIRST_CLIP_FRAME_S = 0.05
LEAVING_S = 0.5
TRIAL_S = 1.0
FIRST_FRAME_S = 2.0  # beyond the wire time
NO_ANSWER = "the device does not answer; see `dmesg`, and check the board with `pixelbridge doctor`"
FLASH = Pattern("flash", level=0.25)  # to identify. Every pixel may be lit, and the mapping may have no power limit


class _Running(NamedTuple):
    """All that is needed to take a mapping over, or to go back to it."""

    inputs: Inputs
    patch: Patch
    outputs: Sequence[OutputPlan]
    sockets: Sockets
    players: Players
    layers: Sequence[Layer]
    power: Sequence[PowerPin] = ()


class Engine:
    """The receiver, the rig, and the worker threads that serve both. `lock` guards the first two.

    `RealtimeCalls` describes the methods that the supervisor calls.
    """

    def __init__(self, lines: Lines, report: Report, version: str, memory_fd: int, clips: Clips) -> None:
        self._version, self._clips, self._lines = version, clips, lines
        self.rig = rig = Rig(lambda plan: _make_output(plan, lines, report), report, memory_fd, lines)
        self._workers = workers = Workers(rig.deliver, rig.ready, report)
        rig.wake, self._trace = workers.wake, Trace(rig)
        self.lock, self.receiver = workers.lock, workers.receiver
        self._listeners, self._filters = workers.listeners, workers.filters
        self._running = _Running(Inputs(), Patch(), (), {}, Players(()), ())
        self._incoming: set[int] = set()  # the universes of a plan that is about to take over
        self._tap: Tap | None = None  # while somebody records

    def ping(self) -> None:
        pass

    def load(
        self,
        plan: Plan,
        outputs: Sequence[OutputPlan],
        layers: Sequence[Layer],
        may_fail: Collection[str],
        await_address: bool,
    ) -> list[str]:
        rig, before, now = self.rig, self._running, time.monotonic()
        excused = {name for name, pump in rig.pumps.items() if pump.loaded.device_error or pump.stuck(now)}
        excused |= {each.name for each in outputs if all(w.chain.device in may_fail for w in each.wirings)}
        players = Players(plan.looks.values(), clip_players(self._clips, plan))
        loaded = rig.prepare(outputs, players)
        self._try_out([each for each in outputs if each.name not in excused and each.name not in rig.pumps])
        try:
            sockets = self._listeners.bind(plan.inputs, await_address)
        except ListenError as error:
            raise Refused(str(error), may_pass=True) from None
        wanted = _Running(plan.inputs, plan.patch(self._version), outputs, sockets, players, layers, plan.power)
        frames = {each.wiring.chain.name: each.frame for each in rig.chains()}
        try:
            self._claim_power(plan.power)
            self._hear_first(plan.inputs, wanted.patch)
            self._take_over(wanted, loaded, rig.remembered_frames(plan))
            _await_first_frames(loaded, excused)
        except Refused:
            self._take_over(before, rig.prepare(before.outputs, before.players), frames)
            raise
        finally:
            self._listeners.close_unused(before.sockets | sockets)
        rig.memory.drop_the_rest()
        if self._lines.kept.files and not (before.outputs or DPI in rig.pumps):
            from bridge.output.dpi.display import give_up_card

            give_up_card(self._lines)
        working = [wiring for each in loaded if not each.device_error for wiring in each.plan.wirings]
        return [wiring.chain.name for wiring in working if not wiring.refusal]

    def set_layers(self, layers: Sequence[Layer], end_identify: bool) -> None:
        self._await_clips([layer for layer in layers if layer.scene and layer not in self._running.layers])
        if layers and 0 < (early_s := max(each.called_at for each in layers) - time.monotonic()) <= 2 * AHEAD_S:
            time.sleep(early_s)
        with self.lock:
            node, now = self.receiver.node, time.monotonic()
            if end_identify:
                node.identify.stop_chains((feed.name for feed in node.patch.feeds), "the page took over")
            self._running = self._running._replace(layers=layers)
            self.rig.tick(self._layers(now), now)
        self._workers.wake()

    def introduce(self, serial: str, name: str, page: tuple[str, int] | None) -> None:
        node, discovery = self.receiver.node, self.receiver.artnet.discovery
        node.serial, discovery.node_name = serial, name
        node.page_host, discovery.page_port = page or (None, 0)

    def status(self) -> RealtimeStatus:
        return snapshot.status(self.rig, self.receiver, self.lock, sorted(self._listeners.memberships.complaints))

    def wires(self) -> dict[str, Transfers]:
        return snapshot.wires(self.rig)

    def slots(self, universe: int) -> bytes:
        with self.lock:
            self.receiver.settle()
            found = self.receiver.node.universes.get(universe)
        return bytes(found.levels or b"") if found else b""

    def heard(self, after: float | None) -> Heard:
        with self.lock:
            self._tap = self._tap or Tap(self.receiver)
            return self._tap.since(after)

    def trace(self) -> list[Traced] | None:
        return self._trace.take(time.monotonic())

    def sockets(self) -> dict[Protocol, tuple[int, ...]]:
        with self.lock:
            return self._listeners.inodes()

    def guard(self, protocol: Protocol, guards: frozenset[Guard]) -> str | None:
        with self.lock:
            return self._listeners.guard(protocol, guards)

    def heartbeat(self, now: float) -> Heartbeat:
        stuck = tuple(each.wiring.chain.name for each in self.rig.chains() if each.pump.stuck(now))
        return Heartbeat(stuck, snapshot.drop_counts(self.receiver), snapshot.long_rests(self.rig))

    def catch_up(self) -> None:
        """After this process has stood still. The consoles' packets are read before any timer blames a console."""
        with self.lock:
            self.rig.tick(self._layers(now := time.monotonic()), now)
        self._workers.wake()
        time.sleep(TICK_S)

    def tick(self) -> float:
        """The slow work: timeouts, refreshes, retries, joins and answers. Returns when to call again."""
        self._workers.await_lull()
        with self.lock:
            now, node = time.monotonic(), self.receiver.node
            node.chains = {
                each.wiring.chain.name: ChainState(
                    each.wiring.top_fps, each.wiring.chain.on_loss != "hold", bool(each.fault(now))
                )
                for each in self.rig.chains()
            }
            next_timer = self.receiver.tick(now)
            self._filters.tick(now)
            if self._tap and not self._tap.tick(now):
                self._tap = None
            self.rig.tick(self._layers(now), now)
            answers = list(node.answers)
            node.answers.clear()
            sockets = dict(self._listeners.by_fd.values())
        if self.rig.ready:
            self._workers.wake()
        if answers:
            node.leased = leased_addresses()
        for answer in answers:
            if answer.protocol in sockets:
                send_answer(sockets[answer.protocol], answer)
        self._join(now)
        return min(next_timer, now + TICK_S)

    def stop(self, within_s: float) -> None:
        end = time.monotonic() + within_s
        with self.lock:
            pumps = self.rig.stop()
        self._workers.wake()
        for pump in pumps:
            pump.stopped.wait(max(end - time.monotonic(), 0))
        self.rig.power.stop()

    def _await_clips(self, layers: Sequence[Layer]) -> None:
        """Or else the picture before would go out once more, and hold the wire when a clip's first frame is due."""
        chains = {each.wiring.chain.name: each.wiring.chain for each in self.rig.chains()}
        asks = [
            partial(self._running.players.of(each.look).ready, chains[each.chain], time.time(), each.clock)
            for each in layers
            if each.chain in chains
        ]
        end = time.monotonic() + FIRST_CLIP_FRAME_S
        while (asks := [ask for ask in asks if not ask()]) and time.monotonic() < end:
            time.sleep(0.001)

    def _layers(self, now: float) -> list[Layer]:
        """The supervisor's that are still in force, and the flashes that consoles have asked for."""
        layers, node = [layer for layer in self._running.layers if now < layer.until], self.receiver.node
        for feed in node.patch.feeds:
            if flash := node.identify.flash(feed.name):
                pixels = None if flash.pixels is None else frozenset(flash.pixels)
                layers.append(Layer(feed.name, Rank.IDENTIFY, FLASH, pixels, since=0, until=flash.until))
        return layers

    def _try_out(self, outputs: Sequence[OutputPlan]) -> None:
        """Try a mapping's new devices before anything of the running show is touched."""
        for pump in self.rig.leaving:  # it may still hold pins that are wanted again
            pump.stopped.wait(LEAVING_S)
        ours = {pump.loaded.pins for pump in self.rig.pumps.values()}
        for plan in outputs:
            if any(wiring.driven for wiring in plan.wirings):
                attempt = partial(self.rig.make_output(plan).try_out, plan.pins() in ours)
                if why := _within(TRIAL_S, attempt, f"{plan.name}: {NO_ANSWER}"):
                    raise _refusal(plan, why, may_pass=True)

    def _claim_power(self, pins: Sequence[PowerPin]) -> None:
        for each in pins:
            try:
                self.rig.power.claim(each)
            except PinError as error:
                raise Refused(f"`{each.key}`: {error.strerror}", each.line, may_pass=True) from None

    def _hear_first(self, inputs: Inputs, patch: Patch) -> None:
        with self.lock:
            let_in = self._filters.expect(frozenset(patch.universes), inputs.artnet or ArtNetSettings())
        incoming = set(patch.universes) - self.receiver.node.universes.keys()
        if self.rig.pumps and (incoming or let_in):
            self._incoming = incoming
            self._join(time.monotonic())
            time.sleep(NEW_GROUP_S)

    def _take_over(self, running: _Running, loaded: Sequence[LoadedOutput], restored: Mapping[str, Frame]) -> None:
        with self.lock:
            self._listeners.use(running.inputs, running.sockets)
            self._running, self._incoming = running, set()
            frames = self.receiver.configure(running.inputs, running.patch, time.monotonic(), restored)
            self._filters.use({key[0]: port for key, port in running.sockets.items()}, time.monotonic())
            if self._tap:
                self._tap.follow_patch()
            self.rig.take_over(loaded, frames, self._layers(time.monotonic()), running.power)
            needed = len(self.rig.pumps) + len(self.rig.leaving) + 1
        wirings = [wiring for plan in running.outputs for wiring in plan.wirings]
        self._workers.employ(
            needed,
            together=not any(wiring.driven and wiring.max_rest_s and not wiring.chain.gpio for wiring in wirings),
        )
        self._join(time.monotonic())

    def _join(self, now: float) -> None:
        with self.lock:
            sacn = self.receiver.sacn
            universes = {*self.receiver.node.universes, *sacn.sync.groups, *sacn.discovery.groups, *self._incoming}
        self._listeners.join(universes, now)


def _make_output(plan: OutputPlan, lines: Lines, report: Report) -> Output:
    if isinstance(plan, BusPlan):
        return make_bus(plan, lines, report)
    from bridge.output.dpi.display import make_display  # only now, so that a show on SPI starts no later

    return make_display(plan, lines)


def _within(seconds: float, attempt: Callable[[], str | None], too_late: str) -> str | None:
    """It runs on a thread of its own, because a driver can hang."""
    result: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    threading.Thread(target=lambda: result.put(attempt()), name="trial", daemon=True).start()
    try:
        return result.get(timeout=seconds)
    except queue.Empty:
        return too_late


def _await_first_frames(outputs: Sequence[LoadedOutput], excused: Collection[str]) -> None:
    end = time.monotonic() + FIRST_FRAME_S + 3 * max((each.frame_s for each in outputs), default=0)
    for each in outputs:
        tried = each.tried.wait(max(end - time.monotonic(), 0))
        if each.plan.name not in excused and (each.device_error or not tried):
            raise _refusal(each.plan, each.device_error or f"{each.plan.name}: {NO_ANSWER}", may_pass=False)


def _refusal(output: OutputPlan, why: str, may_pass: bool) -> Refused:
    chain = next((each for each in output.wirings if f"{each.chain.device} " in why), output.wirings[0]).chain
    return Refused(f"chain {chain.name}: {why}", chain.line, may_pass)

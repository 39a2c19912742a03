"""The show that runs: loading one into the real-time process, and loading it again when that process is replaced."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.board.addresses import serial_number
from bridge.files import write_atomically
from bridge.ipc.calls import Unanswered
from bridge.ipc.realtime import RealtimeCalls, Refused
from bridge.network.settings import Inputs
from bridge.output.gpio import switch_off
from bridge.output.show import Show
from bridge.plan.page import Page
from bridge.render.layers import Layer
from bridge.supervisor.claims import Claims
from bridge.supervisor.loop import Loop
from bridge.supervisor.playback import Playback
from bridge.supervisor.processes.keeper import START_S, Keeper, Process
from bridge.supervisor.processes.monitor import Monitor
from bridge.supervisor.processes.realtime import LOAD_S, STOP_S, RealtimeChild
from bridge.text import Report

if TYPE_CHECKING:
    from bridge.status import RealtimeStatus

RESTART_EVERY_S = 1.0  # at most
LAST_START_S = 4.0
STATUS_S = 1.0
STATUS_FRESH_S = 0.2  # however many ask, the real-time process is asked no more often
_NO_ANSWER = "the real-time process ended or hung while it loaded this mapping; the log may say why"


class Runner:
    """The only part that talks to the real-time process. `on_load` gets the chains that a new show drives."""

    show: Show  # once `started`

    def __init__(
        self,
        child: RealtimeChild,
        node: str,
        playback: Playback,
        loop: Loop,
        report: Report,
        on_load: Callable[[list[str]], None],
    ) -> None:
        self._child, self._playback, self._loop, self._report, self._on_load = child, playback, loop, report, on_load
        self.node, self.simulate = node, child.simulate
        self.board_kind: str | None = None  # to simulate, in place of this one
        self.started = False
        self.before_start: Callable[[Show], None] = lambda show: None  # with each show that may be the first
        self.restarts = self.reloads = 0
        self.monitor = Monitor(child, report)
        self._keeper = Keeper(  # the monitor watches it
            "the real-time process", lambda _: self._respawn(), report, (RESTART_EVERY_S,), self._close_child, False
        )
        self._keeper.process, child.give_up = child.process, lambda: loop.stopping
        self._claims = Claims()
        self.page: Page | None = None  # while it is served; poll replies give its address
        self._live: tuple[float, RealtimeStatus | None] = 0, None  # until when it is fresh, and the status
        self._asking = threading.Lock()
        self._introduced: Page | None = None  # the `page` that the real-time process knows of
        loop.add(self._keep_running)

    def close(self) -> None:
        self.monitor.close()
        self._keeper.close(STOP_S)
        self._close_child()
        if self.started and self._child.shared.holds_pins:
            self._go_down()
        self._claims.keep_only(Inputs())

    def _go_down(self) -> None:
        """The real-time process was killed with its picture showing or the supply on. A last one ends both in order."""
        with contextlib.suppress(OSError, Unanswered, Refused):
            self._keeper.process = self._respawn()
            self._child.give_up, show = lambda: False, self.show
            self.realtime(LAST_START_S).load(show.plan, show.outputs, (), show.devices, True)
        self._keeper.close(STOP_S)
        self._child.shared.let_pins_go()
        if not self.simulate:
            switch_off(_enables_first(self.show))

    def realtime(self, within_s: float) -> RealtimeCalls:
        return self._child.within(within_s)

    def set_layers(self, layers: list[Layer], end_identify: bool, within_s: float) -> None:
        """The next status shows the change."""
        self.realtime(within_s).set_layers(layers, end_identify)
        self._live = 0, None

    def set_page(self, page: Page | None) -> None:
        self.page = page
        self._loop.wake()

    def live_status(self) -> "RealtimeStatus | None":
        """None if the real-time process does not answer."""
        with self._asking:
            fresh_until, answer = self._live
            if time.monotonic() >= fresh_until:
                answer = None
                with contextlib.suppress(Unanswered):
                    answer = self.realtime(STATUS_S).status()
                self._live = time.monotonic() + STATUS_FRESH_S, answer
            return answer

    def load(self, show: Show, may_fail: Collection[str], await_address: bool) -> None:
        """After Refused or any other exception, the show before goes on."""
        try:
            self._claims.add(show.plan.inputs)
            self._list_pins(show)
            if not self.started:
                self.before_start(show)
            if self._child.gone:
                self._keeper.fail(STOP_S)
                self._keeper.start()
                self._resume()
            driven = self._ask_to_load(show, may_fail, await_address)
            if not (self.started or driven):
                fix = "to try the mapping with no hardware, add --simulate"
                raise Refused(f"no chain could be opened; {fix}", may_pass=True)
            self.show, self._live = show, (0, None)
            self.reloads += self.started
            self.started = True
            self._on_load(driven)
        finally:
            self._claims.keep_only(self.show.plan.inputs if self.started else Inputs())
            self._loop.wake()

    def _list_pins(self, show: Show) -> None:
        """For the unit, which switches them off when the service has ended. It has the running show's too."""
        pins = _enables_first(show, self.show if self.started else show)
        if (folder := os.environ.get("RUNTIME_DIRECTORY")) and not self.simulate:
            with contextlib.suppress(OSError):
                write_atomically(Path(folder, "power"), " ".join(map(str, pins)).encode())

    def _ask_to_load(self, show: Show, may_fail: Collection[str], await_address: bool) -> list[str]:
        child, layers = self._child, self._playback.layers_for(show.plan)
        realtime = child.within(LOAD_S if child.loaded else START_S)
        try:
            self._introduce(realtime)
            driven = realtime.load(show.plan, show.outputs, layers, frozenset(may_fail), await_address)
            child.loaded = True
            self._playback.loaded(show.plan)
            return driven
        except Unanswered:
            if not self._loop.stopping:  # nobody knows what it runs now; its successor gets the show before
                child.process.kill()
                self._keeper.fail(STOP_S)
            raise Refused(_NO_ANSWER) from None
        finally:
            self.monitor.look()  # what it said while loading comes first in the log

    def _introduce(self, realtime: RealtimeCalls) -> None:
        page = self.page
        realtime.introduce(serial_number(self.node), self.node, (page.host, page.port) if page else None)
        self._introduced = page

    def _keep_running(self) -> float | None:
        wait_s = self._keeper.tend()
        self._resume()
        if self._introduced != self.page:
            with contextlib.suppress(Unanswered):
                self._introduce(self.realtime(STATUS_S))
        return wait_s

    def _resume(self) -> None:
        """Gives a new process the show that its predecessor ran."""
        if self.started and not (self._child.loaded or self._child.gone):
            try:
                self._ask_to_load(self.show, self.show.devices, await_address=True)
            except Refused as refusal:
                if not self._loop.stopping:
                    self._report("error", str(refusal))
                    self._keeper.fail(STOP_S)

    def _respawn(self) -> Process:
        child = RealtimeChild(self.simulate, self._child.shared)
        child.give_up, self._child = self._child.give_up, child
        self.monitor.follow(child)
        self.restarts += 1
        return child.process

    def _close_child(self) -> None:
        self.monitor.look()  # its last words
        self._child.close()


def _enables_first(*shows: Show) -> list[int]:
    pins = sorted((each for show in shows for each in show.plan.power), key=lambda each: each.key == "relay")
    return list(dict.fromkeys(each.pin for each in pins))

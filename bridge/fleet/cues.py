"""A cue for many controllers. Each is told the moment by its clock, so they start in step however late they hear."""

import collections
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

from bridge.fleet.client import TIMEOUT_S, Failed, on_each, request
from bridge.fleet.clock import Offset
from bridge.fleet.survey import ask
from bridge.plan.controllers import Controller
from bridge.plan.page import Page

LEAD_S = 0.25  # from a cue to its moment, beyond the network's own delay
STRAGGLERS_S = 0.3  # after the first answer. One that answers later joins the others where they are
MOST_WAITING = 20  # cues for one controller that does not answer


class Order(NamedTuple):
    """One request of a cue."""

    method: str
    path: str
    keys: dict[str, Any]

    @classmethod
    def call(cls, scene: str) -> "Order":
        return cls("POST", "/api/scene", {"name": scene})

    @classmethod
    def release(cls, scene: str | None = None) -> "Order":
        return cls("DELETE", "/api/scene", {"name": scene} if scene else {})

    @classmethod
    def level(cls, percent: float) -> "Order":
        return cls("PUT", "/api/level", {"percent": percent})

    def send(self, controller: Controller, page: Page | None, at: float) -> None:
        """With the weaker token, if the mapping has one. Raises Failed."""
        token, keys = page.scene_token or page.token if page else None, {**self.keys, "at": at}
        path, body = (f"{self.path}?{urlencode(keys)}", None) if self.method == "DELETE" else (self.path, keys)
        reply = request(controller, self.method, path, token, body)
        if reply.status == 401:
            raise Failed("it has another token than this mapping; `pixelbridge push` gives all the same")
        if reply.status in (404, 405):
            raise Failed("its version has no scenes; upgrade it")
        if reply.status != 200:
            raise Failed(reply.text)


def cue_all(
    controllers: Sequence[Controller], page: Page | None, orders: Sequence[Order]
) -> Iterator[tuple[Controller, Failed | None]]:
    """From a computer whose own clock may be anything: it reads theirs first. A dead controller delays no other."""
    clocks: dict[Controller, Offset | None] = {}
    news, began = threading.Condition(), time.monotonic()
    moment: list[tuple[float, float]] = []  # by our clock, and how far most of theirs are ahead of it

    def work(controller: Controller) -> None:
        clock = None
        try:
            clock = ask(controller).clock or Offset(0, 0)
        finally:
            with news:
                clocks[controller] = clock
                news.notify_all()
        with news:
            took_s = time.monotonic() - began
            news.wait_for(lambda: moment or len(clocks) == len(controllers), max(STRAGGLERS_S, took_s / 2))
            if not moment:
                ahead_s = statistics.median(each.seconds for each in clocks.values() if each)
                moment.append((time.time() + time.monotonic() - began + LEAD_S, ahead_s))
                news.notify_all()
        at, ahead_s = moment[0]
        # Clocks that agree do so more exactly than we can measure.
        if abs(clock.seconds - ahead_s) > 2 * clock.within_s + statistics.median(_errors(clocks)):
            ahead_s = clock.seconds
        for order in orders:
            order.send(controller, page, at + ahead_s)

    return on_each(controllers, work, 3 * TIMEOUT_S)


def _errors(clocks: dict[Controller, Offset | None]) -> list[float]:
    return [each.within_s for each in list(clocks.values()) if each]


class Relay:
    """Passes a controller's own cues on to the others, each in their order. It never waits for them."""

    def __init__(self, complain: Callable[[str], None]) -> None:
        self._complain, self._lock = complain, threading.Lock()
        self._waiting: dict[Controller, collections.deque[tuple[Order, Page | None, float]]] = {}

    def send(self, others: Sequence[Controller], page: Page | None, order: Order, at: float) -> None:
        with self._lock:
            for each in others:
                if each not in self._waiting:
                    self._waiting[each] = collections.deque(maxlen=MOST_WAITING)
                    threading.Thread(target=self._serve, args=(each,), name="relay", daemon=True).start()
                self._waiting[each].append((order, page, at))

    def _serve(self, controller: Controller) -> None:
        while True:
            with self._lock:
                if not self._waiting[controller]:
                    del self._waiting[controller]
                    return
                order, page, at = self._waiting[controller].popleft()
            try:
                if time.time() > at + TIMEOUT_S:  # it must not play a pile of old cues when it comes back
                    raise Failed("it was still busy with an earlier one")
                order.send(controller, page, at)
            except Failed as error:
                self._complain(f"a cue did not reach {controller.node}: {error}")

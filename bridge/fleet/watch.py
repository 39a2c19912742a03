"""The other controllers, as one controller's page sees them. They are asked only because a viewer asks."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bridge.fleet.client import Failed, on_each
from bridge.fleet.survey import WITHIN_S, Answer, ask
from bridge.plan.controllers import Controller

EVERY_S = 2.0  # from a controller's answer to its next question, however many look
STALE_S = 10.0  # an answer from before a longer pause is not shown


@dataclass
class _Seen:
    """One controller's last answer."""

    answer: Answer | Failed | None = None
    at: float = -math.inf
    asking: bool = False


class Watch:
    """Each controller has at most one question open, in a thread of its own."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._seen: dict[Controller, _Seen] = {}

    def look(self, controllers: Iterable[Controller]) -> dict[Controller, Answer | Failed | None]:
        """What is known now, at once. Those that are due are asked for the next look."""
        now = self._clock()
        self._seen = {each: self._seen.get(each) or _Seen() for each in controllers}
        for controller, seen in self._seen.items():
            if not seen.asking and now - seen.at >= EVERY_S:
                if now - seen.at > STALE_S:
                    seen.answer = None
                seen.asking = True
                threading.Thread(target=self._renew, args=(controller, seen), name="watch", daemon=True).start()
        return {controller: seen.answer for controller, seen in self._seen.items()}

    def _renew(self, controller: Controller, seen: _Seen) -> None:
        def ask_to_the_end(each: Controller) -> Answer:
            try:
                return ask(each)._replace(sent={})
            finally:  # only now, or a reply that trickles in would gather threads
                seen.at, seen.asking = self._clock(), False

        [(_, seen.answer)] = on_each([controller], ask_to_the_end, WITHIN_S)

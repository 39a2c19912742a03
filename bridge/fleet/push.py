"""Giving every controller the same mapping: all check it, all stage it, and only then does any take it up.

Each step goes to all of them at once. One that fails is not asked again, so its timeout is paid once.
"""

import threading
from collections.abc import Callable, Iterable

from bridge.fleet.client import TIMEOUT_S, Failed, on_each
from bridge.fleet.parcel import Parcel
from bridge.fleet.target import Stopped, Target


class Push:
    """With `partial`, it goes on without those that fail."""

    def __init__(self, parcel: Parcel, partial: bool) -> None:
        self._partial = partial
        self.targets = [Target(controller, parcel) for controller in parcel.plan.controllers]
        self.failed: dict[Target, Failed] = {}
        self.activated: list[Target] = []  # those that were told to; one that has not `failed` runs the mapping

    @property
    def blocked(self) -> bool:
        return bool(self.failed) and not self._partial

    @property
    def due(self) -> list[Target]:
        """Those that can run the mapping, and do not yet."""
        return [each for each in self.targets if each not in self.failed and not each.verdict.runs]

    def check(self, targets: list[Target]) -> None:
        for each in targets:
            self.failed.pop(each, None)
        self._step(targets, Target.check)

    def carry_out(self) -> None:
        due, over, ready = self.due, threading.Event(), False
        try:
            self._step(due, lambda each: each.stage(over), over.set)
            self.failed |= {each: lost for each in due if (lost := each.lost)}
            ready = not self.blocked
        finally:
            over.set()
            dropped = {each.controller: each for each in due if not ready}
            list(on_each(dropped, lambda controller: dropped[controller].abort(), TIMEOUT_S))
        if ready:
            self.activated = self.due
            self._step(self.activated, Target.activate)

    def _step(
        self, targets: Iterable[Target], work: Callable[[Target], None], give_up: Callable[[], None] = lambda: None
    ) -> None:
        by_controller = {each.controller: each for each in targets}
        for controller, result in on_each(by_controller, lambda controller: work(by_controller[controller])):
            if isinstance(result, Failed) and not isinstance(result, Stopped):
                self.failed[by_controller[controller]] = result
                if self.blocked:
                    give_up()

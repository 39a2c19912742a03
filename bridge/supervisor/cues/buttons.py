"""Contacts on GPIO pins, which call scenes. The thread sleeps until one moves."""

import contextlib
import os
import select
import threading
import time
from collections.abc import Hashable

from bridge.ipc.supervisor import BadCue
from bridge.network.advice.hints import Hints
from bridge.output.gpio import Contact, PinError
from bridge.plan.plan import Plan
from bridge.plan.scenes import Button
from bridge.supervisor.cues.scenes import Scenes

RETRY_S = 2.0
BURST, EVERY_S = 12, 0.5  # after so many moves in quick succession, the contacts are read only this often
CLOSE_S = 2.0


class Buttons:
    """A pin is kept for as long as the mappings have a button on it, so a reload neither presses nor drops it."""

    def __init__(self, scenes: Scenes, hints: Hints) -> None:
        self._scenes, self._hints = scenes, hints
        self._buttons: tuple[Button, ...] = ()
        self._contacts: dict[int, Contact] = {}
        self._presses: dict[int, int] = {}  # that have yet to call their scenes: the time of each, by its pin
        self._closing = threading.Event()
        self._wake = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
        self._thread = threading.Thread(target=self._run, name="buttons", daemon=True)

    def prepare(self, plan: Plan) -> None:
        """Before the first frame, which then shows the scenes of the contacts that are held."""
        self._scenes.expect(plan)
        self._read(plan.buttons)

    def follow(self, plan: Plan) -> None:
        """The plan runs."""
        self._buttons = plan.buttons
        os.eventfd_write(self._wake, 1)
        if not self._thread.ident:
            self._thread.start()

    def close(self) -> None:
        self._closing.set()
        os.eventfd_write(self._wake, 1)
        if self._thread.ident:
            self._thread.join(CLOSE_S)
        if not self._thread.is_alive():
            self._read(())
            os.close(self._wake)

    def _run(self) -> None:
        paid_until = 0.0  # each move costs EVERY_S, and BURST of them may be owed
        while True:
            with contextlib.suppress(BlockingIOError):
                os.eventfd_read(self._wake)
            if self._closing.is_set():
                return
            complete = self._read(buttons := self._buttons)
            self._call(buttons)
            waiting = select.poll()
            for fd in self._wake, *(each.fileno() for each in self._contacts.values()):
                waiting.register(fd, select.POLLIN)
            waiting.poll(None if complete else RETRY_S * 1000)
            paid_until = max(paid_until, now := time.monotonic()) + EVERY_S
            self._closing.wait(paid_until - now - BURST * EVERY_S)  # the kernel keeps the newest edges meanwhile

    def _read(self, buttons: tuple[Button, ...]) -> bool:
        """Takes the pins of these buttons and no others, and follows their contacts. Returns whether it has all."""
        for pin in self._contacts.keys() - {each.pin for each in buttons}:
            self._contacts.pop(pin).close()
        faults: dict[Hashable, str] = {}
        for button in buttons:
            try:
                closed = self._is_closed(button.pin)
            except PinError as error:
                closed = False
                faults[button.pin, error.errno] = f"the button of {button.scene} does nothing: {error.strerror}"
                if contact := self._contacts.pop(button.pin, None):
                    contact.close()
            if button.held:
                self._scenes.hold(button.pin, closed)
        self._hints.update("button", faults)
        return not faults

    def _is_closed(self, pin: int) -> bool:
        """It notes a press too. A contact that is closed when its pin is taken counts as one."""
        if new := pin not in self._contacts:
            self._contacts[pin] = Contact(pin)
        contact = self._contacts[pin]
        if new and contact.is_closed():
            self._presses[pin] = time.monotonic_ns()
        if at := contact.pressed_at():
            self._presses[pin] = at
        return contact.is_closed()  # after the edges, so that a later move wakes the thread again

    def _call(self, buttons: tuple[Button, ...]) -> None:
        """In the order of their presses, so that the last one wins."""
        presses, self._presses = self._presses, {}
        pressed = [each for each in buttons if each.pin in presses and not each.held]
        for button in sorted(pressed, key=lambda each: presses[each.pin]):
            with contextlib.suppress(BadCue):  # a reload has just taken its scene away
                self._scenes.call(button.scene, f"the button on GPIO{button.pin}")

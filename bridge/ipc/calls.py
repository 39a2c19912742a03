"""Typed calls from one process to another: a method's name and arguments go over a link, and its result comes back.

A Protocol lists the methods, and the type checker holds both ends to it.

A call carries the time at which its caller gives up. After that it is not carried out, and neither are the calls that
it makes in turn. So what was reported as unanswered does not happen later.
"""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Generic, TypeVar, cast

from bridge.ipc.connection import Connection

ANSWER_S = 5.0
RETURN_S = 0.25  # for an answer to get back to the first caller

Calls = TypeVar("Calls")
_Call = tuple[str, tuple[object, ...], dict[str, object]]
_needed_by = ContextVar("needed_by", default=math.inf)  # of the call that this thread is serving


class CallError(Exception):
    """When a method raises one, it is raised again in the process that called."""


class Unanswered(CallError):
    """The other process has ended, or did not answer in time."""


def serve(link: Connection, callee: object) -> None:
    """Answers one call after another until the link closes."""
    with contextlib.closing(link), contextlib.suppress(EOFError, OSError):
        while True:
            ticket, end_at, (name, arguments, options) = link.recv()
            if time.monotonic() >= end_at:
                continue
            _needed_by.set(end_at - RETURN_S)
            try:
                link.send((ticket, getattr(callee, name)(*arguments, **options)))
            except CallError as error:
                link.send((ticket, error))


class _Proxy:
    """Hands each call of a method to `ask`."""

    def __init__(self, ask: Callable[[_Call], object]) -> None:
        self._ask = ask

    def __getattr__(self, name: str) -> Callable[..., object]:
        return lambda *arguments, **options: self._ask((name, arguments, options))


class Caller(Generic[Calls]):
    """The calling end of a link. Any thread may use it."""

    def __init__(self, link: Connection) -> None:
        self._link, self._turn, self._ticket = link, threading.Lock(), 0
        self.give_up: Callable[[], bool] = lambda: False  # looked at while an answer is awaited

    def within(self, seconds: float) -> Calls:
        """The other process's methods. Each raises Unanswered if it takes longer than this."""
        return cast(Calls, _Proxy(lambda call: self._ask(call, time.monotonic() + seconds)))

    def until(self, end_at: float) -> Calls:
        """The same, with a time on the monotonic clock, which all processes share."""
        return cast(Calls, _Proxy(lambda call: self._ask(call, end_at)))

    def _ask(self, call: _Call, end_at: float) -> object:
        end_at = min(end_at, _needed_by.get())
        if not self._turn.acquire(timeout=min(max(end_at - time.monotonic(), 0), threading.TIMEOUT_MAX)):
            raise Unanswered
        try:
            self._ticket += 1
            self._link.send((self._ticket, end_at, call))
            while time.monotonic() < end_at and not self.give_up():
                if not self._link.poll(min(max(end_at - time.monotonic(), 0), 0.1)):
                    continue
                ticket, answer = self._link.recv()
                if ticket == self._ticket:  # otherwise it answers a call that timed out
                    if isinstance(answer, CallError):
                        raise answer
                    return answer
            raise Unanswered
        except (EOFError, OSError):
            raise Unanswered from None
        finally:
            self._turn.release()

    def close(self) -> None:
        if self._turn.acquire(timeout=0.1):
            self._link.close()
            self._turn.release()

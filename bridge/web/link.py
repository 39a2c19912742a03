"""The page's way to ask the supervisor. Nothing is asked while nobody looks."""

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from bridge.ipc.calls import RETURN_S, Caller, Unanswered
from bridge.ipc.connection import Connection
from bridge.ipc.supervisor import SupervisorCalls
from bridge.text import Level

PATIENCE_S = 3.0

T = TypeVar("T")
Question = Callable[[SupervisorCalls], T]


class Link:
    """The page's end of a connection to the supervisor."""

    def __init__(self, connection: Connection) -> None:
        self._caller, self._in_order = Caller[SupervisorCalls](connection), ThreadPoolExecutor(1)

    async def ask(self, question: Question[T], patient: bool = False, not_after: float = math.inf) -> T:
        """Raises Unanswered if the supervisor or the real-time process does not answer in time."""
        end_at = min(not_after, math.inf if patient else time.monotonic() + PATIENCE_S)
        asking = asyncio.get_running_loop().run_in_executor(self._in_order, question, self._caller.until(end_at))
        try:  # an earlier question may hold it up
            return await asyncio.wait_for(asking, None if end_at == math.inf else end_at - time.monotonic() + RETURN_S)
        except TimeoutError:
            raise Unanswered from None

    def say(self, level: Level, text: str) -> None:
        """Adds a line to the bridge's log, without waiting."""
        self._in_order.submit(self._caller.until(math.inf).say, level, text)

"""The rows of the Controllers view. All viewers share one reading, and none waits for another controller."""

import asyncio
import math
import time
from dataclasses import asdict
from typing import Any

from bridge.fleet.survey import Digests, rows
from bridge.fleet.watch import Watch
from bridge.plan.controllers import Controller
from bridge.web.link import Link

READ_EVERY_S = 0.5


class Controllers:
    """Compares each controller of the mapping with this one."""

    def __init__(self, link: Link) -> None:
        self._link, self._watch, self._reading = link, Watch(), asyncio.Lock()
        self._reloads, self._read_at = -1, -math.inf
        self._controllers: tuple[Controller, ...] = ()
        self._read: dict[str, Any] = {}

    async def read(self) -> dict[str, Any]:
        """Raises Unanswered."""
        async with self._reading:
            if time.monotonic() - self._read_at >= READ_EVERY_S:
                own = await self._link.ask(lambda bridge: bridge.status())
                if own.reloads != self._reloads:
                    setup = await self._link.ask(lambda bridge: bridge.setup())
                    self._controllers, self._reloads = setup.plan.controllers, setup.reloads
                found = rows(self._watch.look(self._controllers), Digests(own.mapping_digest, own.clips_digest))
                self._read, self._read_at = {"node": own.node, "rows": list(map(asdict, found))}, time.monotonic()
            return self._read

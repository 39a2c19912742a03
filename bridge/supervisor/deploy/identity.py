"""The digests by which the status tells whether controllers run the same mapping and clips."""

import contextlib
import os
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from bridge.files import stamp
from bridge.supervisor.deploy.deploy import Good

if TYPE_CHECKING:
    from bridge.store.digests import Hashes


class Identity:
    """A thread works them out after each change, so that nobody waits for a clip to be read. Any thread may ask."""

    def __init__(self, running: Callable[[], Good | None]) -> None:
        self._running, self._working = running, threading.Lock()
        self.hashes: Hashes = {}
        self._mapping: tuple[bytes, str] | None = None  # each with what it was made from
        self._clips: tuple[object, str] | None = None

    def follow(self) -> None:
        """A chore for the loop, so that they are ready when they are first asked for."""
        self.digests()

    def digests(self) -> tuple[str | None, str | None]:
        """Of the mapping and its clips. None until it is known, and empty if the mapping names no controllers."""
        if not (good := self._running()) or not good.show.plan.controllers:
            return "", ""
        made = (self._mapping, good.content), (self._clips, _stamps(good))
        mapping, clips = (known[1] if known and known[0] == source else None for known, source in made)
        if not (mapping and clips) and self._working.acquire(blocking=False):
            threading.Thread(target=self._work, args=(good,), name="digests", daemon=True).start()
        return mapping, clips

    def _work(self, good: Good) -> None:
        try:
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)
            from bridge.mapping.digest import mapping_digest
            from bridge.store.digests import clips_digest

            if not self._mapping or self._mapping[0] != good.content:
                self._mapping = good.content, mapping_digest(good.content)
            self._clips = _stamps(good), clips_digest(good.show.plan, self.hashes)
        finally:
            self._working.release()


def _stamps(good: Good) -> object:
    return [(look.file, stamp(look.path(good.show.plan.file))) for look in good.show.plan.clips]

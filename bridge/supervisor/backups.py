"""The bridge's part in a backup and a restore: it tells what it holds, and takes up the scene and the versions."""

import contextlib
import os
from collections.abc import Callable, Iterator
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.store.holdings import MOST_BYTES, Holdings
from bridge.supervisor.sockets import PATIENCE_S, answer_of, peer_of, serve
from bridge.text import Report

if TYPE_CHECKING:
    from bridge.supervisor.cues.scenes import Scenes
    from bridge.supervisor.deploy.deploy import Deploy, Good

SUFFIX = "/holdings"


class Backups:
    """For a bridge that follows a file and has started."""

    def __init__(
        self, mapping: Path, state_dir: Path | None, node: str, deploy: "Deploy", scenes: "Scenes", report: Report
    ) -> None:
        self._places = mapping, state_dir.absolute() if state_dir else None
        self._node, self._deploy, self._scenes, self._report = node, deploy, scenes, report
        self._handover = Holdings(b"", node, b"", (), *self._places).handover
        self._seen: Good | None = None
        with contextlib.suppress(OSError):  # as for `status`, which the log then tells of
            _serve(self.holdings)

    def holdings(self) -> Holdings:
        good, versions = self._deploy.good, self._deploy.versions.newest_first()
        return Holdings(good.content if good else b"", self._node, self._scenes.as_saved(), versions, *self._places)

    def tend(self) -> None:
        """Looks at the disk only after a mapping has been taken up."""
        if (good := self._deploy.good) is self._seen or not good:
            return
        self._seen = good
        with contextlib.suppress(OSError, ValueError):
            with open(os.open(self._handover, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
                if os.fstat(file.fileno()).st_uid not in (0, os.geteuid()):
                    return
                restored = Holdings.from_json(file.read(MOST_BYTES))
            if restored.text == good.content:
                self._scenes.restore(restored.scene)
                self._deploy.versions.take_over(restored.versions, good.content)
                self._report("info", "took up the scene, the level and the versions of a backup")
                self._handover.unlink()


def _serve(holdings: Callable[[], Holdings]) -> None:
    """Only to root and the bridge's own user, who can read the tokens anyway."""

    def answer(asked: BufferedReader) -> Iterator[bytes]:
        if peer_of(asked) in (0, os.geteuid()):
            yield holdings().to_json()

    serve(SUFFIX, answer, patience_s=PATIENCE_S)


def ask_holdings(pid: int) -> tuple[int, Holdings | None]:
    """The bridge's user, and its holdings unless it keeps them from this one. Raises OSError or ValueError."""
    with answer_of(pid, SUFFIX, PATIENCE_S) as answer:
        if os.geteuid() not in (0, user := peer_of(answer)):
            return user, None
        return user, Holdings.from_json(answer.read(MOST_BYTES))

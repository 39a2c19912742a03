"""What the supervisor answers the page's process. `who` is always the address of the person who asked, for the log."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from bridge.ipc.calls import CallError
from bridge.plan.problems import quoted
from bridge.status import Status
from bridge.text import Level

if TYPE_CHECKING:
    from pathlib import Path

    from bridge.board.board import Board
    from bridge.plan.looks import Look
    from bridge.plan.page import Page
    from bridge.plan.plan import Plan
    from bridge.plan.problems import Problem
    from bridge.render.patterns import Pattern
    from bridge.simulator.picture import Transfers
    from bridge.store.copies import Version


class SupervisorCalls(Protocol):
    """The page calls these, and `Supervisor` answers."""

    def page(self) -> Page | None:
        """Where the page is served, and its token."""

    def status(self) -> Status: ...

    def setup(self) -> Setup: ...

    def picture(self) -> tuple[int, dict[str, Transfers]]:
        """The number of reloads so far, and what was last written to each chain."""

    def slots(self, universe: int) -> bytes:
        """A universe's merged levels; empty if it has none."""

    def say(self, level: Level, text: str) -> None:
        """Adds a line to the log."""

    def recent_log(self) -> tuple[LogEntry, ...]: ...

    def start_override(self, override: Override, who: str) -> None: ...

    def set_level(self, chain: str | None, level: float) -> None:
        """Dims the look that overrides this chain, or every chain. It goes on as it was; a test pattern is left."""

    def end_override(self, who: str, chain: str | None = None, only: str | None = None) -> None:
        """Gives this chain back to the console, or all; or it ends `only` the pattern or tried clip of this name."""

    def call_scene(self, name: str, who: str) -> str:
        """Returns the name as the mapping spells it. Raises BadCue."""

    def release_scene(self, who: str) -> None: ...

    def set_master(self, percent: float) -> None:
        """Raises BadCue."""

    def start_recording(self, name: str, seconds: float, who: str) -> str | None:
        """Records a clip beside the mapping, for at most this long. Returns why it cannot."""

    def stop_recording(self) -> None:
        """The clip is kept."""

    def recording(self) -> RecorderState | None:
        """None if the page has recorded nothing."""

    def save(self, content: bytes, replaces: bytes, reloads: int, who: str) -> NotSaved | None:
        """Runs this text and makes it the file, if that still holds the text that it `replaces`. It takes its time.

        `reloads` is from the `Setup` against which its risks were judged.
        """

    def versions(self) -> tuple[Version, ...]:
        """The last mappings that ran, newest first."""


class BadCue(CallError):
    """A scene or a level that the bridge does not have. Its text gives the fix, and nothing has changed."""


def check_percent(level: object) -> None:
    if isinstance(level, bool) or not isinstance(level, int | float) or not 0 <= level <= 100:
        raise BadCue(f"the level is {quoted(str(level))}; give a number from 0 to 100")


class Override(NamedTuple):
    """Something to show in place of the console."""

    look: Look | Pattern | str  # a string names one of the mapping's looks
    chain: str | None  # None is all, with those that are added while it lasts
    level: float
    seconds: float
    # Of the earlier overrides: those on the other chains, or all, so that one that outlasts this one comes back.
    keep: Literal["nothing", "others", "all"]


@dataclass(frozen=True)
class Setup:
    """What the bridge runs, and from where."""

    path: Path | None  # of the mapping, absolute; None if it has no file, as in `demo`
    plan: Plan  # with this node's chains only
    node: str
    board: Board
    whole: Plan  # with the chains of every node
    dark: frozenset[str]  # the devices of the chains that the board refuses
    reloads: int
    text: bytes | None  # that runs, unless the status has a `mapping_errors`


class LogEntry(NamedTuple):
    """A line that the log has kept."""

    at: float  # by the monotonic clock
    age_s: float
    level: Level
    text: str


@dataclass(frozen=True)
class RecorderState:
    """How far the page's last recording is."""

    name: str
    phase: Literal["waiting", "recording", "ended"]
    seconds: float = 0
    notes: tuple[str, ...] = ()  # what went wrong, once it has ended


@dataclass(frozen=True)
class NotSaved:
    """With neither field, someone else has changed the mapping meanwhile."""

    problems: tuple[Problem, ...] = ()  # why the text does not run
    disk: str | None = None  # why it cannot be written

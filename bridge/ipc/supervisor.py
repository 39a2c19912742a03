"""What the supervisor answers the page's process. `who` is always the address of the person who asked, for the log."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from bridge.ipc.calls import CallError
from bridge.plan.problems import quoted, suggestion
from bridge.text import Level

if TYPE_CHECKING:
    from collections.abc import Mapping
    from pathlib import Path

    from bridge.board.board import Board
    from bridge.plan.looks import Look
    from bridge.plan.page import Page
    from bridge.plan.plan import Plan
    from bridge.plan.problems import Problem
    from bridge.render.patterns import Pattern
    from bridge.simulator.picture import Transfers
    from bridge.status import Status
    from bridge.store.copies import Version
    from bridge.store.digests import Hashes
    from bridge.store.holdings import Holdings

STAGED_S = 20.0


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

    def call_scene(self, name: str, who: str, at: float | None = None) -> str:
        """Returns the name as the mapping spells it. Raises BadCue. `at` is by the wall clock, and is not awaited."""

    def release_scene(self, who: str, at: float | None = None, only: str | None = None) -> None:
        """Raises BadCue."""

    def set_master(self, percent: float, at: float | None = None) -> None:
        """Raises BadCue."""

    def start_recording(self, name: str, seconds: float, who: str) -> str | None:
        """Records a clip beside the mapping, for at most this long. Returns why it cannot."""

    def stop_recording(self) -> None:
        """The clip is kept."""

    def recording(self) -> RecorderState | None:
        """None if the page has recorded nothing."""

    def stage(self, proposal: Proposal) -> str | NotSaved:
        """Returns a ticket. No other change is taken until it is used, or STAGED_S pass without a `keep`."""

    def keep(self, ticket: str) -> bool:
        """Whether the change is still staged."""

    def activate(self, ticket: str) -> NotSaved | None:
        """Runs the staged text and makes it the file, with its clips. It takes its time."""

    def abort(self, ticket: str) -> None: ...

    def save(self, proposal: Proposal) -> NotSaved | None:
        """Stages and activates in one step."""

    def known_hashes(self) -> Hashes:
        """Of the clips that have been read already."""

    def versions(self) -> tuple[Version, ...]:
        """The last mappings that ran, newest first."""

    def holdings(self) -> Holdings:
        """For a backup or a restore. Only a bridge that follows a file has them."""


class BadCue(CallError):
    """A scene or a level that the bridge does not have. Its text gives the fix, and nothing has changed."""


def check_percent(level: object) -> None:
    if isinstance(level, bool) or not isinstance(level, int | float) or not 0 <= level <= 100:
        raise BadCue(f"the level is {quoted(str(level))}; give a number from 0 to 100")


def scene_named(plan: Plan | None, name: str) -> str:
    """As the mapping spells it. Raises BadCue."""
    from bridge.mapping.syntax.tree import fold  # with the YAML reader, which not every process has

    names = list(plan.scenes) if plan else []
    found = name if name in names else next((each for each in names if fold(each) == fold(name[:200])), None)
    if not found:
        fix = suggestion(name, names) if names else "the mapping has no `scenes`"
        raise BadCue(f"there is no scene {quoted(name)}; {fix}")
    return found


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


class Proposal(NamedTuple):
    """A text that is to run and become the file, if that still holds the text that it `replaces`."""

    content: bytes
    replaces: bytes
    reloads: int  # from the `Setup` against which its risks were judged
    who: str
    did: str = "saved the mapping, from the page"  # for the log
    clips: Mapping[str, Path] = {}  # finished files on the mapping's disk, which are moved to these names
    key: str = ""  # one with the same text and key is the same change, and may take over from it while it is staged


@dataclass(frozen=True)
class NotSaved:
    """With no field, someone else has changed the mapping meanwhile."""

    problems: tuple[Problem, ...] = ()  # why the text does not run
    disk: str | None = None  # why it cannot be written
    busy: str | None = None  # whose change is in the way

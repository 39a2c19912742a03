"""What a running bridge says of itself. As JSON, it is `pixelbridge status --json` and /api/status.

The field names are the JSON's keys, so they are public: add, never rename or remove. Give a new field a default,
because after an upgrade `pixelbridge status` asks the older bridge that still runs.
"""

import json
from dataclasses import dataclass, fields, is_dataclass
from types import UnionType
from typing import Any, Literal, Self, get_args, get_origin


@dataclass(frozen=True, kw_only=True)
class SourceStatus:
    """One console's stream of one universe."""

    name: str
    address: str
    protocol: str
    priority: int
    per_slot_priority: bool
    slots_won: int
    winning: bool
    sync: str  # "free", "synced" or "frozen"
    packets: int
    rate_hz: float
    silent_s: float
    channels: int | None = None  # how many it sends. None for DDP, which has no universes of its own


@dataclass(frozen=True, kw_only=True)
class UniverseStatus:
    """A patched universe and its live sources."""

    universe: int
    state: str  # "waiting", "live" or "lost"
    sync: str  # "frozen" if any source is, else "synced" if any is, else "free"
    dark: bool
    packets: int
    sources: tuple[SourceStatus, ...]
    last_address: int = 0  # the highest that the mapping needs from a console
    optional: bool = False  # only `scene_select`, or runs with an `idle` of their own, have it


@dataclass(frozen=True, kw_only=True)
class UnpatchedStatus:
    """A universe that arrives, but that the mapping does not use."""

    universe: int
    protocol: str
    artnet_address: int | None
    address: str
    packets: int
    estimated: bool = False  # `packets` is, because the network is crowded and only a sample is read
    instead: bool = True  # it may be a silent patched universe under a wrong number


@dataclass(frozen=True, kw_only=True)
class DropStatus:
    """How many packets of one protocol were dropped for one reason."""

    protocol: str
    reason: str
    packets: int
    estimated: bool = False  # it includes what the kernel dropped, whose reasons are known only from a sample


@dataclass(frozen=True, kw_only=True)
class HintStatus:
    """Something that is wrong on the network now, and how to mend it."""

    topic: str
    text: str


WARNING_TOPICS = "mapping", "clip", "copy", "wiring", "power", "heat", "process"


@dataclass(frozen=True, kw_only=True)
class WarningStatus:
    """Something that is wrong with the running mapping or the controller now, and how to mend it."""

    topic: str  # one of WARNING_TOPICS
    text: str
    serious: bool = False  # it is disturbing the output
    chain: str | None = None  # the one whose chips or wire it is about


Severity = Literal["fault", "warning", "info"]  # the worst first
Area = Literal["console", "network", "patch", "wire"]


@dataclass(frozen=True, kw_only=True)
class ProblemStatus:
    """One entry in the list of all that is wrong now, which includes the hints, the warnings and the chains' faults."""

    code: str  # a key of CODES in bridge/health/codes.py
    severity: Severity
    area: Area
    title: str
    text: str  # the particulars, if the title leaves any
    fix: str  # empty if the text ends in its own
    chains: tuple[str, ...] = ()
    universes: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class OverrideStatus:
    """A test pattern or another look that a chain shows in place of the console."""

    pattern: str
    pixel: int
    seconds_left: float | None  # None if it has no end
    kind: str = "pattern"  # what `pattern` names: or "look", "colour", or "clip" for a file that is being tried
    last_pixel: int = 1
    pixels: str = "1"  # all that it finds, such as "1-10, 51-60"
    percent: int = 100  # its level
    then: str | None = None  # the override that waits under it


SOURCES = "console", "control", "held", "idle", "scheduled", "scene", "test", "identify", "dark"


@dataclass(frozen=True, kw_only=True)
class ShowingStatus:
    """What a chain is showing, and why."""

    source: str  # one of SOURCES
    what: str  # in a few words, such as "idle look warm"
    why: str
    looks: tuple[str, ...] = ()  # the names of the looks that are in it
    fixtures: tuple[str, ...] = ()  # those that are being identified, unless it is the whole chain


@dataclass(frozen=True, kw_only=True)
class AskedStatus:
    """The preset that one console's selector stands at."""

    name: str
    address: str
    preset: str


@dataclass(frozen=True, kw_only=True)
class ChainStatus:
    """A chain, its device and what it was last sent."""

    name: str
    chip: str
    device: str
    pixels: int
    universes: tuple[int, ...]
    fault: str | None
    faults: int
    slow_clock: bool
    spi_hz: int | None = None
    dpi_hz: int | None = None
    measured_hz: int | None = None
    fps: float
    top_fps: float
    frames: int
    dropped_frames: int
    dropping_fps: float = 0  # 0 unless frames are dropped steadily
    transfers: int
    long_rests: int
    longest_rest_ms: float = 0  # of those
    amperes: float
    worst_amperes: float
    power_limit_amperes: float | None
    dark: bool
    master_dimmer: float | None
    limited: bool
    preset: str | None
    asked: tuple[AskedStatus, ...] = ()  # by the consoles of the highest priority
    margin_ns: float | None
    override: OverrideStatus | None
    showing: ShowingStatus | None = None
    has_idle_look: bool = False  # by `idle`, the schedule or a scene, so it can do without a console


@dataclass(frozen=True, kw_only=True)
class SupplyStatus:
    """One of this controller's `supplies`."""

    name: str
    chains: tuple[str, ...]
    amperes: float  # calculated; of a chain that has failed, the most that it may hold
    limit_amperes: float
    percent: float  # to which it dims all that it feeds


POWER_STATES = "starting", "on", "off"


@dataclass(frozen=True, kw_only=True)
class RealtimeStatus:
    """The real-time process's part of the status. It is empty while that process does not answer."""

    chains: tuple[ChainStatus, ...] = ()
    universes: tuple[UniverseStatus, ...] = ()
    unpatched: tuple[UnpatchedStatus, ...] = ()
    dropped: tuple[DropStatus, ...] = ()
    hints: tuple[HintStatus, ...] = ()
    power: str | None = None
    supplies: tuple[SupplyStatus, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Status:
    """The whole bridge at one moment."""

    version: str
    name: str
    node: str
    pid: int
    page: str | None  # the first of `page_urls`
    page_urls: tuple[str, ...] = ()
    addresses: tuple[str, ...] = ()  # of this controller, to which a console can send
    mapping: str
    mapping_digest: str | None = None  # of the mapping that runs. None if it has no file
    clips_digest: str | None = None  # of the clips that it names. None until they have been read
    board: str
    simulated: bool
    uptime_s: float
    healthy: bool = False  # none of `problems` is an outage
    responding: bool
    restarts: int
    reloads: int
    mapping_errors: tuple[str, ...]  # why the file on disk is not the one that runs
    missing_address: str | None = None  # the mapping's `listen`, while this controller does not have it
    inputs: dict[str, int]  # each protocol's port
    allow: tuple[str, ...] = ()  # the senders that the mapping lists
    chains: tuple[ChainStatus, ...]
    universes: tuple[UniverseStatus, ...]
    unpatched: tuple[UnpatchedStatus, ...]
    dropped: tuple[DropStatus, ...]
    hints: tuple[HintStatus, ...] = ()
    warnings: tuple[WarningStatus, ...] = ()
    temperature_celsius: float | None = None  # None if the board has no such sensor, or the chips are simulated
    under_voltage: bool | None = None
    power: str | None = None  # of the relay and the enable: "starting", "on" or "off". None if the mapping has neither
    supplies: tuple[SupplyStatus, ...] = ()
    scene: str | None = None  # the one on top, even while a console hides it
    called_scene: str | None = None  # the last that a cue called, until it is released or ends
    held_scene: str | None = None  # that of the contact that closed last
    level: float = 100  # the master level, in percent
    scenes: tuple[str, ...] = ()  # the names of the mapping's
    problems: tuple[ProblemStatus, ...] = ()  # the worst first

    def scene_text(self) -> str:
        """For a terminal."""
        text = f"{f'Scene {self.scene}' if self.scene else 'No scene'}, master level {self.level:g}%"
        if self.scene == self.held_scene and self.called_scene not in (None, self.scene):
            text += f"; {self.called_scene} waits until the contact that holds {self.scene} opens"
        return text

    def to_json(self, indent: int | None = None) -> str:
        return json.dumps(self, default=vars, indent=indent)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Keys of a later version are passed over. Raises ValueError if the text is not a status."""
        try:
            status: Self = _read(cls, json.loads(text))
        except (TypeError, RecursionError) as error:
            raise ValueError(f"not a status: {error}") from None
        return status


def _read(kind: Any, value: Any) -> Any:
    """A value from JSON, as the type that its field declares."""
    if isinstance(kind, UnionType):  # always `something | None`
        return None if value is None else _read(get_args(kind)[0], value)
    if get_origin(kind) is tuple:
        return tuple(_read(get_args(kind)[0], item) for item in value)
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{each.name: _read(each.type, value[each.name]) for each in fields(kind) if each.name in value})
    return value

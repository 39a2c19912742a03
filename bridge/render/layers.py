"""What a chain shows. Each thing that wants its pixels is a layer, and on each pixel the highest rank wins.

The supervisor sends the layers that people and the schedule ask for. The chain's own idle look comes from the
mapping, and the console's layers from the frame. `Stack.resolve` weighs them all. The mixer paints its answer, and
the status puts the same answer into words.
"""

import copy
import math
from collections.abc import Iterable
from enum import IntEnum, auto
from typing import NamedTuple, Self

from bridge.network.frames import Frame
from bridge.network.merge.source import LONGEST_LOSS_S
from bridge.plan.chain import ChainPlan
from bridge.plan.looks import CONTROL_CHANNELS, Look
from bridge.plan.scenes import Pixels
from bridge.render.console import left_after_loss, place_of
from bridge.render.patterns import Pattern
from bridge.render.player import OwnTime

IDLE_FADE_S = 2.0
AHEAD_S = 0.1  # before its `called_at`, the layers of a timed cue are sent
LOOK_CHANNEL = CONTROL_CHANNELS.index("look")


class Rank(IntEnum):
    """From the lowest to the highest. Of two layers with one rank, the later wins."""

    MASTER = auto()  # it shows nothing. Its level dims the next three
    IDLE = auto()
    SCHEDULE = auto()
    SCENE = auto()
    LOSS = auto()  # what `on_loss` leaves of a console's last picture. It gives way after `idle_after`
    CONSOLE = auto()
    CONTROL = auto()  # a run's control channels
    OVER_CONSOLE = auto()  # a scene that has `over_console`
    IDENTIFY = auto()  # a console asks a chain or a fixture to flash
    TEST = auto()  # a test pattern, a look or a colour from the page or a command


SCENES, CONSOLES = (Rank.SCENE, Rank.OVER_CONSOLE), (Rank.LOSS, Rank.CONSOLE)


class Layer(NamedTuple):
    """Something to show on a chain, which is known by its name. Times are on the monotonic clock."""

    chain: str
    rank: Rank
    look: Look | Pattern | None = None  # None is dark. A console's layer has none, or the one that is to follow it
    pixels: Pixels = None
    level: float = 1.0  # as a dimmer's
    since: float | None = None  # when its own time began. None plays it by the system clock, as other controllers do
    fade_s: float = 0  # into it. Identify and tests have none
    until: float = math.inf
    why: str = ""  # for the status, such as "from sunset until 00:00"
    number: int = 0  # the same for all layers of one override
    scene: str = ""
    last_s: float = math.inf  # of a clip that plays once: a time in its last frame, which then stays
    called_at: float = -math.inf  # of a scene that somebody called. It does not wait for a lost console's `idle_after`

    @property
    def name(self) -> str:
        return self.look.name if self.look else "dark"

    @property
    def clock(self) -> OwnTime | None:
        return None if self.since is None else OwnTime(self.since, self.last_s)


class Shown(NamedTuple):
    """A chain's layers at one moment."""

    # For each part of the chain, as that layer's `pixels`, the winner up to OVER_CONSOLE. A console's is of the rank
    # CONSOLE, or of LOSS with the time of the loss as `since`: -inf if it was never heard.
    tops: tuple[Layer, ...]
    controls: tuple[Layer, ...]  # they act on the console's levels
    over: tuple[Layer, ...]  # above `tops`, from the bottom up, without those that a layer of all pixels hides
    until: float  # when the answer changes, unless a new frame or new layers change it sooner


class _Part(NamedTuple):
    """Pixels that always have the same winner."""

    pixels: Pixels
    universes: frozenset[int]  # a console has it while it sends any of these
    looks: tuple[Layer, ...] = ()  # those that cover it, from the bottom up


class Stack:
    """The layers of one chain of one mapping. It never changes, so any thread may use it."""

    def __init__(self, chain: ChainPlan) -> None:
        self._chain = chain
        self.controls = {each.control: frozenset(each.pixels.tolist()) for each in chain.controls}
        self._places = [place_of(chain, control.channel) for control in self.controls]
        self.needed = _needed_universes(chain)
        self._zones = _zones(chain, self.needed)
        self._own = [Layer(chain.name, Rank.IDLE, chain.idle, fade_s=IDLE_FADE_S)] if chain.idle else []
        for run in (run for run in chain.runs if run.own_idle):
            pixels = frozenset(run.pixels.tolist())
            self._own.append(Layer(chain.name, Rank.IDLE, run.idle, pixels, fade_s=IDLE_FADE_S))
        self._take(())

    def holding(self, layers: Iterable[Layer]) -> Self:
        """A stack that has this chain's share of these layers. If nothing has changed, it returns itself."""
        if (ours := tuple(layer for layer in layers if layer.chain == self._chain.name)) == self._given:
            return self
        stack = copy.copy(self)
        stack._take(ours)
        return stack

    def _take(self, given: tuple[Layer, ...]) -> None:
        # A run's idle look beats its chain's.
        ranked = sorted(
            [*self._own, *given], key=lambda each: (each.rank, each.rank is Rank.IDLE and bool(each.pixels))
        )
        self._given = given
        self.master = next((layer.level for layer in ranked if layer.rank is Rank.MASTER), 1.0)
        self.under = tuple(layer for layer in ranked if Rank.MASTER < layer.rank < Rank.LOSS)
        scenes = tuple(layer for layer in ranked if layer.rank is Rank.OVER_CONSOLE)
        self._over = tuple(layer for layer in ranked if layer.rank > Rank.OVER_CONSOLE)
        parts = self._zones
        for layer in *self.under, *scenes:
            parts = [piece for part in parts for piece in self._divided(part, layer)]
        self._parts = parts
        # Whether a console that sends every universe is all that shows, so that such a frame need not be resolved.
        self.plain = all(part.universes for part in parts) and not (scenes or self._over or self.controls)

    def _divided(self, part: _Part, layer: Layer) -> list[_Part]:
        inside, outside = part.pixels, frozenset[int]()
        if layer.pixels is not None:
            pixels = frozenset(range(self._chain.pixels)) if part.pixels is None else part.pixels
            inside, outside = pixels & layer.pixels, pixels - layer.pixels
        if inside is not None and not inside:
            return [part]
        covered = part._replace(pixels=inside if outside else part.pixels, looks=(*part.looks, layer))
        return [covered, part._replace(pixels=outside)] if outside else [covered]

    def resolve(self, frame: Frame, now: float) -> Shown:
        tops, over = tuple(self._top(part, frame, now) for part in self._parts), _in_force(self._over, now)
        controls = tuple(
            Layer(
                self._chain.name,
                Rank.CONTROL,
                control.look(frame.slots[at + LOOK_CHANNEL]),
                pixels,
                frame.slots[at] / 255,
            )
            for (control, pixels), at in zip(self.controls.items(), self._places, strict=True)
        )
        return Shown(tops, controls, over, min(layer.until for layer in (*tops, *over)))

    def _top(self, part: _Part, frame: Frame, now: float) -> Layer:
        """A lost console stays if there is nothing below it."""
        look = next((layer for layer in reversed(part.looks) if now < layer.until), None)
        if look and look.rank is Rank.OVER_CONSOLE:
            return look._replace(pixels=part.pixels)
        chain, lost_at = self._chain, lost_since(frame, part.universes)
        if lost_at is None:
            return Layer(chain.name, Rank.CONSOLE, pixels=part.pixels)
        until = lost_at + chain.idle_after_s if look else math.inf
        if look and (now >= until or look.called_at > lost_at - LONGEST_LOSS_S):  # a loss is known only that late
            return look._replace(pixels=part.pixels)
        level = float(left_after_loss(chain, now - lost_at)) if lost_at > -math.inf else 0
        return Layer(chain.name, Rank.LOSS, look and look.look, part.pixels, level, lost_at, until=until)


def lost_since(frame: Frame, universes: Iterable[int]) -> float | None:
    """When the last of these lost its console: -inf if none ever had one, and None if one has."""
    lost_at = -math.inf
    for number in universes:
        if number not in frame.unheard:
            at = frame.lost.get(number, math.inf)
            lost_at = max(lost_at, max(at) if isinstance(at, tuple) else at)  # single slots may be given up
    return None if lost_at == math.inf else lost_at


def _zones(chain: ChainPlan, needed: frozenset[int]) -> list[_Part]:
    """A run with an `idle` of its own goes by its own universes, and one that no console can drive by none."""
    apart = [run for run in chain.runs if run.own_idle or not (run.has_channels or run.control)]
    zones: dict[frozenset[int], set[int]] = {}
    for run in apart:
        zones.setdefault(run.universes, set()).update(run.pixels.tolist())
    if not zones:
        return [_Part(None, needed)]
    rest = set(range(chain.pixels)).difference(*zones.values())
    if len(apart) < len(chain.runs):
        zones.setdefault(needed, set()).update(rest)
    else:  # they are in no run, and dark
        next(iter(zones.values())).update(rest)
    return [_Part(frozenset(pixels) if len(zones) > 1 else None, universes) for universes, pixels in zones.items()]


def _needed_universes(chain: ChainPlan) -> frozenset[int]:
    """The chain's, but for those that only runs with an `idle` of their own have."""
    if not (own := [run.universes for run in chain.runs if run.own_idle]):
        return frozenset(chain.universes)
    others = [run.universes for run in chain.runs if not run.own_idle]
    return frozenset(chain.universes).difference(*own).union(*others)


def _in_force(layers: tuple[Layer, ...], now: float) -> tuple[Layer, ...]:
    found: tuple[Layer, ...] = ()
    for layer in layers:
        if now < layer.until:
            found = (layer,) if layer.pixels is None else (*found, layer)
    return found

"""Clips as looks: from the frames that the decoder has put into memory to a chain's levels. Nothing here waits."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from bridge.ipc.clip_memory import LINGER_S, Channels, Place, frame_number
from bridge.plan.chain import ChainPlan
from bridge.plan.clips import placing_of, used_in_row
from bridge.plan.looks import ClipLook
from bridge.plan.plan import Plan
from bridge.render.player import STILL, OwnTime, Player, Sample

ASK_AGAIN_S = 0.004  # for a frame that has not come
BROKEN_S = 0.25  # between the looks at a clip that cannot be played
CALL_EVERY_S = 0.5  # for the decoder, while frames do not come
LATE_S = 1.0  # a clip that plays once is joined in the middle after this, and waits no longer for a chain's first frame
REPEATS_MS, MOST_REPEATS = 100, 10  # how far ahead a frame's repeats are looked for


@dataclass
class _Origin:
    """The position of a clip's first frame. None becomes the position at which every feed has that frame to show."""

    position_s: float | None
    awaited: dict[int, float] = field(default_factory=dict)  # the feeds that lack it, and since which position


class ClipFeed:
    """Some channels of one clip, for one chain or run. One thread at a time may use it.

    While the clip shows, `levels` must be called at least once a second. To stop it, call no more.
    """

    def __init__(self, clips: "Clips", channels: Channels, origin: _Origin) -> None:
        self._clips, self.channels, self._origin = clips, channels, origin
        self.place: Place | None = None
        self.asked_at = -math.inf
        self.next_s = 0.0  # from the position last asked for until `levels` has something new, in the clip's time
        self.broken = False  # the clip cannot be played, and the log says why
        self._numbers = range(0)  # of the frame in `_levels`, and of its repeats
        self._levels: bytes | None = None

    def levels(self, position_s: float, last_s: float = math.inf) -> bytes | None:
        """The frame at this position, which counts on through every loop: `time.time()` keeps controllers in step.

        It has `channels.width` bytes, and is the same object for as long as it is the same frame. A late frame
        leaves the one before. None is dark: the first frame has not come yet, or the clip is `broken`.
        """
        now = time.monotonic()
        place, self.asked_at, origin = self._placed(position_s, now), now, self._origin
        if origin.position_s is None and last_s < math.inf and position_s > LATE_S and not origin.awaited:
            origin.position_s = 0
        origin_s = origin.position_s
        wanted_s = 0 if origin_s is None else min(max(position_s - origin_s, 0), last_s)
        place.wish(wanted_s, now)
        step_ms = place.step_ms()
        self.broken = step_ms == 0
        if step_ms:
            number = frame_number(wanted_s, step_ms)
            if number not in self._numbers and (levels := place.frame(number)):
                self._numbers, self._levels = _with_repeats(place, number, levels, step_ms), levels
            if number in self._numbers:
                self.next_s = self._numbers.stop * step_ms / 1000 - wanted_s if wanted_s < last_s else LINGER_S
                if origin_s is None:
                    origin.awaited.pop(id(self), None)
                    if position_s - min(origin.awaited.copy().values(), default=-math.inf) > LATE_S:
                        origin.position_s = position_s
                return self._levels
        if origin_s is None:
            origin.awaited.setdefault(id(self), position_s)
        if self.broken:
            self._numbers, self._levels = range(0), None
        self.next_s = BROKEN_S if self.broken else ASK_AGAIN_S
        self._clips.call_decoder(now)
        return self._levels

    def ready(self, position_s: float) -> bool:
        """Whether `levels` would have something to show at once. It starts the decoder, but not the clip's time."""
        place = self._placed(position_s, time.monotonic())
        if self._levels or (step_ms := place.step_ms()) == 0:
            return True
        return bool(step_ms and place.frame(frame_number(position_s * (self._origin.position_s == 0), step_ms)))

    def _placed(self, position_s: float, now: float) -> Place:
        if not self.place or now - self.asked_at > LINGER_S / 2:
            self.place, self._numbers, self._levels = self._clips.place_for(self, now), range(0), None
            self.place.wish(position_s * (self._origin.position_s == 0), now)
            self._clips.call_decoder(now, at_once=True)
        return self.place


def _with_repeats(place: Place, number: int, levels: bytes, step_ms: int) -> range:
    """A recording is full of repeats. Written to a long chain, one would hold the wire when a new frame is due."""
    stop, last = number + 1, number + min(REPEATS_MS // step_ms, MOST_REPEATS)
    while stop <= last and place.frame(stop) == levels:
        stop += 1
    return range(number, stop)


class Clips:
    """Every feed, and its place in the memory. `call` wakes the decoder."""

    def __init__(self, fd: int, call: Callable[[], None]) -> None:
        self._fd, self._call = fd, call
        self._origins: WeakValueDictionary[tuple[str, float], _Origin] = WeakValueDictionary()
        self._feeds: WeakValueDictionary[tuple[Hashable, Channels, float | None], ClipFeed] = WeakValueDictionary()
        self._holders: list[ClipFeed] = []  # of each place. They keep a feed alive while it is used
        self._lock = threading.Lock()
        self._called_at = -math.inf

    def feed(self, owner: Hashable, channels: Channels, since: float | None = None) -> ClipFeed:
        """A feed costs nothing until it is asked for levels.

        `owner` tells apart those who may be at different positions: the chain, say, and the run's index. The same
        arguments give the same feed, so that a clip goes on through a reload. The feeds of a layer that has a time
        of its own, `since`, start together at the clip's first frame. All others follow the system clock.
        """
        key = owner, channels, since
        if not (feed := self._feeds.get(key)):
            origin = _Origin(0) if since is None else self._origins.setdefault((channels.path, since), _Origin(None))
            feed = self._feeds[key] = ClipFeed(self, channels, origin)
        return feed

    def place_for(self, feed: ClipFeed, now: float) -> Place:
        with self._lock:
            holders = self._holders
            free = (index for index, holder in enumerate(holders) if now - holder.asked_at > LINGER_S)
            index = holders.index(feed) if feed in holders else next(free, len(holders))
            holders[index : index + 1], feed.asked_at = [feed], now
        return Place(self._fd, index, feed.channels)

    def call_decoder(self, now: float, at_once: bool = False) -> None:
        if at_once or now - self._called_at >= CALL_EVERY_S:
            self._called_at = now
            self._call()


class _Share:
    """One chain's channels, which it asks the decoder for, and where each output finds its level among them."""

    def __init__(self, plan: Plan, chain: ChainPlan) -> None:
        places, found = used_in_row(chain), chain.in_clip
        self.width = len(places)
        self.placing = cache(lambda start_channel: placing_of(plan, places, start_channel).pack())
        among = np.searchsorted(chain.clip_row[places], chain.clip_row[found])
        self._coarse, fine = np.where(found < 0, self.width, among)
        self._fine = None if np.array_equal(self._coarse, fine) else fine
        self.dark = np.zeros(chain.coarse.shape, np.uint8)

    def levels(self, frame: bytes) -> NDArray[Any]:
        row = np.frombuffer(frame + b"\0", np.uint8)
        levels: NDArray[Any] = row.take(self._coarse)
        return levels if self._fine is None else levels.astype(np.uint16) << 8 | row.take(self._fine)


class ClipPlayer(Player):
    """One clip look, for every chain of a plan."""

    def __init__(self, clips: Clips, look: ClipLook, mapping: str, shares: dict[str, _Share]) -> None:
        self.name, self._clips, self._shares = look.name, clips, shares
        self._path, self._start = str(look.path(mapping)), look.start_channel
        self._channels = {
            name: Channels(self._path, share.placing(self._start), share.width) for name, share in shares.items()
        }
        self._broken: dict[str, bool] = {}  # by chain

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ClipPlayer) and (self._path, self._start) == (other._path, other._start)

    def __hash__(self) -> int:
        return hash((self._path, self._start))

    def at(self, chain: ChainPlan, seconds: float, clock: Hashable = None) -> Sample:
        if not (share := self._shares[chain.name]).width:
            return Sample(share.dark, STILL)
        feed = self._feed(chain, clock)
        frame = feed.levels(seconds, clock.last_s if isinstance(clock, OwnTime) else math.inf)
        self._broken[chain.name] = feed.broken
        if frame is None:
            return Sample(share.dark if feed.broken else None, feed.next_s)
        return Sample(share.levels(frame), feed.next_s)

    def ready(self, chain: ChainPlan, seconds: float, clock: Hashable = None) -> bool:
        return not self._shares[chain.name].width or self._feed(chain, clock).ready(seconds)

    def _feed(self, chain: ChainPlan, clock: Hashable) -> ClipFeed:
        since = clock.since if isinstance(clock, OwnTime) else None
        return self._clips.feed((chain.name, clock), self._channels[chain.name], since)

    def broken_on(self, chain: ChainPlan) -> bool:
        return self._broken.get(chain.name, False)


def clip_players(clips: Clips, plan: Plan) -> Callable[[ClipLook], Player]:
    """What makes the player of a clip. A plan that never has one pays nothing."""
    shares = cache(lambda: {chain.name: _Share(plan, chain) for chain in plan.chains})
    return lambda look: ClipPlayer(clips, look, plan.file, shares())

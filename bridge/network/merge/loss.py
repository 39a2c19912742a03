"""Network data loss: when a silent source is dropped, and when the next one takes over."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bridge.network.merge.source import KEEP_ALIVE_S, Source
from bridge.network.merge.universe import Universe

TOGETHER_S = 0.05  # a console's universes time out microseconds apart, but must change hands in one frame
BURST_S = 0.002  # a source that was heard this recently may be half way through its universes


class Expiry(NamedTuple):
    """What the timers have done."""

    changed: list[Universe]  # those that have something new to show
    lost: list[Source]
    again_at: float = math.inf  # when to run the timers again, if they were put off


def expire_sources(universes: Iterable[Universe], now: float) -> Expiry:
    """Drop the sources that are lost, and let in those that have waited."""
    soon = now + TOGETHER_S
    due = [(at, universe) for universe in universes if (at := next_timer(universe, -math.inf)) <= soon]
    if not due or (since := min(at for at, _ in due)) > now:
        return Expiry([], [])
    mid_burst = any(now - s.heard_at < BURST_S for _, universe in due for s in universe.sources.values())
    if mid_burst and now - since < TOGETHER_S:
        return Expiry([], [], now + BURST_S)
    lost: list[Source] = []
    return Expiry([universe for _, universe in due if _expire(universe, lost, soon, now)], lost)


def next_timer(universe: Universe, now: float) -> float:
    """The first moment after `now` at which a source is lost or has waited long enough, or restored levels expire."""
    if len(universe.sources) == 1 and not universe.restored_until:  # the usual case, for each universe at each tick
        [source] = universe.sources.values()
        if not (source.terminated or source.waits_until or source.settles_at):
            return lost_at if (lost_at := source.heard_at + source.loss_s) > now else math.inf
    return min((at for at in _timers(universe) if at and at > now), default=math.inf)


def silent_backup(universe: Universe, leaving: list[Source], now: float) -> Source | None:
    """The source that would take over from those that are leaving, if it has missed its keep-alive packet."""
    others = [source for source in universe.competing() if source not in leaving]
    backup = max(others, key=lambda source: (source.priority, source.heard_at), default=None)
    return backup if backup and now - backup.heard_at > KEEP_ALIVE_S else None


def makes_way_for(universe: Universe, new: Source) -> Source | None:
    """On a full universe: the lowest source if the new one outranks it (E1.31 6.2.3), or else a silent equal."""
    rivals = (source for source in universe.sources.values() if source.protocol is new.protocol)
    weakest = min(rivals, key=lambda source: (source.rank, source.heard_at))
    silent = new.since - weakest.heard_at > weakest.keep_alive_s
    return weakest if weakest.rank < new.rank or (silent and weakest.rank == new.rank) else None


def _timers(universe: Universe) -> Iterator[float | None]:
    yield universe.restored_until
    for source in universe.sources.values():
        yield from (_lost_at(universe, source), _wait_ends(universe, source), source.settles_at)


def _lost_at(universe: Universe, source: Source) -> float:
    """A program that is run again is a new source at the same address. Its last run gets only one keep-alive time."""
    if source.terminated:
        return source.heard_at
    run_again = any(
        other.follows(source) and (other.ip, other.protocol) == (source.ip, source.protocol)
        for other in universe.sources.values()
        if other.priority >= source.priority
    )
    backed_up = any(other.priority < source.priority for other in universe.sources.values())
    return source.heard_at + (source.keep_alive_s if run_again else source.takeover_s if backed_up else source.loss_s)


def _wait_ends(universe: Universe, source: Source) -> float:
    """A new source waits only for the sake of sources that are still sending."""
    if not source.waits_until:
        return 0
    alive_until = (other.heard_at + other.keep_alive_s for other in universe.competing())
    return min(source.waits_until, max(alive_until, default=source.since))


def _expire(universe: Universe, lost: list[Source], soon: float, now: float) -> bool:
    """Run one universe's timers, and add to `lost`. Returns whether the chains have anything new to show.

    A pulled cable can silence a main console and its backup at once, yet they time out at different moments. So an
    overdue source stays until the backup has been heard again or is overdue too. Otherwise the backup's old look
    would flash up in between. A source that began after the overdue one had stopped is no backup: its picture is newer.
    """
    if universe.restored_until and universe.restored_until <= soon:
        universe.restored_until = None
    sources = list(universe.sources.values())
    for source in [source for source in sources if _wait_ends(universe, source) <= soon]:
        source.waits_until = 0
    for source in sources:
        if source.settles_at <= soon:
            source.settles_at = 0
    overdue = [source for source in sources if _lost_at(universe, source) <= soon]
    replaced = [source for source in overdue if any(other.follows(source) for other in sources)]
    changed = False
    for leaving in replaced, [source for source in overdue if source not in replaced]:
        backup = silent_backup(universe, overdue, soon)
        for source in leaving:
            if not backup or backup.follows(source):
                universe.remove(source)
                lost.append(source)
        changed |= universe.remerge(now)
    return changed

"""What a schedule says at a given moment. Nothing is remembered, so a clock may jump anywhere.

Moments are Unix times, and every change falls on a whole minute.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from bridge.plan.schedule import Entry, Schedule, SunEvent, TimeOfDay
from bridge.plan.sun import Crossing, crossing

LOOK_AHEAD_DAYS = 367

LookNames = Mapping[str, str | None]  # a look's name for each chain's name; None is dark


@dataclass(frozen=True)
class Span:
    """One day's run of an entry, from `start` until just before `end`."""

    entry: Entry
    start: int
    end: int


class Timetable:
    """A schedule's entries, laid out on the calendar."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self._zone = ZoneInfo(schedule.zone) if schedule.zone else None
        self._on = lru_cache(maxsize=8)(lambda day: [self.span(entry, day) for entry in schedule.entries])

    def local(self, at: float) -> datetime:
        return datetime.fromtimestamp(at, self._zone)

    def showing(self, now: float, chains: Iterable[str]) -> dict[str, Span]:
        """The span that wins, for each of these chains that has one."""
        return _winners(self._around(self.local(now).date()), now, chains)

    def looks(self, now: float, own: LookNames) -> dict[str, str | None]:
        """Each chain's look. It has its `own` while no entry holds."""
        return _looks(self._around(self.local(now).date()), now, own)

    def next_change(self, now: float, own: LookNames) -> int | None:
        """When `looks` next gives another answer, if that is within a year."""
        today, before = self.local(now).date(), self.looks(now, own)
        for day in _days(today, 0, LOOK_AHEAD_DAYS):
            spans, midnight = self._around(day), self._on_the_clock(day, 24 * 60)
            for at in sorted({at for span in spans for at in (span.start, span.end) if now < at <= midnight}):
                if _looks(spans, at, own) != before:
                    return at
            now = midnight
        return None

    def span(self, entry: Entry, day: date) -> Span | None:
        """The entry's run that belongs to this day, if it has one."""
        if not entry.starts_on(day):
            return None
        start = self._moment(entry.start, day, starting=True)
        end = self._moment(entry.end, day + timedelta(entry.ends_next_day), starting=False)
        return Span(entry, start, end) if start is not None and end is not None and start < end else None

    def sun(self, event: SunEvent, day: date) -> Crossing:
        assert self.schedule.place
        return crossing(event, day, self.schedule.place, self._zone)

    def _around(self, today: date) -> list[Span]:
        """All that can reach into a day, in the entries' order. A late sunset and an offset reach far."""
        by_entry = zip(*map(self._on, _days(today, -2, 1)), strict=True)
        return [span for spans in by_entry for span in spans if span]

    def _moment(self, when: TimeOfDay, day: date, starting: bool) -> int | None:
        """None if the entry is for a night and there is none, or for daylight and there is none."""
        if not when.sun:
            return self._on_the_clock(day, when.minutes)
        sun = self.sun(when.sun, day)
        if not sun.stays:
            return sun.at + 60 * when.minutes
        for_the_night = (when.sun == "sunset") == starting
        # With no offset, so that one day's run joins the next.
        return sun.at if for_the_night == (sun.stays == "down") else None

    def _on_the_clock(self, day: date, minutes: int) -> int:
        """When the clock first shows this time or a later one: it may skip an hour, or show one twice."""
        wanted = datetime.combine(day, time()) + timedelta(minutes=minutes)
        at = int(min(wanted.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1)))
        while self.local(at).replace(tzinfo=None) < wanted:
            at += 60
        return at


def _days(today: date, first: int, last: int) -> Iterator[date]:
    return (today + timedelta(count) for count in range(first, last + 1))


def _winners(spans: list[Span], at: float, chains: Iterable[str]) -> dict[str, Span]:
    holding = [span for span in spans if span.start <= at < span.end]
    return {chain: span for chain in chains for span in holding if span.entry.covers(chain)}


def _looks(spans: list[Span], at: float, own: LookNames) -> dict[str, str | None]:
    return {**own, **{chain: span.entry.scene or span.entry.look for chain, span in _winners(spans, at, own).items()}}

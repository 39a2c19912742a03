"""A schedule as data: which look is the idle one at which times. `timetable` works out what that means for a day."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

SunEvent = Literal["sunrise", "sunset"]
WEEK = frozenset(range(7))  # Monday is 0

# Whether an entry ends on the next day must not turn with the seasons: `sunset` to `22:00` is no time at all when the
# sun sets at 22:10, and not 23 hours and 50 minutes. So for that question alone, the sun counts as these hours.
_HOUR_AS_START = {"sunrise": 4, "sunset": 12}
_HOUR_AS_END = {"sunrise": 12, "sunset": 21}


@dataclass(frozen=True)
class TimeOfDay:
    """Minutes on the clock since midnight, or minutes after sunrise or sunset."""

    minutes: int = 0
    sun: SunEvent | None = None

    def __str__(self) -> str:
        if not self.sun:
            return f"{self.minutes // 60:02}:{self.minutes % 60:02}"
        return f"{self.sun} {'+-'[self.minutes < 0]} {abs(self.minutes)} min" if self.minutes else self.sun


@dataclass(frozen=True)
class Dates:
    """From one day through another: as (year, month, day), or as (month, day) for every year."""

    first: tuple[int, ...]
    last: tuple[int, ...]

    def __contains__(self, day: date) -> bool:
        it = (day.year, day.month, day.day)[-len(self.first) :]
        if self.first > self.last:  # over New Year
            return it >= self.first or it <= self.last
        return self.first <= it <= self.last


@dataclass(frozen=True)
class Entry:
    """A look and its times. `days` and `dates` name the day on which it starts."""

    line: int
    look: str | None  # its name; None is dark
    start: TimeOfDay = TimeOfDay()
    end: TimeOfDay = TimeOfDay()
    days: frozenset[int] = WEEK
    dates: tuple[Dates, ...] = ()  # none means all
    chains: frozenset[str] = frozenset()  # likewise
    scene: str | None = None  # in place of the look

    def starts_on(self, day: date) -> bool:
        return day.weekday() in self.days and (not self.dates or any(day in dates for dates in self.dates))

    def covers(self, chain: str) -> bool:
        return not self.chains or chain in self.chains

    @property
    def ends_next_day(self) -> bool:
        start, end = self.start, self.end
        if start.sun == end.sun:
            return end.minutes <= start.minutes
        begins = 60 * _HOUR_AS_START[start.sun] if start.sun else start.minutes
        return (60 * _HOUR_AS_END[end.sun] if end.sun else end.minutes) <= begins


@dataclass(frozen=True)
class Schedule:
    """The entries, of which the last that holds wins, and where their times are meant."""

    entries: tuple[Entry, ...]
    zone: str | None = None  # None is the controller's own
    place: tuple[float, float] | None = None  # degrees north and east

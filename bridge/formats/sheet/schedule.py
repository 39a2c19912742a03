"""What `check` says of a schedule: today's times, what shows now, and the next change."""

from datetime import date, datetime
from typing import get_args

from bridge.plan.plan import Plan
from bridge.plan.schedule import Entry, SunEvent
from bridge.plan.timetable import Timetable

_DARK = "dark"


class EntrySheet:
    """An entry's run that starts today. It has no times if there is none."""

    def __init__(self, timetable: Timetable, entry: Entry, today: date) -> None:
        span = timetable.span(entry, today)
        self.line = entry.line
        self.look, self.scene = entry.look, entry.scene
        self.chains = sorted(entry.chains)  # none means all
        self.start = _local(timetable, span.start) if span else None
        self.end = _local(timetable, span.end) if span else None


class ScheduleSheet:
    """A schedule at one moment. The attributes are the keys of `schedule` in `check --json`."""

    def __init__(self, plan: Plan, now: float) -> None:
        assert plan.schedule
        timetable = Timetable(plan.schedule)
        today = timetable.local(now).date()
        own = {chain.name: chain.idle.name if chain.idle else None for chain in plan.chains if chain.scheduled}
        change = timetable.next_change(now, own)
        after = timetable.looks(change, own) if change else {}
        self.now = _local(timetable, now)
        self.timezone = plan.schedule.zone  # None is this computer's
        self.sun = {event: _sun(timetable, event, today) for event in get_args(SunEvent) if plan.schedule.place}
        self.today = [EntrySheet(timetable, entry, today) for entry in plan.schedule.entries]
        self.showing = timetable.looks(now, own)  # each chain's idle look; None is dark
        self.next_change = _local(timetable, change) if change else None
        self.next_showing = {chain: look for chain, look in after.items() if look != self.showing[chain]}

    def heading(self) -> str:
        zone = self.timezone or f"this computer's time zone, {self.now:%Z}"
        sun = (
            at if isinstance(at, str) else f"{event} {self._time(at)}"  # where the sun stays, both say the same
            for event, at in self.sun.items()
        )
        return ", ".join(dict.fromkeys([f"Schedule for {self.now:%A} {_date(self.now)} ({zone})", *sun]))

    def rows(self) -> list[tuple[object, ...]]:
        return [
            (
                each.line,
                f"scene {each.scene}" if each.scene else each.look or _DARK,
                f"{self._time(each.start)} to {self._time(each.end)}" if each.start and each.end else "not today",
                ", ".join(each.chains) or "all",
            )
            for each in self.today
        ]

    def outlook(self) -> list[str]:
        coming = "No change within a year"
        if at := self.next_change:
            coming = f"Next change, {at:%a} {_date(at)} at {at:%H:%M}: {self._looks(self.next_showing)}"
        return [f"Now, at {self.now:%H:%M}, with no console: {self._looks(self.showing)}", coming]

    def _time(self, at: datetime) -> str:
        return f"{at:%H:%M}" if at.date() == self.now.date() else f"{at:%a %H:%M}"

    def _looks(self, showing: dict[str, str | None]) -> str:
        chains: dict[str, list[str]] = {}
        for chain, look in showing.items():
            chains.setdefault(look or _DARK, []).append(chain)
        return "; ".join(f"{look} on {', '.join(names)}" for look, names in chains.items())


def _local(timetable: Timetable, at: float) -> datetime:
    moment = timetable.local(int(at))
    return moment if moment.tzinfo else moment.astimezone()


def _sun(timetable: Timetable, event: SunEvent, day: date) -> datetime | str:
    """Its time, or why there is none."""
    found = timetable.sun(event, day)
    return f"the sun stays {found.stays}" if found.stays else _local(timetable, found.at)


def _date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"

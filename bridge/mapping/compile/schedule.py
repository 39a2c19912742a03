"""From `schedule` and `location` to the plan's schedule."""

from datetime import datetime, timedelta

from bridge.mapping.compile.looks import NamedLooks
from bridge.mapping.compile.scenes import NamedScenes
from bridge.mapping.keys import model
from bridge.mapping.keys.looks import Location, ScheduleEntry
from bridge.plan import limits
from bridge.plan.problems import Problems, quoted, suggestion
from bridge.plan.schedule import WEEK, Entry, Schedule, TimeOfDay

_FURTHEST_FROM_THE_SUN_H = 3.5  # western China's clocks are 3 hours ahead of it


def compile_schedule(
    mapping: model.Mapping, looks: NamedLooks, scenes: NamedScenes, problems: Problems
) -> Schedule | None:
    if not mapping.schedule:
        return None
    if len(mapping.schedule) > limits.SCHEDULE_ENTRIES:
        raise problems.fatal(
            mapping.line("schedule"),
            f"the schedule has more than {limits.SCHEDULE_ENTRIES} entries; list a look's `dates` in one entry",
        )
    location = mapping.location or Location.model_construct()
    place = None if location.latitude is None or location.longitude is None else (location.latitude, location.longitude)
    entries = tuple(_entry(keys, mapping, looks, scenes) for keys in mapping.schedule)
    by_the_sun = [entry for entry in entries if entry.start.sun or entry.end.sun]
    if by_the_sun and not (place or mapping.failed("location") or location.failed("latitude", "longitude")):
        problems.error(
            mapping.line("location") if mapping.location else by_the_sun[0].line,
            "sunrise and sunset need the show's latitude and longitude; write them at the top level, as in "
            "`location: {latitude: 51.5, longitude: -0.1, timezone: Europe/London}`",
        )
    _check_longitude(location)
    for at, entry in enumerate(entries):
        if later := next((other for other in entries[at + 1 :] if _hides(other, entry)), None):
            problems.warn(
                entry.line, f"this entry never shows, because the one on line {later.line} wins; move it below that one"
            )
    return Schedule(entries, location.timezone, place)


def _entry(keys: ScheduleEntry, mapping: model.Mapping, looks: NamedLooks, scenes: NamedScenes) -> Entry:
    look = looks.or_dark(keys.look, keys, "look") if keys.look else None
    if keys.look and keys.scene:
        keys.error("scene", "an entry has either a `look` or a `scene`; make two entries")
    elif not (keys.look or keys.scene or keys.failed("look", "scene")):
        keys.error("", "`look` is missing here; write one, or a `scene`")
    names = {chain.name.casefold(): chain.name for chain in mapping.chains if chain.name}
    for name in keys.chains:
        if names and name.casefold() not in names and not any(chain.failed("name") for chain in mapping.chains):
            keys.error("chains", f"there is no chain {quoted(name)}; {suggestion(name, names.values())}")
    return Entry(
        keys.line(),
        look.name if look else None,
        keys.from_ or TimeOfDay(),
        keys.to or TimeOfDay(),
        keys.days or WEEK,
        keys.dates or (),
        frozenset(names.get(name.casefold(), name) for name in keys.chains),
        scenes.named(keys.scene, keys, "scene"),
    )


def _hides(later: Entry, entry: Entry) -> bool:
    """Whether `later` plainly holds whenever `entry` does."""

    def ends(it: Entry) -> int:
        return it.end.minutes + 24 * 60 * it.ends_next_day

    return (
        (later.start.sun, later.end.sun) == (entry.start.sun, entry.end.sun)
        and later.start.minutes <= entry.start.minutes
        and ends(later) >= ends(entry)
        and later.days >= entry.days
        and (not later.dates or later.dates == entry.dates)
        and (not later.chains or (bool(entry.chains) and later.chains >= entry.chains))
    )


def _check_longitude(location: Location) -> None:
    """A longitude far from its time zone has probably lost its minus sign."""
    if location.longitude is None or not location.timezone:
        return
    from zoneinfo import ZoneInfo

    zone = ZoneInfo(location.timezone)
    winter = min(zone.utcoffset(datetime(2026, month, 1)) or timedelta() for month in (1, 7))
    apart_h = abs((winter / timedelta(hours=1) - location.longitude / 15 + 12) % 24 - 12)
    if apart_h > _FURTHEST_FROM_THE_SUN_H:
        location.warn(
            "longitude",
            f"longitude {location.longitude:g} is {apart_h:.0f} hours from the time zone {location.timezone}; check "
            "both, and write a longitude west of Greenwich with a minus",
        )

"""The keys of `looks`, and of the `schedule` that picks among them."""

from typing import Annotated

from pydantic import Field

from bridge.mapping.keys.section import Section, key, requires
from bridge.mapping.syntax import times as t
from bridge.mapping.syntax import values as v
from bridge.network.settings import LAST_UNIVERSE, SLOTS
from bridge.plan import limits
from bridge.plan.looks import DIRECTIONS, EFFECTS, NAMED_COLOURS, Rgbw, rgbw_of
from bridge.plan.problems import nearest

_LEVEL_FORM = {"type": "integer", "minimum": 0, "maximum": 255}
_COLOUR_FORM = {"anyOf": [{**v.TEXT_FORM, "examples": ["#ff8c28", *NAMED_COLOURS]}, v.colours_form(_LEVEL_FORM)]}
_SECONDS = {"": 1, "s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600}


def colour(value: object) -> Rgbw:
    fix = 'write a colour in quotes, such as "#ff8c28", levels such as {r: 255, g: 140, b: 40, w: 0}, or one of '
    fix += ", ".join(NAMED_COLOURS)
    if value and isinstance(value, dict):
        levels = v.per_colour(_level)(value)
        assert isinstance(levels, dict)
        red, green, blue, white = (int(levels.get(letter, 0)) for letter in v.COLOURS)
        return red, green, blue, white
    if not (rgbw := rgbw_of(word := v.plain(value, fix))):
        raise v.Misread(value, f"did you mean `{near}`?" if (near := nearest(word, NAMED_COLOURS)) else fix)
    return rgbw


def _level(value: object) -> float:
    fix = "write a whole number from 0 to 255, or 0% to 100%"
    level = v.between(0, 255, {"": 1, "%": 2.55}, fix)(value)
    if level % 1 and "%" not in str(value):
        raise v.Misread(value, fix)
    return int(level + 0.501)


def colours(value: object) -> tuple[Rgbw, ...]:
    if isinstance(value, list) and len(value) > limits.LOOK_COLOURS:
        raise ValueError(f"has {len(value)} colours; write {limits.LOOK_COLOURS} at most")
    return v.one_or_more(colour)(value)


def clip(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable() or len(value) > 1000:
        raise v.Misread(value, "write the name of an FSEQ file beside the mapping, such as opening.fseq")
    return value.strip()


Colour = Annotated[Rgbw, *v.typed(colour, _COLOUR_FORM)]
Colours = Annotated[tuple[Rgbw, ...], *v.typed(colours, _COLOUR_FORM, {"type": "array", "items": _COLOUR_FORM})]
File = Annotated[str, *v.typed(clip, v.TEXT_FORM)]
ClipChannel = Annotated[int, *v.whole(1, 2**32 - 1)]
Universes = Annotated[int, *v.whole(1, LAST_UNIVERSE)]
Slots = Annotated[int, *v.whole(1, SLOTS)]
Speed = Annotated[
    float,
    *v.amount(0.001, 20, {"": 1, "x": 1, "%": 0.01}, "write a factor up to 20, such as 2, or a share such as 50%"),
]
Wait = Annotated[float, *v.amount(0, 86_400, _SECONDS, "write a time up to 24 h, such as 10 s or 5 min")]


class LookKeys(Section):
    """What pixels show with no console, or when a console picks it: a colour, an effect or a clip."""

    colour: Colour | None = key(
        'A name such as red, "#ff8c28" with two more digits for a white LED, or {r: 255, g: 140, b: 40, w: 0}'
    )
    effect: Annotated[str, *v.choice(*EFFECTS)] | None = key("A built-in effect")
    colours: Colours | None = key("The effect's colour, or a list of them")
    speed: Speed | None = key("Times the effect's own speed, such as 2 or 50%")
    direction: Annotated[str, *v.choice(*DIRECTIONS, also={"forwards": "forward", "backwards": "backward"})] | None = (
        key(
            "`forward` (the default) or `backward` along each fixture, or `left`, `right`, `up`, `down`, `out` or `in` "
            "across the stage"
        )
    )
    size: Annotated[int, *v.whole(1, limits.CHAIN_PIXELS)] | None = key("The length of the effect's pattern, in pixels")
    clip: File | None = key("An FSEQ file beside the mapping")
    start_channel: ClipChannel | None = key(
        "Lays the runs end to end from this channel of the clip, in place of its own universes and of `clip_layout`"
    )


class ClipLayoutKeys(Section):
    """Where a clip that has no universes of its own, such as one from xLights, holds some of the mapping's."""

    model_config = requires("start_channel", "universe")

    start_channel: ClipChannel | None = key("The clip's channel at which they start, from 1, as xLights counts")
    universe: Universes | None = key("The first universe, counted from 1 (sACN 1, Art-Net 0)")
    universes: Universes = key("How many universes follow one another in the clip", 1)
    channels: Slots | None = key("How many channels of each universe the clip holds; up to address 512 if left out")
    address: Slots = key("The DMX address of each universe's first channel in the clip", 1)


class Location(Section):
    """Where the show is: its place for sunrise and sunset, and its time zone for the schedule's clock times."""

    latitude: t.Latitude | None = key("Degrees north, such as 51.5; south is negative")
    longitude: t.Longitude | None = key("Degrees east, such as 13.4; west is negative")
    timezone: t.Zone | None = key("Such as Europe/London; the controller's own if left out")


class ScheduleEntry(Section):
    """A look or a scene, and when it shows. Of two entries that hold at once, the lower one wins."""

    look: v.Name | None = key("One of `looks`, a built-in effect, or off for dark")
    scene: v.Name | None = key("In place of `look`, one of `scenes`. It begins at `from`")
    from_: t.Time | None = Field(
        None,
        alias="from",
        description="Such as 18:30, 6:30 pm, sunrise or sunset - 30 min (6 h at most); midnight if left out",
    )
    to: t.Time | None = key("As `from`. It may be on the next day")
    days: t.Days | None = key("Such as Mon-Thu, [Fri, Sat], weekdays or weekends; every day if left out")
    dates: t.DateRanges | None = key(
        "Such as 24 Dec, 1 Dec to 6 Jan (both included), Nov-Feb, 2027-03-14 or a list. `days` must match too"
    )
    chains: v.Names = key("The chains that show it; all if left out", ())

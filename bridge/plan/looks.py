"""Looks, which are sources of levels as a console is, and the control channels with which a console picks one."""

import re
from dataclasses import dataclass, field
from pathlib import Path

Rgbw = tuple[int, int, int, int]  # 0-255, as a console would send them

NAMED_COLOURS: dict[str, Rgbw] = {
    "red": (255, 0, 0, 0),
    "green": (0, 255, 0, 0),
    "blue": (0, 0, 255, 0),
    "yellow": (255, 255, 0, 0),
    "cyan": (0, 255, 255, 0),
    "magenta": (255, 0, 255, 0),
    "white": (0, 0, 0, 255),  # a pixel with no white LED mixes it
    "black": (0, 0, 0, 0),
}

EFFECTS = "fade", "chase", "wave", "rainbow", "sparkle"  # in the order of the look channel's bands
# The first two follow each fixture from its first pixel to its last. The others cross the stage, seen from the front.
DIRECTIONS = "forward", "backward", "left", "right", "up", "down", "out", "in"

CONTROL_CHANNELS = "dimmer", "red", "green", "blue", "white", "look", "speed", "strobe"
BAND = 10  # levels of the look channel for each look. The first band is the colour
MOST_CONTROL_LOOKS = 255 // BAND


def rgbw_of(written: str) -> Rgbw | None:
    """A colour's name, or six hex digits, with two more for a white LED."""
    word = written.strip().casefold()
    if not (match := re.fullmatch("#?((?:[0-9a-f]{2}){3,4})", word)):
        return NAMED_COLOURS.get(word)
    red, green, blue, white = bytes.fromhex(match[1].ljust(8, "0"))
    return red, green, blue, white


@dataclass(frozen=True)
class ColourLook:
    """One colour on every pixel."""

    name: str
    colour: Rgbw


@dataclass(frozen=True)
class EffectLook:
    """A built-in effect. What is empty or None is the effect's own choice."""

    name: str
    effect: str  # one of EFFECTS
    colours: tuple[Rgbw, ...] = ()
    speed: float = 1.0  # times the effect's own
    direction: str = "forward"  # one of DIRECTIONS
    size: int | None = None  # in pixels


@dataclass(frozen=True)
class ClipLook:
    """An FSEQ file, which loops."""

    name: str
    file: str  # as written: a relative path starts at the mapping's folder
    start_channel: int | None = None  # the file's channel, from 1, at which the row begins, whatever table there is
    line: int | None = field(default=None, compare=False)

    def path(self, mapping: str) -> Path:
        return Path(mapping).parent / self.file


Look = ColourLook | EffectLook | ClipLook

BUILT_IN = tuple(EffectLook(effect, effect) for effect in EFFECTS)


@dataclass(frozen=True)
class Control:
    """A run's eight control channels, all in one universe. Runs with equal controls answer the console as one."""

    channel: int  # the dimmer's channel number; the others follow as in CONTROL_CHANNELS
    looks: tuple[Look, ...]  # for the look channel's bands from the second on
    line: int | None = field(default=None, compare=False)

    @property
    def channels(self) -> range:
        return range(self.channel, self.channel + len(CONTROL_CHANNELS))

    @property
    def bands(self) -> list[tuple[str, int, int]]:
        """The look channel's named ranges, each with its first and last level."""
        names = ["colour", *(look.name for look in self.looks)]
        bands = [(name, index * BAND, min((index + 1) * BAND - 1, 255)) for index, name in enumerate(names)]
        return bands + [("colour", len(names) * BAND, 255)] * (len(names) * BAND <= 255)

    def look(self, level: int) -> Look | None:
        """None stands for the colour, as do the levels past the last look."""
        return self.looks[level // BAND - 1] if 1 <= level // BAND <= len(self.looks) else None

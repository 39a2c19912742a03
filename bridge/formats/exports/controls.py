"""The channels that belong to no pixel, described once for every console's format.

For a new kind, yield one more `ControlEntry` from `controls_of`.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from bridge.plan.chain import ChainPlan, Select, universe_and_address
from bridge.plan.fixtures import ControlFixture
from bridge.plan.scenes import SELECT_FEED

SCENES = "Scenes"  # the name of the fixture of `scene_select`


class Band(NamedTuple):
    """A named range of a channel's levels."""

    name: str
    first: int
    last: int


@dataclass(frozen=True)
class Channel:
    """One channel of a fixture. A setting never fades, and no grand master scales it."""

    name: str
    kind: Literal["dimmer", "R", "G", "B", "W", "setting", "look", "speed", "strobe"]
    rest: int = 0  # its level while the console does nothing with it
    bands: tuple[Band, ...] = ()
    lowest: int = 0  # a setting's level for the lowest current, or for no scene

    @property
    def snaps(self) -> bool:
        """A fade would pass through every band on its way."""
        return self.kind in ("setting", "look", "strobe")


@dataclass(frozen=True)
class Personality:
    """The channels of a kind of fixture that has no pixels, in order."""

    title: str
    channels: tuple[Channel, ...]

    @property
    def model(self) -> str:
        """Named by its content, because a console keeps one definition for each name."""
        content = [(each.name, each.kind, each.rest, *map(tuple, each.bands)) for each in self.channels]
        return f"{self.title} {zlib.crc32(ascii(content).encode()):08x}"


class ControlEntry(NamedTuple):
    """Channels that a console patches as a fixture of their own."""

    name: str
    key: str  # tells it from the chain's other controls, whatever its address
    first: int  # channel number
    personality: Personality


SINGLE_CHANNEL = Personality("Single channel", (Channel("Level", "dimmer"),))
MASTER_DIMMER = Personality("Master dimmer", (Channel("Dimmer", "dimmer", rest=255),))


def controls_of(chain: ChainPlan) -> Iterator[ControlEntry]:
    if chain.select:
        yield ControlEntry(f"{chain.name} current", "current", chain.select.channel, _selector(chain, chain.select))
    if chain.master is not None:
        name = "Master dimmer {}.{}".format(*universe_and_address(chain.master))
        yield ControlEntry(name, "master", chain.master, MASTER_DIMMER)
    with_pixels = {run.control for run in chain.runs if run.has_channels}
    for each in chain.controls:
        yield ControlEntry(
            each.name, each.name, each.control.channel, _control_channels(each, each.control in with_pixels)
        )


def scene_control(select: Select) -> ControlEntry:
    """It belongs to no chain. It rests where it calls no scene, and so does a cue whose scene has gone."""
    rest = select.free_level or 0
    channel = Channel("Scene", "setting", rest, tuple(sorted(_bands(select), key=lambda band: band.first)), rest)
    return ControlEntry(SCENES, SELECT_FEED, select.channel, Personality(SCENES, (channel,)))


def _bands(select: Select) -> tuple[Band, ...]:
    return tuple(Band(name, *select.band(index)) for index, name in enumerate(select.presets))


def _control_channels(fixture: ControlFixture, with_pixels: bool) -> Personality:
    """Over pixel channels the dimmer is a master, and rests at full."""
    return Personality(
        "Control",
        (
            Channel("Dimmer", "dimmer", rest=255 * with_pixels),
            Channel("Red", "R"),
            Channel("Green", "G"),
            Channel("Blue", "B"),
            Channel("White", "W"),
            Channel("Look", "look", bands=tuple(Band(*band) for band in fixture.control.bands)),
            Channel("Speed", "speed", bands=(Band("The look's own", 0, 0), Band("Slow to fast", 1, 255))),
            Channel("Strobe", "strobe", bands=(Band("No strobe", 0, 0), Band("Strobe slow to fast", 1, 255))),
        ),
    )


def _selector(chain: ChainPlan, select: Select) -> Personality:
    # A console sends the channel from its first packet on, so its default is the mapped preset, or the lowest.
    resting = chain.resting_preset
    bands = _bands(select)
    rising = tuple(sorted(bands, key=lambda band: band.first))
    lowest = bands[chain.lowest_first[0]].first
    return Personality("Currents", (Channel("Current preset", "setting", bands[resting].first, rising, lowest),))

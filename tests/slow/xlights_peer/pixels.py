"""From a port's strings to its pixels: the settings that each string gets, and what they do."""

from typing import Any, NamedTuple

from tests.slow.xlights_peer.attributes import real, whole
from tests.slow.xlights_peer.drivers import FPP, Driver, driver_of
from tests.slow.xlights_peer.networks import Controller
from tests.slow.xlights_peer.ports import String, connection

NEUTRAL = {"brightness": 100, "gamma": 1, "order": "", "group": 1, "reverse": 0, "zigzag": 0, "before": 0, "after": 0}
SPELLINGS = {
    "brightness": (whole, "Brightness", "brightness"),
    "gamma": (real, "gamma"),
    "order": (str, "colorOrder"),
    "group": (whole, "groupCount"),
    "reverse": (whole, "Reverse", "reverse"),
    "zigzag": (whole, "ZigZag", "zigZag"),
    "before": (whole, "nullNodes"),
    "after": (whole, "endNullNodes"),
}

Settings = dict[str, Any]


class Pixel(NamedTuple):
    model: str
    channels: tuple[int, ...]  # the absolute channel of each byte on the wire. A null pixel has none
    brightness: float = 1
    gamma: float = 1


class Stretch(NamedTuple):
    """xLights' virtual string."""

    strings: list[String]
    settings: Settings


def port_pixels(controller: Controller, strings: list[String]) -> list[Pixel]:
    """Of one cable: a port, or its output on one smart receiver."""
    driver, element = driver_of(controller), controller.element
    usual = dict(NEUTRAL)
    if element.get("FullxLightsControl") == "TRUE" or driver is FPP:  # FPP gives them to any string that is new to it
        given = {
            "brightness": whole(element.get("DefaultBrightnessUnderFullControl", "100")),
            "gamma": real(element.get("DefaultGammaUnderFullControl", "1")),
        }
        usual |= {key: given[key] for key in driver.defaults.split()}
    done: list[Stretch] = []
    for joined, written in _stretches(driver, strings):
        settings = usual | {key: done[driver.inherits_from].settings[key] for key in driver.inherits.split() if done}
        settings |= {key: written[key] for key in driver.uploads.split() if key in written}
        steps = {"brightness": driver.brightness(settings["brightness"]), "gamma": driver.gamma(settings["gamma"])}
        done.append(Stretch(joined, settings | steps))
    return [pixel for stretch in done for pixel in _pixels(stretch)]


def _stretches(driver: Driver, strings: list[String]) -> list[Stretch]:
    if driver.settings_for == "port":
        return [Stretch(strings, _written(strings[0]))]
    if driver.settings_for == "stretch":
        return _merged(strings)
    return [Stretch([string], _written(string)) for string in strings]


def _written(string: String) -> Settings:
    there = connection(string.prop).attrib
    return {
        key: read(there[name]) for key, (read, *names) in SPELLINGS.items() for name in names[::-1] if name in there
    }


def _merged(strings: list[String]) -> list[Stretch]:
    """A string joins the one before if its channels follow on and it asks for nothing else (CreateVirtualStrings)."""
    stretches: list[Stretch] = []
    for string in strings:
        new = _written(string)
        if stretches:
            (*_, last), old = stretches[-1]
            follows = last.channels.stop == string.channels.start
            ended = old.get("after") or old.get("zigzag") or old.get("reverse") == 1
            alone = {"before", "after", "zigzag"} & new.keys()
            if follows and not ended and not alone and all(old.get(key) == new[key] for key in new):
                stretches[-1].strings.append(string)
                continue
        stretches.append(Stretch([string], new))
    return stretches


def _pixels(stretch: Stretch) -> list[Pixel]:
    """Groups first, then the zigzag, which leaves a short last leg as it is, and then the reversal."""
    strings, settings = stretch
    width, order = max(strings[0].prop.model.width, 3), settings["order"]
    places = ["RGBW".index(colour) for colour in order] if len(order) == width else [*map("RGB".find, order[:3])]
    places += [place for place in range(width) if place not in places]
    pixels = []
    for first in range(strings[0].channels.start, strings[-1].channels.stop, width):
        name = next(each.prop.name for each in strings if first < each.channels.stop)
        pixel = Pixel(name, tuple(first + place for place in places), settings["brightness"] / 100, settings["gamma"])
        pixels += [pixel] * max(settings["group"], 1)
    if (leg := settings["zigzag"]) > 1:
        for start in range(leg, len(pixels) - leg + 1, 2 * leg):
            pixels[start : start + leg] = pixels[start : start + leg][::-1]
    if settings["reverse"] == 1:
        pixels.reverse()
    null = Pixel(strings[0].prop.name, ())
    return [null] * settings["before"] + pixels + [null] * settings["after"]

"""From a port's strings to its pixels: the settings that xLights uploads (controllers/), and what they do.

A setting that xLights leaves to the controller counts as neutral. One that a controller has only in steps, or not at
all, counts as written.
"""

from typing import Any, NamedTuple

from tests.slow.xlights_peer.attributes import real, whole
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
# These take one set of settings for a port, from its first model.
WHOLE_PORT = "Advatek", "ESPixelStick", "HinksPix", "HolidayCoro", "J1Sys", "LOR", "Minleon", "SanDevices", "WLED"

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
    vendor, model = controller.element.get("Vendor"), controller.element.get("Model", "")
    usual = dict(NEUTRAL)
    if controller.element.get("FullxLightsControl") == "TRUE" and vendor not in ("Advatek", "Minleon"):
        usual["brightness"] = whole(controller.element.get("DefaultBrightnessUnderFullControl", "100"))
        usual["gamma"] = real(controller.element.get("DefaultGammaUnderFullControl", "1"))
    if vendor == "Falcon" and not model.startswith("PiCap"):
        stretches = _falcon(_merged(strings), usual, model.upper().endswith(("V4", "V5")))
    elif vendor in WHOLE_PORT:
        stretches = [Stretch(strings, usual | _written(strings[0]))]
    else:
        stretches = [Stretch([string], usual | _written(string)) for string in strings]
    return [pixel for stretch in stretches for pixel in _pixels(stretch)]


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


def _falcon(stretches: list[Stretch], usual: Settings, from_v4: bool) -> list[Stretch]:
    """What a stretch does not set, it takes from the one before on a V4 or V5, and from the port's first on others."""
    inherited = ("order", "reverse", "group") if from_v4 else ("order", "reverse", "brightness", "gamma")
    done: list[Stretch] = []
    for strings, written in stretches:
        source = done[-1 if from_v4 else 0].settings if done else usual
        done.append(Stretch(strings, usual | {key: source[key] for key in inherited} | written))
    return done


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

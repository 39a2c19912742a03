"""Single values as designers type them: `010`, `12,1`, `20mA`, `"60"`, `1–40`."""

import ipaddress
import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from bridge.mapping.syntax.tree import Block, fold
from bridge.plan import limits
from bridge.plan.page import SHORTEST_TOKEN, host_and_port
from bridge.plan.pins import FREE_PINS, LANE_PINS, ON_THE_HEADER, USUAL_DEVICES
from bridge.plan.problems import FREE_DEVICE, quoted, suggestion

COLOURS = "RGBW"
NO_CHANNELS = "NONE"
_COLOUR_KEYS = {"r": "R", "g": "G", "b": "B", "w": "W", "red": "R", "green": "G", "blue": "B", "white": "W"}
_YES, _NO = {"true", "yes", "on", "y", "1"}, {"false", "no", "off", "n", "0"}
_NUMBER = re.compile(r"\+?(-?(?:[0-9]{1,12}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})) *([^\s0-9.,]*)")
_RANGE = re.compile(r"([0-9]{1,9})(?: *(?:-{1,2}|\.\.|~|>|to|thru|through) *([0-9]{1,9}))?", re.IGNORECASE)

PerColour = float | dict[str, float]


class Misread(ValueError):
    """Its text follows the key's name in a message, as in "`pixels` is `many`; write ..."."""

    def __init__(self, value: object, fix: str) -> None:
        super().__init__(f"is {quoted(value) if value is not None else 'empty'}; {fix}")


def typed(read: Callable[[Any], Any], *forms: dict[str, Any]) -> tuple[PlainValidator, WithJsonSchema]:
    """How to read a value, and the forms that an editor should accept for it."""
    return PlainValidator(read), WithJsonSchema(forms[0] if len(forms) == 1 else {"anyOf": list(forms)})


TEXT_FORM, NUMBER_FORM = {"type": "string"}, {"type": "number"}
WITH_UNIT_FORM = {"type": "string", "pattern": "^\\s*[+.,]?[0-9]"}
AMOUNT_FORM = {"anyOf": [NUMBER_FORM, WITH_UNIT_FORM]}


def plain(value: object, fix: str) -> str:
    if not isinstance(value, str):
        raise Misread(value, fix)
    if value.isascii():
        return value.strip()
    return re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", value)).strip()


def quantity(value: object, units: Mapping[str, float], fix: str) -> float:
    """`units` gives the factor of each unit in small letters; "" is for a bare number."""
    match = _NUMBER.fullmatch(plain(value, fix))
    if not match or match[2].casefold() not in units:
        raise Misread(value, fix)
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", match[1]):
        either, other = match[1].replace(",", ""), float(match[1].replace(",", "."))
        raise Misread(value, f"the comma can be read two ways; write {either} or {other:g}")
    return float(match[1].replace(",", ".")) * units[match[2].casefold()]


def between(low: float, high: float, units: Mapping[str, float], fix: str) -> Callable[[object], float]:
    def read(value: object) -> float:
        if not low <= (number := quantity(value, units, fix)) <= high:
            raise Misread(value, fix)
        return number

    return read


def amount(low: float, high: float, units: Mapping[str, float], fix: str) -> tuple[PlainValidator, WithJsonSchema]:
    return typed(between(low, high, units, fix), AMOUNT_FORM)


def whole(low: int, high: int, why: str = "") -> tuple[PlainValidator, WithJsonSchema]:
    fix = f"{why}write a whole number from {low} to {high}"

    def read(value: object) -> int:
        match = re.fullmatch(r"\+?([0-9]{1,12})(?:[.,]00?)?", plain(value, fix))
        if not match or not low <= int(match[1]) <= high:
            raise Misread(value, fix)
        return int(match[1])

    return typed(read, {"type": "integer", "minimum": low, "maximum": high}, {"type": "string", "pattern": "^[0-9]+$"})


def choice(*words: str, also: Mapping[str, str] | None = None) -> tuple[PlainValidator, WithJsonSchema]:
    by_fold = {**(also or {}), **{fold(word): word for word in words}}

    def read(value: object) -> str:
        word = plain(value, f"write one of {', '.join(words)}")
        if fold(word) not in by_fold:
            raise Misread(value, suggestion(word, words))
        return by_fold[fold(word)]

    return typed(read, {"enum": list(words)})


def flag(value: object) -> bool:
    word = fold(plain(value, "write true or false"))
    if word not in _YES | _NO:
        raise Misread(value, "write true or false")
    return word in _YES


def name(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise Misread(value, "write a name, in quotes if it starts with a symbol")
    if len(value) > limits.NAME_CHARACTERS or re.search("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", value):
        raise Misread(value, f"write a name on one line, of at most {limits.NAME_CHARACTERS} characters")
    return unicodedata.normalize("NFC", value.strip())


def chip_name(value: object) -> str:
    if value is None:
        raise Misread(value, "write the chip that is on the strip; `pixelbridge chips` lists them")
    return name(value)


def pin(value: object, pins: range = FREE_PINS) -> int:
    """A bare number is refused, because the header's own pins are numbered otherwise."""
    fix = f"write one of GPIO{pins[0]} to GPIO{pins[-1]}, by its GPIO number and not by its place on the header"
    match = re.fullmatch(r"(?:gpio|bcm)[ _-]?([0-9]{1,3})", plain(value, fix), re.IGNORECASE)
    if not match or int(match[1]) not in pins:
        place = re.fullmatch(r"(?:pin ?)?([0-9]{1,2})", str(value), re.IGNORECASE)
        gpio = place and ON_THE_HEADER.get(int(place[1]))
        raise Misread(value, f"{fix}, where pin {place[1]} is GPIO{gpio}" if place and gpio in pins else fix)
    return int(match[1])


def device(value: object) -> str:
    fix = f"write an SPI device, such as {FREE_DEVICE}, or a pin from GPIO4 to GPIO27"
    path = plain(value, fix)
    if path.lower().startswith(("gpio", "bcm")):
        return f"GPIO{pin(value, LANE_PINS)}"
    if match := re.fullmatch(r"(?:/?dev/)?spidev([0-9]{1,5})[.,]([0-9]{1,3})", path, re.IGNORECASE):
        return f"/dev/spidev{int(match[1])}.{int(match[2])}"
    if not path.startswith("/") or not path.isprintable():  # other paths are a udev rule's links
        raise Misread(value, fix)
    return path


class BareNumber(tuple[range, ...]):
    """`60` is one pixel, as `[60]` is, but its writer may have meant a count."""


def ranges(value: object) -> tuple[range, ...]:
    """`7`, `1-40`, `80-41`, or a list of those."""
    fix = "write a number from 1, a range such as 1-40 or 80-41, or a list such as [1-4, 9]"
    if isinstance(value, str) and re.search(r"[0-9],0[0-9]{2}\b|[-\u2013][0-9],[0-9]{3}\b", value):
        raise Misread(value, "the comma can be read two ways; leave it out of a number, or put a space after it")
    found = []
    for item in value if isinstance(value, list) and value else [value]:
        for part in re.split(r" *[,;、+] *", plain(item, fix)):
            match = _RANGE.fullmatch(part)
            if not match or 0 in (ends := (int(match[1]), int(match[2] or match[1]))):
                raise Misread(item, fix)
            step = 1 if ends[1] >= ends[0] else -1
            found.append(range(ends[0], ends[1] + step, step))
    return BareNumber(found) if str(value).isdecimal() else tuple(found)


def colour_order(value: object) -> str:
    fix = "write each colour once, such as GRB or RGBW"
    letters = re.sub(r"[\s,-]", "", plain(value, fix)).upper()
    if sorted(letters) not in (sorted("RGB"), sorted(COLOURS)):
        raise Misread(value, fix)
    return letters


def channels(value: object) -> str:
    fix = "write RGB, RGBW, another order of those, W or none; append 16 for two channels a colour"
    word = re.sub(r"[\s,-]", "", plain(value, fix)).upper()
    if word != NO_CHANNELS and sorted(word.removesuffix("16")) not in (["W"], sorted("RGB"), sorted(COLOURS)):
        raise Misread(value, fix)
    return word


def per_colour(read: Callable[[object], float]) -> Callable[[object], PerColour]:
    def read_each(value: object) -> PerColour:
        if not isinstance(value, dict):
            return read(value)
        each = {}
        for key, item in value.items():
            if key not in _COLOUR_KEYS or _COLOUR_KEYS[key] in each:
                raise ValueError(f"has the key {quoted(key)}; write each of r, g, b and w at most once")
            each[_COLOUR_KEYS[key]] = read(item)
        return each

    return read_each


milliamperes = per_colour(between(0, 1e6, {"": 1, "ma": 1, "a": 1000}, "write a current such as 20 or 12.1 mA"))


def current(value: object) -> PerColour | str:
    """Text that is no number names a preset."""
    if isinstance(value, str) and not re.fullmatch(r"[-+0-9., ]+(m?a)?", plain(value, ""), re.IGNORECASE):
        return name(value)
    return milliamperes(value)


def one_or_more(read: Callable[[object], Any]) -> Callable[[object], tuple[Any, ...]]:
    def read_all(value: object) -> tuple[Any, ...]:
        return tuple(map(read, value if isinstance(value, list) and value else [value]))

    return read_all


def parsed(parse: Callable[[str], Any], fix: str) -> Callable[[object], Any]:
    """A reader made from a function that raises ValueError."""

    def read(value: object) -> Any:
        try:
            return parse(plain(value, fix))
        except ValueError:
            raise Misread(value, fix) from None

    return read


address = parsed(
    lambda text: str(ipaddress.IPv4Address(text)), "write one of this controller's IPv4 addresses, such as 10.0.0.5"
)
network = parsed(
    partial(ipaddress.IPv4Network, strict=False), "write an IPv4 address or network, such as 10.0.0.5 or 10.0.0.0/24"
)
endpoint = parsed(
    host_and_port, "write an address of this controller and a port, such as 127.0.0.1:8080 or 0.0.0.0:8080"
)


def priorities(value: object) -> dict[str, int]:
    fix = "write each sender's address and its priority from 0 to 200, such as {192.168.1.10: 150}"
    if not isinstance(value, dict):
        raise Misread(value, fix)
    if len(value) > limits.SENDERS:
        raise ValueError(f"has {len(value)} senders; write {limits.SENDERS} at most")
    sender, priority = parsed(ipaddress.IPv4Address, fix), between(0, 200, {"": 1}, fix)
    return {str(sender(key)): round(priority(item)) for key, item in value.items()}


def preset_ranges(value: object) -> dict[str, range] | tuple[str, ...]:
    """Names with the levels that pick each, or only the names."""
    if not isinstance(value, Block) or not value:
        return one_or_more(name)(value)
    found: dict[str, range] = {}
    for key, item in value.items():
        preset = name(value.spelled[key])
        fix = f"for {quoted(preset)} write the levels that pick it, from 0 to 255, such as 10-19"
        match = _RANGE.fullmatch(plain(item, fix))
        if not match or not int(match[1]) <= (last := int(match[2] or match[1])) <= 255:
            raise ValueError(f"has {quoted(item)}; {fix}")
        levels = range(int(match[1]), last + 1)
        if other := next((each for each, taken in found.items() if set(taken) & set(levels)), None):
            raise ValueError(f"gives some levels to both {quoted(other)} and {quoted(preset)}; give each its own")
        found[preset] = levels
    return found


def token(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(f"[!-~]{{{SHORTEST_TOKEN},200}}", value):
        raise ValueError(f"is not usable; write at least {SHORTEST_TOKEN} plain letters and digits, with no space")
    return value


def colours_form(each: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": dict.fromkeys("rgbw", each), "additionalProperties": False}


_RANGE_FORM = {"anyOf": [{"type": "integer", "minimum": 1}, WITH_UNIT_FORM]}
_NAMES_FORM = {"type": "array", "items": {"type": ["string", "number"]}}
_HERTZ = {"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6}

Name = Annotated[str, *typed(name, TEXT_FORM, NUMBER_FORM)]
Names = Annotated[tuple[str, ...], *typed(one_or_more(name), TEXT_FORM, _NAMES_FORM)]
PresetRanges = Annotated[
    dict[str, range] | tuple[str, ...],
    *typed(preset_ranges, TEXT_FORM, _NAMES_FORM, {"type": "object", "additionalProperties": AMOUNT_FORM}),
]
Priorities = Annotated[dict[str, int], *typed(priorities, {"type": "object", "additionalProperties": AMOUNT_FORM})]
Volts = Annotated[float, *amount(0.1, 30, {"": 1, "v": 1}, "write a voltage from 0.1 to 30, such as 1.5 V")]
Flag = Annotated[bool, *typed(flag, {"type": "boolean"})]
Device = Annotated[str, *typed(device, {**TEXT_FORM, "examples": [*USUAL_DEVICES, *(f"GPIO{n}" for n in LANE_PINS)]})]
Pin = Annotated[int, *typed(pin, {**TEXT_FORM, "examples": [f"GPIO{number}" for number in FREE_PINS]})]
Ranges = Annotated[tuple[range, ...], *typed(ranges, _RANGE_FORM, {"type": "array", "items": _RANGE_FORM})]
Order = Annotated[str, *typed(colour_order, {**TEXT_FORM, "examples": ["RGB", "GRB", "RGBW", "GRBW"]})]
Channels = Annotated[str, *typed(channels, {**TEXT_FORM, "examples": ["RGB", "RGBW", "W", "RGB16", "none"]})]
Milliamperes = Annotated[PerColour, *typed(milliamperes, AMOUNT_FORM, colours_form(AMOUNT_FORM))]
Current = Annotated[PerColour | str, *typed(current, NUMBER_FORM, TEXT_FORM, colours_form(AMOUNT_FORM))]
Hertz = Annotated[float, *amount(1e4, 2e9, _HERTZ, "write a rate with its unit, such as 8 MHz")]
Seconds = Annotated[float, *amount(0.05, 3600, {"": 1, "s": 1, "ms": 1e-3}, "write a time from 0.05 s to 3600 s")]
Endpoint = Annotated[tuple[str, int], *typed(endpoint, TEXT_FORM, NUMBER_FORM)]
Token = Annotated[str, *typed(token, {**TEXT_FORM, "minLength": SHORTEST_TOKEN})]
Address = Annotated[str, *typed(address, TEXT_FORM)]
Networks = Annotated[tuple[ipaddress.IPv4Network, ...], *typed(one_or_more(network), TEXT_FORM, _NAMES_FORM)]

"""The headings that sheets have, and the column that each stands for."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# The first names the column, and the surest come first. Those after a semicolon may mean something else, so they give
# way to any other. Case, signs, the order of the words, the spellings below and a unit in brackets do not count.
_HEADINGS = {
    "chain": "chain, chain name",
    "output": "output, port, output number, port number, output port, controller port, controller output, "
    "controller ports, pixel port, data output, data port; string, string number, data line, bus, chain number",
    "sequence": "sequence, position in chain, chain position, chain order, wiring order, wire order, cable order, "
    "data order, order on output, position on output, daisy chain order",
    "node": "node, controller, controller name",
    "chip": "chip, chip type, chipset, ic, ic type; led type, pixel type",
    "device": "device, spi device, spi, gpio, gpio pin",
    "use": "use",
    "name": "fixture name, name, label, fixture, tube, head name, model name, display name, description, purpose, "
    "fixture id, prop, model, strip, run, segment, element, section, location, zone, area, item",
    "universe": "universe, start universe, dmx universe, sacn universe, e1.31 universe, dmx start universe, "
    "universe number, universe id; u",
    "net": "art-net net, net",
    "sub-net": "art-net sub-net, sub-net",
    "art-net": "art-net universe, art-net, universe 0-based, universe from 0",
    "address": "address, start address, dmx address, dmx start address, dmx start, start channel, dmx start channel, "
    "universe/address, universe/channel, u address, dmx number, dmx no, dmx #, patch address, "
    "#universe(or id):start channel; "
    "dmx channel, dmx, patch, absolute address, start channel number, start, channel",
    "last address": "last address, last channel, dmx end, dmx end address, dmx end channel; end",
    "universe size": "universe size, channels per universe",
    "pixels": "pixels, pixel range, pixel numbers; leds",
    "count": "pixel count, number of pixels, # pixels, # of pixels, pixel quantity, pixels count, pixels quantity, "
    "node count, number of nodes; led count, number of leds, led quantity, leds quantity, nodes, count",
    "each": "pixels each, pixels per fixture, pixels per unit, pixels per tube, pixels per strip, pixels per piece, "
    "pixels per run, pixels per bar, pixels per string, nodes per string; leds each, leds per fixture, leds per unit, "
    "leds per tube, leds per strip, leds per piece",
    "total": "total pixels, pixel total, total pixel count, total nodes; total leds, led total",
    "length": "length, strip length, run length, tape length, fixture length, length each, length per fixture",
    "density": "density, pixel density; led density",
    "leds per pixel": "leds per pixel, leds per chip, leds per ic",
    "null": "null pixels, null, nulls, null nodes, start null pixels, start nulls, skip first leds",
    "first pixel": "first pixel, from pixel, pixels start, pixels from, start node; first led, from led",
    "last pixel": "last pixel, to pixel, pixels end, pixels to, end node; last led, to led",
    "index": "pixel number, pixel, pixel #, pixel index, pixel id, led, led number, led index, led id, node number, "
    "index; point, number, n, #, i, id",
    "quantity": "quantity, fixtures, number of fixtures, fixture count, fixture quantity, pieces, units",
    "channels": "channels, channels per pixel, channels per node; mode, dmx mode, fixture mode, colours, string type",
    "channel count": "channel count, footprint, dmx footprint, dmx channels, number of channels, total channels",
    "group": "group size, grouping, group count, pixel grouping",
    "reverse": "reversed, reverse, direction, data direction, flip, flipped, invert, inverted",
    "order": "colour order, order, pixel order, rgb order",
    "current": "current, led current",
    "follows": "follows presets",
    "own presets": "own presets",
    "brightness": "brightness",
    "gamma": "gamma",
    "white": "white",
    "inverter": "inverter",
    "power_limit": "power limit",
    "fed_by": "fed by",
    "supply limit": "supply limit",
    "supply volts": "supply voltage",
    "gain_order": "gain order",
    **{a: f"{a}, position {a}, {a} coordinate, location {a}, centre {a}, image {a}, camera {a}" for a in "xyz"},
    "y down": "y down",
    "pitch": "pitch, pixel pitch, spacing, pixel spacing; led pitch, led spacing",
    "row pitch": "row pitch",
    "tiles": "tiles",
    "points": "points",
    "looks": "looks",
    "figures": "top frames/s",
    "draw": "worst case",
}
_SPELLINGS = {
    "address": "addr adr adress adresse startadresse direccion indirizzo adres",
    "universe": "uni univ universum univers universo",
    "channel": "ch chan kanal canal",
    "channels": "chs chans kanale canaux canales",
    "pixels": "px pix pixeles pixelanzahl",
    "number": "no nr num",
    "quantity": "qty anzahl menge stuck stk quantite qte cantidad aantal",
    "pieces": "pcs",
    "start": "first starting",
    "end": "last ending",
    "output": "out ausgang sortie salida uscita uitgang",
    "length": "len lange laenge longueur longitud lunghezza lengte",
    "position": "pos",
    "sequence": "seq",
    "index": "idx",
    "each": "ea",
    "total": "gesamt",
    "name": "bezeichnung nom nombre naam",
    "fixture": "leuchte luminaire",
    "reversed": "umgekehrt inverse",
    "colour": "color",
    "colours": "colors",
    "centre": "center",
    "coordinate": "coord",
}
_SPELT = {other: word for word, others in _SPELLINGS.items() for other in others.split()}
_UNITS = {
    "m": "m metre metres meter meters mtr",
    "cm": "cm",
    "mm": "mm",
    "ft": "ft foot feet",
    "in": "in inch inches",
    "ma": "ma",
}
UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_ANY_UNIT = "|".join(UNIT_OF)
_UNIT = re.compile(rf"(.*?)[ _]*(?:[(\[](.*)[)\]]|(?:^|[ _/])(?:in )?({_ANY_UNIT}))")
_DENSITY = re.compile(
    rf"(?:(?:led |pixel )?density)?\W*(?:leds?|pixels?|px|pix|nodes?|ics?)?[ _(\[]*(?:/|per|pro|par|por|p/)[ _]*"
    rf"({_ANY_UNIT})\W*"
)
COUNTS = "total", "count", "each", "pixels"  # the columns that can say how many pixels a row has
SIZES = {*COUNTS, "length", "first pixel", "last pixel", "channel count"}
# In brackets after a count or an address, these make it another thing.
_OTHER_THING = re.compile(rf"old|prev|per|/|max|spare|hex|zero|\b0|^({_ANY_UNIT})$")


class Meaning(NamedTuple):
    """What a heading says. The lower its rank, the surer it is."""

    key: str
    unit: str = ""
    rank: int = 0
    weak: bool = False


def letters(text: str) -> str:
    return re.sub(r"[^\w#]|_", "", unicodedata.normalize("NFKC", text).casefold())


def words(text: str) -> list[str]:
    """`Start Addr.` and `firstAddress` are both `start` and `address`."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text[:100]) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare).casefold().replace("/", " per ").replace("#", " number ")
    return [_SPELT.get(word, word) for word in re.findall(r"[^\W_]+", spaced) if word not in ("of", "the")]


def split_unit(cell: str) -> tuple[str, str]:
    """`Pos. X (mm)` is `pos. x` in `mm`."""
    text = unicodedata.normalize("NFKC", cell[:100]).casefold()
    if not (match := _UNIT.fullmatch(text)):
        return text, ""
    unit = (match[2] or match[3] or "").replace(" ", "")
    return match[1], UNIT_OF.get(unit, unit)


def _known() -> dict[object, Meaning]:
    known: dict[object, Meaning] = {}
    for key, listed in _HEADINGS.items():
        sure = listed.partition("; ")[0].count(", ") + 1
        for rank, heading in enumerate(re.split("[,;] ", listed)):
            meaning = Meaning(key, "", rank, rank >= sure)
            known[letters(heading)] = meaning
            known.setdefault("".join(words(heading)), meaning)
            known.setdefault(frozenset(words(heading)), meaning)
    return known


_KNOWN = _known()
NAMES = {key: re.split("[,;] ", listed)[0] for key, listed in _HEADINGS.items()}


@lru_cache(4096)
def meaning(cell: str) -> Meaning | None:
    if len(cell) > 100:
        return None
    if density := _DENSITY.fullmatch(cell.casefold()):
        return Meaning("density", UNIT_OF[density[1]], *((1, True) if "led" in cell.casefold() else (0, False)))
    if unit := UNIT_OF.get(cell.casefold()) if len(cell) > 3 else None:
        return Meaning("length", unit)
    stem, unit = split_unit(cell)
    if whole := _look_up(cell):
        return whole if letters(unit) else whole._replace(unit={"'": "ft", '"': "in"}.get(unit, unit))
    if not (found := _look_up(stem)) or (found.key in (*COUNTS, "address", "universe") and _OTHER_THING.search(unit)):
        return None
    return found._replace(unit=unit)


def _look_up(text: str) -> Meaning | None:
    return _KNOWN.get(letters(text)) or _KNOWN.get(frozenset(each := words(text))) or _KNOWN.get("".join(each))

"""A WLED ledmap: for each pixel of the picture, row by row, the LED that shows it, or a hole."""

import json
import re
from itertools import groupby
from pathlib import Path
from typing import Any

from bridge.formats.imports.draft import (
    MOST_POINTS,
    Chain,
    Draft,
    Keys,
    Refused,
    Run,
    as_name,
    as_ranges,
    check_size,
    read_bytes,
)
from bridge.plan import limits
from bridge.plan.problems import quoted
from bridge.text import counted, listed

FILE_BYTES = 2 << 20
RUNS = 4000
IN_UNIVERSE = 170
_HOLE = 0xFFFF  # -1, as WLED holds it
# Ledmaps are typed by hand: they have comments, a comma after the last entry, or the fence of a copied example.
# Strings are matched so that nothing inside them is touched.
_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|(?://|#|```).*')
_LAST_COMMA = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|,(?=\s*+[]}])')


def read(path: Path) -> Draft:
    document = _document(path)
    check_size([len(document["map"])])
    leds = [_whole(led, f"entry {place} of `map`") for place, led in enumerate(document["map"], 1)]
    shown = {led: place for place, led in enumerate(leds) if led >= 0 and led != _HOLE}  # the last wins, as in WLED
    if not shown:
        raise Refused("its `map` names no LED; list the LEDs' numbers in it, from 0")
    chain = Chain(as_name(str(document.get("n") or ""), as_name(path.stem, "ledmap")), max(shown) + 1)
    check_size([chain.pixels])
    notes = [
        f"a ledmap has no patch: the picture starts at universe 1, with {IN_UNIVERSE} RGB pixels in each universe",
        f"nor has it the strip's length: `pixels` is its highest LED, {chain.pixels}; raise it if the strip is longer",
    ]
    if twice := sum(led in shown for led in leds) - len(shown):
        notes.append(f"{counted(twice, 'place')} in the map name an LED that comes again later, and became holes")
    width, height = _size(document, len(leds), notes)
    used = set(shown.values())
    stretches = [list(places) for filled, places in groupby(range(len(leds)), used.__contains__) if filled]
    if len(stretches) > RUNS:
        raise Refused(f"its holes cut it into {len(stretches)} runs, past the limit of {RUNS}; divide it")
    for places in stretches:
        universe, before = divmod(places[0], IN_UNIVERSE)
        keys: Keys = {"pixels": as_ranges([leds[place] + 1 for place in places])}
        keys |= {"universe": universe + 1, "address": before * 3 + 1, "channels": "RGB"}
        if height > 1 and len(places) == width * height:
            keys["matrix"] = {"width": width, "height": height, "snake": False}
        elif height > 1 and len(used) <= MOST_POINTS:
            keys |= {"at": [0, 0], "points": [[place % width, height - 1 - place // width] for place in places]}
            chain.keys["pitch"] = "60/m"  # one scale for all runs, so that they make one picture
            notes.append("a ledmap has no lengths; set `pitch` to the pixels' real spacing")
        elif height > 1:
            notes.append("it is drawn as straight lines, because it is too large for a free shape")
        chain.runs.append(Run(keys))
    if len(used) <= max(used):
        notes.append("each hole keeps its channels by sACN and Art-Net, but not by DDP, whose row has no gaps")
    if sorted(shown) == [*range(1, len(shown) + 1)]:
        notes.insert(
            0, "WLED counts LEDs from 0, so the first stays dark; if this map counts from 1, lower each by one"
        )
    if unread := [quoted(key) for key in document if key not in ("map", "n", "width", "height")]:
        notes.append(f"{listed(unread)} {'were' if unread[1:] else 'was'} not read")
    shape = f"{width} by {height}" if height > 1 else "in one row"
    read_as = (
        f"Read as a WLED ledmap: {counted(len(leds), 'place')}, {shape}, with {counted(len(leds) - len(used), 'hole')}."
    )
    return Draft(f"the WLED ledmap {quoted(path.name)}", [chain], notes=notes, understood=[read_as])


def _document(path: Path) -> dict[str, Any]:
    try:
        content = read_bytes(path, FILE_BYTES)
        text = content.decode(json.detect_encoding(content))
        document = json.loads(_LAST_COMMA.sub(r"\1", _COMMENT.sub(r"\1", text)), object_pairs_hook=_once_each)
    except RecursionError:
        raise Refused("this is not a WLED ledmap: its brackets are nested too deep; check the file") from None
    except UnicodeError:
        raise Refused("this is not text in UTF-8; save it as that") from None
    except ValueError as error:
        raise Refused(f"this is not JSON ({str(error)[:100]}); mend it there") from None
    if not isinstance(document, dict) or not isinstance(document.get("map"), list):
        raise Refused('this is not a WLED ledmap, which looks like {"map": [0, 1, 2]}; give ledmap.json')
    return document


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in pairs:
        if key in keys and keys[key] != value:
            raise Refused(f"it has {quoted(key)} twice; remove one")
        keys[key] = value
    return keys


def _whole(value: object, what: str) -> int:
    if isinstance(value, str) and len(value) < 12 and value.strip().removeprefix("-").isdecimal():
        return int(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or value % 1 != 0:
        raise Refused(f"{what} is {quoted('null' if value is None else value)}; write a whole number")
    return int(value)


def _size(document: dict[str, Any], places: int, notes: list[str]) -> tuple[int, int]:
    width, height = (_whole(document.get(key) or 0, f"`{key}`") for key in ("width", "height"))
    if not 0 <= min(width, height) <= max(width, height) <= limits.CHAIN_PIXELS:
        raise Refused(f"its `width` or `height` is not from 1 to {limits.CHAIN_PIXELS}; mend it")
    if width and height and width * height != places:
        notes.append(f"the map has {places} entries, not {width} by {height}; only those are carried over")
    width = width or -(-places // (height or 1))
    return width, -(-places // width)

"""Which of a table's columns are read, and as what. One that might matter is never passed over."""

import re
import shlex
from collections.abc import Iterator, Sequence

from bridge.formats.imports.sheet.grid import Line
from bridge.formats.imports.sheet.headings import COUNTS, NAMES, SIZES, Meaning, letters, meaning, split_unit, words
from bridge.plan.problems import Problems, quoted, suggestion
from bridge.text import listed, spans

IGNORE = "ignore"
CHOSEN = -1  # the rank of what the user says
_FOR_POSITIONS = {
    *("x", "y", "y down", "z", "index", "name", "chain", "output", "node", "chip", "device", "channels"),
    *("universe", "net", "sub-net", "art-net", "address", "inverter", "power_limit", "gain_order", "order", "current"),
}
_NEVER_READ = {"figures", "draw"}
_NO_MATTER = re.compile(
    r"\b(watts?|w|amps?|a|volts?|voltage|v|wattage|power|load|draw|current|psu|supply|fuse|circuit|dimmer|weight|kg|"
    r"price|cost|cable|lead|feed|injection|ip|mac|serial|part|sku|rev|revision|date|year|floor|level|room|area|zone|"
    r"drawing|unit number|notes?|comments?|remarks?|description|manufacturer|product|type|rotation|angle|error|"
    r"confidence|cct|lumens?|rating|without data|row|line|ref|size|width|height|diameter|cut|length)\b"
)
# A word in an unknown heading, what the column may then be, and the columns that settle the matter without it.
_MAY_BE: tuple[tuple[str, str, set[str]], ...] = (
    (r"null|skip|dead|dummy|sacrific|blank", "null", {"null"}),
    (r"revers|direction|backward|flip", "reverse", {"reverse"}),
    (r"zig|snake|serpent|offset", "", set()),
    (r"univ", "universe", {"universe", "art-net"}),
    (r"addr|dmx|patch|channel\b|start", "address", {"address"}),
    (r"\b(output|port|pin)", "output", {"output", "chain", "device"}),
    (r"quantity|\b(strings|strands|strips|tubes|runs|times|multiplier|string count)\b", "quantity", {"quantity"}),
    (r"pixel|\bleds?\b|node|count|dots|lights", "pixels", {*COUNTS, "first pixel", "index"}),
)  # fmt: skip
_GONE = re.compile(r"(?i)(removed?|deleted?|cancell?ed|omit(ted)?|obsolete|void|not used|unused|disabled|entfällt)\W*")
_SAYS_MORE = re.compile(
    r"(?i)revers|backward|remov|delet|cancel|\bnull|\bskip|\bdead|rgbw|zig.?zag|art-?net|"
    r"\bomit|\bspare\b|\bvoid|\bunused|not (used|fitted|installed|in use)|"
    r"(?<!\w)([x×] ?\d+|\d+ ?[x×])(?!\w)"
)
_SWITCH = re.compile(r"\b(active|enabled?|include|included|used|in use|installed|fitted)\b")


class Chosen:
    """What the user says that some headings mean. A column with no heading is named by its number."""

    def __init__(self, columns: Sequence[tuple[str, str]], problems: Problems) -> None:
        self.given: dict[str, tuple[str, Meaning]] = {}
        for heading, key in columns:
            plain = key.casefold().replace("-", " ")
            found = Meaning(plain) if plain in (*NAMES, IGNORE) else meaning(key)
            if not found:
                keys = [IGNORE, *(name.replace(" ", "-") for each, name in NAMES.items() if each not in _NEVER_READ)]
                raise problems.fatal(None, f"--column has no key {quoted(key)}; {suggestion(key, keys)}")
            unit = found.unit or (own.unit if (own := meaning(heading)) else split_unit(heading)[1])
            self.given[_folded(heading)] = heading, Meaning(found.key, unit, CHOSEN)

    def meanings(self, cells: list[str]) -> list[Meaning | None]:
        folded = [_folded(cell) for cell in cells]
        found = [meaning(cell) for cell in cells]
        if {"index", "u", "v"} <= {*folded}:  # a camera's picture, as MariMapper writes it
            found[folded.index("u")], found[folded.index("v")] = Meaning("x"), Meaning("y down")
        return [self.given[text][1] if text in self.given else own for text, own in zip(folded, found, strict=True)]


def _folded(heading: str) -> str:
    return letters(heading[:100]) or heading


def option(heading: str, key: str) -> str:
    """As it is typed."""
    return "--column " + shlex.quote(f"{heading[:100]}={NAMES.get(key, key).replace(' ', '-')}")


class Columns:
    """`places` has the column of each key. Reports each doubt as an error, with the option that settles it."""

    def __init__(self, top: Line, body: list[Line], hidden: set[int], chosen: Chosen, problems: Problems) -> None:
        self._line, self._body, self._problems = top.number or None, body, problems
        self.headings = top.cells
        meanings = chosen.meanings(top.cells)
        for text, (heading, found) in chosen.given.items():
            if text.isdecimal() and text not in map(_folded, top.cells) and 0 < int(text[:9]) <= len(meanings):
                meanings[int(text) - 1] = found
            elif text not in map(_folded, top.cells):
                there = ", ".join(quoted(cell) for cell in top.cells[:40] if cell)
                raise problems.fatal(self._line, f"there is no column {quoted(heading)}; the headings are {there}")
        self._filled = {place for line in body for place, cell in enumerate(line.cells[: len(meanings)]) if cell}
        self.meanings = {place: found for place, found in enumerate(meanings) if found}
        uses = (self._cells(place) for place, found in self.meanings.items() if found.key == "use")
        self.exported = any(found.key == "count" for found in self.meanings.values()) and any(
            letters(cell) == "pixels" for cells in uses for cell in cells
        )
        self._by_content()
        self.places = self._surest(set() if self.exported else hidden)
        self.positions = "x" in self.places and bool({"y", "y down"} & {*self.places}) and not SIZES & {*self.places}
        for key in [*self.places]:
            if key in _NEVER_READ or (key not in _FOR_POSITIONS if self.positions else self._is_idle(key)):
                del self.places[key]
        self.ignored = sorted(self._filled - {*self.places.values()})

    def label(self, place: int) -> str:
        return self.headings[place] or str(place + 1)

    def _cells(self, place: int) -> Iterator[str]:
        return (line.cells[place] for line in self._body if place < len(line.cells) and line.cells[place])

    def _numbers(self, place: int) -> bool:
        """Whether whole numbers fill most of it. A total or a remark may stand among them."""
        kinds = [bool(re.fullmatch(r"\d+([/.:]\d{1,3})?", cell)) for cell in self._cells(place)]
        return 2 * sum(kinds) > len(kinds)

    def _by_content(self) -> None:
        """Some headings mean one thing in a list of fixtures, and another in a list of pixels."""
        keys = {found.key for found in self.meanings.values()}
        for place in self._filled - {*self.meanings} if "channels" not in keys else ():
            if all(cell.upper() in ("RGB", "RGBW") for cell in self._cells(place)):
                self.meanings[place] = Meaning("channels", rank=place)
        for place, found in self.meanings.items():
            if found.rank == CHOSEN or self.exported:
                continue
            if found.key == "order" and self._numbers(place):
                self.meanings[place] = Meaning("sequence")
            elif found.key == "universe" and keys & {"net", "sub-net"} and "art-net" not in keys:
                self.meanings[place] = found._replace(key="art-net")
            elif letters(self.headings[place]) in ("pixel", "led") and not keys & {*SIZES, "x"}:
                self.meanings[place] = Meaning("pixels")
            elif found.key == "node" and "x" in keys and not keys & {*SIZES, "index"} and self._numbers(place):
                cells = [*self._cells(place)]
                self.meanings[place] = Meaning("index") if len(cells) == len({*cells}) else found

    def _is_idle(self, key: str) -> bool:
        """A list of fixtures has no use for it."""
        if key == "length":
            return bool({*COUNTS, "first pixel"} & {*self.places}) and not {"density", "pitch"} & {*self.places}
        return key in ("index", "y down") or (key == "use" and not self.exported)

    def _surest(self, hidden: set[int]) -> dict[str, int]:
        """Of two columns for one key, the surer heading wins, unless both are sure and their cells differ."""

        def doubt(place: int) -> tuple[bool, bool, bool, int]:
            rank = self.meanings[place].rank
            return rank != CHOSEN, place not in self._filled, place in hidden, rank

        places: dict[str, int] = {}
        for place in sorted(self.meanings, key=doubt):
            found, label = self.meanings[place], self.label(place)
            first = places.setdefault(found.key, place)
            if found.key == IGNORE or place not in self._filled:
                continue
            if first == place and place in hidden and found.rank != CHOSEN:
                self._ask(f"the column {quoted(label)} is hidden", label, found.key)
            won = self.meanings[first]
            rivals = found.rank == won.rank or not (found.weak or found.key == "name" or won.rank == CHOSEN)
            if rivals and place not in hidden and [*self._cells(place)] != [*self._cells(first)]:
                self._problems.error(
                    self._line,
                    f"the columns {quoted(self.label(first))} and {quoted(label)} both give the {NAMES[found.key]}, "
                    f"and differ; leave one out, as with {option(self._unique(place), IGNORE)}, or put tables that "
                    "stand side by side one below the other",
                )
        places.pop(IGNORE, None)
        return dict(sorted(places.items(), key=lambda each: each[1]))

    def _unique(self, place: int) -> str:
        alike = [*map(_folded, self.headings)].count(_folded(self.headings[place]))
        return self.label(place) if alike == 1 else str(place + 1)

    def question_ignored(self, hidden: set[int]) -> None:
        """Stops at a column that is not understood, and whose heading or cells look like a part of the patch."""
        for place in self.ignored:
            if place in self.meanings or place in hidden:
                continue
            label, text = self.label(place), " ".join(words(self.headings[place]))
            for line in self._body:
                cell = "".join(line.cells[place : place + 1])
                if _GONE.fullmatch(cell) or (_SWITCH.search(text) and letters(cell) in ("no", "n", "false", "0")):
                    fix = f"delete the row, or keep it with {option(label, IGNORE)}"
                    self._problems.error(line.number, f"{quoted(label)} is {quoted(cell)}; {fix}")
            if not self.exported and not _NO_MATTER.search(text) and (key := self._may_be(place, text)) is not None:
                first = quoted(next(self._cells(place)))
                self._ask(f"the column {quoted(label)}, with {first}, is not understood and may matter", label, key)

    def remarks(self) -> Iterator[str]:
        """Cells that were not read, and that say something about the patch."""
        for place in self.ignored if not self.exported else ():
            if (found := self.meanings.get(place)) and found.key == "index":
                numbers = [int(cell) for cell in self._cells(place) if re.fullmatch("[0-9]{1,9}", cell)]
                if numbers != sorted(numbers) and len({*numbers}) == len(numbers):
                    fix = option(self.label(place), "sequence")
                    yield f"the rows' order is taken as the cable's; to follow {quoted(self.label(place))}, give {fix}"
            cells = ((line.number, "".join(line.cells[place : place + 1])) for line in self._body)
            if said := [(number, cell) for number, cell in cells if _SAYS_MORE.search(cell)]:
                rows = f"row{'s' * (len(said) > 1)} {spans(number for number, _ in said)}"
                words = listed(dict.fromkeys(quoted(cell) for _, cell in said))
                yield f"{rows}: {quoted(self.label(place))} was not acted on, though it says {words}"

    def _may_be(self, place: int, text: str) -> str | None:
        for pattern, key, settled_by in _MAY_BE:
            if re.search(pattern, text):
                return None if settled_by & {*self.places} else "index" if self.positions and key == "pixels" else key
        settled = "index" if self.positions else "address"
        if settled in self.places or not self._numbers(place) or _SWITCH.search(text):
            return None
        cells = [*self._cells(place)]
        counts_rows = any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))
        fractions = any(re.search(r"\.\d{1,2}$", cell) for cell in cells)
        return None if counts_rows or fractions else ""

    def _ask(self, what: str, label: str, key: str) -> None:
        fix = f"say what it holds, as with {option(label, key or 'KEY')}, or give {option(label, IGNORE)}"
        self._problems.error(self._line, f"{what}; {fix}")

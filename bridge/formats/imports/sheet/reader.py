"""A patch sheet, our own or one that a designer typed, as a draft of a mapping."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise
from pathlib import Path

from bridge.chips.catalogue import find_chip
from bridge.formats.imports.draft import Chain, Draft, Keys, Run, read_bytes
from bridge.formats.imports.sheet import cells
from bridge.formats.imports.sheet.chains import Sorter
from bridge.formats.imports.sheet.columns import IGNORE, option
from bridge.formats.imports.sheet.currents import set_currents
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.positions import Shapes
from bridge.formats.imports.sheet.repairs import USE, read_repairs
from bridge.formats.imports.sheet.rows import Part, RowReader
from bridge.formats.imports.sheet.runs import joined, run_keys
from bridge.formats.imports.sheet.supplies import read_supplies
from bridge.formats.imports.sheet.table import FILE_BYTES, Table
from bridge.formats.imports.sheet.totals import Totals
from bridge.formats.imports.sheet.walls import Walls, alike
from bridge.mapping.syntax import values
from bridge.network.settings import SLOTS
from bridge.plan import limits
from bridge.plan.problems import Problems, quoted
from bridge.text import decimal

_LONG_SHEET = 1000  # rows, above which a run that follows on gets no address, to keep within a mapping's limits
_SHARED = "channels", "order", "group", "ganged", "brightness", "balance", "gamma", "white", "pitch", "control"
_SPOKEN = {"reverse": "reverse", "quantity": "fixtures", "group": "group", "channels": "channels"}  # by their columns
_NEVER_IN_A_SHEET = (
    "a patch sheet does not hold `max_current`, `on_loss`, `on_exit`, `clock`, `dither`, `current_dimming`, `force`, "
    "`relay`, `output_enable`, `chip_types`, `looks`, `idle`, `schedule`, `scenes`, `buttons`, `inputs` or `web`; "
    "add those that you had"
)
_SCENE = re.compile(r"(?i)scene (.+) at (\d{1,3}) to (\d{1,3})")
_NOT_IN_AN_OLD_SHEET = (
    "this sheet, from an earlier release, does not hold `order`, `gain_order`, `inverter`, `power_limit`, `brightness` "
    "or dark pixels at a chain's end; add them before you run it, as they change what the LEDs draw"
)


def read(path: Path, sheet: str | None = None, columns: Sequence[tuple[str, str]] = ()) -> Draft:
    """Raises MappingError with every wrong cell."""
    problems = Problems(str(path))
    table = Table(read_bytes(path, FILE_BYTES), sheet, columns, problems)
    draft = _Sheet(RowReader(table, problems), path, None).draft()
    if any("tiles" in row.cells for row in table.rows):  # use `Tiles` only if it gives the same patch as the rows
        if alike(draft, tiled := _Sheet(RowReader(table, problems), path, Walls()).draft()):
            return tiled
        draft.notes.append("the rows do not make up the wall in `Tiles`, so each keeps its own pixels and places")
    return draft


class _Sheet:
    """Sorts the rows into chains, and builds each."""

    def __init__(self, reader: RowReader, path: Path, walls: Walls | None) -> None:
        self._reader, self._problems, self._notes = reader, reader.problems, reader.notes
        self._draft = Draft(f"the sheet {path.name}", notes=reader.notes)
        self._walls, self._pixels, self._shapes = walls, 0, Shapes(reader)
        self._supplies: dict[str, str] = {}  # as they are spelt first
        self._before = Part(0)  # the row that was read last

    def draft(self) -> Draft:
        reader = self._reader
        if reader.exported:
            self._notes += [_NOT_IN_AN_OLD_SHEET] * ("order" not in reader.table.headings) + [_NEVER_IN_A_SHEET]
        self._draft.spoken = {key for column, key in _SPOKEN.items() if column in reader.table.headings}
        totals = Totals(reader)
        self._draft.understood = reader.table.understood + totals.understood
        chains = Sorter(reader).chains(
            [row for row in reader.table.rows if not (row in totals.rows or self._scene(row))]
        )
        if scenes := [(row, match) for row in reader.table.rows if (match := self._scene(row))]:
            where = "universe {universe} address {address}".format(**reader.channel(scenes[0][0]))
            ranges = ", ".join(f"{quoted(match[1])} {match[2]}-{match[3]}" for _, match in scenes)
            self._notes.append(f"`scene_select` was left out, since it needs its `scenes`; it had {where}: {ranges}")
        if supplies := read_supplies([row for _, rows in chains for row in rows], reader):
            self._draft.keys["supplies"] = supplies
            self._supplies = {name.casefold(): name for name in supplies}
        for chain, rows in chains:
            self._chain(chain, rows)
        self._problems.raise_errors()
        self._number_universes([row for _, rows in chains for row in rows])
        return self._draft

    def _scene(self, row: Row) -> re.Match[str] | None:
        return _SCENE.fullmatch(row.cells.get("use", "")) if self._reader.exported else None

    def _chain(self, chain: Chain, rows: list[Row]) -> None:
        reader = self._reader
        self._hardware(chain, rows)
        parts: list[Part] = []
        if reader.table.positions:
            parts, rows = [*map(self._counted, self._shapes.parts(rows))], []
        presets, controls, repairs, dark = [], [], [], False
        for row in rows:
            use = values.plain(row.cells.get("use", "pixels"), "").lower().rstrip(".") if reader.exported else "pixels"
            if match := re.fullmatch(r"(?i)preset (.+) at (\d{1,3}) to (\d{1,3})", row.cells.get("use", "")):
                presets.append((match[1], range(int(match[2]), int(match[3]) + 1), row))
            elif use == "master dimmer":
                chain.keys["master_dimmer"] = reader.channel(row)
            elif use == "control":
                controls.append(row)
            elif use == "dark":
                chain.pixels = max([chain.pixels, *(self._counted(reader.part(row)).pixels or [])])
                chain.keys |= self._fed_by(row)
                dark = True
            elif use == "pixels":
                parts.append(self._counted(reader.part(row)))
                parts[-1].keys |= self._fed_by(row)
            elif match := USE.fullmatch(use):
                repairs.append((match, row))
            else:
                self._notes.append(f"row {row.line}, whose use is {quoted(use)}, was left out")
        self._doubt_addresses(parts)
        self._runs(chain, joined(parts, reader.exported))
        _set_controls(chain, controls, reader)
        set_currents(chain, presets, reader, self._draft)
        # A chain's `fed_by` holds for its dark pixels too.
        for key in (*_SHARED, *["fed_by"] * (not dark)) if chain.runs else ():
            if key in (first := chain.runs[0].keys) and all(run.keys.get(key) == first[key] for run in chain.runs):
                chain.keys[key] = first[key]
                for run in chain.runs:
                    del run.keys[key]
        if len(repairs) > limits.REPAIRS:
            raise self._problems.fatal(
                repairs[-1][1].line, f"a chain takes {limits.REPAIRS} repairs at most; join some"
            )
        if repairs:
            chain.keys["repairs"] = read_repairs(repairs, reader)
        if chain.runs:
            self._draft.chains.append(chain)
        elif not self._problems.errors:
            self._problems.error(rows[0].line, f"the chain {quoted(chain.name)} has no row of pixels; add one")

    def _fed_by(self, row: Row) -> Keys:
        name = self._supplies.get(self._reader.name(row, "fed_by").casefold())
        if self._supplies and not (name or self._reader.exported):
            self._notes.append(
                f"row {row.line} ({quoted(row.label)}) is on no supply, so no supply's limit holds for it"
            )
        return {"fed_by": name} if name else {}

    def _doubt_addresses(self, parts: list[Part]) -> None:
        """`Channel` may be a desk's number for the fixture, and `Start` its first pixel."""
        if not (found := self._reader.table.meanings.get("address")) or not found.weak:
            return
        for before, part in pairwise([self._before, *parts]):
            channels = before.count // before.keys.get("group", 1) * (before.width or 3)
            if before.universe == part.universe and 0 < (part.address or 0) - (before.address or SLOTS) < channels:
                heading = self._reader.table.headings["address"]
                raise self._problems.fatal(
                    part.line,
                    f"{quoted(heading)} is {part.address}, inside the {channels} channels of row {before.line}, so it "
                    f"may be no DMX address; give {option(heading, 'address')}, {option(heading, 'first pixel')} or "
                    f"{option(heading, IGNORE)}",
                )
            self._before = part

    def _counted(self, part: Part) -> Part:
        self._pixels += part.null + part.count * part.keys.get("fixtures", 1)
        if self._pixels > limits.PIXELS:
            raise self._problems.fatal(part.line, f"the sheet has more than {limits.PIXELS} pixels; split it")
        return part

    def _hardware(self, chain: Chain, rows: list[Row]) -> None:
        """What holds for a whole chain may stand in any of its rows, but they must agree."""
        unit = "mA" if self._reader.table.units.get("power_limit") == "ma" else "A"
        pins = "gpio" in self._reader.table.headings.get("device", "").lower()
        for key, read_cell in {
            "chip": lambda cell: known.name if (known := find_chip(cells.name(cell))) else cells.name(cell),
            "device": lambda cell: values.device(f"GPIO{cell}" if pins and cell.isdecimal() else cell),
            "inverter": cells.flag,
            "gain_order": values.colour_order,
            "power_limit": lambda cell: f"{decimal(cells.number(cell, unit.lower()), 7)} {unit}",
        }.items():
            firsts = {row.cells[key]: row for row in reversed(rows) if key in row.cells}
            stated = {self._reader.get(row, key, read_cell): row for row in firsts.values()}
            stated.pop(None, None)
            if len(stated) > 1:
                self._problems.error(
                    max(row.line for row in stated.values()),
                    f"one chain has the {key} {' and '.join(map(quoted, list(stated)[:2]))}; make them agree, or "
                    "tell the chains apart in a column `Chain`",
                )
            chain.keys.update((key, value) for value in stated)

    def _runs(self, chain: Chain, parts: list[Part]) -> None:
        last, universe, free = 0, None, None
        for part in parts:
            last += part.null
            count = part.count * part.keys.get("fixtures", 1)
            if not (pixels := part.pixels or list(range(last + 1, last + 1 + count))):
                if not any(error.line == part.line for error in self._problems.errors):
                    self._problems.error(part.line, "this row has no pixels; give how many in a column `Pixels`")
                continue
            if part.universe is None and part.address:  # a merged cell: the universe above holds
                part.universe = universe
            elif part.address is None and part.universe == universe:
                part.universe = None  # it follows on
            universe = universe if part.universe is None else part.universe
            start, plain = (part.universe, part.address), not (part.tiles or "fixtures" in part.keys)
            keys, last = run_keys(part, pixels, "points" in self._reader.table.headings, self._notes, self._problems)
            if plain and start == free and len(self._reader.table.rows) > _LONG_SHEET:
                del keys["universe"], keys["address"]
            channels = -(-count // part.keys.get("group", 1)) * part.width
            free = (universe, part.address + channels) if plain and universe and part.address and channels else None
            chain.runs.append(Run(keys))
            chain.pixels = max(chain.pixels, last)
        if chain.pixels > limits.CHAIN_PIXELS:
            self._problems.error(
                parts[-1].line, f"a chain has at most {limits.CHAIN_PIXELS} pixels; add a column `Chain`"
            )
        if self._walls:
            pieces, chain.runs = chain.runs, []
            for _, group in groupby(zip(parts, pieces, strict=True), lambda each: (each[0].name, each[0].tiles)):
                its_parts, its_runs = map(list, zip(*group, strict=True))
                chain.runs += self._walls.run(its_parts, its_runs)
        for name, times in Counter(run.keys["name"] for run in chain.runs if "name" in run.keys).items():
            if times > 1:
                self._notes.append(f"{times} runs are called {quoted(name)}, so their fixtures get numbers")

    def _number_universes(self, rows: list[Row]) -> None:
        starts = [run.keys for chain in self._draft.chains for run in chain.runs if "universe" in run.keys]
        if any(keys["universe"] == 0 for keys in starts):
            self._notes.append("the sheet counts universes from 0, as Art-Net does; each is one higher in the mapping")
            self._draft.keys["inputs"] = {"artnet": {"first_universe": 0}}
            for keys in starts:
                keys["universe"] += 1
        elif {"universe", "art-net"} <= self._reader.table.headings.keys():
            pairs = [(self._reader.port_address(row), self._reader.whole(row, "universe", 0)) for row in rows]
            firsts = {artnet - universe + 1 for artnet, universe in pairs if artnet is not None and universe}
            if len(firsts) > 1 or min(firsts, default=0) < 0:
                self._notes.append("the Art-Net columns disagree with `Universe`, which was used")
            elif first := max(firsts, default=0):
                self._draft.keys["inputs"] = {"artnet": {"first_universe": first}}
                self._notes.append(f"by the Art-Net columns, universe 1 is Art-Net {first}; see `inputs`")


def _set_controls(chain: Chain, rows: list[Row], reader: RowReader) -> None:
    """Gives each `control` row to the runs whose pixels it lists, or to all if it lists none."""
    if not rows:
        return
    runs = [(run, _ends(run.keys["pixels"])) for run in chain.runs]
    for row in rows:
        channel, pixels = reader.channel(row), set(reader.pixels(row)[1] or ())
        ours = [run for run, ends in runs if not pixels or ends <= pixels]
        if None in channel.values():
            reader.problems.error(row.line, "this control has no address; fill in its universe and first address")
        elif not ours:
            reader.problems.error(row.line, "this control's pixels are no whole fixture; list those of its fixtures")
        for run in ours:
            run.keys["control"] = channel
        if looks := reader.name(row, "looks"):
            reader.notes.append(
                f"the control of {quoted(chain.name)} in row {row.line} picks the built-in effects until you add its "
                f"`looks` again: {looks}"
            )


def _ends(pixels: object) -> set[int]:
    listed = values.ranges([str(each) for each in (pixels if isinstance(pixels, list) else [pixels])])
    return {end for part in listed for end in (part[0], part[-1])}

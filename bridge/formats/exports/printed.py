"""The patch sheet for paper: one HTML file that needs nothing else, and that any browser prints."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from html import escape
from pathlib import PurePath

import numpy as np

from bridge.formats.exports.fixtures import PatchEntry, Rig
from bridge.formats.sheet import supplies
from bridge.formats.sheet.patch import ChainSheet, PatchSheet, artnet_text
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan, universe_and_address
from bridge.plan.fixtures import Numbers
from bridge.plan.plan import Plan
from bridge.text import counted, spans, universes_text

HEADINGS = "No.", "Fixture", "Universe", "Art-Net", "Addresses", "Pixels", "Channels", "Current (mA)", "Supply"
_STYLE = """
@page { margin: 15mm; @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
body { font: 10pt/1.3 sans-serif; color: #000; background: #fff; max-width: 190mm; margin: auto; padding: 0 2mm }
h1 { font-size: 16pt; margin-bottom: 1mm }
h2 { font-size: 13pt; margin: 8mm 0 0 }
p { margin: 1mm 0 }
table { border-collapse: collapse; width: 100%; margin-top: 5mm }
th, td { text-align: left; vertical-align: top; padding: .7mm 3mm .7mm 0; border-bottom: .2mm solid #999 }
td { overflow-wrap: break-word; max-width: 55mm }
th { font-size: 8pt; border-color: #000 }
th[colspan] { font-size: 11pt; border: 0; overflow-wrap: anywhere }
td:first-child { font-weight: bold }
tr { break-inside: avoid }
h2 { break-after: avoid }
h2 ~ h2 { break-before: page }
"""

Row = Sequence[object]


class _FixtureNumbers:
    """Those of the MVR, by channel. A fixture that follows another's channels has that one's number."""

    def __init__(self, entries: Sequence[PatchEntry]) -> None:
        in_order = sorted(entries, key=lambda each: each.first)
        self._firsts = np.array([each.first for each in in_order])
        self._numbers = np.array([each.number + 1 for each in in_order])

    def of(self, channels: Numbers) -> str:
        found = self._numbers[self._firsts.searchsorted(channels, side="right") - 1]
        return spans(sorted(set(found.tolist())), most=4)


def to_html(plan: Plan, sheet: PatchSheet, rig: Rig) -> bytes:
    numbers, total = _FixtureNumbers(rig.entries), sheet.total
    controls: dict[str, list[PatchEntry]] = {}
    for entry in (each for each in rig.entries if each.key[1] == "control"):
        controls.setdefault(entry.chain, []).append(entry)
    facts = counted(total.chains, "chain"), counted(total.pixels, "pixel"), universes_text(total.universes)
    parts = [
        _tag("h1", f"{plan.name}: patch sheet"),
        _tag("p", f"From {PurePath(plan.file).name}, on {date.today().isoformat()}: {', '.join(facts)}."),
        _tag("p", "The numbers are those of the MVR export. Pixels count from the data input, as the chain was built."),
    ]
    if sheet.supplies:
        parts.append(_table("Supplies", *supplies.table(sheet.supplies)))
    by_node: dict[str, list[str]] = {}
    for chain, figures in zip(plan.chains, sheet.chains, strict=True):
        rows = [*_pixel_rows(chain, figures, numbers), *_control_rows(plan, controls.pop(chain.name, ()))]
        by_node.setdefault((chain.node or "").casefold(), [_node_heading(plan, chain)]).extend(_chain(figures, rows))
    parts += [part for each in by_node.values() for part in each]
    parts += [_table(name, HEADINGS, list(_control_rows(plan, entries))) for name, entries in controls.items()]
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=720">{_tag("title", plan.name)}'
    return "\n".join(
        ['<!DOCTYPE html><html lang="en">', head, f"<style>{_STYLE}</style>", *parts, "</html>\n"]
    ).encode()


def _node_heading(plan: Plan, chain: ChainPlan) -> str:
    return _tag("h2", f"Controller {chain.node}" if chain.node else "Every controller") if plan.nodes else ""


def _chain(figures: ChainSheet, rows: list[Row]) -> Iterator[str]:
    title = f"{figures.name}: {figures.pixels} × {figures.chip} on {figures.device}"
    yield _table(title + ", through an inverter" * figures.inverter, HEADINGS, rows)
    if figures.dark_pixels:
        yield _tag("p", f"In no run, so dark: pixels {figures.dark_pixels}.")
    if figures.power_limit_amperes:
        yield _tag("p", f"Power limit: {figures.power_limit_amperes:g} A.")
    for repair in figures.repairs:
        yield _tag("p", f"Repair: {repair.text}.")


def _pixel_rows(chain: ChainPlan, figures: ChainSheet, numbers: _FixtureNumbers) -> Iterator[Row]:
    fixtures = {each.name: each for each in chain.fixtures}
    load_of = np.full(chain.pixels + 1, len(chain.loads))  # the last place is that of inserted pixels
    load_of[chain.wire.built] = chain.load_of_pixel

    def supply(name: str) -> str:
        first = load_of[fixtures[name].pixels].min()
        return chain.loads[first].supply.name if first < len(chain.loads) else ""

    for row in figures.patch:
        channels = fixtures[row.fixture].numbers.ravel()
        number = numbers.of(channels[channels // SLOTS + 1 == row.universe])
        address = row.universe, row.artnet, row.addresses
        yield number, row.fixture, *address, row.pixels, row.layout, row.current, supply(row.fixture)
    for bare in figures.no_channels:
        yield "-", bare.fixture, "-", "-", "-", bare.pixels, "none", bare.current, supply(bare.fixture)


def _control_rows(plan: Plan, entries: Iterable[PatchEntry]) -> Iterator[Row]:
    for entry in entries:
        universe, address = universe_and_address(entry.first)
        addresses = spans(range(address, address + entry.size))
        yield entry.number + 1, entry.name, universe, artnet_text(plan, universe), addresses, "", entry.size, "", ""


def _table(title: str, headings: Sequence[str], rows: Sequence[Row]) -> str:
    """Empty columns are left out. The title is in the head, which a browser repeats on each page."""
    used = [at for at in range(len(headings)) if any(row[at] != "" for row in rows)]

    def line(tag: str, cells: Row) -> str:
        return f"<tr>{''.join(_tag(tag, cells[at]) for at in used)}</tr>"

    head = f'<tr><th colspan="{len(used)}">{escape(title)}</th></tr>{line("th", headings)}'
    return "\n".join([f"<table><thead>{head}</thead>", *(line("td", row) for row in rows), "</table>"])


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"

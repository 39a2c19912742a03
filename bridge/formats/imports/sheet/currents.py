"""A chain's currents and presets, from a patch sheet. A wrong one burns LEDs."""

from bridge.chips.catalogue import find_chip
from bridge.formats.imports.draft import Chain, Draft
from bridge.formats.imports.sheet.grid import Row
from bridge.formats.imports.sheet.rows import RowReader
from bridge.plan.chain import equal_ranges
from bridge.plan.problems import quoted


def set_currents(chain: Chain, presets: list[tuple[str, range, Row]], reader: RowReader, draft: Draft) -> None:
    """A current goes only where the sheet states it."""
    chip = find_chip(chain.keys.get("chip"))
    follows = [run.keys.pop("follows", None) for run in chain.runs]
    currents = [run.keys.pop("current", None) for run in chain.runs]
    own = [run.keys.pop("presets", None) for run in chain.runs]
    stated = {str(current): current for current in currents if current is not None}
    if chip and not chip.scale:
        if any(current != chip.fixed_ma for current in stated.values()):
            reader.notes.append(f"a {chip.name}'s current is fixed at {chip.fixed_ma:g} mA; the sheet's is not used")
        return
    if not chip and "chip" in chain.keys:
        reader.notes.append(
            f"{quoted(chain.keys['chip'])} is not built in; describe it and its current in `chip_types`"
        )
        return
    if chip and chip.scale and not chip.scale.per_pixel:
        if len(stated) > 1:
            reader.problems.error(None, f"{quoted(chain.name)} has several currents, but a {chip.name} chain takes one")
        chain.keys.update(("current", current) for current in stated.values())
    else:
        if presets and len(follows) > 1 and None in follows:
            reader.notes.append(f"`current_select` of {quoted(chain.name)} was left out: the sheet lacks its runs")
            presets = []
        shared = [each for each, follow in zip(currents, follows, strict=True) if follow is not False]
        hoisted = bool(shared) and (bool(presets) or shared.count(shared[0]) == len(shared))
        if hoisted and shared[0] is not None:
            chain.keys["current"] = shared[0]
        for run, current, follow in zip(chain.runs, currents, follows, strict=True):
            if current is not None and (not hoisted or follow is False or current != shared[0]):
                run.keys["current"] = current
    if presets:
        ranges = {_preset(name, row, reader, draft): levels for name, levels, row in presets}
        for run, currents in zip(chain.runs, own, strict=True):
            if currents and len(currents) != len(ranges):
                reader.problems.error(None, f"a run of {quoted(chain.name)} needs one own current for each preset")
            elif currents:
                run.keys["presets"] = dict(zip(ranges, currents, strict=True))
        rising = sorted(ranges, key=lambda name: ranges[name].start)
        equal = [ranges[name] for name in rising] == equal_ranges(len(ranges))
        written = rising if equal else {name: f"{each.start}-{each.stop - 1}" for name, each in ranges.items()}
        chain.keys["current_select"] = reader.channel(presets[0][2]) | {"presets": written}


def _preset(name: str, row: Row, reader: RowReader, draft: Draft) -> str:
    """Defines it and returns its name. That gets a number if another chain's chip rounded it to other currents."""
    defined, current = draft.keys.setdefault("presets", {}), reader.current(row)
    if current is None:
        reader.problems.error(row.line, "this preset has no current in mA; fill it in")
    if defined.setdefault(name, current) != current:
        defined[name := f"{name[:90]} {len(draft.chains) + 1}"] = current
    return name

import json
import time
from collections.abc import Iterator
from datetime import datetime
from itertools import compress, groupby
from pathlib import Path

import click

from bridge.board.board import BOARDS, detect
from bridge.causes import MOST_APART
from bridge.cli.common import json_option, mapping_argument
from bridge.cli.tables import print_table, say
from bridge.formats.sheet import supplies
from bridge.formats.sheet.patch import ChainSheet, PatchSheet, Totals
from bridge.formats.sheet.scenes import ScenesSheet
from bridge.formats.sheet.schedule import ScheduleSheet
from bridge.mapping.load import load_mapping
from bridge.output.show import prepare
from bridge.plan.looks import CONTROL_CHANNELS
from bridge.plan.pins import PowerPin
from bridge.plan.problems import MappingError, Problem, gathered
from bridge.store.clips import clip_warnings
from bridge.text import counted, listed, universes_text


@click.command("check")
@mapping_argument
@click.option(
    "--board",
    type=click.Choice(list(BOARDS), case_sensitive=False),
    help="Check the timing for this Raspberry Pi. Use it on a laptop.",
)
@json_option
def command(mapping: Path, board: str | None, as_json: bool) -> None:
    """Check a mapping and print its patch sheet. Needs no hardware."""
    planned_for = BOARDS[board] if board else detect()
    try:
        show = prepare(load_mapping(mapping), planned_for)
    except MappingError as error:
        if as_json:
            _print_json(error.problems, [], {})
        raise
    sheet = PatchSheet(show.plan, show.wirings, planned_for)
    warnings = [*show.warnings, *clip_warnings(show.plan)]
    schedule = ScheduleSheet(show.plan, time.time()) if show.plan.schedule else None
    scenes = ScenesSheet(show.plan)
    if as_json:
        _print_json(show.refusals, warnings, vars(sheet) | vars(scenes) | ({"schedule": schedule} if schedule else {}))
    else:
        _print(sheet)
        for pin in show.plan.power:
            say(_power_text(pin))
        if scenes.scenes:
            say()
            print_table(("Scene", "Shows", "Level", "Fade", "Lasts", "Then"), scenes.rows())
        for line in scenes.ways():
            say(line)
        if schedule:
            _print_schedule(schedule)
    for problem in gathered(warnings):
        click.echo(problem.text(str(mapping)), err=True)
    if show.refusals:
        raise MappingError(str(mapping), show.refusals)


def _print_json(errors: list[Problem], warnings: list[Problem], sheet: dict[str, object]) -> None:
    problems = {"errors": [each.for_json() for each in errors], "warnings": [each.for_json() for each in warnings]}
    click.echo(json.dumps({"ok": not errors, **problems, **sheet}, indent=2, default=_for_json))


def _for_json(part: object) -> object:
    """A sheet's attributes are its keys. `from_` becomes `from`, which Python does not allow as a name."""
    if isinstance(part, datetime):
        return part.isoformat()
    return {key.removesuffix("_"): value for key, value in vars(part).items()}


def _print(sheet: PatchSheet) -> None:
    if sheet.source_hz and all(chain.dpi_hz for chain in sheet.chains):
        heading = f"planned for {sheet.board}"
    elif sheet.source_hz:
        heading = f"planned for {sheet.board}, SPI source clock {sheet.source_hz / 1e6:g} MHz"
    else:
        heading = "no Raspberry Pi found. Add --board pi4 or --board pi5 to check the timing for yours"
    say(f"{sheet.name}: {heading}", "bold")
    _print_chains(sheet.chains)
    say()
    if sheet.supplies:
        print_table(*supplies.table(sheet.supplies))
        say()
    total = sheet.total
    unfed = total.without_data_amperes > total.worst_amperes
    if sheet.nodes:
        headings = "Node", "Chains", "Pixels", "Universes", "Worst case", "Without data", "Network at 44 Hz"
        print_table(headings, [*(_totals_row(each.node, each) for each in sheet.nodes), _totals_row("total", total)])
    else:
        say(
            f"In all: {counted(total.chains, 'chain')}, {counted(total.pixels, 'pixel')}, "
            f"{universes_text(total.universes)}, {total.worst_amperes:.2f} A at worst"
            + " while the bridge sends data"
            * unfed
        )
    if unfed:
        say(f"Without data, some chips light by themselves: {total.without_data_amperes:.2f} A at worst. Wire for that")


def _power_text(pin: PowerPin) -> str:
    text = (
        f"{pin.key} on GPIO{pin.pin}{f' of {pin.node}' * bool(pin.node)}, active {'high' if pin.active_high else 'low'}"
    )
    if pin.key == "relay":
        text += f"; light comes {pin.settle_s:g} s after it switches on"
    return text + (f", and it switches off after {pin.off_after_s:g} s of dark" if pin.off_after_s is not None else "")


def _print_schedule(schedule: ScheduleSheet) -> None:
    say()
    say(schedule.heading(), "bold")
    print_table(("Line", "Look", "Today", "Chains"), schedule.rows())
    for line in schedule.outlook():
        say(line)


def _totals_row(name: str, totals: Totals) -> tuple[object, ...]:
    network = f"{totals.packets_per_s} packets/s, {totals.megabits_per_s:.1f} Mbit/s"
    return (
        name,
        totals.chains,
        totals.pixels,
        len(totals.universes),
        f"{totals.worst_amperes:.2f} A",
        f"{totals.without_data_amperes:.2f} A",
        network,
    )


def _print_chains(sheets: list[ChainSheet]) -> None:
    """Many chains in a row that differ only in their pins and their patch share a table, and what is said under it."""
    for (_, notes), group in groupby(sheets, lambda chain: (_kind(chain, ""), list(_notes(chain)))):
        alike = list(group)
        for chains in [alike] if len(alike) > MOST_APART else [[each] for each in alike]:
            first, several = chains[0], len(chains) > 1
            say()
            if several:
                say(f"{len(chains)} chains, each {_kind(first, '')}", "bold")
            else:
                say(f"{first.name}: {_kind(first, f' on {first.device}')}", "bold")
            _print_patch(chains)
            for line in ["For each of these chains:"] * several + notes:
                say(line, "dim" if line.startswith(("SPI at", "DPI at")) else "")


def _kind(chain: ChainSheet, where: str) -> str:
    node = f" {'of' if where else 'on'} {chain.node}" if chain.node else ""
    return f"{chain.pixels} x {chain.chip}{where}{node}{', through an inverter' * chain.inverter}"


def _print_patch(chains: list[ChainSheet]) -> None:
    headings = "Chain", "Fixture", "Universe", "Art-Net", "Addresses", "Pixels", "Channels", "Current (mA)"
    rows: list[tuple[object, ...]] = []
    for chain in chains:
        own: list[tuple[object, ...]] = [
            (row.fixture, row.universe, row.artnet, row.addresses, row.pixels, row.layout, row.current)
            for row in chain.patch
        ]
        own += [(row.fixture, "-", "-", "-", row.pixels, "none", row.current) for row in chain.no_channels]
        rows += [("" if index else f"{chain.name} on {chain.device}", *row) for index, row in enumerate(own)]
    # A column that would only repeat the chain's name is left out.
    named = any(fixture != chain.name for chain in chains for fixture in _fixtures(chain))
    shown = [len(chains) > 1, named, *[True] * len(headings)]
    print_table(list(compress(headings, shown)), (list(compress(row, shown)) for row in rows))


def _fixtures(chain: ChainSheet) -> list[str]:
    return [row.fixture for row in chain.patch] + [row.fixture for row in chain.no_channels]


def _notes(chain: ChainSheet) -> Iterator[str]:
    if chain.dark_pixels:
        yield f"In no run, so dark: pixels {chain.dark_pixels}"
    for light in chain.light:
        which = f"Pixels {light.pixels}: order" if len(chain.light) > 1 else "Order"
        yield f"{which} {light.order}, brightness {light.brightness}, gamma {light.gamma:g}"
    for repair in chain.repairs:
        inside = f" in {listed(repair.fixtures)}" if repair.fixtures not in ([], [chain.name]) else ""
        yield f"Repair{inside}: {repair.text}"
    if chain.wire_pixels != chain.pixels:
        yield f"The wire now has {counted(chain.wire_pixels, 'pixel')}. They keep the numbers that they were built with"
    over = f" over {chain.fade_seconds:g} s" if chain.fade_seconds else ""
    if chain.universes:
        yield f"When the console is lost (on_loss): {chain.on_loss}{over}"
    yield from _of_looks(chain)
    if select := chain.current_select:
        yield f"Universe {select.universe} ({select.artnet}) address {select.address} picks the current:"
        for index, preset in enumerate(select.presets):
            runs = "".join(f"; pixels {run['pixels']}: {run['currents'][index]} mA" for run in select.runs)
            yield f"  {preset.from_}-{preset.to}  {preset.name}: {preset.current} mA{runs}"
    if master := chain.master_dimmer:
        yield f"Universe {master.universe} ({master.artnet}) address {master.address} is the master dimmer"
    if steps := chain.dither_steps:
        yield f"Dithering gives {steps} levels for each of the chip's"
    if hz := chain.spi_hz or chain.dpi_hz:
        margin = f", timing margin {chain.margin_ns:g} ns" if chain.margin_ns is not None else ""
        yield f"Up to {chain.top_fps:.1f} frames/s, {chain.worst_amperes:.2f} A at worst"
        kind, size = ("SPI", f", {chain.bytes} bytes a frame") if chain.spi_hz else ("DPI", "")
        yield f"{kind} at {hz / 1e6:.3f} MHz{size}{margin}"
    if (limit := chain.power_limit_amperes) and chain.worst_amperes > limit:
        yield f"The power limit of {limit:g} A counts typical chips: size the supply for the worst case"
    if own_show := chain.own_show_amperes:
        lowest = chain.lowest_own_show_amperes
        at_lowest = f" ({lowest:.2f} A at their lowest current)" if lowest and lowest < own_show else ""
        yield f"If the data stops, the chips' own show can draw {own_show:.2f} A{at_lowest}"
    elif chain.without_data_amperes > chain.worst_amperes:
        yield f"Until the first data comes, the chips light white and can draw {chain.without_data_amperes:.2f} A"
    if heat := chain.heat:
        yield "Heat in a chip: {milliwatts} mW of {limit_milliwatts:g}, at {output_volts:g} V an output".format(**heat)


def _of_looks(chain: ChainSheet) -> Iterator[str]:
    if chain.idle or chain.scheduled:
        when = f"At power-up, and {chain.idle_after_seconds:g} s after the console is lost"
        look = ", or else ".join(filter(None, ["what the schedule says" * chain.scheduled, chain.idle]))
        yield f"{when if chain.universes else 'Always'} (idle): {look}"
    for run in chain.idle_runs:
        yield f"{run.name}, pixels {run.pixels}, while no console sends to it (idle): {run.idle or 'off'}"
    for control in chain.controls:
        yield f"{control.name}, for pixels {control.pixels}: universe {control.universe} ({control.artnet})"
        yield "  " + ", ".join(f"{at} {name}" for at, name in enumerate(CONTROL_CHANNELS, control.address))
        yield "  look: " + ", ".join(f"{band.from_}-{band.to} {band.name}" for band in control.looks)

"""What config.txt and cmdline.txt lack for a show. It goes by the files, not by what the board booted with."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from bridge.board.board import DEFAULT_BUFSIZ, Board
from bridge.board.pin_holders import FREE_GPIO7
from bridge.output.show import fit_plan
from bridge.output.spi.fit import bufsiz_for
from bridge.output.wiring import Wiring
from bridge.plan.pins import bus_of
from bridge.plan.plan import Plan

DEFAULT_DEVICE = "/dev/spidev0.0"
SPI0_ON = "dtparam=spi=on"
GPIO7_BUS = {"pi4": 4, "pi5": 3}  # the bus whose clock pin is SPI0's second chip select


def devices_of(plan: Plan | None) -> list[str]:
    """Those of SPI."""
    return [chain.device for chain in plan.chains if not chain.gpio] if plan else [DEFAULT_DEVICE]


def spi_wirings(plan: Plan, board: Board) -> list[Wiring]:
    return fit_plan(replace(plan, chains=tuple(chain for chain in plan.chains if not chain.gpio), power=()), board)


def needs_clock(plan: Plan | None) -> bool:
    return not plan or any(not chain.chip.clocked and not chain.gpio for chain in plan.chains)


def selects(board: Board, bus: int) -> int:
    """How many devices config.txt gives this bus."""
    overlays = (re.match(f"spi{bus}-([0-3])cs(-pi5)?", value) for value in board.boot_config.values("dtoverlay"))
    if counts := [int(overlay[1]) for overlay in overlays if overlay and (board.key == "pi5" or not overlay[2])]:
        return max(counts[-1], 1)
    switches = [each for value in board.boot_config.values("dtparam") for each in value.split(",")]
    spi = [value for name, _, value in (each.partition("=") for each in switches) if name == "spi"]
    return 2 if bus == 0 and spi and spi[-1] in ("", "on", "true", "yes", "1") else 0


def most_selects(board: Board, bus: int) -> int:
    """0 for a bus that this board does not have."""
    return 0 if bus not in board.buses else 3 if bus == 1 and board.key != "pi5" else 2


def select_of(device: str) -> int:
    return int(device.rpartition(".")[2])


def needs_gpio7(board: Board, devices: Collection[str]) -> bool:
    """Whether a bus of the show, or one that config.txt turns on, has its clock on GPIO 7."""
    bus = GPIO7_BUS.get(board.key)
    return bus is not None and (bus in map(board.bus, devices) or selects(board, bus) > 0)


def gpio7_clashes(board: Board, devices: Collection[str]) -> bool:
    ours = {0, GPIO7_BUS.get(board.key, 0)}.intersection(map(board.bus, devices))
    return bool(ours) and needs_gpio7(board, devices) and (selects(board, 0) > 1 or "/dev/spidev0.1" in devices)


def enabling_line(board: Board, device: str, devices: Collection[str]) -> str | None:
    """None if no line would give this board that device."""
    bus = bus_of(device)
    if bus is None or select_of(device) >= most_selects(board, bus):
        return None
    if bus:
        return f"dtoverlay=spi{bus}-{select_of(device) + 1}cs{'-pi5' * (board.key == 'pi5' and bus > 1)}"
    if needs_gpio7(board, devices):
        return None if select_of(device) else FREE_GPIO7
    return None if selects(board, 0) == 1 else SPI0_ON


def is_enabled(board: Board, device: str) -> bool:
    bus = bus_of(device)
    return bus is not None and select_of(device) < selects(board, bus)


def config_lines(board: Board, plan: Plan | None, missing: Collection[str]) -> list[str]:
    """The lines to add. `missing` are the devices that do not exist."""
    devices = devices_of(plan)
    hopeless = [
        chain.device
        for chain in (plan.chains if plan else ())
        if chain.bus in board.unusable_buses and not chain.force and not chain.chip.clocked
    ]
    off = [device for device in missing if bus_of(device) not in board.has_dma and not is_enabled(board, device)]
    lines = {line for device in off if device not in hopeless and (line := enabling_line(board, device, devices))}
    if gpio7_clashes(board, devices) and "/dev/spidev0.1" not in devices:
        lines.add(FREE_GPIO7)
    clock = board.pin_lines if needs_clock(plan) and not board.held_at_next_boot else ()
    return [*sorted(lines, key=lambda line: (line != SPI0_ON, line)), *clock]  # a dtparam belongs before the overlays


def bufsiz(board: Board, wirings: Sequence[Wiring] | None, in_cmdline: int | None) -> int | None:
    """The spidev.bufsiz to write, or None if the next boot has enough. With no mapping, the default is too little."""
    sizes = [wiring.size for wiring in wirings] if wirings is not None else [DEFAULT_BUFSIZ + 1]
    size = max((size for size in sizes if size <= (board.longest_transfer or size)), default=0)
    at_next_boot = Board(board.key, board.name, bufsiz=in_cmdline or board.bufsiz or DEFAULT_BUFSIZ)
    return bufsiz_for(size) if size > (at_next_boot.room or 0) else None

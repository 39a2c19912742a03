"""The doctor's findings on the clock: whether it is held, what can slow it, and the rate on the wire."""

import math
from collections.abc import Iterator
from pathlib import Path

from bridge.board import firmware
from bridge.board.board import Board
from bridge.board.vitals import read_vitals
from bridge.doctor.finding import Finding, Verdict
from bridge.doctor.vitals_checks import heat, power
from bridge.output.spi.bitrate import TOLERANCE
from bridge.output.spi.device import explain
from bridge.output.spi.fit import clock_danger
from bridge.output.spi.measure import Reading, measure_device
from bridge.plan.plan import Plan
from bridge.status import ChainStatus


def clock(root: Path, board: Board, plan: Plan | None) -> Iterator[Finding]:
    forced = plan and all(chain.force or chain.chip.clocked or chain.gpio for chain in plan.chains)
    hz = (plan and plan.source_hz) or board.source_hz
    if danger := clock_danger(board):
        yield Finding("warning" if forced else "problem", danger, board.clock_fix, until_reboot=True)
    elif not hz:
        fix = "if the SPI controller divides a fixed clock, state it in the mapping, as in `source_clock: 200 MHz`"
        yield Finding("warning", "this board's SPI clock is not known, so the timing margin is a guess", fix)
    elif not board.slowest_hz:
        yield Finding("ok", f"the SPI source clock is a steady {hz / 1e6:g} MHz")
    elif (now := firmware.core_hz(root)) and not math.isclose(now, hz, rel_tol=TOLERANCE):
        fix = "mend any heat or under-voltage, and take `source_clock` out of the mapping if it is there"
        yield Finding("problem", f"the core clock runs at {now / 1e6:.0f} MHz, not {hz / 1e6:g}", fix)
    elif not board.held_at_next_boot:
        text = f"the core clock is pinned now, but {board.config} will not pin it at the next boot"
        yield Finding("warning", text, board.clock_fix)
    elif board.firmware_asked:
        yield Finding("ok", f"the firmware has the core clock pinned at {hz / 1e6:g} MHz")
    else:
        yield Finding(
            "warning",
            f"{board.config} pins the core clock at {hz / 1e6:g} MHz, but the firmware cannot be asked whether "
            "that is in force",
            "reboot if you have edited it since the boot; to ask the firmware, install vcgencmd and use sudo",
        )


def power_and_heat(root: Path, board: Board) -> Iterator[Finding]:
    vitals, flags = read_vitals(root, board), firmware.throttled(root)
    yield from filter(None, (power(vitals, flags), heat(vitals, board, flags)))


def measured_rate(board: Board, device: str, request_hz: int, planned_hz: float) -> Finding:
    try:
        return _rate(board, device, measure_device(device, request_hz, planned_hz), planned_hz)
    except OSError as error:
        text, _, fix = explain(error).partition("; ")
        verdict: Verdict = "warning" if isinstance(error, BlockingIOError | PermissionError) else "problem"
        return Finding(verdict, f"the rate of {device} could not be measured: {text}", fix)


def reported_rate(board: Board, chain: ChainStatus) -> Finding:
    """From the status of the bridge that holds the bus."""
    hz, planned_hz = chain.measured_hz, chain.spi_hz
    assert hz and planned_hz  # only a chain that has been measured is asked
    return _rate(board, chain.device, Reading(hz, abs(planned_hz / hz - 1) <= TOLERANCE), planned_hz)


def _rate(board: Board, device: str, reading: Reading, planned_hz: float) -> Finding:
    if reading.hz is None:
        return Finding("warning", f"the machine was too busy to measure the rate of {device}", "try again")
    text = f"{device} was measured at {reading.hz / 1e6:.2f} MHz, and the plan is {planned_hz / 1e6:.2f}"
    if reading.right:
        return Finding("ok", text)
    if board.idle_hz:
        return Finding("problem", text, "pin the core clock, as above", until_reboot=True)
    fix = "reboot if config.txt has changed; otherwise look for heat, under-voltage or a wrong `source_clock`"
    return Finding("problem", text, fix)

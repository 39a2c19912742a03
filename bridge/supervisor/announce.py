"""What the log says when a bridge has started, and what systemd is told while it runs."""

import contextlib
import os
import socket

from bridge.board.addresses import NO_ADDRESS, input_addresses
from bridge.output.show import Show
from bridge.plan.plan import Plan
from bridge.supervisor.log import Log
from bridge.text import counted, printable, universes_text


def clock_doubt(show: Show, simulate: bool) -> str | None:
    if simulate or show.plan.source_hz or show.board.source_hz or all(chain.gpio for chain in show.plan.chains):
        return None
    return (
        "this board's SPI clock is not known, so it is taken to give the rate asked; if it divides a "
        "fixed clock, state that as `source_clock` in the mapping"
    )


def announce(show: Show, driven: list[str], simulate: bool, log: Log) -> None:
    plan, board = show.plan, show.board
    if doubt := clock_doubt(show, simulate):
        log.say("warning", doubt)
    where = "simulated chips" if simulate else board.name
    listening = " and ".join(f"{protocol} on port {port}" for protocol, port in plan.inputs.ports.items())
    hearing = f"; listening for {listening}, {universes_text(plan.universes)}" if listening else ""
    if listening:
        addresses = " and ".join(input_addresses(plan.inputs.listen))
        hearing += f", at {addresses}" if addresses else f"; {NO_ADDRESS}"
    log.say("info", f"running {counted(len(driven), 'chain')} on {where}{hearing}")


def notify(*lines: str) -> None:
    """The sd_notify protocol: one datagram a message."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        to = "\0" + address[1:] if address.startswith("@") else address
        sock.sendto("\n".join(map(printable, lines)).encode(), socket.MSG_DONTWAIT, to)


def systemd_status(plan: Plan, mapping_errors: list[str], missing_address: str | None) -> str:
    if mapping_errors:
        return f"STATUS=RUNNING THE LAST GOOD MAPPING, because of {mapping_errors[0]}"
    if missing_address:
        return f"STATUS=WAITING FOR THE ADDRESS {missing_address}, so no console is heard"
    return f"STATUS=Running {plan.name}: {counted(len(plan.chains), 'chain')}"

"""The doctor's findings for a show's GPIO pins: the display, its rivals, and the pins' devices."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bridge.board.board import Board
from bridge.board.display import NO_CONSOLE, console_is_off, dpi_card, hazards, pin_names
from bridge.board.firmware import find_program
from bridge.board.pin_holders import show_pins
from bridge.doctor import pin_needs
from bridge.doctor.access import User, access
from bridge.doctor.finding import Finding
from bridge.files import read_text
from bridge.output.dpi.clock import TOLERANCE
from bridge.output.show import fit_plan
from bridge.plan.plan import Plan
from bridge.status import ChainStatus
from bridge.text import counted

_DESKTOPS = "Xorg", "labwc", "wayfire", "weston", "cage", "sway", "gnome-shell", "kwin_wayland", "kodi.bin"


def findings(root: Path, board: Board, plan: Plan, user: User) -> Iterator[Finding]:
    lanes = tuple(chain for chain in plan.chains if chain.gpio)
    if lanes:  # with no root, since a hazard is one finding, not one for each chain
        for wiring in fit_plan(replace(plan, chains=lanes, power=()), replace(board, root=None)):
            yield from map(Finding.of, wiring.problems)
    if not (pins := show_pins(board, plan)):
        return
    found = hazards(board, plan)
    for hazard in found:
        forced = all(chain.force for chain in lanes if not hazard.pins or chain.gpio in hazard.pins)
        verdict = hazard.refuses and not forced
        yield Finding("problem" if verdict else "warning", hazard.text, hazard.fix, hazard.until_reboot)
    if not found and board.buses:
        yield _next_boot(root, board, plan, sorted(pins))
    devices = _nodes(root, "gpiochip*")
    if pin_needs.needs_display(board, plan):
        if card := dpi_card(root):
            yield access(root, [f"/dev/dri/{card}"], user, "video")
        elif all(hazard.pins or NO_CONSOLE in hazard.fix for hazard in found):  # or else the cause has been named
            fix = "see `sudo dmesg | grep -iE 'dpi|vc4|panel'` for why its driver did not start"
            yield Finding("problem", "the board started with the DPI overlay, but has no card for it in /dev/dri", fix)
        yield from _rivals(root, board)
        if not find_program(root, "pinctrl"):
            text = "the program pinctrl is missing, so no pin can be connected to the display"
            yield Finding("problem", text, "sudo apt install raspi-utils")
        if memory := _nodes(root, "gpiomem*"):  # pinctrl opens them all
            yield access(root, memory, user, "gpio")
        elif _nodes(root, "vcio*"):  # on another kernel, that is the hazard
            yield Finding("problem", "there is no /dev/gpiomem for pinctrl", "sudo modprobe raspberrypi-gpiomem")
    if devices:
        yield access(root, devices, user, "gpio")
    else:
        yield Finding("problem", "there is no /dev/gpiochip, so no pin can be used", "use Raspberry Pi OS")


def _nodes(root: Path, pattern: str) -> list[str]:
    return sorted(f"/dev/{each.name}" for each in (root / "dev").glob(pattern) if each.exists())


def _next_boot(root: Path, board: Board, plan: Plan, pins: Sequence[int]) -> Finding:
    lacking = pin_needs.config_lines(board, plan)
    if pin_needs.needs_display(board, plan) and not console_is_off(read_text(root / board.cmdline[1:])):
        lacking.append(NO_CONSOLE)
    if lacking:
        text = f"the pins are ready now, but the boot files lack {' and '.join(lacking)} for the next boot"
        return Finding("warning", text, "sudo pixelbridge doctor --fix")
    return Finding("ok", f"nothing else holds {pin_names(pins)}")


def _rivals(root: Path, board: Board) -> Iterator[Finding]:
    """The first program to open the card has it, and shows its picture on every output."""
    units = root / "etc/systemd/system"
    target = Path(os.readlink(link)).name if (link := units / "default.target").is_symlink() else "graphical.target"
    running = sorted({read_text(each) for each in root.glob("proc/[0-9]*/comm")}.intersection(_DESKTOPS))
    if target == "graphical.target" and os.path.lexists(units / "display-manager.service"):
        text = "a desktop starts at boot, and would take the display from the bridge"
        yield Finding("problem", text, "sudo systemctl set-default multi-user.target, and reboot")
    elif running:
        yield Finding("problem", f"{running[0]} is running, and would take the display from the bridge", "end it")
    if "splash" in read_text(root / "proc/cmdline").split() and (root / "usr/sbin/plymouthd").exists():
        fix = f"remove the word splash from {board.cmdline} (`sudo pixelbridge doctor --fix` does it) and reboot"
        yield Finding("problem", "the splash screen has the display when the bridge starts", fix, until_reboot=True)


def clock(plan: Plan, running: Sequence[ChainStatus]) -> Iterator[Finding]:
    """Only a bridge can measure it, because that takes the display."""
    lanes = {chain.device for chain in plan.chains if chain.gpio}
    measured = [chain for chain in running if chain.device in lanes and chain.measured_hz and chain.dpi_hz]
    if not measured:
        return
    hz, planned_hz = measured[0].measured_hz or 0, measured[0].dpi_hz or 0
    text = f"the DPI clock of {counted(len(measured), 'chain')} was measured at {hz / 1e6:.3f} MHz"
    text += f", and the plan is {planned_hz / 1e6:.3f}"
    if abs(planned_hz / hz - 1) <= TOLERANCE:
        yield Finding("ok", text)
    else:
        yield Finding("problem", text, "look for another overlay or program that sets the display's clock")

"""What stands between a running board's display engine and the pins of a show.

The service starts before the display's driver may have loaded, so nothing here needs the card to exist.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.board import overlay
from bridge.board.board import Board
from bridge.board.device_tree import DeviceTree
from bridge.board.firmware import running_settings
from bridge.board.pin_holders import (
    FIRMWARE_DPI,
    STOCK_DPI,
    Holder,
    firmware_holders,
    overlay_lines,
    running_holders,
    show_pins,
)
from bridge.files import read_text
from bridge.plan.plan import Plan

NO_CONSOLE = "drm_kms_helper.fbdev_emulation=0"
KMS = "dtoverlay=vc4-kms-v3d"  # a Pi 4's DPI is a part of that driver
_FIX = "`sudo pixelbridge doctor --fix`"


class Hazard(NamedTuple):
    """A way in which a pin could carry something that the bridge did not send."""

    text: str
    fix: str
    pins: tuple[int, ...] = ()  # those that it is about; none for the display as a whole
    refuses: bool = True  # otherwise it is a warning
    until_reboot: bool = False  # `doctor --fix` and a reboot mend it


def hazards(board: Board, plan: Plan) -> list[Hazard]:
    """For the lanes, relays, enables and buttons of one controller's plan. Only the running board has any."""
    if not (board.root and board.buses and (pins := show_pins(board, plan))):
        return []
    root, tree, lanes = board.root, DeviceTree(board.root), {chain.gpio for chain in plan.chains if chain.gpio}
    settings = running_settings(root) or board.boot_config.numbers(with_doubtful=True)
    holders = [each for each in firmware_holders(board, plan, settings) if each.pins & pins]
    holders += running_holders(board, plan, tree)
    found = []
    if lanes and board.dpi:
        found += [*_overlay(root, board, tree), *_console(root, board)]
        if board.key == "pi4" and settings.get("enable_dpi_lcd"):
            parts = [each for each in holders if each.what == FIRMWARE_DPI]
            holders = [each for each in holders if each not in parts]
            text = "the firmware shows its own picture by DPI, from power-on"
            found.append(_hazard(board, text, [Holder(FIRMWARE_DPI, frozenset(), add=("enable_dpi_lcd=0",)), *parts]))
    for what in dict.fromkeys(each.what for each in holders):
        parts = [each for each in holders if each.what == what]
        held = tuple(sorted(pins & {pin for each in parts for pin in each.pins}))
        hazard = _hazard(board, f"{what} holds {pin_names(held)}", parts)
        found.append(hazard._replace(pins=held, refuses=not lanes.isdisjoint(held)))
    return found


def pin_names(pins: Sequence[int]) -> str:
    if len(pins) > 3 and list(pins) == list(range(pins[0], pins[-1] + 1)):
        return f"GPIO{pins[0]} to GPIO{pins[-1]}"
    return ", ".join(f"GPIO{pin}" for pin in pins)


def console_is_off(kernel_line: str) -> bool:
    """The kernel takes the last word, and reads a dash in a name as an underscore."""
    values = re.findall(r"(?<!\S)drm_kms_helper\.fbdev_emulation(=\S*)?(?!\S)", kernel_line.replace("-", "_"))
    return bool(values) and values[-1].lower().startswith(("=0", "=n", "=f", "=of"))


def dpi_card(root: Path) -> str | None:
    """Such as card1."""
    return next((each.name.partition("-")[0] for each in sorted((root / "sys/class/drm").glob("card*-DPI-*"))), None)


def _hazard(board: Board, text: str, holders: Sequence[Holder]) -> Hazard:
    remove = dict.fromkeys(line for each in holders for line in each.remove)
    add = dict.fromkeys(line for each in holders for line in each.add)
    steps = [f"remove {' and '.join(remove)} from {board.config}"] * bool(remove)
    steps += [f"add {' and '.join(add)} under [all] at the end of {board.config} ({_FIX} does it)"] * bool(add)
    if not steps and all(each.freed for each in holders):
        return Hazard(text, f"reboot, because {board.config} turns it off already", until_reboot=True)
    if not steps:
        fix = f"reboot if you have changed {board.config}, or else remove the overlay or the hat that turns it on"
        return Hazard(text, fix)
    return Hazard(text, f"{', '.join(steps)} and reboot", until_reboot=not remove)


def _overlay(root: Path, board: Board, tree: DeviceTree) -> Iterator[Hazard]:
    """Any overlay that does what ours does will do."""
    dpi, valve = tree.find("brcm,bcm2835-dpi", "raspberrypi,rp1dpi"), tree.find("brcm,bcm2711-pixelvalve0")
    panel = dpi and tree.far_end(dpi)
    held = next((pins for node, pins in tree.holders if node is dpi), None)
    # Only Raspberry Pi's kernel has these drivers. vcio is built in, so it is there from the start.
    if not any(any((root / "dev").glob(name)) for name in ("vcio*", "gpiomem*")):
        text = "this is not Raspberry Pi's own kernel, and others send 18 bits by DPI, which moves the chains' pins"
        yield Hazard(text, "use Raspberry Pi OS, or its kernel")
        return
    if not (dpi and dpi.enabled and panel):
        text = "the board did not start with the DPI overlay"
    elif held:
        text = f"a panel's overlay connects {pin_names(sorted(held))} to the display from boot on"
    elif panel.cells("bus-format") != [overlay.RGB888] or dpi.words("rgb_order") not in ([], ["rgb"]):
        text = "the DPI overlay's bus format is not RGB888, which moves the chains' pins"
    elif valve and not valve.enabled:
        text = f"the board did not start with {KMS}, which DPI needs"
    else:
        return
    fix = f"run {_FIX}, which installs {overlay.LINE}, and reboot"
    if overlay_lines(board, overlay.LINE.partition("=")[2]):
        fix = f"reboot, because {board.config} has {overlay.LINE} already; if that does not help, run {_FIX}"
    if rivals := overlay_lines(board, f"{STOCK_DPI}|vc4-fkms" if board.key == "pi4" else STOCK_DPI):
        fix = f"remove {' and '.join(rivals)} from {board.config}, {fix}"
    yield Hazard(text, fix, until_reboot=not rivals)


def _console(root: Path, board: Board) -> Iterator[Hazard]:
    """Only root may read the parameter itself, so this goes by the kernel's command line."""
    text = "the text console would take the display over when the bridge ends, and its letters would be pixel data"
    if not console_is_off(read_text(root / "proc/cmdline").partition(" -- ")[0]):
        fix = f"add {NO_CONSOLE} to the one line of {board.cmdline} ({_FIX} does it) and reboot"
        if console_is_off(read_text(root / board.cmdline.lstrip("/"))):
            fix = f"reboot, because {board.cmdline} has {NO_CONSOLE} already"
        yield Hazard(text, f"{fix}. HDMI then shows no text console", until_reboot=True)
    elif (card := dpi_card(root)) and any((root / "sys/class/drm" / card / "device/graphics").glob("fb*")):
        yield Hazard(text, f"this kernel ignored {NO_CONSOLE}, so use the one of Raspberry Pi OS")

"""What the boot files lack for a show's GPIO pins. It goes by the files, as boot_needs does.

Lines are only added to config.txt. An overlay that holds a pin is somebody's hardware, so its owner must remove it.
"""

import os
import re
from pathlib import Path

from bridge.board import overlay
from bridge.board.board import Board
from bridge.board.display import KMS, NO_CONSOLE, console_is_off
from bridge.board.pin_holders import SERIAL_PINS, overlay_lines, show_pins, switched_holders
from bridge.plan.plan import Plan


def needs_display(board: Board, plan: Plan) -> bool:
    return bool(board.dpi) and any(chain.gpio for chain in plan.chains)


def config_lines(board: Board, plan: Plan) -> list[str]:
    pins, config = show_pins(board, plan), board.boot_config
    lines = [line for holder in switched_holders(board, plan).values() if holder.pins & pins for line in holder.add]
    if not needs_display(board, plan):
        return lines
    loaded = [f"dtoverlay={value.partition(',')[0]}" for value in config.values("dtoverlay")]
    if board.key == "pi4":
        if any(config.numbers(with_doubtful=doubtful).get("enable_dpi_lcd") for doubtful in (False, True)):
            lines.append("enable_dpi_lcd=0")
        if not any(line.startswith(KMS) for line in loaded) and not overlay_lines(board, "vc4-fkms"):
            lines.append(KMS)
    return lines + [overlay.LINE] * (overlay.LINE not in loaded)


def kernel_parameters(board: Board, plan: Plan, parameters: bytes) -> bytes:
    """cmdline.txt's parameters as they should be."""
    unwanted = []
    if SERIAL_PINS & show_pins(board, plan):  # a Pi 5's serial0 is its debug socket
        unwanted.append(rb"console=(ttyAMA0%b)(,\S*)?" % (b"" if board.key == "pi5" else b"|ttyS0|serial0"))
    if needs_display(board, plan):
        unwanted.append(b"splash")
        if not console_is_off(parameters.decode(errors="replace")):
            parameters = _without(rb"drm_kms_helper\.fbdev_emulation(=\S*)?", parameters) + f" {NO_CONSOLE}".encode()
    return _without(b"|".join(unwanted), parameters) if unwanted else parameters


def _without(word: bytes, parameters: bytes) -> bytes:
    return re.sub(rb"\A(?:(?:%b)(?:[ \t]+|\Z))+|[ \t]+(?:%b)(?!\S)" % (word, word), b"", parameters)


def overlay_path(root: Path, board: Board) -> Path:
    """The firmware looks under `os_prefix` only if the overlays' README is there."""
    boot, config = (root / board.config[1:]).parent, board.boot_config
    system, prefix = ["", *config.values("os_prefix")][-1], ["overlays/", *config.values("overlay_prefix")][-1]
    if not prefix.startswith("/") and os.path.exists(f"{boot}/{system}{prefix}README"):
        prefix = system + prefix
    return Path(os.path.normpath(f"{boot}/{prefix}{overlay.NAME}.dtbo"))

"""The part of `install` that readies the boot files for a show on GPIO pins."""

from functools import partial
from pathlib import Path

from bridge.board import overlay
from bridge.board.board import detect
from bridge.board.display import NO_CONSOLE
from bridge.doctor.boot_fix import Change, changes
from bridge.doctor.pin_needs import overlay_path
from bridge.install.installer import Step
from bridge.plan.plan import Plan


def steps(root: Path, plan: Plan, node: str | None) -> list[Step]:
    """For the mapping that the service will run. Raises FixError."""
    plan = plan.for_node(node) if node else plan
    if not (plan.power or plan.buttons or any(chain.gpio for chain in plan.chains)):
        return []
    if not (board := detect(root)).buses:
        return [Step("leave the boot files, which depend on the board; run `sudo pixelbridge doctor --fix` on the Pi")]
    return [step for change in changes(root, board, plan, None) for step in _steps(change)]


def _steps(change: Change) -> list[Step]:
    text = f"write {change.path}" if change.old is None else f"change {change.path}, and keep a copy of it:"
    lines = [line for line in change.diff[2:] if line[0] in "+-" and line[1:]] + [change.note] * bool(change.note)
    return [Step(text, partial(_make, change)), *(Step(f"  {line}") for line in lines)]


def _make(change: Change) -> None:
    change.keep_copy()
    change.write()


def left_behind(root: Path) -> list[Step]:
    """For --undo. The boot files are the user's, and may have been edited since."""
    if not overlay_path(root, board := detect(root)).exists():
        return []
    how = f"remove {overlay.LINE} from {board.config} and {NO_CONSOLE} from {board.cmdline}"
    return [Step(f"keep the boot files; to get the text console back, {how}")]

"""What a Raspberry Pi's running firmware says, through vcgencmd."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from bridge.files import read_text

# The service may not ask the firmware, so its unit saves the answer here. A boot empties /run.
SAVED_SETTINGS = "/run/pixelbridge-firmware"
PATIENCE_S = 0.3


def running_settings(root: Path) -> dict[str, int] | None:
    """The numeric settings that the board booted with, or None if the firmware cannot be asked."""
    saved = _settings(read_text(root / SAVED_SETTINGS[1:]))
    return saved or _settings(_ask(root, "get_config", "int"))


def core_hz(root: Path) -> int | None:
    """The core clock at this instant."""
    answer = re.fullmatch(r"frequency\([0-9]+\)=([0-9]{1,12})", _ask(root, "measure_clock", "core"))
    return int(answer[1]) or None if answer else None


def throttled(root: Path) -> int | None:
    """The bits of get_throttled. Not from its file in sysfs, whose history the kernel clears every 2 s."""
    answer = _ask(root, "get_throttled").removeprefix("throttled=")
    return int(answer, 16) if re.fullmatch("(0x)?[0-9a-f]{1,8}", answer) else None


def _settings(answer: str) -> dict[str, int] | None:
    pairs = re.findall(r"^(\w+)=(0x[0-9a-f]{1,8}|0|-?[1-9][0-9]{0,9})$", answer, re.MULTILINE)
    settings = {name: int(value, 0) for name, value in pairs}
    return settings if settings.keys() & {"arm_freq", "core_freq"} else None  # an error is also NAME=NUMBER


def find_program(root: Path, name: str) -> str | None:
    folders = (str(root / folder.lstrip("/")) for folder in [*os.get_exec_path(), "/usr/bin"] if folder[:1] == "/")
    return shutil.which(name, path=os.pathsep.join(folders))


def _ask(root: Path, *words: str) -> str:
    if not (program := find_program(root, "vcgencmd")):
        return ""
    try:
        answer = subprocess.check_output(
            [program, *words], stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, timeout=PATIENCE_S
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    return answer.decode(errors="replace").strip()

"""The changes that `doctor --fix` and `install` make to the boot files. Every other byte stays as it was."""

import difflib
import errno
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bridge.board import overlay
from bridge.board.board import Board
from bridge.board.display import NO_CONSOLE
from bridge.board.pin_holders import FREE_GPIO7
from bridge.doctor import boot_needs, pin_needs
from bridge.files import keep_copy, write_atomically
from bridge.plan.plan import Plan

_BUFSIZ = re.compile(rb"(?<!\S)spidev\.bufsiz=(\S*)")


class FixError(Exception):
    """A boot file cannot be changed. The text names the cause and the fix."""


@dataclass(frozen=True)
class Change:
    """A boot file's content now, and as it should be."""

    path: Path
    old: bytes | None  # None for the overlay, which is ours alone
    new: bytes

    @property
    def note(self) -> str:
        """What the user will notice."""
        ends_console = self.old is not None and NO_CONSOLE.encode() in set(self.new.split()) - set(self.old.split())
        return "From the next boot HDMI shows no text console, so log in by SSH." * ends_console

    @property
    def diff(self) -> list[str]:
        if self.old is None:
            return []
        old, new = (content.decode(errors="replace").splitlines() for content in (self.old, self.new))
        return list(difflib.unified_diff(old, new, str(self.path), str(self.path), n=2, lineterm=""))

    def keep_copy(self) -> Path | None:
        with _explained("copy", self.path):
            return None if self.old is None else keep_copy(self.path)

    def write(self) -> None:
        with _explained("write", self.path):
            self.path.parent.mkdir(exist_ok=True)
            write_atomically(self.path, self.new)


def changes(root: Path, board: Board, plan: Plan | None, missing: Collection[str] | None) -> list[Change]:
    """`missing` are the SPI devices that do not exist. With None, only what the show's GPIO pins need is changed."""
    if not board.buses:
        raise FixError("--fix knows only a Raspberry Pi's boot files, and this is none; make the changes by hand")
    found = []
    if lines := _config_lines(board, plan, missing):
        old = _read(path := root / board.config[1:])
        found.append(Change(path, old, _with_lines(old, lines, "install" if missing is None else "doctor --fix")))
    wirings = [] if missing is None else boot_needs.spi_wirings(plan, board) if plan else None
    display, path = plan and pin_needs.needs_display(board, plan), root / board.cmdline[1:]
    if path.exists() or display or boot_needs.bufsiz(board, wirings, None):
        new = old = _read(path)
        if size := boot_needs.bufsiz(board, wirings, _bufsiz_in(old)):
            new = _with_bufsiz(old, size)
        if plan:
            parameters, rest = _split(new)
            new = pin_needs.kernel_parameters(board, plan, parameters) + rest
        if new != old and not _split(old)[0].strip():
            raise FixError(f"the first line of {path} is empty, and only that line is read; put everything on it")
        found += [Change(path, old, new)] * (new != old)
    if display:
        with _explained("read", path := pin_needs.overlay_path(root, board)):
            if not path.exists() or path.read_bytes() != overlay.compiled():
                found.insert(0, Change(path, None, overlay.compiled()))  # before the line that loads it
    return found


def _config_lines(board: Board, plan: Plan | None, missing: Collection[str] | None) -> list[str]:
    lines = [] if missing is None else boot_needs.config_lines(board, plan, missing)
    if plan and (for_pins := pin_needs.config_lines(board, plan)):
        if "dtparam=spi=off" in for_pins:  # it frees GPIO 7 too, and the overlay would turn SPI0 on again
            lines = [line for line in lines if line != FREE_GPIO7]
        lines = sorted(dict.fromkeys(lines + for_pins), key=lambda line: line.startswith("dtoverlay"))
    return lines


def _with_lines(config: bytes, lines: Sequence[str], command: str) -> bytes:
    """At the end and under [all], where no filter hides them and no later line undoes them."""
    ending = "\r\n" if b"\r\n" in config else "\n"
    start = [""] * (bool(config) + (bool(config) and not config.endswith(b"\n")))
    return config + ending.join([*start, "[all]", f"# Added by pixelbridge {command}", *lines, ""]).encode()


def _split(cmdline: bytes) -> tuple[bytes, bytes]:
    """The kernel's own parameters, and the rest: what follows `--` is for init, and later lines are not read."""
    end = re.search(rb"[ \t]--(?!\S)|[ \t]*(?:[\r\n]|\Z)", cmdline)
    at = end.start() if end else len(cmdline)
    return cmdline[:at], cmdline[at:]


def _bufsiz_in(cmdline: bytes) -> int | None:
    values = _BUFSIZ.findall(_split(cmdline)[0])
    return int(values[-1]) if values and re.fullmatch(rb"[0-9]{1,10}", values[-1]) else None


def _with_bufsiz(cmdline: bytes, size: int) -> bytes:
    parameters, rest = _split(cmdline)
    word = f"spidev.bufsiz={size}".encode()
    parameters, replaced = _BUFSIZ.subn(word, parameters)
    rest = re.sub(rb"\r?\n[ \t]*spidev\.bufsiz=\S*[ \t]*(?=\r?\n|\Z)", b"", rest)  # an attempt on a line of its own
    return parameters + (b"" if replaced else b" " + word) + rest


def _read(path: Path) -> bytes:
    with _explained("read", path):
        content = path.read_bytes()
    if b"\0" in content:
        raise FixError(f"{path} is not plain text, so the board cannot read it; save it as UTF-8, not UTF-16")
    return content


@contextmanager
def _explained(doing: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        sudo, full = "run this with sudo", f"the disk is full; delete something from {path.parent}"
        why = {
            errno.EACCES: f"permission denied; {sudo}",
            errno.EPERM: f"permission denied; {sudo}",
            errno.EROFS: f"it is mounted read-only; run `sudo mount -o remount,rw {path.parent}` first",
            errno.ENOSPC: full,
            errno.EDQUOT: full,
            errno.ENOENT: f"it does not exist; check that the boot partition is mounted at {path.parent}",
        }.get(error.errno or 0, error.strerror)
        raise FixError(f"cannot {doing} {path}: {why}. The file is unchanged.") from None

"""Setting the service up, and taking it away again, as a list of steps that can be shown or done."""

import contextlib
import hashlib
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import resources
from pathlib import Path

from bridge.files import read_text, write_atomically
from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from bridge.install.mapping_folder import MappingFolder
from bridge.install.time_setup import CHRONY, NO_FILES, TimeSetup
from bridge.install.unit_text import (
    HIDDEN,
    MAPPING,
    PACKAGE_PROGRAM,
    STATE,
    UNIT,
    USER,
    InstallError,
    fill_in,
    is_ours,
    signed,
)

PLACES = {
    UNIT: f"/etc/systemd/system/{UNIT}",
    "pixelbridge.sysusers": "/etc/sysusers.d/pixelbridge.conf",
    "pixelbridge.rules": "/etc/udev/rules.d/90-pixelbridge.rules",
    "pixelbridge.sysctl": "/etc/sysctl.d/60-pixelbridge.conf",
    "pixelbridge.tmpfiles": "/etc/tmpfiles.d/pixelbridge.conf",
}
EDITING = f"{PLACES[UNIT]}.d/editing.conf"
NAME = Path(MAPPING).name
LINK = f"/etc/systemd/system/multi-user.target.wants/{UNIT}"
_SUBSYSTEMS = [f"--subsystem-match={name}" for name in ("spidev", "gpio", "*gpiomem*", "drm")]  # as in the udev rules


@dataclass(frozen=True)
class Step:
    """One thing that `install` does, and how it is announced."""

    text: str
    do: Callable[[], object] | None = None  # None for a remark


class Installer:
    """Plans the steps for the system whose files are under one root folder."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.live = root.resolve() == Path("/")
        self.systemd = self.live and Path("/run/systemd/system").is_dir()
        self.folder = MappingFolder(self._at(MAPPING).parent)

    def install(self, node: str | None, editing: bool, new_mapping: bool, reboot: bool = False) -> list[Step]:
        """With `editing`, the service may write in the mapping's folder. Before a `reboot`, it may fail to start."""
        steps, changed = self._set_up(node, editing, enable=True, protect=True)
        # `start` leaves a running show alone.
        start = _command("systemctl", "restart" if changed or new_mapping else "start", UNIT, optional=reboot)
        return steps + [start] * self.systemd

    def follow_package(self, first: bool) -> list[Step]:
        """After the package was installed. An upgrade starts nothing that the user has stopped or taken away."""
        unit = self._at(PLACES[UNIT])
        there = os.path.lexists(unit)
        if not (there or first):
            return []
        if there and (own := self.own_command()):
            fix = f"to run the package, delete it and run `sudo pixelbridge install {MAPPING}` with any --node it has"
            return [Step(f"keep {own}, which has been edited, and the program that it runs; {fix}")]
        steps, _ = self._set_up(self.installed_node(), self.allows_editing(), not there, self.folder.path.exists())
        start = first and (not there or self._at(LINK).is_symlink())
        return steps + [_command("systemctl", "restart" if start else "try-restart", UNIT)] * self.systemd

    def own_command(self) -> Path | None:
        """The user's own unit or drop-in, if by it the service would not run the package."""
        unit = self._at(PLACES[UNIT])
        for path in *sorted(unit.parent.glob(f"{UNIT}.d/*.conf"), reverse=True), unit:
            if commands := re.findall(r"^ExecStart=(.+)", read_text(path), re.MULTILINE):
                return None if is_ours(path) or PACKAGE_PROGRAM in commands[-1] else path
        return unit if unit.is_symlink() else None  # masked

    def _set_up(self, node: str | None, editing: bool, enable: bool, protect: bool) -> tuple[list[Step], bool]:
        """All but the start, and whether a file changes."""
        steps = []
        # An edited unit may run as another user, who must not be locked out.
        private = not re.search(rf"^User=(?!({USER}|root)$)", read_text(self._at(PLACES[UNIT])), re.MULTILINE)
        places = {name: place for name, place in PLACES.items() if private or name != "pixelbridge.tmpfiles"}
        if editing:
            places["pixelbridge.editing"] = EDITING
        elif self.allows_editing():
            steps += self._removal(self._at(EDITING))
        for name, place in places.items():
            name = "pixelbridge.editing.tmpfiles" if editing and name == "pixelbridge.tmpfiles" else name
            text = resources.files("bridge").joinpath("systemd", name).read_text()
            steps.append(self._file(self._at(place), signed(fill_in(text, node) if name == UNIT else text)))
        if enable and not (link := self._at(LINK)).is_symlink():
            steps.append(Step(f"link {link}", partial(_link, link)))
        changed = any(step.do for step in steps)
        if self.systemd:
            steps.append(_command("systemd-sysusers", PLACES["pixelbridge.sysusers"]))
        if private and protect:
            text = f"let only its owner and the service read {'and change ' * editing}{self._at(MAPPING)}"
            steps.append(Step(text, partial(self._protect_mapping, editing)))
        if self.systemd:
            steps += [
                _command("udevadm", "control", "--reload", optional=True),
                _command("udevadm", "trigger", "--settle", *_SUBSYSTEMS, optional=True),
                _command("/lib/systemd/systemd-sysctl", PLACES["pixelbridge.sysctl"], optional=True),
                _command("systemctl", "daemon-reload"),
            ]
        return steps, changed

    def set_time_up(self, setup: TimeSetup) -> list[Step]:
        """A chrony that the user has stopped stays so."""
        steps = []
        for place, text in setup.files.items():
            steps += [self._file(self._at(place), signed(text))] if text else self._removal(self._at(place))
        if self.systemd and any(step.do for step in steps):
            restart = _command("systemctl", "--no-block", "try-restart", CHRONY, optional=True)
            steps += [_command("systemctl", "daemon-reload"), restart]
        return steps + [Step(setup.remark)] * bool(setup.remark)

    def allows_editing(self) -> bool:
        return os.path.lexists(self._at(EDITING))

    def copy_mapping(self, source: Path, content: bytes) -> Step:
        def copy() -> None:
            self.folder.write(NAME, content, 0o600)
            self.folder.hand_over()

        return Step(f"copy {source} to {self._at(MAPPING)}", copy)

    def change_mapping(self, old: bytes, new: bytes) -> Step:
        def change() -> None:
            if self.folder.read(NAME, len(old) + 1) != old:
                raise InstallError(f"{self._at(MAPPING)} was saved meanwhile, and stays as it is; install again")
            self.folder.write(NAME, new, 0o600)

        return Step(f"change `web` in {self._at(MAPPING)}", change)

    def bring_clip(self, source: Path, name: str) -> Step:
        """`name` is the mapping's word for it. The running service finds a new clip by itself."""
        if os.path.isabs(name) or ".." in Path(name).parts:
            place = Path(os.path.normpath(Path(MAPPING).parent / name))
            if not os.path.isabs(name) or any(map(place.is_relative_to, HIDDEN)):
                fix = "move it into the mapping's folder, write its new name, and install again"
                return Step(f"leave the clip {source} where it is, which the service cannot see; {fix}")
            return Step(f"leave the clip {source} where it is; the user {USER} must be able to read it")
        path = self._at(MAPPING).parent / name
        if links := self.folder.links(name):
            return Step(f"keep {links[-1]}, which is a link")
        try:
            Reader(source).close()
        except FseqError:
            return Step(f"copy nothing to {path}, since {source} does not play")
        if self.folder.is_free(name):
            return Step(f"copy {source} to {path}", partial(self._copy_clip, source, name))
        with contextlib.suppress(OSError), self.folder.open(name) as there, source.open("rb") as here:
            if hashlib.file_digest(there, "sha256").digest() == hashlib.file_digest(here, "sha256").digest():
                return Step(f"{path} is up to date")
        return Step(f"keep {path}, which differs from {source}; to play yours, copy it there")

    def installed_node(self) -> str | None:
        """So that running the installer again, as an upgrade does, keeps it."""
        path = self._at(PLACES[UNIT])
        command = re.search(r"^ExecStart=(.*)", path.read_text(), re.MULTILINE) if is_ours(path) else None
        words = shlex.split(command[1].replace("%%", "%").replace("$$", "$")) if command else []
        return next((word.removeprefix("--node=") for word in words if word.startswith("--node=")), None)

    def undo(self) -> list[Step]:
        steps = [_command("systemctl", "stop", UNIT, optional=True)] if self.systemd else []
        for path in map(self._at, (LINK, *PLACES.values(), EDITING)):
            steps += self._removal(path)
        steps += [_command("systemctl", "daemon-reload")] * self.systemd
        steps += self.set_time_up(TimeSetup(NO_FILES))
        steps += [Step(f"keep {path}, which is yours") for path in map(self._at, (MAPPING, STATE)) if path.exists()]
        return steps

    def _at(self, place: str) -> Path:
        return self._root / place.lstrip("/")

    def _removal(self, path: Path) -> list[Step]:
        if (path == self._at(LINK) and path.is_symlink()) or is_ours(path):
            return [Step(f"remove {path}", path.unlink)]
        return [Step(f"keep {path}, which has been edited")] * path.exists()

    def _copy_clip(self, source: Path, name: str) -> None:
        """Whoever may enter the mapping's folder can read it, and so can the service."""
        with source.open("rb") as clip:
            self.folder.write(name, clip, 0o644)

    def _protect_mapping(self, editing: bool) -> None:
        group = re.search(rf"^{USER}:[^:]*:([0-9]+):", read_text(self._at("/etc/group")), re.MULTILINE)
        self.folder.share(NAME, int(group[1]) if group else None, editing)

    @staticmethod
    def _file(path: Path, text: str) -> Step:
        if os.path.lexists(path) and not is_ours(path):
            return Step(f"keep {path}, which has been edited; delete it to get the standard one")
        if path.exists() and path.read_text() == text:
            return Step(f"{path} is up to date")
        return Step(f"write {path}", partial(_write, path, text.encode()))


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content)


def _link(link: Path) -> None:
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(PLACES[UNIT])


def _command(*words: str, optional: bool = False) -> Step:
    def run() -> None:
        if optional and not shutil.which(words[0]):
            return
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        if done.returncode and not optional:
            why = done.stderr.strip().partition("\n")[0]
            raise InstallError(f"{why} See `pixelbridge doctor` and `journalctl -u pixelbridge`.")

    return Step(f"run {shlex.join(words)}", run)

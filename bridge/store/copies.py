"""The state folder: the last good mapping, which runs if the file cannot, and the last versions that ran.

Both are byte for byte what the user wrote. A disk that takes neither gives a warning, and stops nothing.
"""

import contextlib
import os
import re
import time
from dataclasses import dataclass, field
from pathlib import Path

from bridge.files import sync_folder
from bridge.store.batch import Batch, recover
from bridge.store.mapping_file import read_own
from bridge.text import Report

KEPT = 10
MODE = 0o600  # a mapping can hold the page's token


class LastGood:
    """With no state folder it keeps nothing, and a wrong mapping at boot is an error."""

    def __init__(self, state_dir: Path | None, report: Report) -> None:
        self._path = Path(os.path.realpath(state_dir / "last-good.yaml")) if state_dir else None
        self._batch, self._report = Batch(self._path or Path()), report
        self.fault: str | None = None  # why the copy is not of the mapping that runs

    def recover(self, mapping: bytes) -> bool:
        return bool(self._path and recover(self._path, mapping))

    def read(self) -> bytes:
        """Empty if there is no copy."""
        with contextlib.suppress(OSError):
            return read_own(self._path) if self._path else b""
        return b""

    def stage(self, content: bytes, unless: bytes | None = None) -> None:
        """Writes and seals a new copy, which `finish` puts in place. `unless` is as for `Batch.seal`."""
        self.fault = None
        if not self._path:
            return
        with contextlib.suppress(OSError):  # a file that is replaced keeps its mode
            self._path.chmod(MODE)
        if self.read() != content:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._batch.write(self._path.name, content, MODE)
                self._batch.seal(unless)
            except OSError as error:
                self._fail(error)

    def finish(self) -> None:
        try:
            self._batch.finish()
        except OSError as error:
            self._fail(error)

    def discard(self) -> None:
        self._batch.discard()

    def remove(self) -> bool:
        """Works on a full disk too. Returns whether the copy has gone."""
        if self._path:
            with contextlib.suppress(OSError):
                self._path.unlink()
                sync_folder(self._path.parent)
        return not self.read()

    def _fail(self, error: OSError) -> None:
        self.discard()
        self.fault = f"cannot keep a copy of the mapping in {self._path}: {error.strerror}"
        self._report("warning", self.fault)


@dataclass(frozen=True)
class Version:
    """A mapping that has run."""

    number: int
    saved_at: float
    content: bytes = field(repr=False)


class Versions:
    """Files that are numbered because a controller's clock may be wrong. With no state folder, they are in memory."""

    def __init__(self, state_dir: Path | None, report: Report) -> None:
        self._folder, self._report = state_dir / "versions" if state_dir else None, report
        self._in_memory: tuple[Version, ...] = ()

    def newest_first(self, most: int = KEPT) -> tuple[Version, ...]:
        found = list(self._in_memory)
        for number, path in self._files()[:most]:
            with contextlib.suppress(OSError):
                found.append(Version(number, path.stat().st_mtime, path.read_bytes()))
        return tuple(found[:most])

    def keep(self, content: bytes) -> None:
        if self._folder:
            recover(self._folder / "version")
        newest = self.newest_first(1)
        if newest and newest[0].content == content:
            return
        if not self._folder:
            number = newest[0].number + 1 if newest else 1
            self._in_memory = Version(number, time.time(), content), *self._in_memory[: KEPT - 1]
            return
        files, batch = self._files(), Batch(self._folder / "version")
        try:
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            batch.write(f"{files[0][0] + 1 if files else 1}.yaml", content, MODE)
            batch.finish()
            for _, path in files[KEPT - 1 :]:
                path.unlink()
        except OSError as error:
            batch.discard()
            self._report("warning", f"cannot keep this version of the mapping in {self._folder}: {error.strerror}")

    def take_over(self, versions: tuple[Version, ...], running: bytes) -> None:
        """Adds another controller's, newest first, with their times. The one that is `running` stays the newest."""
        if not {each.content for each in versions} <= {each.content for each in self.newest_first()}:
            for each in reversed(versions):
                self.keep(each.content)
                with contextlib.suppress(OSError, IndexError):
                    os.utime(self._files()[0][1], (each.saved_at, each.saved_at))
            self.keep(running)

    def _files(self) -> list[tuple[int, Path]]:
        if self._folder:
            with contextlib.suppress(OSError), os.scandir(self._folder) as entries:
                plain = (Path(entry) for entry in entries if entry.is_file(follow_symlinks=False))
                ours = (path for path in plain if re.fullmatch(r"[0-9]+\.yaml", path.name))
                return sorted(((int(path.stem), path) for path in ours), reverse=True)
        return []

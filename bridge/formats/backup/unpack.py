"""Putting a backup's files in place, for the command: the service itself may not be allowed to write them.

They wait in a `Batch`, so a full disk or a kill leaves the folder as it was. The command may be root, and the service
may write in both folders, so every file is reached through an open folder and no link is followed.
"""

import contextlib
import itertools
import os
import stat
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from bridge.formats.backup.archive import BadBackup
from bridge.formats.backup.gather import resolved
from bridge.formats.backup.survey import Survey
from bridge.install.mapping_folder import MappingFolder
from bridge.plan.limits import FILE_BYTES
from bridge.store.batch import Batch, recover
from bridge.store.holdings import Holdings

CHANGED = "the mapping or a clip has changed meanwhile; restore again"


class _Folder(MappingFolder):
    """With what a restore needs besides."""

    def fill(self, name: str, pieces: Iterator[bytes], mode: int, like: os.stat_result | None) -> None:
        """A new file, with the owner and the group of the one that it is `like`."""
        with self._parent(name, make=True) as folder:
            descriptor = os.open(Path(name).name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600, dir_fd=folder)
        with open(descriptor, "wb") as file:
            file.writelines(pieces)
            file.flush()
            with contextlib.suppress(PermissionError):  # only root may give a file away, and FAT has no modes
                os.fchmod(descriptor, mode)
                if like:
                    os.fchown(descriptor, like.st_uid, like.st_gid)
            os.fsync(descriptor)

    def take(self, name: str, source: "_Folder") -> None:
        with source._parent(name) as there, self._parent(name, make=True) as here:
            os.replace(Path(name).name, Path(name).name, src_dir_fd=there, dst_dir_fd=here)

    def details(self, name: str) -> os.stat_result | None:
        with contextlib.suppress(OSError), self.open(name) as file:
            return os.fstat(file.fileno())
        return None


class Unpacked:
    """The files, on the disk under hidden names until `commit`. Raises BadBackup or OSError."""

    def __init__(self, survey: Survey, here: Holdings) -> None:
        self._survey, self._here, self._folder = survey, here, _Folder(here.mapping.parent)
        self._batch, self._names = Batch(here.mapping), list[str]()
        self._cleanup = contextlib.ExitStack()
        self.kept_as: str | None = None  # the name of the old mapping's copy

    def __enter__(self) -> "Unpacked":
        with self._cleanup as cleanup:
            if not self._folder.path.exists():
                self._folder.path.mkdir(parents=True)
                self._folder.hand_over()
            recover(self._here.mapping)
            cleanup.callback(self._batch.discard)
            hidden = os.open(self._batch.path("any").parent, os.O_DIRECTORY | os.O_NOFOLLOW)
            cleanup.callback(os.close, hidden)
            if os.fstat(hidden).st_uid != os.geteuid() or os.listdir(hidden):
                raise BadBackup(CHANGED)
            self._hidden = _Folder(Path(f"/proc/self/fd/{hidden}"))
            self._unpack()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def commit(self) -> None:
        """After the handover only renames are left. The mapping goes last, since the bridge takes it up at once."""
        if self._survey.outdated:
            raise BadBackup(CHANGED)
        handover = self._here.handover
        state, held = _Folder(handover.parent), replace(self._survey.archive.held, mapping=self._here.mapping)
        try:
            state.write(handover.name, held.to_json(), 0o600)
            with state.open(handover.name) as file, contextlib.suppress(PermissionError):
                os.fchown(file.fileno(), state.path.stat().st_uid if self._here.state_dir else os.geteuid(), -1)
            self._batch.seal(None)
        except OSError as error:
            with contextlib.suppress(OSError):
                handover.unlink()
            raise BadBackup(f"cannot write in {state.path}: {error.strerror}; check the disk") from None
        for name in self._names:
            self._folder.take(name, self._hidden)
        self._cleanup.close()
        os.sync()

    def _unpack(self) -> None:
        survey, archive, owner = self._survey, self._survey.archive, self._folder.path.stat()
        for name, entry in survey.files.items():
            self._add(name, archive.pieces(entry), 0o644, owner)
        if survey.replaces == archive.held.text:
            return
        name = resolved(self._folder, self._here.mapping.name) or self._here.mapping.name
        old = self._folder.details(name)
        if survey.replaces:
            copies = (f"{name}.{number}.bak" for number in itertools.count(1))
            self.kept_as = next(each for each in copies if self._may_hold(each, survey.replaces))
            self._add(self.kept_as, iter([survey.replaces]), 0o600, owner)
        # The old mapping may have had no token to hide.
        mode = stat.S_IMODE(old.st_mode) & 0o660 if old else 0o600
        self._add(name, iter([archive.held.text]), mode, old or owner)

    def _may_hold(self, name: str, content: bytes) -> bool:
        return not os.path.lexists(self._folder.path / name) or self._folder.read(name, FILE_BYTES) == content

    def _add(self, name: str, pieces: Iterator[bytes], mode: int, like: os.stat_result) -> None:
        self._hidden.fill(name, pieces, mode, like)
        self._names.append(name)

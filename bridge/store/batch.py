"""Files that take their places in a folder together or not at all, even if the process is killed.

They are written into a hidden folder. Sealing renames that folder, after which `recover` can finish the move.
"""

import contextlib
import errno
import fcntl
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from bridge.files import sync_folder, write_in_place_of

_SEALED = ".sealed-"
_LONE_UPLOAD = ".pixelbridge-upload-"  # earlier versions wrote an upload to a locked file with such a name


class Batch:
    """New files for the folder that holds `owner`, after which the batch is named. All but `discard` raise OSError."""

    def __init__(self, owner: Path) -> None:
        self._owner = owner
        self._hidden: Path | None = None  # made for the first file
        self._cleanup = contextlib.ExitStack()

    @property
    def empty(self) -> bool:
        return not self._hidden

    def path(self, name: str) -> Path:
        """Where the file that is to get this name waits. The name may lead into subfolders."""
        if not self._hidden:
            self._hidden = Path(tempfile.mkdtemp(prefix=_prefix(self._owner), dir=self._owner.parent))
            self._cleanup.enter_context(_locked(self._hidden))
        for part in reversed(Path(name).parents[:-1]):
            if not (folder := self._hidden / part).exists():
                folder.mkdir()
                with contextlib.suppress(PermissionError):  # FAT has no modes
                    folder.chmod(self._owner.parent.stat().st_mode & 0o777)
        return self._hidden / name

    def write(self, name: str, content: bytes, mode: int = 0o644) -> None:
        """It gets the owner and the mode of the file that it will replace, if there is one."""
        descriptor = os.open(self.path(name), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        write_in_place_of(self._owner.parent / name, descriptor, content, mode)

    def seal(self, unless: bytes | None) -> None:
        """From now on a restart finishes the batch, `unless` the mapping's file then still holds this text."""
        if self._hidden:
            for folder, _, _ in os.walk(self._hidden):
                sync_folder(Path(folder))
            self._hidden = self._hidden.rename(f"{self._hidden}{_seal(unless)}")
            sync_folder(self._owner.parent)

    def finish(self, replace: bool = True) -> None:
        """Without `replace`, a name that is taken raises FileExistsError."""
        if self._hidden:
            _move(self._hidden, self._hidden.parent, replace)
        self.discard()

    def discard(self) -> None:
        if self._hidden:
            shutil.rmtree(self._hidden, ignore_errors=True)
        self.leave()

    def leave(self) -> None:
        """Leaves the files to `recover`."""
        self._hidden = None
        self._cleanup.close()


def recover(owner: Path, mapping: bytes | None = None) -> bool:
    """Clears up the batches of killed processes. Returns whether one was finished.

    `mapping` is what the mapping's file holds now. Without it, sealed batches are left alone.
    """
    found, finished = [], False
    with contextlib.suppress(OSError):
        found = [path for path in owner.parent.iterdir() if path.name.startswith((_prefix(owner), _LONE_UPLOAD))]
    for hidden in found:
        with contextlib.suppress(OSError), _locked(hidden):
            if not hidden.name.startswith(_prefix(owner)):
                hidden.unlink()
                continue
            if _SEALED in hidden.name.removeprefix(_prefix(owner)):
                ours = hidden.stat().st_uid in (os.geteuid(), owner.parent.stat().st_uid)
                if mapping is None or not ours:
                    continue
                if not hidden.name.endswith(_seal(mapping)):
                    _move(hidden, hidden.parent, replace=True)
                    finished = True
            shutil.rmtree(hidden)
    return finished


def _prefix(owner: Path) -> str:
    return f".{owner.name[:50]}.pixelbridge-"


def _seal(unless: bytes | None) -> str:
    return _SEALED + ("always" if unless is None else f"{len(unless)}-{zlib.crc32(unless)}")


@contextlib.contextmanager
def _locked(hidden: Path) -> Iterator[None]:
    """The lock tells a batch that is in use from one whose process was killed."""
    fd = os.open(hidden, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(fd)


def _move(hidden: Path, folder: Path, replace: bool) -> None:
    for waiting in sorted(hidden.iterdir()):
        target = folder / waiting.name
        if all(each.is_dir() and not each.is_symlink() for each in (waiting, target)):
            _move(waiting, target, replace)
            continue
        if not replace:
            with contextlib.suppress(OSError):  # unlike a rename, a link cannot replace a file; but FAT has none
                os.link(waiting, target)
                continue
            if os.path.lexists(target):
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
        os.replace(waiting, target)
    sync_folder(folder)

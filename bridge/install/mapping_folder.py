"""The installed mapping's folder, as root handles it. The service may write there, so no link in it is followed."""

import contextlib
import errno
import io
import os
import stat
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from bridge.files import replace_entry

_DEFAULT_ACL = "system.posix_acl_default"
_OWNER, _NAMED_USER, _GROUP, _MASK, _OTHERS = 0x01, 0x02, 0x04, 0x10, 0x20  # linux/posix_acl.h
_NO_ID = 0xFFFFFFFF


class MappingFolder:
    """Reads and writes files by their names within the folder. Raises OSError."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def links(self, name: str) -> list[Path]:
        """Those among the file and the folders on the way to it."""
        paths = (self.path / each for each in (Path(name), *Path(name).parents[:-1]))
        return list(filter(os.path.islink, paths))

    def foreign_link(self, path: Path) -> Path | None:
        """A link in the folder on the way to `path`, which neither root nor the folder's owner made."""
        path, folder = Path(os.path.abspath(path)), os.path.abspath(self.path)
        links = self.links(str(path.relative_to(folder))) if path.is_relative_to(folder) else []
        return next((link for link in links if link.lstat().st_uid not in (0, self.path.stat().st_uid)), None)

    def read(self, name: str, most: int) -> bytes | None:
        """None unless it is a plain file that can be read."""
        with contextlib.suppress(OSError), self.open(name) as file:
            return file.read(most)
        return None

    def is_free(self, name: str) -> bool:
        """An empty file counts, as a write that met a full disk can leave it."""
        try:
            with self.open(name) as file:
                return not file.read(1)
        except OSError as error:
            return error.errno == errno.ENOENT

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[io.BufferedReader]:
        with self._parent(name) as folder:
            descriptor = os.open(Path(name).name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.close(descriptor)
            raise OSError(errno.EINVAL, "it is not a plain file", str(self.path / name))
        with open(descriptor, "rb") as file:
            yield file

    def write(self, name: str, content: bytes | BinaryIO, mode: int) -> None:
        """A new file goes to whoever ran sudo, and so do new folders, because editors save by renaming."""
        new = self.is_free(name)
        try:
            with self._parent(name, make=True) as folder:
                replace_entry(Path(f"/proc/self/fd/{folder}", Path(name).name), content, mode)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path / name)) from None
        with self.open(name) as file:
            if new:
                with contextlib.suppress(PermissionError):  # FAT has no modes
                    os.fchmod(file.fileno(), mode)
                _hand_over(file.fileno())

    def hand_over(self) -> None:
        with self._parent(".") as folder:
            _hand_over(folder)

    def share(self, name: str, gid: int | None, editing: bool) -> None:
        """Let in only the folder's owner and the group, which may write if the page edits.

        Where the group is not made yet, pixelbridge.tmpfiles lets it in at the next boot.
        """
        before = self.path.stat()
        if not self.path.is_symlink():  # a linked folder is the user's own, and keeps its mode
            with self._parent(".") as folder:
                os.fchmod(folder, (0o2770 if editing else 0o2750) if _give_to_group(folder, gid) else 0o700)
                if editing:
                    _keep_access(folder, before.st_uid)
                _share_subfolders(folder, gid, editing)
        if self.read(name, 0) is None:
            return
        with self.open(name) as file:
            descriptor = file.fileno()
            if before.st_mode & stat.S_IWGRP:  # a save from the page has left it to the service
                with contextlib.suppress(PermissionError):
                    os.fchown(descriptor, before.st_uid, -1)
            if _give_to_group(descriptor, gid):
                os.fchmod(descriptor, 0o660 if editing else 0o640)
            else:  # with editing, tmpfiles touches only the folder, which keeps strangers out
                os.fchmod(descriptor, 0o664 if editing else 0o600)

    @contextlib.contextmanager
    def _parent(self, name: str, make: bool = False) -> Iterator[int]:
        with contextlib.ExitStack() as stack:
            if make:
                self.path.mkdir(parents=True, exist_ok=True)
            stack.callback(os.close, folder := os.open(self.path, os.O_DIRECTORY))
            for part in Path(name).parts[:-1]:
                if new := make and part not in os.listdir(folder):
                    os.mkdir(part, dir_fd=folder)
                stack.callback(os.close, folder := os.open(part, os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=folder))
                if new:
                    _hand_over(folder)
            yield folder


def _hand_over(descriptor: int) -> None:
    if os.geteuid() == 0 and (uid := os.environ.get("SUDO_UID", "")).isdecimal():
        os.fchown(descriptor, int(uid), -1)


def _give_to_group(descriptor: int, gid: int | None) -> bool:
    if gid is not None:
        with contextlib.suppress(PermissionError):
            os.fchown(descriptor, -1, gid)
    return os.fstat(descriptor).st_gid == gid


def _share_subfolders(folder: int, gid: int | None, editing: bool) -> None:
    """A push replaces the clips in them. With no group yet, the folder above keeps strangers out."""
    for path, names, _, descriptor in os.fwalk(dir_fd=folder):
        names[:] = [name for name in names if not name.startswith(".")]
        if path != "." and (found := os.fstat(descriptor)).st_dev == os.fstat(folder).st_dev:
            mode = stat.S_IMODE(found.st_mode) & ~0o022
            if editing:
                mode |= 0o2070 if _give_to_group(descriptor, gid) else 0o077
            with contextlib.suppress(PermissionError):  # FAT has no modes
                os.fchmod(descriptor, mode)


def _keep_access(folder: int, uid: int) -> None:
    """A file that the page saves belongs to the service. A default ACL lets this user read and write it still."""
    entries = (_OWNER, 7, _NO_ID), (_NAMED_USER, 7, uid), (_GROUP, 7, _NO_ID), (_MASK, 7, _NO_ID), (_OTHERS, 0, _NO_ID)
    with contextlib.suppress(OSError):  # not every file system has ACLs
        if uid and _DEFAULT_ACL not in os.listxattr(folder):  # one that is there may be the user's own
            acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
            os.setxattr(folder, _DEFAULT_ACL, acl)

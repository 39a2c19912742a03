"""The clips beside a mapping. This is the one rule for which files the page may read, write and delete as clips."""

import contextlib
import os
import shutil
import stat
from pathlib import Path

ENDING = ".fseq"
LONGEST_NAME = 120  # in bytes
DEEPEST = 8  # subfolders
SPARE_BYTES = 64_000_000  # stay free for the mapping's saves and the log


class ClipRefused(Exception):
    """Why the page cannot do this with a clip, as whole sentences."""


class ClipFolder:
    """The mapping's folder, as far as it holds clips."""

    def __init__(self, mapping: Path) -> None:
        self.mapping, self.folder = mapping, mapping.parent

    def path(self, name: str) -> Path:
        """Where this clip is or would be: a plain file of the folder itself, and not the mapping."""
        return self._file(self.folder, name)

    def has(self, name: str) -> bool:
        """Whether this may be one of its clips, also by a link that was made on the controller."""
        path = self.folder / name
        return all(map(_is_plain, name.split("/"))) and path.is_file() and not path.samefile(self.mapping)

    def place(self, name: str, is_clip: bool = True) -> Path:
        """As `path`, for a file that comes with a mapping, which may be in a subfolder."""
        *parts, last = name.split("/")
        if len(parts) > DEEPEST or not all(map(_is_plain, parts)):
            raise ClipRefused(f"A clip is at most {DEEPEST} folders below the mapping, and none starts with a dot.")
        folder = nearest = self.folder
        for part in parts:
            if os.path.lexists(folder := folder / part):
                found, nearest = folder.lstat(), folder
                if not stat.S_ISDIR(found.st_mode) or found.st_dev != self.folder.stat().st_dev:
                    raise ClipRefused(f"{folder} is a link, a file or another disk. Choose another folder.")
        if nearest != self.folder and not os.access(nearest, os.R_OK | os.W_OK | os.X_OK):
            fix = "On the controller, `sudo pixelbridge install /etc/pixelbridge/show.yaml --page edit` sees to that"
            raise ClipRefused(f"The bridge may not write to {nearest}. {fix}.")
        return self._file(folder, last, is_clip)

    def _file(self, folder: Path, name: str, is_clip: bool = True) -> Path:
        if not (_is_plain(name) and (name.lower().endswith(ENDING) or not is_clip)):
            raise ClipRefused(
                f"A clip's name ends in {ENDING}, has at most {LONGEST_NAME} characters and no slash, "
                "and does not start with a dot or a space."
            )
        path = folder / name
        is_mapping = os.path.realpath(path) == os.path.realpath(self.mapping)
        with contextlib.suppress(FileNotFoundError):
            if not stat.S_ISREG(path.lstat().st_mode):
                raise ClipRefused(f"{name} is a link or a folder, which the page leaves alone. Choose another name.")
            is_mapping |= path.samefile(self.mapping)
        if is_mapping:
            raise ClipRefused(f"{name} is the mapping. Choose another name.")
        return path

    def clips(self) -> list[Path]:
        found = []
        for name in sorted(os.listdir(self.folder), key=str.casefold):
            with contextlib.suppress(ClipRefused):
                found.append(self.path(name))
        return found

    def room(self) -> int:
        """The bytes that clips may still take."""
        return max(shutil.disk_usage(self.folder).free - SPARE_BYTES, 0)

    def check_room(self, size: int) -> None:
        if size > (room := self.room()):
            raise ClipRefused(
                f"The disk has room for only {room // 1_000_000} MB of clips, since {SPARE_BYTES // 1_000_000} MB stay "
                "free for saving the mapping. Delete a clip first."
            )


def _is_plain(name: str) -> bool:
    plain = name.isprintable() and name == name.strip() and not name.startswith(".") and not {"/", "\\"} & {*name}
    return plain and 0 < len(name.encode()) <= LONGEST_NAME

"""Making a backup from a bridge's holdings and its mapping's folder. It reads nothing outside that folder."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

from bridge.formats.backup import archive
from bridge.formats.backup.archive import DEEPEST, MAPPING, MOST_BYTES, MOST_FILES, NOT_RUNNING, BadBackup, Origin
from bridge.install.mapping_folder import MappingFolder
from bridge.mapping.load import parse_mapping
from bridge.plan.limits import FILE_BYTES
from bridge.store.clip_folder import ENDING
from bridge.store.holdings import Holdings
from bridge.text import counted

MOST_FOLDERS = 2000


def resolved(folder: MappingFolder, name: str) -> str | None:
    """The name of the file itself, or None if links lead out of the folder. Opening that name follows no link."""
    path, top = (Path(os.path.realpath(each)) for each in (folder.path / name, folder.path))
    return str(path.relative_to(top)) if path.is_relative_to(top) else None


def text_on_disk(mapping: Path) -> bytes | None:
    folder = MappingFolder(mapping.parent)
    return folder.read(name, FILE_BYTES) if (name := resolved(folder, mapping.name)) else None


class Backup:
    """What a backup of this bridge holds. `notes` say what it lacks. Raises BadBackup, MappingError or OSError."""

    def __init__(self, held: Holdings, origin: Origin) -> None:
        self._held, self._origin, self._folder = held, origin, MappingFolder(held.mapping.parent)
        self.notes: list[str] = []
        self._files: dict[str, str] = {}  # from its name in the backup to that of the file itself
        self.plan = parse_mapping(held.text, str(held.mapping))
        on_disk = text_on_disk(held.mapping)
        self._not_running = on_disk if on_disk != held.text else None
        if self._not_running is not None:
            beside = f"The file is in it too, as {NOT_RUNNING}"
            self.notes.append(f"{held.mapping} does not run, so the backup holds the last good mapping. {beside}.")
        size = sum(map(self._add, sorted({*archive.named_files(self.plan), *self._clips()})))
        if len(self._files) > MOST_FILES or size > MOST_BYTES:
            limit = f"a backup holds at most {MOST_FILES} clips and {MOST_BYTES / 1e9:.0f} GB"
            raise BadBackup(f"{limit}; move those that the show does not need out of {self._folder.path}")

    @property
    def contents(self) -> str:
        ca_file = self.plan.mqtt and self.plan.mqtt.ca_file and os.path.normpath(self.plan.mqtt.ca_file) in self._files
        clips = counted(len(self._files) - bool(ca_file), "clip") + ", the `ca_file`" * bool(ca_file)
        versions = counted(len(self._held.versions), "version")
        return f"the mapping, {clips}, {versions}, the chosen scene and level, and the node's name, {self._held.node}"

    def write(self, to: IO[bytes]) -> None:
        files = {name: partial(self._folder.open, own) for name, own in self._files.items()}
        archive.write(to, self._held, self._origin, self._not_running, files)

    def _clips(self) -> Iterator[str]:
        """Also those that the mapping does not name, since a version may."""
        for count, (place, folders, files) in enumerate(os.walk(self._folder.path)):
            if count == MOST_FOLDERS:
                self.notes.append(
                    f"{self._folder.path} has very many folders, so clips that no look uses may be left out."
                )
                return
            within = Path(place).relative_to(self._folder.path)
            folders[:] = sorted(
                each for each in folders if not each.startswith(".") and len(within.parts) < DEEPEST - 1
            )
            yield from (str(within / each) for each in files if each.lower().endswith(ENDING) and each[0] != ".")

    def _add(self, name: str) -> int:
        """Returns its size."""
        if not (own := resolved(self._folder, name)):
            why = "it lies outside the mapping's folder"
        elif not archive.is_plain(name) or name.partition("/")[0] == MAPPING:
            why = "its name is not a plain one within the mapping's folder"
        else:
            try:
                with self._folder.open(own) as file:
                    self._files[name] = own
                    return os.fstat(file.fileno()).st_size
            except OSError as error:
                why = str(error.strerror).lower()
        self.notes.append(f"{name} is NOT in the backup: {why}. A spare will need its own copy.")
        return 0

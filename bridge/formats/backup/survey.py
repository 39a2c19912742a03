"""What restoring a backup here would change, and what it leaves to be done, for the command and the page."""

import contextlib
import os
import shutil
import zlib
from pathlib import Path
from zipfile import ZipInfo

from bridge.files import stamp
from bridge.formats.backup.archive import NOT_RUNNING, PIECE_BYTES, Archive, BadBackup, Origin, named_files
from bridge.formats.backup.gather import resolved, text_on_disk
from bridge.install.mapping_folder import MappingFolder
from bridge.plan.plan import Plan
from bridge.store.clip_folder import SPARE_BYTES
from bridge.store.copies import KEPT
from bridge.store.holdings import Holdings
from bridge.text import counted, listed

_NAMED = 20  # files, in one sentence


class Survey:
    """It reads the whole archive, and changes nothing. Raises BadBackup or OSError."""

    def __init__(self, archive: Archive, here: Holdings) -> None:
        self.archive, self._here, self.folder = archive, here, MappingFolder(here.mapping.parent)
        self.replaces = text_on_disk(here.mapping)
        if self.replaces is None and os.path.lexists(here.mapping):
            raise BadBackup(f"{here.mapping} cannot be read, or is a link that leaves its folder; move it away")
        self._stamps = self._stamped()
        self.files = {name: entry for name, entry in archive.files.items() if not self._has(name, entry)}
        for name in self.files:
            self._check_place(name)
        self._check_room()
        archive.verify()

    @property
    def outdated(self) -> bool:
        """Whether someone has since changed a file that it would replace."""
        return self._stamps != self._stamped()

    def changes(self) -> list[str]:
        archive, mapping = self.archive, self._here.mapping
        if self.replaces == archive.held.text:
            lines = [f"{mapping} is the same as the backup's."]
        else:
            lines = [f"The backup's mapping {'replaces' if self.replaces else 'becomes'} {mapping}."]
        lost = [name for name in self.files if (self.folder.path / name).exists()]
        if lost:
            lines.append(f"These differ from the backup's, and will be LOST: {listed(lost, _NAMED)}.")
        if new := [name for name in self.files if name not in lost]:
            lines.append(f"These are added: {listed(new, _NAMED)}.")
        known = {each.content for each in self._here.versions}
        if any(each.content not in known for each in archive.held.versions):
            count = len(archive.held.versions)
            ends = f" Only {KEPT} are kept, so older ones go." * (count + len(self._here.versions) >= KEPT)
            lines.append(f"It brings {counted(count, 'version')} of the mapping.{ends}")
        scene = f"The scene becomes {archive.scenes[-1]}" if archive.scenes else "No scene is chosen"
        return [*lines, f"{scene}, and the master level is {archive.level:g}%."]

    def still_to_do(self, here: Origin) -> list[str]:
        """What no backup can bring along."""
        archive, there, lines = self.archive, self.archive.origin, []
        lacking = [name for name in named_files(archive.plan) if not os.path.exists(self.folder.path / name)]
        if lacking := [name for name in lacking if name not in archive.files]:
            lines.append(f"Copy {listed(lacking, _NAMED)} here, which the mapping names and the backup lacks.")
        if here.host and there.addresses and not set(there.addresses) & set(here.addresses):
            now = " and ".join(here.addresses) or "no address"
            lines.append(
                f"The old controller had {' and '.join(there.addresses)}, and this one has {now}. If a console or the "
                "mapping names that address, give it to this one."
            )
        if here.host and there.host and here.host.casefold() != there.host.casefold():
            lines.append(
                f"The old controller was {there.host}.local, and this one is {here.host}.local. If bookmarks or other "
                "controllers use that name, set the host name with `sudo raspi-config`."
            )
        if archive.has_broken_file:
            lines.append(f"An edit that did not run is in the backup, as {NOT_RUNNING}. Unpack it if you want it.")
        return lines

    def _stamped(self) -> list[object]:
        return [stamp(self.folder.path / name) for name in (self._here.mapping.name, *self.archive.files)]

    def _has(self, name: str, entry: ZipInfo) -> bool:
        with contextlib.suppress(OSError), self.folder.open(resolved(self.folder, name) or name) as file:
            checksum, same_size = 0, os.fstat(file.fileno()).st_size == entry.file_size
            while same_size and (piece := file.read(PIECE_BYTES)):
                checksum = zlib.crc32(piece, checksum)
            return same_size and checksum == entry.CRC
        return False

    def _check_place(self, name: str) -> None:
        path, *folders = (self.folder.path / each for each in (Path(name), *Path(name).parents[:-1]))
        mapping = self._here.mapping.name, resolved(self.folder, self._here.mapping.name)
        if links := self.folder.links(name):
            raise BadBackup(f"{links[-1]} is a link, which a restore does not follow; move it away")
        if name in mapping or name.partition("/")[0] in mapping:
            raise BadBackup(f"it holds {name}, which is the mapping's name here; rename the mapping")
        wrong = [path] * (path.exists() and not path.is_file()) + [f for f in folders if f.exists() and not f.is_dir()]
        if wrong:
            raise BadBackup(f"{wrong[0]} is in the way of its {name}; move it away")
        if nearest := next((each for each in folders if each.exists()), None):  # a rename into it must not fail
            if nearest.stat().st_dev != self.folder.path.stat().st_dev:
                raise BadBackup(f"its {name} would go to another disk, at {nearest}; unmount that")
            if not os.access(nearest, os.W_OK | os.X_OK):
                raise BadBackup(f"{nearest} cannot be written to; restore as its owner, or with the command and sudo")

    def _check_room(self) -> None:
        place = next(each for each in (self.folder.path, *self.folder.path.absolute().parents) if each.exists())
        size, room = sum(each.file_size for each in self.files.values()), shutil.disk_usage(place).free - SPARE_BYTES
        if size > max(room, 0):
            lacks = (
                f"its clips need {-(-size // 1_000_000)} MB, and {place} has room for {max(room, 0) // 1_000_000} MB"
            )
            raise BadBackup(f"{lacks}; free some space")


def needs_its_name(plan: Plan, node: str, other: str) -> bool:
    """Whether a controller with the `other` name would drive other chains or pins."""
    one, two = plan.for_node(node), plan.for_node(other)
    return any(
        list(map(id, getattr(one, key))) != list(map(id, getattr(two, key))) for key in ("chains", "power", "buttons")
    )

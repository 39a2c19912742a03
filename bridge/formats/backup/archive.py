"""The archive: writing one, and reading one that anybody may have made.

backup.json        the node's name, where the controller was found, the chosen scene and level, and the files
show/show.yaml     the mapping that ran, with its clips and its `ca_file` around it as they were
versions/7.yaml    the last mappings that ran
not-running.yaml   the mapping's file, if it was not what ran. A restore leaves it in the archive
"""

import contextlib
import io
import json
import os
import re
import shutil
import stat
import struct
import time
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO, Any

from bridge import __version__
from bridge.mapping.load import parse_mapping
from bridge.plan.limits import FILE_BYTES, NAME_CHARACTERS
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError, quoted
from bridge.store.clip_folder import ENDING
from bridge.store.copies import KEPT, Version
from bridge.store.holdings import Holdings

FORMAT = 1
MOST_FILES, MOST_BYTES, DEEPEST = 2000, 16_000_000_000, 8  # of the clips; the bytes are unpacked
ABOUT, SHOW, MAPPING, NOT_RUNNING = "backup.json", "show/", "show.yaml", "not-running.yaml"
PIECE_BYTES = 1 << 20
_LIST_BYTES = 2 << 20  # of the archive's list of files, which zipfile reads whole
_VERSION = re.compile(r"versions/([0-9]{1,9})\.yaml")
_LITTER = re.compile(r"__MACOSX/.*|(.*/)?(\.DS_Store|Thumbs\.db)")  # of a laptop that has packed it anew
_DAMAGE = zipfile.BadZipFile, zlib.error, struct.error, EOFError, ValueError, OverflowError, RuntimeError, OSError
_ANOTHER = "copy it again, or use another backup"
_OURS = "use a file as `pixelbridge backup` wrote it"
_TOO_MANY = f"it holds more than {MOST_FILES} clips; {_OURS}"

Opener = Callable[[], contextlib.AbstractContextManager[IO[bytes]]]


class BadBackup(Exception):
    """Why a backup cannot be made or restored, and the fix."""


@dataclass(frozen=True)
class Origin:
    """How consoles and people found the controller. Empty if its card was read elsewhere."""

    host: str = ""
    addresses: tuple[str, ...] = ()


def is_plain(name: str) -> bool:
    """Whether a backup can hold a file of this name: within the mapping's folder, and not hidden."""
    parts = name.split("/")
    if not name.isprintable() or "\\" in name or len(parts) > DEEPEST or len(name.encode()) > 900:
        return False
    return all(part and not part.startswith(".") and len(part.encode()) <= 255 for part in parts)


def named_files(plan: Plan) -> list[str]:
    """Its clips and its `ca_file`."""
    names = [*(look.file for look in plan.clips), plan.mqtt and plan.mqtt.ca_file]
    return sorted({str(PurePosixPath(name)) for name in names if name})


def write(
    to: IO[bytes], held: Holdings, origin: Origin, not_running: bytes | None, files: Mapping[str, Opener]
) -> None:
    """Clips are packed already, so only the texts are compressed. Raises OSError."""
    about = {
        "format": FORMAT,
        "version": __version__,
        "made_at": time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime()),
        "node": held.node,
        "host": origin.host,
        "addresses": origin.addresses,
        "scene": json.loads(held.scene or b"{}"),
        "saved_at": {each.number: each.saved_at for each in held.versions},
        "files": list(files),
    }
    texts = {ABOUT: json.dumps(about, indent=2).encode(), SHOW + MAPPING: held.text, NOT_RUNNING: not_running}
    texts |= {f"versions/{each.number}.yaml": each.content for each in held.versions}
    with zipfile.ZipFile(to, "w") as archive:
        for name, content in texts.items():
            if content is not None:
                archive.writestr(_entry(name, 0o600), content, zipfile.ZIP_DEFLATED)
        for name, opened in files.items():
            with opened() as file:
                entry = _entry(SHOW + name, 0o644)
                entry.file_size = os.fstat(file.fileno()).st_size
                with archive.open(entry, "w") as packed:
                    shutil.copyfileobj(file, packed, PIECE_BYTES)


def _entry(name: str, mode: int) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, max(time.localtime()[:6], (1980, 1, 1, 0, 0, 0)))  # a Pi may think it is 1970
    entry.external_attr = (stat.S_IFREG | mode) << 16
    return entry


class _Bounded(io.BufferedReader):
    """Refuses a huge list of files before zipfile spends time and memory on it."""

    listed = False

    def read(self, size: int | None = -1, /) -> bytes:
        if not self.listed and (size or 0) > _LIST_BYTES:
            raise BadBackup(_TOO_MANY)
        return super().read(size)


class Archive:
    """An archive whose list, texts and mapping are sound. All of it raises BadBackup. The caller closes `file`."""

    def __init__(self, file: IO[bytes]) -> None:
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            raise BadBackup("it is not a plain file; copy the backup to this controller first")
        source = _Bounded(io.FileIO(file.fileno(), closefd=False))
        try:
            self._zip = zipfile.ZipFile(source)
        except _DAMAGE:
            if os.pread(file.fileno(), 2, 0) == b"PK":
                raise BadBackup(f"it is cut short or damaged; {_ANOTHER}") from None
            raise BadBackup(f"it is not a ZIP archive; {_OURS}") from None
        source.listed = True
        self._entries = _checked(self._zip.infolist())
        try:
            self._read_about(json.loads(self._text(ABOUT)))
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise BadBackup(f"its {ABOUT} is damaged; {_ANOTHER}") from None
        try:
            self.plan = parse_mapping(self.held.text, SHOW + MAPPING)
        except MappingError as error:
            fix = f"unpack it and mend that, or install version {self.version}, which made it"
            raise BadBackup(f"its mapping has a mistake: {error.lines[0]}. To use it, {fix}") from None
        self.has_broken_file = NOT_RUNNING in self._entries
        self.files = self._files()
        self.about = f"The backup is of {self.plan.name} on {self.held.node}, from {self.made_at}."

    def pieces(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        """Never more than its stated size. The checksum is tested at the end."""
        size = 0
        with contextlib.suppress(*_DAMAGE), self._zip.open(entry) as packed:
            while piece := packed.read(PIECE_BYTES):
                size += len(piece)
                yield piece
            if size == entry.file_size:
                return
        raise BadBackup(f"{quoted(entry.filename)} in it is damaged; {_ANOTHER}")

    def verify(self) -> None:
        for entry in self._entries.values():
            for _ in self.pieces(entry):
                pass

    def _text(self, name: str) -> bytes:
        if not (entry := self._entries.get(name)):
            raise BadBackup(f"it has no {name}, so it is no backup; {_OURS}")
        if entry.file_size > FILE_BYTES:
            raise BadBackup(f"its {name} is larger than {FILE_BYTES >> 20} MiB; {_OURS}")
        return b"".join(self.pieces(entry))

    def _read_about(self, about: Any) -> None:
        self.version, self.made_at = _word(about["version"]), _word(about["made_at"])
        if about["format"] != FORMAT:
            raise BadBackup(f"version {self.version} made it, in a format that this one cannot read; upgrade first")
        listed = [SHOW + name for name in about["files"]] + [f"versions/{each}.yaml" for each in about["saved_at"]]
        if lost := next((name for name in listed if name not in self._entries), None):  # no checksum covers ZIP's list
            raise BadBackup(f"it has lost {quoted(lost)}; {_ANOTHER}")
        self.origin = Origin(_word(about["host"]), tuple(map(_word, about["addresses"][:16])))
        numbered = sorted(((int(m[1]), m[0]) for m in map(_VERSION.fullmatch, self._entries) if m), reverse=True)
        times = {number: float(about["saved_at"].get(str(number), 0)) for number, _ in numbered}
        scene = about["scene"]
        self.level = float(scene.get("level", 100))
        self.scenes = [_word(each["scene"]) for each in scene.get("called", ())]
        if not (about["node"] and 0 <= self.level <= 100 and all(0 <= at < 1e11 for at in times.values())):
            raise ValueError
        versions = tuple(Version(number, times[number], self._text(name)) for number, name in numbered[:KEPT])
        self.held = Holdings(self._text(SHOW + MAPPING), _word(about["node"]), json.dumps(scene).encode(), versions)

    def _files(self) -> dict[str, zipfile.ZipInfo]:
        """By their names in the mapping's folder."""
        files, named = {}, named_files(self.plan)
        for name, entry in self._entries.items():
            if name in (ABOUT, SHOW + MAPPING, NOT_RUNNING) or _VERSION.fullmatch(name):
                continue
            own = name.removeprefix(SHOW)
            if own == name or not is_plain(own) or not (own.lower().endswith(ENDING) or own in named):
                raise BadBackup(f"it holds {quoted(name)}, which is no part of a backup; take that out")
            files[own] = entry
        if len(files) > MOST_FILES:
            raise BadBackup(_TOO_MANY)
        return files


def _word(value: object) -> str:
    if not (isinstance(value, str) and value.isprintable() and len(value) <= 3 * NAME_CHARACTERS):
        raise ValueError
    return value


def _checked(listed: list[zipfile.ZipInfo]) -> dict[str, zipfile.ZipInfo]:
    """The files, by their names."""
    for entry in listed:
        name, kind = entry.orig_filename, stat.S_IFMT(entry.external_attr >> 16)
        if re.match(r"[/\\]|[A-Za-z]:", name) or ".." in re.split(r"[/\\]", name):
            raise BadBackup(f"it names {quoted(name)}, which is outside its folder; {_OURS}")
        if kind not in (0, stat.S_IFREG, stat.S_IFDIR):
            raise BadBackup(f"{quoted(name)} in it is a link or a device; {_OURS}")
        if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise BadBackup(f"{quoted(name)} in it has a password or an unusual compression; pack it as a plain ZIP")
    files = [each for each in listed if not (each.filename.endswith("/") or _LITTER.fullmatch(each.filename))]
    names = Counter(each.filename for each in files)
    names.update({"/".join(parts[:at]) for parts in (n.split("/") for n in names) for at in range(1, len(parts))[:16]})
    if doubled := next((name for name, count in names.items() if count > 1), None):
        raise BadBackup(f"it holds {quoted(doubled)} twice; {_OURS}")
    if (size := sum(each.file_size for each in files)) > MOST_BYTES + FILE_BYTES * (KEPT + 3):
        raise BadBackup(f"it unpacks to {size / 1e9:.0f} GB, and the limit is {MOST_BYTES / 1e9:.0f} GB; {_OURS}")
    return {each.filename: each for each in files}

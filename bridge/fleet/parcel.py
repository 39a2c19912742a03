"""What a push carries: a mapping and its clips, as they are on this computer."""

import base64
import ipaddress
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from bridge.fleet.client import Failed
from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from bridge.mapping.load import parse_mapping, read_file
from bridge.plan.page import Page
from bridge.plan.problems import MappingError, Problem
from bridge.store.digests import clip_files, hash_of

PIECE_BYTES = 1 << 18


class Parcel:
    """Raises MappingError for a mapping that is wrong, or that no controller should be given."""

    def __init__(self, mapping: Path) -> None:
        self.content = read_file(mapping)
        self.plan = parse_mapping(self.content, str(mapping))
        if not self.plan.controllers:
            raise self._error("it names no controller; add `controllers`, with each one's name and address")
        if not (page := self.plan.page) or ipaddress.ip_address(page.host).is_loopback or not page.edit:
            fix = "under `web`, write `listen: 0.0.0.0`, `edit: true` and a `token`"
            raise self._error(f"it would close the controllers' pages, so that no push could follow; {fix}")
        self.page: Page = page
        self._files = clip_files(self.plan)
        hashes = {name: hash_of(path, {}) for name, path in self._files.items()}
        self._hashes = {name: found for name, found in hashes.items() if found}
        self.sizes = {name: self._files[name].stat().st_size for name in self._hashes}
        self.missing = [name for name in hashes if name not in self._hashes]

    def verify(self, name: str) -> None:
        """A clip that does not play must not replace one that does."""
        try:
            with Reader(self._files[name]) as reader:
                reader.verify()
        except FseqError as error:
            raise self._error(f"the clip {name} {error}") from None

    def manifest(self, node: str, sent: Sequence[str] = ()) -> bytes:
        clips = {name: {"bytes": size, "sha256": self._hashes[name]} for name, size in self.sizes.items()}
        text = base64.b64encode(self.content).decode()
        return json.dumps({"node": node, "mapping": text, "clips": clips, "sent": sent}).encode()

    def pieces(self, name: str) -> Iterator[bytes]:
        """Raises Failed."""
        left = self.sizes[name]
        try:
            with self._files[name].open("rb") as file:
                while piece := file.read(min(left, PIECE_BYTES)):
                    left -= len(piece)
                    yield piece
        except OSError as error:
            raise Failed(f"cannot read {name} on this computer: {error.strerror}; check its disk") from None
        if left:
            raise Failed(f"{name} changed while it was sent; push again")

    def _error(self, text: str) -> MappingError:
        return MappingError(self.plan.file, [Problem(None, text)])

"""Telling whether two folders hold the same clips."""

import hashlib
import json
import os
from pathlib import Path, PurePosixPath

from bridge.files import stamp
from bridge.plan.plan import Plan

Hashes = dict[Path, tuple[object, str]]  # each with the stamp that its file had


def clip_files(plan: Plan) -> dict[str, Path]:
    """Those that go with the mapping, by their names within its folder. One outside it is each controller's own."""
    names = ((PurePosixPath(look.file), look.path(plan.file)) for look in plan.clips)
    return {str(name): path for name, path in names if not name.is_absolute() and ".." not in name.parts}


def hash_of(path: Path, known: Hashes) -> str | None:
    """Its SHA-256, or None unless it is a file that can be read. It is read only if `known` lacks it."""
    path = path.absolute()
    if (found := known.get(path, (None, "")))[0] != (now := stamp(path)):
        if not os.path.isfile(path):
            return None
        try:
            with path.open("rb") as file:
                found = known[path] = now, hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:
            return None
    return found[1]


def clips_digest(plan: Plan, known: Hashes | None = None) -> str:
    """It reads every clip that is not `known`."""
    hashes = {name: hash_of(path, {} if known is None else known) for name, path in clip_files(plan).items()}
    return hashlib.sha256(json.dumps(hashes, sort_keys=True).encode()).hexdigest()[:16]

"""From a request's body to a clip: a hidden file, a check, and only then its name."""

import asyncio
import contextlib
import hashlib
import os
import subprocess
import sys
from pathlib import Path
from typing import IO

from aiohttp import web

from bridge.store.batch import Batch
from bridge.store.clip_folder import ClipFolder, ClipRefused

UPLOAD_BYTES = 1_000_000_000
PIECE_BYTES = 1 << 20
SILENCE_S = 30


async def receive(request: web.Request, clips: ClipFolder, name: str, replace: bool) -> None:
    """Raises an HTTP error, ClipRefused or OSError, and then leaves nothing behind."""
    if (size := request.content_length) is None:
        raise web.HTTPLengthRequired(text="Send the clip's size as Content-Length.")
    await asyncio.to_thread(_check_name, clips, name, replace)
    await asyncio.to_thread(_check_room, clips, size)
    batch = Batch(clips.mapping)
    try:
        await fill(request, unfinished := await asyncio.to_thread(batch.path, name), size, clips)
        if fault := await _fault_of(unfinished):
            raise web.HTTPUnprocessableEntity(text=f"{name} {fault}.")
        if not request.transport:  # it was cancelled during the check
            raise web.HTTPBadRequest(text="The upload was broken off.")
        await asyncio.to_thread(_give_name, batch, clips, name, replace)
    finally:
        await asyncio.to_thread(batch.discard)


async def fill(request: web.Request, path: Path, size: int, clips: ClipFolder) -> str:
    """Makes a file of the body's next bytes, and returns its SHA-256."""
    digest = hashlib.sha256()
    with path.open("wb") as file:
        while size:
            piece = await read(request, min(size, PIECE_BYTES))
            await asyncio.to_thread(_write, file, piece, clips)
            digest.update(piece)
            size -= len(piece)
    with contextlib.suppress(PermissionError):  # FAT has no modes
        path.chmod(0o644)
    return digest.hexdigest()


async def read(request: web.Request, size: int) -> bytes:
    piece = bytearray()
    while len(piece) < size:
        try:
            part = await asyncio.wait_for(request.content.read(size - len(piece)), SILENCE_S)
        except OSError:  # a timeout is one too
            part = b""
        if not part:
            raise web.HTTPBadRequest(text="The upload was broken off. Send the clip again.")
        piece += part
    return bytes(piece)


def _write(file: IO[bytes], piece: bytes, clips: ClipFolder) -> None:
    """Each piece goes to the disk at once, so that a clip that is playing never waits behind a backlog."""
    _check_room(clips, len(piece))
    file.write(piece)
    file.flush()
    os.fdatasync(file.fileno())


async def _fault_of(path: Path) -> str:
    command = [sys.executable, "-P", "-m", "bridge.fseq.verify", str(path)]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    return "could not be checked in time. Export a shorter one" if done.returncode else str(done.stdout.strip())


def _give_name(batch: Batch, clips: ClipFolder, name: str, replace: bool) -> None:
    _check_name(clips, name, replace)
    try:
        batch.finish(replace)
    except FileExistsError:
        _check_name(clips, name, replace)
        raise


def _check_name(clips: ClipFolder, name: str, replace: bool) -> None:
    if clips.path(name).exists() and not replace:
        raise web.HTTPConflict(text=f"{name} exists already. Choose another name, or send it with ?replace=true.")


def _check_room(clips: ClipFolder, size: int) -> None:
    try:
        clips.check_room(size)
    except ClipRefused as refusal:
        raise web.HTTPInsufficientStorage(text=str(refusal)) from None

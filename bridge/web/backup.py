"""The routes that make and restore a backup. It holds the token, so all need `web.edit` and the token.

A backup is sent once and checked. It then waits, in a file with no name, for the answer to what it would change.
"""

import asyncio
import contextlib
import io
import json
import os
import re
import secrets
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from aiohttp import web

from bridge.board.addresses import network_addresses
from bridge.files import replace_entry
from bridge.store.batch import Batch
from bridge.store.clip_folder import ClipFolder, ClipRefused
from bridge.store.holdings import Holdings
from bridge.web import mapping, upload
from bridge.web.api import LINK, ask
from bridge.web.clips import refuse_while_recorded
from bridge.web.guards import with_body_limit

if TYPE_CHECKING:
    from bridge.formats.backup.archive import Origin
    from bridge.formats.backup.survey import Survey

WAITS_S = 600
_RESTORE = "/api/restore/{id:[0-9a-f]+}"
_COMMAND = "copy it to the controller, and run `sudo pixelbridge restore FILE` there"

routes = web.RouteTableDef()
_making, _restoring = asyncio.Lock(), asyncio.Lock()


@dataclass
class _Waiting:
    """A backup that has been checked."""

    file: IO[bytes]
    survey: "Survey"
    here: Holdings


_waiting: dict[str, _Waiting] = {}  # at most one


@routes.get("/api/backup", allow_head=False)
async def _download(request: web.Request) -> web.StreamResponse:
    from bridge.formats.backup.gather import Backup

    held = await _holdings(request, _making)
    async with _making:
        with _as_refusal("No backup was made"):
            backup = await mapping.aside(lambda: Backup(held, _origin()))
        name = re.sub(r"[^A-Za-z0-9_-]", "-", f"{held.node[:60]}-{time.strftime('%Y-%m-%d')}")
        response = web.StreamResponse(headers={"Content-Type": "application/zip", "Cache-Control": "no-store"})
        response.headers["Content-Disposition"] = f'attachment; filename="{name}.zip"'
        response.headers["Export-Notes"] = _notes([f"It holds {backup.contents}.", *backup.notes])
        await response.prepare(request)
        try:
            await asyncio.to_thread(backup.write, _Stream(response, asyncio.get_running_loop()))  # type: ignore[arg-type]
        except OSError:
            if request.transport:  # so that no browser takes a part for the whole
                request.transport.abort()
        else:
            request.app[LINK].say("info", f"{request.remote} downloaded a backup, from the page")
    return response


@routes.post("/api/restore")
async def _check(request: web.Request) -> web.Response:
    from bridge.formats.backup.archive import MOST_BYTES

    request = with_body_limit(request, MOST_BYTES)
    if (size := request.content_length) is None:
        raise web.HTTPLengthRequired(text="Send the backup's size as Content-Length.")
    here = await _holdings(request, _restoring)
    async with _restoring:
        for key in list(_waiting):
            _drop(key)
        with _as_refusal("Nothing was restored"), contextlib.ExitStack() as unless_kept:
            file = unless_kept.enter_context(await _receive(request, size, ClipFolder(here.mapping)))
            survey = await asyncio.to_thread(_survey, file, here)
            answer = await _question(request, survey)
            unless_kept.pop_all()
        _waiting[key := secrets.token_hex(8)] = _Waiting(file, survey, here)
    asyncio.get_running_loop().call_later(WAITS_S, _drop, key)
    return web.json_response({"id": key, **answer})


@routes.post(_RESTORE)
async def _restore(request: web.Request) -> web.Response:
    async with _restoring:
        if not (waiting := _waiting.pop(request.match_info["id"], None)):
            raise web.HTTPNotFound(text="That backup no longer waits here. Choose the file again.")
        survey, here, batch = waiting.survey, waiting.here, Batch(waiting.here.mapping)
        held, restored = replace(survey.archive.held, mapping=here.mapping), False

        def replacing(_before: bytes) -> bytes:
            if survey.outdated:
                raise web.HTTPPreconditionFailed(text="The mapping or a clip has just changed. Choose the file again.")
            replace_entry(here.handover, held.to_json(), 0o600)
            return held.text

        try:
            for name in survey.files:
                await refuse_while_recorded(request, name)
            with waiting.file, _as_refusal("Nothing was restored"):
                clips = await asyncio.to_thread(_unpack, survey, batch)
                confirmed = request.clone(rel_url=request.rel_url.with_query(confirm="true"))
                response = await mapping.store(
                    confirmed, replacing, did="restored a backup, from the page", clips=clips
                )
            restored = response.status == 200
            return response
        except ConnectionError:  # it is the answer that failed, so the bridge may well run the backup
            restored = True
            raise
        finally:
            batch.discard()
            if not restored:
                here.handover.unlink(missing_ok=True)


@routes.delete(_RESTORE)
async def _cancel(request: web.Request) -> web.Response:
    _drop(request.match_info["id"])
    return web.Response(status=204)


def _drop(key: str) -> None:
    if waiting := _waiting.pop(key, None):
        waiting.file.close()


async def _holdings(request: web.Request, lock: asyncio.Lock) -> Holdings:
    await mapping.editable(request)
    held = await ask(request, lambda bridge: bridge.holdings(), patient=True)
    if lock.locked():
        raise web.HTTPTooManyRequests(text="Another backup is on its way. Try again when it is done.")
    return held


async def _receive(request: web.Request, size: int, clips: ClipFolder) -> IO[bytes]:
    clips.check_room(size)
    batch = Batch(clips.mapping)
    try:
        await upload.fill(request, path := batch.path("backup"), size, clips)
        return path.open("rb")
    finally:
        batch.discard()


def _survey(file: IO[bytes], here: Holdings) -> "Survey":
    from bridge.formats.backup.archive import Archive, BadBackup
    from bridge.formats.backup.survey import Survey, needs_its_name

    archive = Archive(file)
    if needs_its_name(archive.plan, node := archive.held.node, here.node):
        raise BadBackup(f"it is of the node {node}, and the page cannot rename this one, {here.node}; {_COMMAND}")
    survey, mqtt = Survey(archive, here), archive.plan.mqtt
    for name in survey.files:
        try:
            ClipFolder(here.mapping).place(name, is_clip=not (mqtt and Path(mqtt.ca_file or "") == Path(name)))
        except ClipRefused:
            raise BadBackup(f"the page may not write its {name}; {_COMMAND}") from None
    return survey


async def _question(request: web.Request, survey: "Survey") -> dict[str, Any]:
    from bridge.formats.backup.archive import BadBackup

    archive = survey.archive
    async with mapping.turn:
        setup, _ = await mapping.editable(request)
        verdict = await mapping.aside(lambda: mapping.verdict_on(request, archive.held.text, setup, preview=False))
    if errors := verdict["errors"]:
        raise BadBackup(f"its mapping cannot run here: {errors[0]['message']}. Or else {_COMMAND}")
    to_do = survey.still_to_do(_origin())
    if archive.held.node != setup.node:
        to_do.append(f"This node is still called {setup.node}. To call it {archive.held.node}, restore by the command.")
    said = {"about": archive.about, "changes": survey.changes(), "to_do": to_do}
    return {**said, "risks": verdict["risks"], "moves": verdict["moves"]}


def _unpack(survey: "Survey", batch: Batch) -> dict[str, Path]:
    for name, entry in survey.files.items():
        with batch.path(name).open("wb") as file:
            file.writelines(survey.archive.pieces(entry))
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(PermissionError):  # FAT has no modes
            batch.path(name).chmod(0o644)
    return {name: batch.path(name) for name in survey.files}


def _origin() -> "Origin":
    from bridge.formats.backup.archive import Origin

    return Origin(socket.gethostname().partition(".")[0], network_addresses())


def _notes(lines: list[str]) -> str:
    """As JSON that fits in a header."""
    return json.dumps([line[:300] for line in lines[:8]] + [f"And {len(lines) - 8} more such."] * (len(lines) > 8))


@contextlib.contextmanager
def _as_refusal(outcome: str) -> Iterator[None]:
    from bridge.formats.backup.archive import BadBackup
    from bridge.store.mapping_file import fix_for

    try:
        yield
    except BadBackup as error:
        raise web.HTTPUnprocessableEntity(text=f"{outcome}: {error}.") from None
    except ClipRefused as error:
        raise web.HTTPInsufficientStorage(text=f"{outcome}. {error}") from None
    except ConnectionError:  # the answer got lost, and says nothing of the outcome
        raise
    except OSError as error:
        raise web.HTTPInsufficientStorage(text=f"{outcome}: {error.strerror}. {fix_for(error)}.") from None


class _Stream(io.RawIOBase):
    """A response as a file, for another thread. A reader that has stalled is given up."""

    def __init__(self, response: web.StreamResponse, loop: asyncio.AbstractEventLoop) -> None:
        self._response, self._loop, self._broken = response, loop, False

    def write(self, piece: Any) -> int:
        if self._broken:
            raise BrokenPipeError
        self._broken = True
        sending = asyncio.wait_for(self._response.write(bytes(piece)), upload.SILENCE_S * 4)
        asyncio.run_coroutine_threadsafe(sending, self._loop).result()
        self._broken = False
        return len(piece)

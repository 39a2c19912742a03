"""The routes for the clips beside the mapping. All need `web.edit` and the token, and none waits for the disk."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiohttp import web

from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from bridge.ipc.calls import Unanswered
from bridge.plan.looks import ClipLook
from bridge.plan.plan import Plan
from bridge.store.batch import recover
from bridge.store.clip_folder import ClipFolder, ClipRefused
from bridge.store.clips import other_channels
from bridge.web import overrides, upload
from bridge.web.api import LINK, ask, json_of, unknown_keys, whole
from bridge.web.guards import with_body_limit
from bridge.web.link import Link

LONGEST_RECORDING_S = 4 * 3600
_CLIP = "/api/clips/{name:[^/]+}"

routes = web.RouteTableDef()
_uploading = asyncio.Lock()


async def sweep(link: Link) -> None:
    """Removes what an upload left when its process was killed."""
    with contextlib.suppress(Unanswered, OSError):
        if mapping := (await link.ask(lambda bridge: bridge.setup())).path:
            await asyncio.to_thread(recover, mapping)


@routes.get("/api/clips")
async def _list(request: web.Request) -> web.Response:
    async with _folder(request) as (clips, plan):
        return web.json_response(await asyncio.to_thread(_listing, clips, plan))


@routes.put(_CLIP)
async def _upload(request: web.Request) -> web.Response:
    request, name = with_body_limit(request, upload.UPLOAD_BYTES), request.match_info["name"]
    ignored = unknown_keys(request.query, ("replace",))
    if _uploading.locked():
        raise web.HTTPTooManyRequests(text="Another clip is being uploaded. Try again when it is done.")
    async with _uploading, _folder(request) as (clips, plan):
        await refuse_while_recorded(request, name)
        await upload.receive(request, clips, name, replace=request.query.get("replace") == "true")
        request.app[LINK].say("info", f"{request.remote} uploaded the clip {name}, from the page")
        return web.json_response(await asyncio.to_thread(_describe, clips.folder / name, plan) | ignored, status=201)


@routes.get(_CLIP, allow_head=False)
async def _download(request: web.Request) -> web.StreamResponse:
    async with _folder(request) as (clips, _):
        path = await asyncio.to_thread(clips.path, request.match_info["name"])
        fd = await asyncio.to_thread(os.open, path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    with open(fd, "rb") as file, contextlib.suppress(ConnectionError):
        response = web.StreamResponse()
        response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(path.name)}"
        response.content_type = "application/octet-stream"
        response.content_length = left = os.fstat(fd).st_size
        await response.prepare(request)
        while piece := await asyncio.to_thread(file.read, min(left, upload.PIECE_BYTES)):
            await response.write(piece)
            left -= len(piece)
    return response


@routes.delete(_CLIP)
async def _delete(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    await refuse_while_recorded(request, name)
    async with _folder(request) as (clips, plan):
        path = await asyncio.to_thread(clips.path, name)
        if looks := await asyncio.to_thread(_looks_of, path, plan):
            names = ", ".join(look.name for look in looks)
            raise web.HTTPConflict(text=f"The mapping uses {name}. First take it out of these looks: {names}.")
        await ask(request, lambda bridge: bridge.end_override(str(request.remote), only=name))
        await asyncio.to_thread(path.unlink)
    request.app[LINK].say("info", f"{request.remote} deleted the clip {name}, from the page")
    return web.Response(status=204)


@routes.post(f"{_CLIP}/play")
async def _play(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    async with _folder(request) as (clips, plan):
        clip = await asyncio.to_thread(lambda: _describe(clips.path(name), plan))
    if clip["seconds"] is None:
        raise web.HTTPUnprocessableEntity(text=f"{name} {clip['fault']}.")
    return await overrides.show(request, ClipLook(name, name))


@routes.get("/api/recording")
async def _recording(request: web.Request) -> web.Response:
    state = await ask(request, lambda bridge: bridge.recording())
    return web.json_response(state and asdict(state))


@routes.post("/api/recording")
async def _start_recording(request: web.Request) -> web.StreamResponse:
    unknown_keys(body := await json_of(request), ("name", "seconds"))
    seconds, name = whole(body, "seconds", LONGEST_RECORDING_S, LONGEST_RECORDING_S), body.get("name")
    async with _folder(request) as (clips, _):
        path = await asyncio.to_thread(clips.path, name if isinstance(name, str) else "")
    if refusal := await ask(request, lambda bridge: bridge.start_recording(path.name, seconds, str(request.remote))):
        raise web.HTTPConflict(text=refusal)
    return await _recording(request)


@routes.delete("/api/recording")
async def _stop_recording(request: web.Request) -> web.StreamResponse:
    await ask(request, lambda bridge: bridge.stop_recording())
    return await _recording(request)


async def refuse_while_recorded(request: web.Request, *names: str) -> None:
    state = await ask(request, lambda bridge: bridge.recording())
    if state and state.name in names and state.phase != "ended":
        raise web.HTTPConflict(text=f"{state.name} is being recorded. Stop the recording first.")


@contextlib.asynccontextmanager
async def _folder(request: web.Request) -> AsyncIterator[tuple[ClipFolder, Plan]]:
    """Whatever goes wrong inside becomes an answer."""
    setup = await ask(request, lambda bridge: bridge.setup())
    if not setup.path:
        raise web.HTTPConflict(text="This bridge has no mapping file, and so no folder for clips.")
    try:
        yield ClipFolder(setup.path), setup.plan
    except ClipRefused as refusal:
        raise web.HTTPBadRequest(text=str(refusal)) from None
    except FileNotFoundError:
        raise web.HTTPNotFound(text="There is no such clip.") from None
    except OSError as error:
        fix = "Check its disk, and that the bridge may write there; `sudo pixelbridge install MAPPING` sees to that"
        text = f"The folder {setup.path.parent} cannot be used: {error.strerror}. {fix}."
        raise web.HTTPInsufficientStorage(text=text) from None


def _listing(clips: ClipFolder, plan: Plan) -> dict[str, Any]:
    found = []
    for path in clips.clips():
        with contextlib.suppress(FileNotFoundError):
            found.append(_describe(path, plan))
    return {
        "clips": found,
        "channels": len(plan.clip_channels),
        "room_bytes": clips.room(),
        "upload_bytes": upload.UPLOAD_BYTES,
        "recording_seconds": LONGEST_RECORDING_S,
    }


def _describe(path: Path, plan: Plan) -> dict[str, Any]:
    """`fault` reads on from the name. A file that cannot be played at all has no `seconds`."""
    looks = _looks_of(path, plan)
    clip = {"name": path.name, "bytes": path.stat().st_size, "looks": [look.name for look in looks]}
    try:
        with Reader(path) as reader:
            header = reader.header
    except FseqError as error:
        return {**clip, "seconds": None, "channels": None, "fault": str(error)}
    faults = (other_channels(plan, look, header) for look in looks or [ClipLook(path.name, path.name)])
    return {**clip, "seconds": header.seconds, "channels": header.channels, "fault": next(filter(None, faults), None)}


def _looks_of(path: Path, plan: Plan) -> list[ClipLook]:
    return [look for look in plan.clips if os.path.realpath(look.path(plan.file)) == os.path.realpath(path)]

"""The routes of a push: check a mapping, stage it with its clips, and then activate or abort it.

A manifest is JSON: the `node` that is meant, the `mapping` in base64, and `clips` as {name: {bytes, sha256}}.
To stage, the body is a manifest of `Manifest-Length` bytes, and then the clips that it lists under `sent`.
"""

import asyncio
import base64
import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from aiohttp import web

from bridge.ipc.supervisor import STAGED_S, NotSaved, Setup
from bridge.plan.limits import FILE_BYTES
from bridge.store.batch import Batch
from bridge.store.clip_folder import ClipFolder, ClipRefused
from bridge.store.digests import hash_of
from bridge.web import mapping, upload
from bridge.web.api import ask
from bridge.web.clips import refuse_while_recorded
from bridge.web.guards import with_body_limit

if TYPE_CHECKING:
    from bridge.store.digests import Hashes

MANIFEST_BYTES = 2 * FILE_BYTES
CLIPS = 1000
_CHANGE = "/api/changes/{ticket:[0-9a-f]+}"

routes = web.RouteTableDef()
_hashes: "Hashes" = {}


class _Manifest(NamedTuple):
    """What a controller is to have."""

    content: bytes
    sizes: dict[str, int]
    hashes: dict[str, str]
    sent: list[str]


@routes.post("/api/changes/check")
async def _check(request: web.Request) -> web.Response:
    body = await with_body_limit(request, MANIFEST_BYTES).read()
    setup, path = await mapping.editable(request)
    manifest = _manifest(body, setup)
    with _as_refusal():
        needed = await _needed(request, manifest, ClipFolder(path))
    async with mapping.turn:
        setup, _ = await mapping.editable(request)
        before = await mapping.aside(lambda: mapping.text_of(path)) or b""
        verdict = await mapping.aside(
            lambda: mapping.verdict_on(request, manifest.content, setup, False, coming=needed)
        )
    page = setup.plan.page
    assert page
    return web.json_response(
        {
            **{key: verdict[key] for key in ("errors", "risks", "moves", "lacks")},
            "runs": manifest.content == before == setup.text and not needed,
            "needs": needed,
            "etag": mapping.etag_of(before),
            "page": {"host": page.host, "port": page.port, "reached": request.get_extra_info("sockname", ("",))[0]},
        }
    )


@routes.post("/api/changes")
async def _stage(request: web.Request) -> web.Response:
    request = with_body_limit(request, MANIFEST_BYTES + CLIPS * upload.UPLOAD_BYTES)
    length, tags = request.headers.get("Manifest-Length", ""), mapping.tags_of(request, "If-Match")
    if not (tags and re.fullmatch("[0-9]{1,9}", length) and int(length) <= MANIFEST_BYTES):
        raise web.HTTPBadRequest(text=f"Send If-Match, and a Manifest-Length of at most {MANIFEST_BYTES}.")
    setup, path = await mapping.editable(request)
    manifest = _manifest(await upload.read(request, int(length)), setup)

    def replacing(before: bytes) -> bytes:
        if mapping.etag_of(before) not in tags and before != manifest.content:
            raise web.HTTPPreconditionFailed(text=mapping.CHANGED)
        return manifest.content

    batch = Batch(path)
    try:
        with _as_refusal():
            clips = await _receive(request, manifest, ClipFolder(path), batch)
        async with mapping.turn:
            key = json.dumps(manifest.hashes, sort_keys=True)
            proposal, _ = await mapping.propose(request, replacing, did="pushed the mapping", clips=clips, key=key)
            if request.transport is None:  # nobody would get the ticket
                raise web.HTTPRequestTimeout
            staged = await ask(request, lambda bridge: bridge.stage(proposal), True, request.app[mapping.FOR_SAVES])
    finally:
        await asyncio.to_thread(batch.discard)
    if isinstance(staged, NotSaved):
        return mapping.refusal(staged)
    return web.json_response({"ticket": staged, "seconds": STAGED_S}, status=201)


@routes.post(f"{_CHANGE}/keep")
async def _keep(request: web.Request) -> web.Response:
    ticket = request.match_info["ticket"]
    kept = await ask(request, lambda bridge: bridge.keep(ticket), True, request.app[mapping.FOR_SAVES])
    return web.Response(status=204) if kept else mapping.refusal(NotSaved())


@routes.post(f"{_CHANGE}/activate")
async def _activate(request: web.Request) -> web.Response:
    async with mapping.turn:
        return await mapping.take_up(request, lambda bridge: bridge.activate(request.match_info["ticket"]), {})


@routes.delete(_CHANGE)
async def _abort(request: web.Request) -> web.Response:
    await ask(request, lambda bridge: bridge.abort(request.match_info["ticket"]), True, request.app[mapping.FOR_SAVES])
    return web.Response(status=204)


def _manifest(body: bytes, setup: Setup) -> _Manifest:
    try:
        given = json.loads(body)
        node, clips = given["node"].casefold(), given.get("clips", {})
        sizes, hashes = ({name: clip[key] for name, clip in clips.items()} for key in ("bytes", "sha256"))
        content, sent = base64.b64decode(given["mapping"], validate=True), list(dict.fromkeys(given.get("sent", ())))
        whole = all(type(size) is int and size >= 0 for size in sizes.values())
        if not (whole and all(isinstance(each, str) for each in hashes.values()) and sizes.keys() >= set(sent)):
            raise ValueError
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise web.HTTPBadRequest(text="This is no manifest. Send JSON with node, mapping and clips.") from None
    if len(sizes) > CLIPS:
        raise web.HTTPBadRequest(text=f"There are more than {CLIPS} clips. Take some out of the mapping.")
    if node != setup.node.casefold():
        raise web.HTTPMisdirectedRequest(text=f"This is {setup.node}. Correct the address under controllers.")
    return _Manifest(content, sizes, hashes, sent)


async def _needed(request: web.Request, manifest: _Manifest, folder: ClipFolder) -> list[str]:
    """The clips that differ, if they can all be taken."""
    _hashes.update(await ask(request, lambda bridge: bridge.known_hashes(), patient=True))

    def differs(name: str) -> bool:
        with contextlib.suppress(OSError, ValueError):
            path = folder.folder / name
            if folder.has(name) and path.stat().st_size == manifest.sizes[name]:
                return hash_of(path, _hashes) != manifest.hashes[name]
        return True

    def look() -> list[str]:
        for name in (needed := list(filter(differs, manifest.sizes))):
            if manifest.sizes[name] > upload.UPLOAD_BYTES:
                raise ClipRefused(f"{name} has more than {upload.UPLOAD_BYTES // 10**9} GB. Export a shorter one.")
            folder.place(name)
        folder.check_room(sum(manifest.sizes[name] for name in needed))
        return needed

    await refuse_while_recorded(request, *(needed := await asyncio.to_thread(look)))
    return needed


async def _receive(request: web.Request, manifest: _Manifest, folder: ClipFolder, batch: Batch) -> dict[str, Path]:
    if not set(await _needed(request, manifest, folder)) <= set(manifest.sent):
        raise web.HTTPPreconditionFailed(text=mapping.CHANGED)
    clips = {}
    for name in manifest.sent:
        await asyncio.to_thread(folder.place, name)
        clips[name] = await asyncio.to_thread(batch.path, name)
        if await upload.fill(request, clips[name], manifest.sizes[name], folder) != manifest.hashes[name]:
            raise web.HTTPBadRequest(text=f"{name} changed while it was sent. Send it again.")
    return clips


@contextlib.contextmanager
def _as_refusal() -> Iterator[None]:
    from bridge.store.mapping_file import fix_for

    try:
        yield
    except ClipRefused as refusal:
        raise web.HTTPBadRequest(text=str(refusal)) from None
    except OSError as error:
        raise web.HTTPInsufficientStorage(text=f"Cannot store the clips: {error.strerror}. {fix_for(error)}.") from None

"""The routes that read, check and save the mapping. What parses it is imported when it is first needed."""

import asyncio
import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from aiohttp import web

from bridge.ipc.supervisor import NotSaved, Setup
from bridge.plan.limits import FILE_BYTES
from bridge.plan.page import Page
from bridge.plan.pins import spi_pins
from bridge.plan.problems import for_editor
from bridge.text import counted
from bridge.web.api import ask, json_of, unknown_keys
from bridge.web.guards import with_body_limit
from bridge.web.link import Link, T

_PRIVATE = {"Cache-Control": "no-store"}  # the text holds the token
_CHANGED = "The mapping has changed since you read it, so nothing was saved. Read it again, and add your changes."
PAGE, FOR_SAVES = web.AppKey("page", Page), web.AppKey("for_saves", Link)

routes = web.RouteTableDef()
saving = asyncio.Lock()  # held until the browser has its answer
_turn = asyncio.Lock()  # one text is checked or saved at a time
_worker = ThreadPoolExecutor(1)  # keeps slow work off the event loop


@routes.get("/api/mapping")
async def _get(request: web.Request) -> web.Response:
    setup, path = await _setup(request)
    if (content := await asyncio.to_thread(_read, path)) is None:
        text = f"{path} has been deleted. Save a text with this ETag, or restore a version, to put it back."
        raise web.HTTPNotFound(text=text, headers={"ETag": _etag(b""), **_PRIVATE})
    if _etag(content) in _tags(request, "If-None-Match"):
        raise web.HTTPNotModified(headers={"ETag": _etag(content), **_PRIVATE})
    response = _as_text(content)
    response.headers["Running"] = str(content == setup.text).lower()
    return response


@routes.post("/api/mapping/check")
async def _check(request: web.Request) -> web.Response:
    content = await _body(with_body_limit(request, FILE_BYTES))
    async with _turn:
        if request.transport is None:  # a newer draft has taken its place
            raise web.HTTPRequestTimeout
        setup, _ = await _setup(request)
        return await _aside(lambda: web.json_response(_judge(request, content, setup, preview=True)))


@routes.put("/api/mapping")
async def _save(request: web.Request) -> web.Response:
    request = with_body_limit(request, FILE_BYTES)
    if not (tags := _tags(request, "If-Match")):
        raise web.HTTPPreconditionRequired(text="Send If-Match with the ETag that GET /api/mapping gave.")
    content = await _body(request)

    def replacing(before: bytes) -> bytes:
        if _etag(before) not in tags:
            raise web.HTTPPreconditionFailed(text=_CHANGED)
        return content

    return await _store(request, replacing)


@routes.post("/api/mapping/scenes")
async def _add_scene(request: web.Request) -> web.Response:
    body = await json_of(request := with_body_limit(request, FILE_BYTES))

    def adding(before: bytes) -> bytes:
        from bridge.web.new_scene import added

        return added(body, before)

    return await _store(request, adding)


@routes.post("/api/mapping/repairs")
async def _add_repair(request: web.Request) -> web.Response:
    body = await json_of(request)

    def adding(before: bytes) -> bytes:
        from bridge.web.new_repair import added

        return added(body, before)

    return await _store(request, adding)


async def _store(request: web.Request, change: Callable[[bytes], bytes]) -> web.Response:
    """The one way to save. `change` makes the new text from the file's, which must still be there at the end."""
    ignored, who = unknown_keys(request.query, ("confirm", "ask")), str(request.remote)
    async with _turn:
        setup, path = await _setup(request)
        before = await _aside(lambda: _read(path)) or b""
        content = await _aside(lambda: change(before))
        verdict = await _aside(lambda: _judge(request, content, setup, preview=False))
        if verdict["errors"]:
            return web.json_response({"errors": verdict["errors"]}, status=422)
        moves = {"moves": verdict["moves"]} if request.query.get("ask") == "moves" else {}  # a script is not asked
        if (verdict["risks"] or moves.get("moves")) and request.query.get("confirm") != "true":
            return web.json_response({"risks": verdict["risks"], **moves}, status=409)
        async with saving:
            link = request.app[FOR_SAVES]
            refused = await ask(request, lambda bridge: bridge.save(content, before, setup.reloads, who), True, link)
            response = _outcome(refused, {"etag": _etag(content), "warnings": verdict["warnings"], **ignored})
            await response.prepare(request)
            await response.write_eof()
        return response


@routes.get("/api/mapping/schema")
async def _get_schema(request: web.Request) -> web.Response:
    return web.json_response(body=await _aside(_schema))


@routes.get("/api/mapping/versions")
async def _versions(request: web.Request) -> web.Response:
    kept = await ask(request, lambda bridge: bridge.versions(), patient=True)
    summaries = await _aside(lambda: _summaries([version.content for version in kept]))
    times = (datetime.fromtimestamp(version.saved_at, UTC).isoformat(timespec="seconds") for version in kept)
    rows = zip(kept, times, summaries, strict=True)
    return web.json_response([{"id": each.number, "saved_at": at, "summary": text} for each, at, text in rows])


@routes.get("/api/mapping/versions/{id}")
async def _version(request: web.Request) -> web.Response:
    for version in await ask(request, lambda bridge: bridge.versions(), patient=True):
        if str(version.number) == request.match_info["id"]:
            return _as_text(version.content)
    raise web.HTTPNotFound(text="That version is not kept. Choose one from the list.")


def _outcome(refused: NotSaved | None, saved: dict[str, Any]) -> web.Response:
    if not refused:
        return web.json_response(saved, headers={"ETag": saved["etag"]})
    if refused.problems:
        return web.json_response({"errors": for_editor(refused.problems)}, status=422)
    return web.Response(status=507, text=refused.disk) if refused.disk else web.Response(status=412, text=_CHANGED)


async def _setup(request: web.Request) -> tuple[Setup, Path]:
    setup = await ask(request, lambda bridge: bridge.setup(), patient=True)
    if not setup.path:
        raise web.HTTPForbidden(text="This bridge has no mapping file. Start one with `pixelbridge run FILE`.")
    if setup.plan.page is None or (setup.plan.page.token, setup.plan.page.edit) != (request.app[PAGE].token, True):
        raise web.HTTPServiceUnavailable(text="The page's own settings have just changed. Try again in a moment.")
    return setup, setup.path


async def _aside(work: Callable[[], T]) -> T:
    return await asyncio.get_running_loop().run_in_executor(_worker, work)


async def _body(request: web.Request) -> bytes:
    if request.headers.get("Content-Encoding", "identity") != "identity":
        raise web.HTTPUnsupportedMediaType(text="Send the text as it is, with no Content-Encoding.")
    return await request.read()


def _etag(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


def _tags(request: web.Request, header: str) -> set[str]:
    """A proxy may have made a tag weak, and a shell may have taken its quotes. `*` names no text, so it is none."""
    return {f'"{tag}"' for tag in re.findall(r"\w+", request.headers.get(header, "").replace("W/", ""))}


def _read(path: Path) -> bytes | None:
    """None if there is no such file."""
    from bridge.store.mapping_file import fix_for, own_file, read_own

    try:
        return read_own(own_file(path))
    except FileNotFoundError:
        return None
    except OSError as error:
        raise web.HTTPForbidden(text=f"Cannot open {path}: {error.strerror}. {fix_for(error)}.") from None


def _as_text(content: bytes) -> web.Response:
    return web.Response(body=content, content_type="text/plain", headers={"ETag": _etag(content), **_PRIVATE})


def _judge(request: web.Request, content: bytes, setup: Setup, preview: bool) -> dict[str, Any]:
    from bridge.web.draft import judge

    return judge(content, setup, request.app[PAGE], preview)


def _schema() -> bytes:
    """With the pins that every Pi's SPI buses take, which completion must not offer."""
    from bridge.formats.exports.schema import json_schema

    pins = {bus: list(spi_pins("", bus, selects=1)) for bus in (0, 1)}
    return json.dumps({**json.loads(json_schema()), "x-bus-pins": pins}).encode()


def _summaries(newest_first: list[bytes]) -> list[str]:
    """How each differs from the one before it. They quote no line, since one may hold the token."""
    texts = [content.splitlines() for content in newest_first]
    changes = [_change(old, new) for new, old in pairwise(texts)]
    return changes + ["The oldest that is kept"] * bool(texts)


def _change(old: list[bytes], new: list[bytes]) -> str:
    if old == new:
        return "Only the line endings changed"
    added, removed = (Counter(new) - Counter(old)).total(), (Counter(old) - Counter(new)).total()
    changed = min(added, removed)
    counts = {"changed": changed, "added": added - changed, "removed": removed - changed}
    what = ", ".join(f"{counted(count, 'line')} {verb}" for verb, count in counts.items() if count) or "Lines moved"
    pairs = enumerate(zip(old, new, strict=False))
    first = next((index for index, (one, other) in pairs if one != other), min(len(old), len(new)))
    return f"{what}, {'at' if max(added, removed) == 1 else 'from'} line {first + 1}"

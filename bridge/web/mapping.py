"""The routes that read, check and save the mapping. What parses it is imported when it is first needed."""

import asyncio
import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from aiohttp import web

from bridge.ipc.supervisor import NotSaved, Proposal, Setup
from bridge.plan.limits import FILE_BYTES
from bridge.plan.page import Page
from bridge.plan.pins import spi_pins
from bridge.plan.problems import for_editor
from bridge.text import counted
from bridge.web.api import ask, json_of, unknown_keys
from bridge.web.guards import with_body_limit
from bridge.web.link import Link, Question, T

_PRIVATE = {"Cache-Control": "no-store"}  # the text holds the token
_JSON = "application/json"
CHANGED = "The mapping has changed since you read it, so nothing was saved. Read it again, and add your changes."
PAGE, FOR_SAVES = web.AppKey("page", Page), web.AppKey("for_saves", Link)

routes = web.RouteTableDef()
saving = asyncio.Lock()  # held until the browser has its answer
turn = asyncio.Lock()  # one text is checked or saved at a time
_worker = ThreadPoolExecutor(1)  # keeps slow work off the event loop


@routes.get("/api/mapping")
async def _get(request: web.Request) -> web.Response:
    setup, path = await editable(request)
    if (content := await asyncio.to_thread(text_of, path)) is None:
        text = f"{path} has been deleted. Save a text with this ETag, or restore a version, to put it back."
        raise web.HTTPNotFound(text=text, headers={"ETag": etag_of(b""), **_PRIVATE})
    if etag_of(content) in tags_of(request, "If-None-Match"):
        raise web.HTTPNotModified(headers={"ETag": etag_of(content), **_PRIVATE})
    response = _as_text(content)
    response.headers["Running"] = str(content == setup.text).lower()
    return response


@routes.post("/api/mapping/check")
async def _check(request: web.Request) -> web.Response:
    content = await _body(with_body_limit(request, FILE_BYTES))
    async with turn:
        if request.transport is None:  # a newer draft has taken its place
            raise web.HTTPRequestTimeout
        setup, _ = await editable(request)
        return await aside(lambda: web.json_response(verdict_on(request, content, setup, preview=True)))


@routes.put("/api/mapping")
async def _save(request: web.Request) -> web.Response:
    request = with_body_limit(request, FILE_BYTES)
    if not (tags := tags_of(request, "If-Match")):
        raise web.HTTPPreconditionRequired(text="Send If-Match with the ETag that GET /api/mapping gave.")
    content = await _body(request)

    def replacing(before: bytes) -> bytes:
        if etag_of(before) not in tags:
            raise web.HTTPPreconditionFailed(text=CHANGED)
        return content

    return await store(request, replacing)


@routes.post("/api/mapping/scenes")
async def _add_scene(request: web.Request) -> web.Response:
    body = await json_of(request := with_body_limit(request, FILE_BYTES))

    def adding(before: bytes) -> bytes:
        from bridge.web.new_scene import added

        return added(body, before)

    return await store(request, adding)


@routes.post("/api/mapping/repairs")
async def _add_repair(request: web.Request) -> web.Response:
    body = await json_of(request)

    def adding(before: bytes) -> bytes:
        from bridge.web.new_repair import added

        return added(body, before)

    return await store(request, adding)


async def store(request: web.Request, change: Callable[[bytes], bytes], **fields: Any) -> web.Response:
    """Saves in one step. The arguments are as for `propose`."""
    ignored = unknown_keys(request.query, ("confirm", "ask"))
    async with turn:
        proposal, warnings = await propose(request, change, **fields)
        saved = {"etag": etag_of(proposal.content), "warnings": warnings, **ignored}
        return await take_up(request, lambda bridge: bridge.save(proposal), saved)


async def propose(request: web.Request, change: Callable[[bytes], bytes], **fields: Any) -> tuple[Proposal, object]:
    """The one way to a change, for whoever has the `turn`: its proposal with these fields, and its warnings.

    `change` makes the new text from the file's, which must still be there at the end.
    """
    setup, path = await editable(request)
    before = await aside(lambda: text_of(path)) or b""
    content = await aside(lambda: change(before))
    verdict = await aside(lambda: verdict_on(request, content, setup, preview=False, coming=fields.get("clips", ())))
    if verdict["errors"]:
        raise web.HTTPUnprocessableEntity(text=json.dumps({"errors": verdict["errors"]}), content_type=_JSON)
    moves = {"moves": verdict["moves"]} if request.query.get("ask") == "moves" else {}  # a script is not asked
    if (verdict["risks"] or moves.get("moves")) and request.query.get("confirm") != "true":
        raise web.HTTPConflict(text=json.dumps({"risks": verdict["risks"], **moves}), content_type=_JSON)
    return Proposal(content, before, setup.reloads, str(request.remote), **fields), verdict["warnings"]


async def take_up(request: web.Request, call: Question[NotSaved | None], saved: dict[str, Any]) -> web.Response:
    """Answers at once, since a new `web` ends this process."""
    async with saving:
        refused = await ask(request, call, True, request.app[FOR_SAVES])
        headers = {"ETag": saved["etag"]} if "etag" in saved else {}
        response = refusal(refused) if refused else web.json_response(saved, headers=headers)
        await response.prepare(request)
        await response.write_eof()
    return response


@routes.get("/api/mapping/schema")
async def _get_schema(request: web.Request) -> web.Response:
    return web.json_response(body=await aside(_schema))


@routes.get("/api/mapping/versions")
async def _versions(request: web.Request) -> web.Response:
    kept = await ask(request, lambda bridge: bridge.versions(), patient=True)
    summaries = await aside(lambda: _summaries([version.content for version in kept]))
    times = (datetime.fromtimestamp(version.saved_at, UTC).isoformat(timespec="seconds") for version in kept)
    rows = zip(kept, times, summaries, strict=True)
    return web.json_response([{"id": each.number, "saved_at": at, "summary": text} for each, at, text in rows])


@routes.get("/api/mapping/versions/{id}")
async def _version(request: web.Request) -> web.Response:
    for version in await ask(request, lambda bridge: bridge.versions(), patient=True):
        if str(version.number) == request.match_info["id"]:
            return _as_text(version.content)
    raise web.HTTPNotFound(text="That version is not kept. Choose one from the list.")


def refusal(refused: NotSaved) -> web.Response:
    if refused.problems:
        return web.json_response({"errors": for_editor(refused.problems)}, status=422)
    if refused.busy:
        return web.Response(status=423, text=refused.busy)
    return web.Response(status=507, text=refused.disk) if refused.disk else web.Response(status=412, text=CHANGED)


async def editable(request: web.Request) -> tuple[Setup, Path]:
    setup = await ask(request, lambda bridge: bridge.setup(), patient=True)
    if not setup.path:
        raise web.HTTPForbidden(text="This bridge has no mapping file. Start one with `pixelbridge run FILE`.")
    if setup.plan.page is None or (setup.plan.page.token, setup.plan.page.edit) != (request.app[PAGE].token, True):
        raise web.HTTPServiceUnavailable(text="The page's own settings have just changed. Try again in a moment.")
    return setup, setup.path


async def aside(work: Callable[[], T]) -> T:
    return await asyncio.get_running_loop().run_in_executor(_worker, work)


async def _body(request: web.Request) -> bytes:
    if request.headers.get("Content-Encoding", "identity") != "identity":
        raise web.HTTPUnsupportedMediaType(text="Send the text as it is, with no Content-Encoding.")
    return await request.read()


def etag_of(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


def tags_of(request: web.Request, header: str) -> set[str]:
    """A proxy may have made a tag weak, and a shell may have taken its quotes. `*` names no text, so it is none."""
    return {f'"{tag}"' for tag in re.findall(r"\w+", request.headers.get(header, "").replace("W/", ""))}


def text_of(path: Path) -> bytes | None:
    """None if there is no such file."""
    from bridge.store.mapping_file import fix_for, own_file, read_own

    try:
        return read_own(own_file(path))
    except FileNotFoundError:
        return None
    except OSError as error:
        raise web.HTTPForbidden(text=f"Cannot open {path}: {error.strerror}. {fix_for(error)}.") from None


def _as_text(content: bytes) -> web.Response:
    return web.Response(body=content, content_type="text/plain", headers={"ETag": etag_of(content), **_PRIVATE})


def verdict_on(
    request: web.Request, content: bytes, setup: Setup, preview: bool, coming: Collection[str] = ()
) -> dict[str, Any]:
    from bridge.web.draft import judge

    return judge(content, setup, request.app[PAGE], preview, coming)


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

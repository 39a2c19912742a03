"""The routes for scripts and monitors, and what all routes share."""

import functools
import math
import re
import time
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

from aiohttp import web
from prometheus_client import generate_latest

from bridge.health.codes import outages
from bridge.ipc.calls import Unanswered
from bridge.plan.problems import nearest
from bridge.web.link import Link, Question, T
from bridge.web.metrics import StatusCollector

if TYPE_CHECKING:
    from bridge.web.controllers import Controllers

_SILENT = "The bridge does not answer. Try again in a moment."
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
LINK = web.AppKey("link", Link)

routes = web.RouteTableDef()


@routes.get("/api/status")
async def _status(request: web.Request) -> web.Response:
    arrived = time.time()
    text = (await ask(request, lambda bridge: bridge.status())).to_json()
    return web.json_response(text=text, headers={"Clock": f"{arrived:.6f} {time.time():.6f}"})


@routes.get("/metrics")
async def _metrics(request: web.Request) -> web.Response:
    collector = StatusCollector(await ask(request, lambda bridge: bridge.status()))
    return web.Response(body=generate_latest(collector), headers={"Content-Type": _METRICS_TYPE})


@routes.get("/healthz")
async def _health(request: web.Request) -> web.Response:
    lines = outages((await ask(request, lambda bridge: bridge.status())).problems)
    return web.Response(status=503 if lines else 200, text="".join(f"{line}\n" for line in lines or ["ok"]))


@routes.get("/api/controllers")
async def _controllers(request: web.Request) -> web.Response:
    try:
        return web.json_response(await _fleet(request.app[LINK]).read())
    except Unanswered:
        raise web.HTTPServiceUnavailable(text=_SILENT) from None


@functools.cache
def _fleet(link: Link) -> "Controllers":
    """A controller whose view nobody opens never loads it."""
    from bridge.web.controllers import Controllers

    return Controllers(link)


async def ask(request: web.Request, question: Question[T], patient: bool = False, link: Link | None = None) -> T:
    try:
        return await (link or request.app[LINK]).ask(question, patient, not_after(request))
    except Unanswered:
        raise web.HTTPServiceUnavailable(text=_SILENT) from None


def not_after(request: web.Request) -> float:
    """When the page gives up on this request, by the clock that its updates carry. A network can deliver it later."""
    given = request.headers.get("Not-After", "")
    return float(given) if re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", given) else math.inf


async def json_of(request: web.Request) -> dict[str, Any]:
    """Empty unless the body is a JSON object."""
    if request.content_type != "application/json":  # which a form on another site cannot send
        raise web.HTTPUnsupportedMediaType(text="Send JSON, with Content-Type: application/json.")
    try:
        body = await request.json()
    except (ValueError, LookupError, RecursionError):
        body = None
    return body if isinstance(body, dict) else {}


def unknown_keys(given: Iterable[str], known: Collection[str] = ()) -> dict[str, list[str]]:
    """Refuses a near miss, whose default would do what nobody meant. The rest are for the reply, as `ignored`."""
    unknown = [key for key in given if key not in known]
    for key in unknown:
        if meant := nearest(key, known):
            raise web.HTTPBadRequest(text=f"There is no key {key!r:.40}, so nothing was done. Did you mean {meant}?")
    return {"ignored": unknown} if unknown else {}


def whole(body: dict[str, Any], key: str, default: int, most: int, least: int = 1) -> int:
    value = body.get(key, default)
    if type(value) is not int or not least <= value <= most:
        raise web.HTTPBadRequest(text=f"The {key} must be a whole number from {least} to {most}.")
    return value

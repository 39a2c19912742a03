"""The routes that call scenes and set the master level. They are all that `web.scene_token` allows."""

import re
from collections.abc import Mapping

from aiohttp import web

from bridge.ipc.supervisor import BadCue
from bridge.text import printable
from bridge.web.api import ask, json_of, unknown_keys
from bridge.web.link import Question, T

routes = web.RouteTableDef()


@routes.post("/api/scene")
async def _call(request: web.Request) -> web.Response:
    ignored = unknown_keys(body := await json_of(request), ("name", "at"))
    if type(name := body.get("name")) not in (str, int):  # a scene may be called 1
        raise web.HTTPBadRequest(text='Send {"name": ...} with one of the scenes that /api/status lists.')
    at = _moment(body)
    called = await _cue(request, lambda bridge: bridge.call_scene(str(name), str(request.remote), at))
    return web.json_response({"scene": called, **ignored})


@routes.delete("/api/scene")
async def _release(request: web.Request) -> web.Response:
    ignored = unknown_keys(request.query, ("name", "at"))
    at, only = _moment(request.query), request.query.get("name")
    await _cue(request, lambda bridge: bridge.release_scene(str(request.remote), at, only))
    return web.json_response({"scene": None, **ignored})


@routes.put("/api/level")
async def _level(request: web.Request) -> web.Response:
    ignored = unknown_keys(body := await json_of(request), ("percent", "at"))
    if "percent" not in body:
        raise web.HTTPBadRequest(text='Send {"percent": ...} with a number from 0 to 100.')
    at = _moment(body)
    await _cue(request, lambda bridge: bridge.set_master(body["percent"], at))
    return web.json_response({"percent": body["percent"], **ignored})


@routes.post("/api/token")
async def _try_token(request: web.Request) -> web.Response:
    """Changes nothing. The guard's answer tells the page which token it has."""
    return web.Response(status=204)


def _moment(keys: Mapping[str, object]) -> float | None:
    if "at" not in keys:
        return None
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", str(keys["at"])):
        raise web.HTTPBadRequest(text="Give at in seconds since 1970, by the controller's clock, or leave it out.")
    return float(str(keys["at"]))


async def _cue(request: web.Request, question: Question[T]) -> T:
    try:
        return await ask(request, question)
    except BadCue as error:
        text = printable(str(error))
        raise web.HTTPBadRequest(text=text[0].upper() + text[1:] + "." * (text[-1] != "?")) from None

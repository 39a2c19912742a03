"""The routes that show something in place of the console: a test pattern, a look, a colour or a clip."""

import math
from typing import Any

from aiohttp import web

from bridge.ipc.supervisor import Override
from bridge.plan.chain import ChainPlan
from bridge.plan.looks import ClipLook, ColourLook, EffectLook
from bridge.plan.plan import Plan
from bridge.render.patterns import OTHER_SPELLINGS, PATTERNS, Pattern, read_colour
from bridge.web.api import ask, json_of, unknown_keys, whole
from bridge.web.layout import pixels_of

OVERRIDE_S, MOST_SECONDS, MOST_MINUTES = 60, 600, 24 * 60
LEVEL = 0.5  # a whole chain at full could overload a supply that the show never does
_KEYS = (
    *("pattern", "look", "colour", "pixel", "last_pixel", "pixels", "fixture", "blink"),
    *("chain", "percent", "seconds", "minutes", "until_ended", "keep_others", "on_top"),
)

routes = web.RouteTableDef()


@routes.post("/api/override")
async def _start(request: web.Request) -> web.Response:
    return await show(request, None)


async def show(request: web.Request, clip: ClipLook | None) -> web.Response:
    """This clip, or else what the request names."""
    body = await json_of(request)
    ignored = unknown_keys((key for key in body if key != "color"), _KEYS)
    plan, chains = await _chosen(request, chain := body.get("chain"))
    if clip and "pixels" in body:
        raise web.HTTPBadRequest(text="A clip plays on whole chains. Leave pixels out.")
    look, seconds = clip or _look(body, plan, chains), _seconds(body)
    level = 1 if isinstance(look, Pattern) else _level(body, LEVEL)  # a pattern has its own
    others, on_top = _flag(body, "keep_others"), _flag(body, "on_top")
    override = Override(look, chain, level, seconds, "all" if on_top else "others" if others else "nothing")
    await ask(request, lambda bridge: bridge.start_override(override, str(request.remote)))
    name = look if isinstance(look, str) else look.name
    return web.json_response({"pattern": name, "seconds": seconds if seconds < math.inf else None, **ignored})


@routes.patch("/api/override")
async def _dim(request: web.Request) -> web.Response:
    ignored = unknown_keys(body := await json_of(request), ("chain", "percent"))
    await _chosen(request, chain := body.get("chain"))
    percent = whole(body, "percent", 0, 100)
    await ask(request, lambda bridge: bridge.set_level(chain, percent / 100))
    return web.json_response({"percent": percent, **ignored})


@routes.delete("/api/override")
async def _end(request: web.Request) -> web.Response:
    ignored = unknown_keys(request.query, ("chain", "pattern"))
    if (chain := request.query.get("chain")) is not None:
        await _chosen(request, chain)
    await ask(request, lambda bridge: bridge.end_override(str(request.remote), chain, request.query.get("pattern")))
    return web.json_response({"pattern": None, **ignored})


async def _chosen(request: web.Request, name: object) -> tuple[Plan, list[ChainPlan]]:
    plan = (await ask(request, lambda bridge: bridge.setup())).plan
    if not (chains := [chain for chain in plan.chains if name in (None, chain.name)]):
        raise web.HTTPBadRequest(
            text="There is no such chain. Choose another, or none for all; /api/status lists them."
        )
    return plan, chains


def looks_layout(plan: Plan) -> list[dict[str, Any]]:
    """The looks to choose from: the mapping's, and then the built-in effects."""
    return [
        {
            "name": name,
            "built_in": name not in plan.looks,
            "colours": [look.colour] if isinstance(look, ColourLook) else getattr(look, "colours", ()),
            "effect": look.effect if isinstance(look, EffectLook) else None,
            "clip": look.file if isinstance(look, ClipLook) else None,
        }
        for name, look in plan.named_looks.items()
    ]


def _look(body: dict[str, Any], plan: Plan, chains: list[ChainPlan]) -> Pattern | ColourLook | str:
    if body.get("pattern") in [*PATTERNS, *OTHER_SPELLINGS]:
        return _pattern(body, chains)
    if "pattern" in body or not body.keys() & {"look", "colour", "color"}:
        raise web.HTTPBadRequest(text=f'Send {{"pattern": ...}} with one of {", ".join(PATTERNS)}.')
    if "pixels" in body:
        raise web.HTTPBadRequest(text='Only a pattern takes pixels. For a colour, add "pattern": "solid".')
    if "look" not in body:
        red, green, blue, white = (round(255 * part) for part in _colour(body))
        return ColourLook(f"#{red:02x}{green:02x}{blue:02x}" + f"{white:02x}" * bool(white), (red, green, blue, white))
    if body["look"] not in list(plan.named_looks):
        raise web.HTTPBadRequest(text=f"There is no such look. Name one of {', '.join(plan.named_looks)}.")
    return str(body["look"])


def _pattern(body: dict[str, Any], chains: list[ChainPlan]) -> Pattern:
    name, most = OTHER_SPELLINGS.get(body["pattern"]) or body["pattern"], max(chain.pixels for chain in chains)
    first = whole(body, "pixel", 1, most)
    pixels = tuple(range(first, whole(body, "last_pixel", first, most, least=first) + 1))
    if "fixture" in body and (len(chains) > 1 or not (pixels := pixels_of(chains[0], body["fixture"]))):
        raise web.HTTPBadRequest(text="There is no such fixture. Name one from the patch, and its chain.")
    if confined := "pixels" in body:
        pixels = _pixels(body, most)
    level = _level(body, 1 if name == "pixel" and len(pixels) == 1 else LEVEL)
    blinks = name == "pixel" and "blink" in body
    colour = _colour({"colour": body["blink"]} if blinks else body if name == "solid" else {})
    return Pattern(name, level, pixels, colour, confined, blinks)


def _pixels(body: dict[str, Any], most: int) -> tuple[int, ...]:
    from bridge.mapping.syntax.pixel_list import pixel_list  # with the mapping's parser, which few viewers need

    if body.keys() & {"pixel", "last_pixel", "fixture"}:
        raise web.HTTPBadRequest(text="Send pixels without pixel, last_pixel and fixture.")
    try:
        return pixel_list(body["pixels"], most)
    except ValueError as error:
        raise web.HTTPBadRequest(text=f"For pixels, {error}.") from None


def _colour(body: dict[str, Any]) -> tuple[float, ...]:
    try:
        return read_colour(body.get("colour", body.get("color", "white")))
    except ValueError as error:
        raise web.HTTPBadRequest(text=f"For the colour, {error}.") from None


def _level(body: dict[str, Any], default: float) -> float:
    return whole(body, "percent", round(default * 100), 100) / 100


def _seconds(body: dict[str, Any]) -> float:
    endless = _flag(body, "until_ended")
    if ("seconds" in body) + ("minutes" in body) + endless > 1:
        raise web.HTTPBadRequest(text="Send only one of seconds, minutes and until_ended.")
    if "minutes" in body:
        return 60 * whole(body, "minutes", 1, MOST_MINUTES)
    return math.inf if endless else whole(body, "seconds", OVERRIDE_S, MOST_SECONDS)


def _flag(body: dict[str, Any], key: str) -> bool:
    if not isinstance(value := body.get(key, False), bool):
        raise web.HTTPBadRequest(text=f"For {key}, send true or false.")
    return value

"""What the form for a repair sends. This imports the mapping's parser, so it is itself imported late."""

from collections.abc import Callable
from typing import Any

from aiohttp import web

from bridge.mapping.repair_text import with_repair
from bridge.mapping.syntax.pixel_list import pixel_list
from bridge.mapping.syntax.values import colour_order
from bridge.plan.limits import CHAIN_PIXELS
from bridge.plan.repairs import Repair
from bridge.web.api import whole

_KINDS = {"removed"}, {"inserted", "after"}, {"pixels", "order", "percent"}


def added(body: dict[str, Any], content: bytes) -> bytes:
    """The mapping's text with the repair."""
    chain, keys = body.get("chain"), body.get("repair")
    if not (isinstance(chain, str) and isinstance(keys, dict) and any(keys.keys() <= kind for kind in _KINDS)):
        raise web.HTTPBadRequest(text='Send a chain and one repair, such as {"removed": "41-43"}.')
    try:
        return with_repair(content, chain, _repair(keys))
    except ValueError as error:
        raise web.HTTPUnprocessableEntity(text=f"Not saved: {error}.") from None


def _repair(keys: dict[str, Any]) -> Repair:
    def read(key: str, reader: Callable[[Any], Any]) -> Any:
        try:
            return reader(keys.get(key))
        except ValueError as error:
            raise web.HTTPBadRequest(text=f"The repair's {key} cannot be used: {str(error).split('; ')[-1]}.") from None

    def indexes(written: object) -> tuple[int, ...]:
        return tuple(pixel - 1 for pixel in pixel_list(written, CHAIN_PIXELS))

    if "removed" in keys:
        return Repair("removed", 0, read("removed", indexes))
    if keys.keys() & {"inserted", "after"}:
        count, after = (whole(keys, key, -1, CHAIN_PIXELS, least=0) for key in ("inserted", "after"))
        return Repair("inserted", 0, inserted=count, after=after)
    order = read("order", colour_order) if "order" in keys else None
    brightness = whole(keys, "percent", 100, 100) / 100 if "percent" in keys else None
    return Repair("replaced", 0, read("pixels", indexes), order=order, brightness=brightness)

"""What the form for a new scene sends. This imports the mapping's parser, so it is itself imported late."""

import unicodedata
from typing import Any

from aiohttp import web

from bridge.mapping.scene_text import Colour, NewScene, with_scene
from bridge.plan.limits import NAME_CHARACTERS
from bridge.plan.looks import rgbw_of
from bridge.web.api import unknown_keys

LONGEST_FADE_S = 86_400


def added(body: dict[str, Any], content: bytes) -> bytes:
    """The mapping's text with the scene."""
    unknown_keys(body, ("name", "look", "looks", "percent", "fade_s"))
    if not isinstance(looks := body.get("looks", {}), dict):
        raise web.HTTPBadRequest(text="For looks, send a look for each chain or run, by its name.")
    scene = NewScene(
        _name(body.get("name"), "the scene"),
        None if body.get("look") is None else _choice(body["look"]),
        {_name(where, "each chain or run"): _choice(choice) for where, choice in looks.items()},
        _number(body.get("percent", 100), "level", 100),
        _number(body.get("fade_s", 1), "fade", LONGEST_FADE_S),
    )
    try:
        return with_scene(content, scene)
    except ValueError as error:
        raise web.HTTPUnprocessableEntity(text=f"Not saved: {error}.") from None


def _name(value: object, of: str) -> str:
    if not isinstance(value, str) or not 0 < len(value.strip()) <= NAME_CHARACTERS:
        raise web.HTTPBadRequest(text=f"Give {of} a name of 1 to {NAME_CHARACTERS} characters.")
    return unicodedata.normalize("NFC", value.strip())


def _choice(value: object) -> str | Colour:
    if not isinstance(value, dict):
        return _name(value, "each look")
    if not (isinstance(colour := value.get("colour"), str) and rgbw_of(colour)):
        raise web.HTTPBadRequest(text='Send a colour such as {"colour": "#ff8c28"}.')
    return Colour(colour)


def _number(value: object, what: str, most: int) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= most:
        raise web.HTTPBadRequest(text=f"The {what} must be a number from 0 to {most}.")
    return value

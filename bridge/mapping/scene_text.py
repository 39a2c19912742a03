"""Adding a scene to a mapping's own text."""

from collections.abc import Mapping
from itertools import count
from typing import Any, NamedTuple

import yaml

from bridge.mapping.keys import model
from bridge.mapping.load import parse_mapping
from bridge.mapping.syntax.spelling import decode
from bridge.mapping.syntax.tree import fold, read_tree
from bridge.mapping.text_edit import editable, scalar, text_of, with_entry
from bridge.plan.limits import NAME_CHARACTERS
from bridge.plan.problems import MappingError, Problems, quoted

_BY_HAND = "write the scene in the Mapping view"


class Colour(NamedTuple):
    """In place of a look's name. It becomes a look of its own."""

    written: str


class NewScene(NamedTuple):
    """What somebody has chosen."""

    name: str
    look: str | Colour | None
    looks: Mapping[str, str | Colour]  # by chain or run
    percent: float = 100
    fade_s: float = 1


def with_scene(content: bytes, scene: NewScene) -> bytes:
    """Raises ValueError, with the fix. Whether the scene's looks and chains exist is left to the check of a save."""
    try:
        plan = parse_mapping(content, "")
    except MappingError as error:
        raise ValueError(f"the mapping has a mistake, so mend that first: {error.problems[0].message}") from None
    if twin := next((name for name in plan.scenes if fold(name) == fold(scene.name)), None):
        raise ValueError(f"there is already a scene {quoted(twin)}; choose another name")
    new, wanted = editable(content), meaning(content)
    try:
        for section, entry in _entries(scene, {fold(name) for name in plan.looks}, not _is_utf8(new)):
            new = with_entry(new, section, entry)
            wanted[section] = {**(wanted.get(section) or {}), **read_tree(entry, Problems(""))}
        kept = meaning(new) == wanted and fold(scene.name) in wanted["scenes"]
    except (MappingError, yaml.YAMLError, ValueError):
        kept = False
    if not kept:
        raise ValueError(f"this scene cannot be added without changing other keys; choose another name, or {_BY_HAND}")
    return new


def _entries(scene: NewScene, taken: set[str], ascii_only: bool) -> list[tuple[str, str]]:
    """Each with its top key: the looks of the colours, and then the scene."""
    names = (f"{scene.name[: NAME_CHARACTERS - 15].strip()} colour{f' {n}' * (n > 1)}" for n in count(1))
    free = (scalar(name, ascii_only) for name in names if fold(name) not in taken)
    chosen = dict.fromkeys([scene.look, *scene.looks.values()])
    colours = {each: next(free) for each in chosen if isinstance(each, Colour)}

    def look(choice: str | Colour) -> str:
        return (
            colours[choice] if isinstance(choice, Colour) else "off" if choice == "off" else scalar(choice, ascii_only)
        )

    places = ", ".join(f"{scalar(where, ascii_only)}: {look(choice)}" for where, choice in scene.looks.items())
    keys = [
        scene.look and f"look: {look(scene.look)}",
        places and f"looks: {{{places}}}",
        scene.percent != 100 and f"level: {round(scene.percent, 1):g}%",
        scene.fade_s != 1 and f"fade: {round(scene.fade_s, 3):g} s",
    ]
    looks = [("looks", f"{name}: {{colour: {scalar(each.written, True)}}}") for each, name in colours.items()]
    return [*looks, ("scenes", f"{scalar(scene.name, ascii_only)}: {{{', '.join(key for key in keys if key)}}}")]


def meaning(content: bytes) -> dict[str, Any]:
    """Without the templates, since `scenes` may be an alias of one."""
    tree = read_tree(text_of(content), problems := Problems(""))
    problems.raise_errors()
    return {key: value for key, value in tree.items() if key in model.Mapping.model_fields}


def _is_utf8(content: bytes) -> bool:
    return decode(content, Problems(""))[0].encode() == content

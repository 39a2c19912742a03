"""Scenes, which say which look shows where and how bright, and the ways to call them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.plan.looks import Look

BACK = "back"  # as `then`
RELEASE = "none"  # in place of a scene's name
SELECT_FEED = "scenes "  # what `scene_select` listens as. No chain's name ends in a space
NO_FREE_LEVEL = "every level of `scene_select` calls a scene"
FREE_A_LEVEL = "give its scenes ranges that leave 0 free, such as {dinner: 10-19}"

Pixels = frozenset[int] | None  # from 0 along the wire, or all


@dataclass(frozen=True)
class Scene:
    """One entry of `scenes`."""

    name: str
    line: int
    looks: Mapping[str, tuple[tuple[Pixels, Look | None], ...]]  # by chain, from the bottom up. No look is dark
    whole: bool  # it leaves no pixel as it was
    level: float = 1
    fade_s: float = 1
    once: bool = False
    for_s: float | None = None
    then: str | None = None  # a scene's name, or BACK. None if it stays
    over_console: bool = False
    everywhere: bool = False  # a cue on one controller calls it on all


class Button(NamedTuple):
    """A contact between a pin and ground."""

    pin: int
    scene: str
    held: bool
    line: int
    node: str | None


@dataclass(frozen=True)
class Mqtt:
    """The broker, and how to log in."""

    host: str
    port: int
    topic: str  # without the node's name
    tls: bool = False
    ca_file: str | None = None  # as written: a relative path starts at the mapping's folder
    username: str | None = None
    password: str | None = field(default=None, repr=False)

"""From the `looks` to the plan's, and from a name to its look."""

from bridge.mapping.keys import model
from bridge.mapping.keys.looks import LookKeys
from bridge.mapping.keys.section import Section
from bridge.mapping.syntax.tree import fold
from bridge.network.settings import SLOTS
from bridge.plan.looks import (
    BUILT_IN,
    CONTROL_CHANNELS,
    MOST_CONTROL_LOOKS,
    ClipLook,
    ColourLook,
    Control,
    EffectLook,
    Look,
)
from bridge.plan.problems import quoted, suggestion

IDLE_AFTER_S = 60.0
_NO_LOOK = "none", "off", "false"
_DARK = *_NO_LOOK, "dark", "black", "blackout"
_KEYS = {
    "clip": ("clip", "start_channel"),
    "effect": ("effect", "colour", "colours", "speed", "direction", "size"),
    "colour": ("colour",),
}


class NamedLooks:
    """A mapping's looks. A built-in effect's name needs no entry under `looks`."""

    def __init__(self, mapping: model.Mapping) -> None:
        self._mapping = mapping
        compiled = {name: _look(name, keys) if keys else None for name, keys in mapping.looks.items()}
        self.by_name = {name: look for name, look in compiled.items() if look}
        self._names = [*compiled, *(look.name for look in BUILT_IN if look.name not in compiled)]
        self._by_fold: dict[str, Look | None] = {look.name: look for look in BUILT_IN}
        self._by_fold |= {fold(name): look for name, look in compiled.items()}
        self._idle = self.idle_of(mapping)

    def named(self, name: str, section: Section, key: str) -> Look | None:
        """None if the name or its look is wrong, which has then been reported."""
        if fold(name) not in self._by_fold and not self._mapping.failed("looks"):
            section.error(
                key, f"there is no look {quoted(name)}; add it under `looks`, or {suggestion(name, self._names)}"
            )
        return self._by_fold.get(fold(name))

    def or_dark(self, name: str, section: Section, key: str) -> Look | None:
        """As `named`, but `off` is dark."""
        return None if fold(name) in _DARK and fold(name) not in self._by_fold else self.named(name, section, key)

    def idle(self, chain: model.Chain) -> Look | None:
        return self.idle_of(chain) if chain.idle else self._idle

    def idle_after_s(self, chain: model.Chain) -> float:
        return next(time for time in (chain.idle_after, self._mapping.idle_after, IDLE_AFTER_S) if time is not None)

    def idle_of(self, section: model.Run | model.Chain | model.Mapping) -> Look | None:
        if not section.idle or (fold(section.idle) in _NO_LOOK and fold(section.idle) not in self._by_fold):
            return None
        return self.named(section.idle, section, "idle")

    def control(self, keys: model.ControlKeys | None) -> Control | None:
        if not keys:
            return None
        last = SLOTS + 1 - len(CONTROL_CHANNELS)
        if len(keys.looks) > MOST_CONTROL_LOOKS:
            keys.error("looks", f"the look channel has room for {MOST_CONTROL_LOOKS} looks; list fewer")
        looks = [self.named(name, keys, "looks") for name in keys.looks[:MOST_CONTROL_LOOKS]]
        if keys.number is None or keys.address is None:
            return None
        if keys.address > last:
            keys.error(
                "address", f"the eight control channels do not fit from address {keys.address}; write {last} or less"
            )
            return None
        return Control(keys.number, tuple(filter(None, looks)) or BUILT_IN, keys.line("address"))


def _look(name: str, keys: LookKeys) -> Look | None:
    kind = next((kind for kind in _KEYS if _written(keys, kind)), None)
    if not kind:
        keys.error("", f"the look {quoted(name)} needs a `colour`, an `effect` or a `clip`; write one")
        return None
    for key in LookKeys.model_fields:
        if key not in _KEYS[kind] and _written(keys, key):
            fix = "make two looks" if key in _KEYS else "add an `effect`" if kind == "colour" else None
            fix = f", or {fix}" if fix and key != "start_channel" else ""
            keys.error(key, f"a look with `{kind}` takes no `{key}`; remove it{fix}")
    if keys.clip:
        return ClipLook(name, keys.clip, keys.start_channel, keys.line("clip"))
    if keys.effect:
        if keys.colour and keys.colours:
            keys.error("colour", "the effect has both `colour` and `colours`; list all in `colours`")
        colours = keys.colours or ((keys.colour,) if keys.colour else ())
        return EffectLook(name, keys.effect, colours, keys.speed or 1.0, keys.direction or "forward", keys.size)
    return ColourLook(name, keys.colour) if keys.colour else None


def _written(keys: Section, key: str) -> bool:
    return key in keys.model_fields_set or keys.failed(key)

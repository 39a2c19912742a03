"""What a new patch changes outside the chains: `inputs`, `clip_layout`, and the names in scenes and the schedule."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby

from bridge.mapping.editable import Entries, Keys
from bridge.mapping.keys import model
from bridge.mapping.syntax.tree import fold
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan
from bridge.text import listed


def follow_names(root: Keys, keys: model.Mapping, names: Mapping[str, list[str]]) -> list[str]:
    """`names` has what each chain or run is now called, by its old name, folded."""
    now = {old: list(dict.fromkeys(new)) for old, new in names.items() if {fold(each) for each in new} != {old}}
    followed = []
    for name, scene in (root.get("scenes") or {}).items():
        looks: Keys = scene.get("looks") or Keys()
        if moved := {old: looks.pop(old) for old in list(looks) if old in now}:
            followed.append(f"the scene {root['scenes'].spelled[name]}")
        for new, look in ((new, look) for old, look in moved.items() for new in now[old]):
            if fold(new) not in looks:
                looks.put(new, look)
    chains = {fold(chain["name"]): chain["name"] for chain in root["chains"]}
    for entry, meant in zip(root.get("schedule") or (), keys.schedule or (), strict=True):
        renamed = [next((new for new in now.get(fold(old), ()) if fold(new) in chains), old) for old in meant.chains]
        if renamed != list(meant.chains):
            entry["chains"] = renamed
            followed.append("the schedule")
    return [f"the new names are written into {listed(dict.fromkeys(followed))}"] if followed else []


def take_top_keys(
    root: Keys, fresh: Keys, keys: model.Mapping, others: Sequence[ChainPlan], spoken: Collection[str]
) -> list[str]:
    """`others` are the chains that the file does not speak of."""
    notes = list(_inputs(root, fresh.get("inputs") or {}, keys.inputs, spoken))
    holders = [each for chain in root["chains"] for each in (chain, *(chain.get("patch") or ()))]
    used = {
        "presets": {fold(name) for each in holders for name in (each.get("current_select") or {}).get("presets", ())},
        "supplies": {fold(each.get("fed_by") or "") for each in holders},
    }
    for key, names in used.items():
        for name, value in (fresh.get(key) or {}).items():
            if name in names and name not in (root.get(key) or ()):
                _block(root, key).put(fresh[key].spelled[name], value)
    if differing := [
        name
        for name, value in (fresh.get("supplies") or {}).items()
        if name in used["supplies"] and value != root["supplies"][name]
    ]:
        notes.append(f"the file writes the supply {listed(differing)} otherwise; the mapping's stays")
    if "clip_layout" in fresh:
        notes += _clip_layout(root, fresh["clip_layout"], keys, others)
    return notes


def _block(keys: Keys, key: str) -> Keys:
    if not isinstance(keys.get(key), Keys):
        keys[key] = Keys()
    block: Keys = keys[key]
    return block


def _inputs(
    root: Keys, stated: Mapping[str, object], inputs: model.Inputs | None, spoken: Collection[str]
) -> Iterator[str]:
    for protocol, key in ("artnet", "first_universe"), ("ddp", "start_offset"):
        ours, theirs = getattr(inputs, protocol, None), stated.get(protocol)
        has, value = getattr(ours, key, 0), int(theirs.get(key, 0)) if isinstance(theirs, dict) else 0
        if theirs is None:
            if has and key in spoken:
                yield f"the file has no `{key}`, so the mapping's stays"
        elif has != value:
            _block(_block(root, "inputs"), protocol)[key] = str(value)
        elif not ours and protocol == "ddp":
            _block(root, "inputs")[protocol] = "true"


def _clip_layout(root: Keys, theirs: list[Keys], keys: model.Mapping, others: Sequence[ChainPlan]) -> Iterator[str]:
    """The file's entries, and the mapping's for the universes of its other chains."""
    ours: Entries = root.get("clip_layout") or Entries()
    taken = {int(each["universe"]) + onward for each in theirs for onward in range(int(each.get("universes", 1)))}
    wanted = {universe for chain in others for universe in chain.universes} - taken
    entries = [next((entry for entry in ours if entry == each), each) for each in theirs]
    for entry, meant in zip(ours, keys.clip_layout or (), strict=True):
        first, channels = meant.universe or 1, meant.channels or SLOTS + 1 - meant.address
        for free, group in groupby(range(first, first + meant.universes), lambda universe: universe not in taken):
            if free and not wanted.isdisjoint(universes := list(group)):
                start = (meant.start_channel or 1) + (universes[0] - first) * channels
                part = {"start_channel": str(start), "universe": str(universes[0]), "universes": str(len(universes))}
                entries.append(entry if len(universes) == meant.universes else Keys(entry | part))
    if sorted(map(id, entries)) != sorted(map(id, ours)):
        if len(entries) > len(theirs) and not all(any(each is entry for entry in entries) for each in ours):
            yield "`clip_layout` keeps the other controllers' channels; if those have moved too, import them again"
        ours[:] = entries
        root["clip_layout"] = ours

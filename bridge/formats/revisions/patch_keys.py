"""One chain's new patch, taken key by key into the mapping's chain.

What the file says of the patch wins. What it does not speak of stays, and so does all that belongs to the hardware.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from bridge.mapping.editable import Entries, Keys
from bridge.mapping.keys import model
from bridge.mapping.keys.validate import read_section
from bridge.mapping.rewrite import flow
from bridge.mapping.syntax.tree import read_tree
from bridge.plan.problems import Problems

START = "universe", "address"
SHAPES = "zigzag", "matrix", "tiles", "points"
LAYOUT = ("universe_size", "channels", "group", "fixtures", "reverse", *SHAPES, "at", "pitch")
COLOUR = "order", "brightness", "gamma", "balance", "white"
_PATCH = (*START, *LAYOUT, *COLOUR)
_CHANNELS = "control", "master_dimmer", "current_select"  # the file has their addresses, but not all that they hold
_ONLY_LESS = "control", "master_dimmer", "power_limit", "fed_by"  # added where the mapping has none: they only dim
_ITSELF = "name", "pixels", "chips", "patch"


def same(key: str, one: Any, other: Any) -> bool:
    """Whether two ways to write a key's value mean one thing, as 50% and 0.5 do."""

    def meant(value: Any) -> str:
        kind = model.Run if key in model.Run.model_fields else model.Chain
        section = read_section(kind, read_tree(f"{key}: {flow(value)}", Problems("")), Problems(""))
        return repr(value if section.failed(key) else getattr(section, key))

    return bool(one == other or (None not in (one, other) and meant(one) == meant(other)))


def runs_of(chain: Keys) -> list[Keys]:
    """A chain with no `patch` is one run."""
    return chain.get("patch") or [Keys({"pixels": f"1-{chain['pixels']}"})]


def own_keys(run: Keys) -> Keys:
    """What a part of this run inherits."""
    return Keys({key: value for key, value in run.items() if key not in (*_ITSELF, *START, *LAYOUT)})


class Patcher:
    """`spoken` are the keys of the layout that the file has a say in, so that leaving one out takes it out."""

    def __init__(self, spoken: Collection[str], root: Keys) -> None:
        self._spoken, self._root = {*spoken, *["address"] * ("universe" in spoken)} & {*START, *LAYOUT}, root
        self.kept: dict[str, list[str]] = defaultdict(list)  # where each key of the patch stays that the file lacks
        self.overruled: dict[tuple[str, str, str], list[str]] = defaultdict(list)  # by key, the file's value and ours

    def patch(self, chain: Keys, new: Keys, runs: Sequence[tuple[Keys | None, Keys]]) -> None:
        """`runs` has each of the file's runs after the mapping's, or after None if it is new."""
        defaults = {key: value for key, value in new.items() if key in model.RunKeys.model_fields}
        later = {key: value for key, value in defaults.items() if key not in START}
        stated = [(later if index else defaults) | theirs for index, (_, theirs) in enumerate(runs)]
        gone = [self._gone(ours, each) for (ours, _), each in zip(runs, stated, strict=True)]
        self._defaults(chain, stated, gone, runs[0][0])
        for key in (key for key in new if key not in (*_ITSELF, *defaults)):
            self._hardware(chain, key, new[key], chain.get(key, self._root.get(key)), chain["name"])
        patch = Entries()
        patch.written = getattr(chain.get("patch"), "written", None)
        for (ours, theirs), keys, out in zip(runs, stated, gone, strict=True):
            patch.append(self._run(chain, ours, theirs, keys, out, first=not patch))
        if not same("pixels", f"1-{chain['pixels']}", f"1-{new['pixels']}"):
            chain["pixels"] = new["pixels"]
        only = patch[0]
        whole = same("pixels", only.get("pixels"), f"1-{new['pixels']}") and only.get("name") in (None, chain["name"])
        if "patch" in chain or len(patch) > 1 or not whole:
            chain["patch"] = patch
        else:
            chain |= {key: value for key, value in only.items() if key not in _ITSELF}

    def _gone(self, ours: Keys | None, stated: dict[str, Any]) -> set[str]:
        gone = set(self._spoken)
        if not stated.keys().isdisjoint(SHAPES):
            gone |= set(SHAPES)
        pixels = stated["pixels"]
        first, _, last = ("", "", "") if isinstance(pixels, list) else pixels.partition("-")
        if last and int(last) < int(first):  # the file has turned it round, and must not be turned back
            gone.add("reverse")
        if ours is not None and "pixels" not in ours and "chips" not in ours and not ours.item:  # a part of a run
            gone |= {"fixtures", "reverse", *SHAPES}
        return gone - stated.keys()

    def _defaults(self, chain: Keys, stated: list[dict[str, Any]], gone: list[set[str]], first: Keys | None) -> None:
        """Those of the chain's keys that its runs inherit."""
        for key in [key for key in _PATCH if key in chain]:
            values = [each.get(key) for each in (stated[:1] if key in START else stated)]
            if key in START and values[0] is not None and key in (first or ()):
                continue
            if None not in values and values.count(values[0]) == len(values):
                if not same(key, chain[key], values[0]):
                    chain[key] = values[0]
            elif key in gone[0] if key in START else any(key in each for each in gone):
                del chain[key]

    def _run(
        self, chain: Keys, ours: Keys | None, theirs: Keys, stated: dict[str, Any], gone: set[str], first: bool
    ) -> Keys:
        if ours is None or not (ours.item or ours.written):  # the file's text stands for it
            inherited, run = ours or Keys(), theirs
            for key in [key for key in run if key not in (*_ITSELF, *_PATCH, *_CHANNELS) and ours is not None]:
                del run[key]
            run |= {key: value for key, value in inherited.items() if key not in run and key not in _ITSELF}
        else:
            run = ours
        name = stated.get("name") or run.get("name") or chain["name"]
        for key, value in stated.items():
            has = run.get(key, chain.get(key) if key not in _ITSELF and (first or key not in START) else None)
            if key == "name" and (has or chain["name"]) == value:
                continue
            if key in (*_ITSELF, *_PATCH):
                implied = (key, value, has) == ("address", "1", None) and "universe" in stated
                if not (implied or same(key, has, value)):
                    run[key] = value
            elif has is None and ours is None:
                run[key] = value
            else:
                self._hardware(run, key, value, has, name)
        for key in (*gone, "chips"):
            run.pop(key, None)
        for key in _PATCH:
            if key not in stated and (key in run or (key in chain and (first or key not in START))):
                self.kept[key].append(name if key in run else chain["name"])
        return run

    def _hardware(self, holder: Keys, key: str, value: Any, has: Any, name: str) -> None:
        if key in _CHANNELS and isinstance(has, Keys):
            if not all(same(each, has[each], value[each]) for each in START):
                holder[key] = moved = has if key in holder else Keys(has)
                moved |= {each: value[each] for each in START}
        elif has is None and key in _ONLY_LESS:
            holder[key] = value
        elif value is not None and not same(key, "false" if has is None and value == "false" else has, value):
            self.overruled[key, flow(value), "none" if has is None else flow(has)].append(name)

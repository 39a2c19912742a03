"""Writing a repair into a mapping's own text.

A repair says what is true now, so it takes the place of an earlier one at its pixels. Written twice, it is there once.
"""

from bridge.mapping.editable import Entries, Keys, read_editable
from bridge.mapping.load import parse_mapping
from bridge.mapping.rewrite import dressed, rewrite
from bridge.mapping.scene_text import meaning
from bridge.mapping.syntax.tree import read_tree
from bridge.mapping.text_edit import text_of
from bridge.plan.problems import MappingError, Problems, quoted
from bridge.plan.repairs import Repair
from bridge.text import spans


def with_repair(content: bytes, name: str, repair: Repair) -> bytes:
    """Raises ValueError, with the fix. Whether the repair fits the chain is left to the check of a save."""
    try:
        chains = parse_mapping(content, "").chains
    except MappingError as error:
        raise ValueError(f"the mapping has a mistake, so mend that first: {error.problems[0].message}") from None
    if (index := next((at for at, chain in enumerate(chains) if chain.name == name), None)) is None:
        raise ValueError(f"the mapping has no chain {quoted(name)}; choose another")
    entry, changes = _changes(chains[index].repairs, repair)
    if not entry and not changes:
        return content
    root = read_editable(text_of(content))
    ours = root["chains"][index]
    entries = ours["repairs"] = ours.get("repairs") or Entries()
    added = [read_editable(entry)] if entry else []
    for number, (key, value) in sorted(changes.items(), reverse=True):
        if value:
            entries[number][key] = read_tree(value, Problems(""))
        elif added:  # in the old one's place, which keeps its comments
            entries[number].clear()
            entries[number].update(added.pop())
        else:
            del entries[number]
    entries += added
    try:
        new = dressed(rewrite(root), content)
        if heirs := [at for at, chain in enumerate(meaning(new)["chains"]) if chain != root["chains"][at]]:
            new = _shielded(new, {at: root["chains"][at].setdefault("repairs", []) for at in heirs})
        kept = meaning(new) == {key: root[key] for key in meaning(content)}
    except MappingError:
        kept = False
    if not kept:
        raise ValueError("this repair cannot be added without changing other keys; write it in the Mapping view")
    return new


def _changes(earlier: tuple[Repair, ...], repair: Repair) -> tuple[str, dict[int, tuple[str, str]]]:
    """The new entry, if one is needed, and for earlier ones by their index a key's new value. With none, it goes."""
    alike = {number: each for number, each in enumerate(earlier) if each.kind == repair.kind}
    if repair in earlier:
        return "", {}
    if repair.kind == "removed":
        pixels = set(repair.pixels).difference(*(each.pixels for each in alike.values()))
        return f"{{removed: {_ranges(pixels)}}}" * bool(pixels), {}
    if repair.kind == "inserted":
        count = str(repair.inserted or "")
        there = {number: ("inserted", count) for number, each in alike.items() if each.after == repair.after}
        return f"{{inserted: {count}, after: {repair.after}}}" * bool(count and not there), there
    pixels = set(repair.pixels)
    keys = [f"order: {repair.order}"] * bool(repair.order)
    keys += [] if repair.brightness is None else [f"brightness: {100 * repair.brightness:.4g}%"]
    rests = {n: ("pixels", _ranges(set(each.pixels) - pixels)) for n, each in alike.items() if pixels & {*each.pixels}}
    return f"{{pixels: {_ranges(pixels)}, {', '.join(keys)}}}" * bool(keys), rests


def _ranges(pixels: set[int]) -> str:
    text = spans((pixel + 1 for pixel in sorted(pixels)), most=len(pixels))
    return f"[{text}]" if "," in text else text


def _shielded(content: bytes, repairs: dict[int, list[Keys]]) -> bytes:
    """These chains take the repaired one's keys with `<<`, but keep their own repairs."""
    root = read_editable(text_of(content))
    for index, own in repairs.items():
        root["chains"][index]["repairs"] = own
    return dressed(rewrite(root), content)

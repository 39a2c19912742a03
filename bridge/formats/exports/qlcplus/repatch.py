"""Where each of a workspace's channels has gone, and what its levels have come to mean."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import count

from bridge.formats.exports.qlcplus.pairing import Whole, pair, wholes
from bridge.formats.exports.qlcplus.record import Patched, bands_of


class Repatch:
    """Gives the `new` fixtures the IDs of the `old` ones. Those that are added count on from `next_id`."""

    def __init__(self, old: Sequence[Patched], new: Sequence[Patched], next_id: int) -> None:
        (before, after), free = wholes(old, new), count(next_id)
        pairs = pair(before, after)
        ids = {
            part.id: earlier.id
            for index, other in pairs.items()
            for earlier, part in zip(before[index].parts, after[other].parts, strict=False)
        }
        ids = {part.id: ids[part.id] if part.id in ids else next(free) for part in new}
        self.ids = list(ids.values())
        after = [each._replace(parts=tuple(part._replace(id=ids[part.id]) for part in each.parts)) for each in after]
        self._pairs = [(before[index], after[other]) for index, other in sorted(pairs.items())]
        self.added = [after[index] for index in sorted(set(range(len(after))) - set(pairs.values()))]
        self.gone = [each for index, each in enumerate(before) if index not in pairs]
        self._successors: dict[int, tuple[Patched, Whole, bool]] = {}
        for earlier, later in self._pairs:
            resized = earlier.heads != later.heads
            self._successors |= {part.id: (part, later, resized) for part in earlier.parts}

    def head(self, fixture: int, head: int) -> tuple[int, int] | None:
        """None if its fixture has become too small for it. All but the mapping's present fixtures stay as they are."""
        if fixture not in self._successors or not self._successors[fixture][0].heads:
            return fixture, head
        return (found[0].id, found[1]) if (found := self._place(fixture, head)) else None

    def channel(self, fixture: int, channel: int) -> tuple[int, int] | None:
        if fixture not in self._successors or not (old := self._successors[fixture][0]).heads:
            return fixture, channel
        head, index = divmod(channel, len(colours := _colours(old.layout)))
        if not (found := self._place(fixture, head)) or colours[index] not in (now := _colours(found[0].layout)):
            return None
        return found[0].id, found[1] * len(now) + now.index(colours[index])

    def level(self, fixture: int, channel: int, level: int) -> tuple[int, str | None]:
        """A level goes on picking its preset or look. If that has gone, what it picks now is named too: the one that
        has taken over its very range, as after a rename, or else the lowest current."""
        if fixture not in self._successors or not (new := self._successors[fixture][1].parts[0]).bands:
            return level, None
        before, after = bands_of(self._successors[fixture][0]).get(channel, []), bands_of(new).get(channel, [])
        was, now = _picked(before, level), _picked(after, level)
        if was == now or not before:
            return level, None
        if levels := next((each for name, each in after if name == was), None):
            return (levels.start + levels.stop - 1) // 2, None
        if now not in dict(before) and any((was, each) in before for name, each in after if name == now):
            return level, now
        return new.lowest, _picked(after, new.lowest) or (was and "no scene")

    def changes(self) -> Iterator[str]:
        for old, new in self._pairs:
            first, now = old.parts[0], new.parts[0]
            told = {
                f"is now {new.name}": old.name != new.name,
                f"has moved from {old.address} to {new.address}": old.address != new.address,
                f"has {new.heads} pixels in place of {old.heads}": old.heads != new.heads,
                f"is {len(new.parts)} of QLC+'s fixtures in place of {len(old.parts)}": len(old.parts)
                != len(new.parts),
                f"takes {now.layout} in place of {first.layout}": first.layout != now.layout,
                "has other ranges": bands_of(first) not in ({}, bands_of(now)),
            }
            if any(told.values()):
                yield f"{old.name} {', and '.join(text for text, holds in told.items() if holds)}"
        yield from (f"{each.name} is new, at {each.address}" for each in self.added)

    def _place(self, fixture: int, head: int) -> tuple[Patched, int] | None:
        """In a panel or a wall that has grown or shrunk, a pixel keeps its row and its column."""
        old, whole, resized = self._successors[fixture]
        head, columns = old.first + head, whole.parts[0].columns
        if resized and old.columns and columns:
            row, column = divmod(head, old.columns)
            head = row * columns + column if column < columns else -1
        part = whole.parts[max(bisect_right(whole.parts, head, key=lambda part: part.first) - 1, 0)]
        return (part, head - part.first) if 0 <= head - part.first < part.heads else None


def _picked(bands: list[tuple[str, range]], level: int) -> str | None:
    return next((name for name, levels in bands if level in levels), None)


def _colours(layout: str) -> list[str]:
    return [colour + fine for colour in layout.removesuffix("16") for fine in ("", "fine")[: 1 + layout.endswith("16")]]

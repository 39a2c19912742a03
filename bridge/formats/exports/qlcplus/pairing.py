"""Which of a workspace's fixtures is which of the mapping's."""

from collections.abc import Callable, Hashable, Sequence
from itertools import accumulate
from typing import NamedTuple

from bridge.formats.exports.qlcplus.record import Patched
from bridge.plan.chain import universe_and_address


class Whole(NamedTuple):
    """One of the mapping's fixtures. It has several parts where it crosses from one universe into the next."""

    name: str
    kind: str  # empty for pixels
    parts: tuple[Patched, ...]

    @property
    def heads(self) -> int:
        return sum(part.heads for part in self.parts)

    @property
    def address(self) -> str:
        return "{}.{}".format(*universe_and_address(self.parts[0].channel))

    @property
    def family(self) -> str:
        return self.parts[0].family

    @property
    def place(self) -> str:
        return self.parts[0].place

    @property
    def pin(self) -> str:
        return self.place.partition(" ")[0]


def wholes(old: Sequence[Patched], new: Sequence[Patched]) -> tuple[list[Whole], list[Whole]]:
    """Pixels that are only divided into other fixtures count as one whole, on both sides."""
    sides = _wholes(old), _wholes(new)
    before, after = (_sizes(side) for side in sides)
    anew = {
        name
        for name, sizes in after.items()
        if len(sizes) != len(was := before.get(name, sizes)) and sum(sizes) == sum(was)
    }
    return _joined(sides[0], anew), _joined(sides[1], anew)


def pair(old: list[Whole], new: list[Whole]) -> dict[int, int]:
    """Their indexes. A fixture is known by its name; a renamed one by its neighbours, its pixels or its address.

    The fixtures of a family, such as `tube 1` to `tube 12`, are only numbered. If the family changes, the numbers
    shift, so there the pixels count for more than the name.
    """
    pairs: dict[int, int] = {}

    def pair_by(marks: Callable[[list[Whole], list[int]], Sequence[Hashable]]) -> None:
        """`marks` gets a side and its unpaired indexes. An empty mark pairs with nothing."""
        taken = set(pairs.values())
        left, right = (
            [at for at in range(len(old)) if at not in pairs],
            [at for at in range(len(new)) if at not in taken],
        )
        free = {(new[at].kind, mark): at for at, mark in zip(right, marks(new, right), strict=True)}
        for at, mark in zip(left, marks(old, left), strict=True):
            if mark and (old[at].kind, mark) in free:
                pairs[at] = free.pop((old[at].kind, mark))

    def each(mark: Callable[[Whole], Hashable]) -> None:
        pair_by(lambda side, unpaired: [mark(side[at]) for at in unpaired])

    def in_order(group: Callable[[Whole], Hashable], same_count: bool) -> None:
        pair_by(lambda side, unpaired: _counted([group(side[at]) for at in unpaired], same_count))

    in_order(lambda whole: whole.family, same_count=True)
    in_order(lambda whole: whole.pin and (whole.family, whole.pin), same_count=True)
    each(lambda whole: whole.place and (whole.family, whole.place))
    each(lambda whole: (whole.family, whole.address, whole.heads))
    in_order(lambda whole: (whole.family, whole.pin), same_count=False)
    each(lambda whole: not (old and old[0].place) and whole.name)  # an earlier export recorded no places

    def between_neighbours(side: list[Whole], unpaired: list[int]) -> list[Hashable]:
        partners = pairs if side is old else {at: at for at in pairs.values()}
        paired_before = list(accumulate((at if at in partners else -1 for at in range(len(side))), max))
        gaps = _counted([(partners.get(paired_before[at]),) for at in unpaired], same_count=True)
        return [(gap, side[at].heads) for at, gap in zip(unpaired, gaps, strict=True)]

    pair_by(between_neighbours)
    each(lambda whole: whole.place and (whole.place, whole.heads))
    each(lambda whole: (whole.address, whole.heads))
    each(lambda whole: whole.place)
    return pairs


def _counted(groups: list[Hashable], same_count: bool) -> list[Hashable]:
    """Each one's group and its number in that, and with `same_count` also how many that has."""
    counts: dict[Hashable, int] = {}
    numbers = []
    for group in groups:
        counts[group] = counts.get(group, 0) + 1
        numbers.append(counts[group])
    return [
        group and (group, number, counts[group] * same_count) for group, number in zip(groups, numbers, strict=True)
    ]


def _wholes(fixtures: Sequence[Patched]) -> list[Whole]:
    parts: dict[tuple[str, str], list[Patched]] = {}
    for each in fixtures:
        parts.setdefault((each.whole, "" if each.heads else each.layout), []).append(each)
    return [Whole(*key, tuple(sorted(found, key=lambda part: part.first))) for key, found in parts.items()]


def _sizes(side: list[Whole]) -> dict[str, list[int]]:
    sizes: dict[str, list[int]] = {}
    for each in side:
        if each.heads:
            sizes.setdefault(each.family, []).append(each.heads)
    return sizes


def _joined(side: list[Whole], families: set[str]) -> list[Whole]:
    joined: dict[tuple[str, str], list[Patched]] = {}
    heads: dict[str, int] = {}
    for each in side:
        if each.heads and each.family in families:
            before = heads.get(each.family, 0)
            parts = [part._replace(first=before + part.first, columns=0) for part in each.parts]
            joined.setdefault((each.family, ""), []).extend(parts)
            heads[each.family] = before + each.heads
        else:
            joined[each.name, each.kind] = list(each.parts)
    return [Whole(*key, tuple(parts)) for key, parts in joined.items()]

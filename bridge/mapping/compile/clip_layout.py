"""From `clip_layout` to a clip's table."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from bridge.clip_table import MOST_SPANS, Span, Table
from bridge.mapping.keys.looks import ClipLayoutKeys
from bridge.network.settings import LAST_UNIVERSE, SLOTS
from bridge.plan.chain import channel_number, universe_and_address


def compile_clip_layout(entries: list[ClipLayoutKeys] | None, universes: Collection[int]) -> Table | None:
    """Only what lies in the mapping's `universes` is kept."""
    if not entries:
        return None
    found: list[tuple[Span, ClipLayoutKeys]] = []
    for entry in entries:
        found += ((span, entry) for span in _spans(entry))
        if len(found) > MOST_SPANS:
            text = f"`clip_layout` has more than {MOST_SPANS} universes; keep only those that this mapping uses"
            raise entry.problems.fatal(entry.line(), text)

    found.sort(key=lambda each: each[0].first)
    for (span, entry), (later, other) in pairwise(found):
        if later.first < span.first + span.width:
            text = f"the entry on line {entry.line()} also has the clip's channel {later.first + 1}"
            other.warn("start_channel", f"{text}, so both show the same; check where each starts and ends")
            break
    found.sort(key=lambda each: each[0].number)
    for (span, entry), (later, other) in pairwise(found):
        if later.number < span.number + span.width:
            place = "universe {} address {}".format(*universe_and_address(later.number))
            other.error("universe", f"the entry on line {entry.line()} also has {place}; give it to only one")
            break
    return tuple(span for span, _ in found if span.number // SLOTS + 1 in universes)


def _spans(entry: ClipLayoutKeys) -> Iterator[Span]:
    if entry.wrong_keys or not (entry.start_channel and entry.universe):
        return
    room = SLOTS + 1 - entry.address
    if (width := entry.channels or room) > room:
        entry.error("channels", f"{width} channels do not fit from address {entry.address}; write {room} or less")
    elif (last := entry.universe + entry.universes - 1) > LAST_UNIVERSE:
        entry.error("universes", f"the entry reaches universe {last}, past {LAST_UNIVERSE}; start lower")
    else:
        for index in range(entry.universes):
            number = channel_number(entry.universe + index, entry.address)
            yield Span(number, width, entry.start_channel - 1 + index * width)

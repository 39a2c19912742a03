"""Which channels a run reads."""

import numpy as np

from bridge.mapping.compile.settings import Settings
from bridge.network.settings import LAST_UNIVERSE, SLOTS
from bridge.plan.chain import channel_number, universe_and_address
from bridge.plan.fixtures import CLIP_ONLY, Numbers
from bridge.plan.problems import quoted


def stated_start(settings: Settings, first: bool) -> list[str]:
    """The chain's own start places its first run; the runs after that follow on."""
    return [key for key in ("universe", "address") if settings.own(key) or (first and settings.get(key))]


class Addresses:
    """Gives runs their channels one after another, through all the chains of a file."""

    def __init__(self) -> None:
        self._next = 0  # the channel after the run before
        self._next_in_clip = CLIP_ONLY

    def take_none(self, count: int, width: int) -> Numbers:
        """Numbers that no console can send, for the place that `channels: none` has in a clip."""
        start, self._next_in_clip = self._next_in_clip, self._next_in_clip + count * width
        return np.arange(start, self._next_in_clip).reshape(count, width)

    def take(self, settings: Settings, fixtures: int, count: int, width: int, first: bool) -> Numbers | None:
        """For `fixtures` of `count` console pixels, each of `width` channels."""
        stated = stated_start(settings, first)
        if (start := self._start(settings, stated, width)) is None:
            return None
        size, (universe, address) = settings.get("universe_size"), start
        room, footprint = size or SLOTS, count * width
        if not settings.get("fixtures"):
            numbers = _pixels(address, count, width, size)
        else:
            if address > 1 and address - 1 + footprint > room:
                if "address" in stated:
                    settings.warn(
                        "address",
                        f"a fixture of {footprint} channels does not fit from address {address}, so the first one "
                        f"starts at universe {universe + 1} address 1; write that, or a lower address",
                    )
                universe, address = universe + 1, 1
            one = _pixels(1, count, width, size)
            if footprint <= room:
                starts = _whole(address, fixtures, footprint, room)
            else:
                starts = np.arange(fixtures) * (one[-1, -1] // SLOTS + 1) * SLOTS
            numbers = (starts[:, None, None] + one).reshape(-1, width)
        numbers = numbers + channel_number(universe, 1)
        if (reached := universe_and_address(numbers[-1, -1])[0]) > LAST_UNIVERSE:
            settings.error("universe", f"the run reaches universe {reached}, past {LAST_UNIVERSE}; start lower")
            return None
        self._next = int(numbers[-1, -1]) + 1
        return np.asarray(numbers, np.intp)

    def _start(self, settings: Settings, stated: list[str], width: int) -> tuple[int, int] | None:
        size = settings.get("universe_size")
        universe, address = universe_and_address(self._next)
        if "universe" in stated:
            universe, address = settings.get("universe") or 1, 1
        if "address" in stated:
            address = settings.get("address") or 1
            if "universe" not in stated:
                universe = settings.chain.universe or universe_and_address(max(self._next - 1, 0))[0]
        last = size or SLOTS - width + 1
        if address <= last:
            return universe, address
        if "address" not in stated:
            return universe + 1, 1
        why = f"is past `universe_size: {size}`" if size else f"cannot hold a pixel of {width} channels"
        settings.error("address", f"address {address} {why}; write {last} or less, or use the next universe")
        return None


def warn_of_split(settings: Settings, name: str, numbers: Numbers, fixtures: int) -> None:
    """A strip or a wall that is longer than a universe has to be split, and `universe_size` asks for it."""
    footprint = numbers.size // fixtures
    first, last = (universe_and_address(channel)[0] for channel in numbers.ravel()[[0, footprint - 1]])
    if first == last:
        return
    split = f"{quoted(name)} is split across universes {first} {'and' if last == first + 1 else 'to'} {last}"
    if settings.get("fixtures"):
        fix = f"each of these fixtures has {footprint} channels, so divide the run into more `fixtures`"
    elif footprint <= SLOTS and not settings.get("universe_size"):
        fix = f"to keep it whole, start it at `universe: {last}`"
    else:
        return
    settings.warn("", f"{split}, and a console patches it as several fixtures; {fix}")


def _pixels(address: int, count: int, width: int, size: int | None) -> Numbers:
    """Channels of consecutive pixels, counted from the start of the first one's universe."""
    if not size:
        return _whole(address, count, width, SLOTS)[:, None] + np.arange(width)
    onward, slot = np.divmod(np.arange(count * width).reshape(count, width) + address - 1, size)
    return np.asarray(onward * SLOTS + slot)


def _whole(address: int, count: int, width: int, room: int) -> Numbers:
    """The first channels of things that are never split: one that does not fit starts the next universe."""
    index, in_first = np.arange(count), (room - address + 1) // width
    onward, place = np.divmod(index - in_first, room // width)
    return np.where(index < in_first, address - 1 + index * width, (onward + 1) * SLOTS + place * width)

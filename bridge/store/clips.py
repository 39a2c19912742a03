"""Whether the clips on this machine's disk suit a mapping. What is wrong is only a warning: a clip may come later."""

from collections.abc import Collection
from pathlib import PurePosixPath

import numpy as np

from bridge.clip_table import Source
from bridge.fseq.header import FseqError, Header
from bridge.fseq.reader import Reader
from bridge.plan.chain import universe_and_address
from bridge.plan.clips import fixture_channels, places_in, placing_of, used_in_row
from bridge.plan.fixtures import CLIP_ONLY, Numbers
from bridge.plan.looks import ClipLook
from bridge.plan.plan import Plan
from bridge.plan.problems import Problem
from bridge.text import counted, listed

PADDING = 3  # xLights rounds a frame up to a multiple of 4 channels
_START = "its start channel (a look's `start_channel`, or `play --start-channel`)"
_LAYOUT = "Say where its universes lie with `clip_layout`, which `pixelbridge import` writes for an xLights show"
_AGAIN = "Record it again"


def clip_warnings(plan: Plan, whole: bool = True, coming: Collection[str] = ()) -> list[Problem]:
    """Reads each clip to its end, or else only its header. Files that others are `coming` to replace are not read."""
    staying = (look for look in plan.clips if str(PurePosixPath(look.file)) not in coming)
    found = ((look, clip_fault(plan, look, whole)) for look in staying)
    return [Problem(look.line, f"the clip {look.path(plan.file)} {why}", warning=True) for look, why in found if why]


def clip_fault(plan: Plan, look: ClipLook, whole: bool = False) -> str | None:
    """The text reads on from the file's name. Only the header is read, unless the `whole` is asked for."""
    try:
        with Reader(look.path(plan.file)) as reader:
            if whole:
                reader.verify()
            return other_channels(plan, look, reader.header)
    except FseqError as error:
        return str(error)


class _Fit:
    """Where the channels that drive a plan's pixels lie in one clip."""

    def __init__(self, plan: Plan, header: Header, start_channel: int | None) -> None:
        row, used = plan.chains[0].clip_row, np.zeros(len(plan.clip_channels), bool)
        for chain in plan.chains:
            used[used_in_row(chain)] = True
        order = np.argsort(row)
        in_row = order[used[order]]
        self.source, table = placing_of(plan, in_row, start_channel).choose(header.table, header.recorded)
        self.numbers = row[in_row]
        self.places = places_in(table, self.numbers)
        self.lacking = np.ones(len(in_row), bool)
        for stored in header.ranges:
            self.lacking &= (self.places < stored.start) | (self.places >= stored.stop)
        if self.source is Source.CLIP:  # no console can have lit a run with `channels: none`
            self.lacking &= self.numbers < CLIP_ONLY


def other_channels(plan: Plan, look: ClipLook, header: Header) -> str | None:
    if not plan.chains:
        return None
    fit = _Fit(plan, header, look.start_channel)
    if look.start_channel and (free := _Fit(plan, header, None)).source is not Source.ROW:
        moved = (free.places != fit.places) & (fit.numbers < CLIP_ONLY)
        if moved.any() and not free.lacking.any():
            table = "its own universes" if free.source is Source.CLIP else "`clip_layout`"
            return f"gives {_fixtures(plan, fit.numbers[moved])} other channels than by {table}. Take out {_START}"
    if fit.source is Source.ROW:
        return _misfit_in_row(plan, look, header, fit)
    if not fit.lacking.any():
        return None
    first = int(fit.lacking.argmax())
    dark = f"has no channels for {_fixtures(plan, fit.numbers[fit.lacking])}, so those pixels stay dark"
    if fit.numbers[first] >= CLIP_ONLY:
        return f"{dark}: `clip_layout` reaches only runs that have addresses. Take out their `channels: none`"
    place = "universe {} address {}".format(*universe_and_address(fit.numbers[first]))
    if fit.source is Source.CLIP:
        where = ", on a computer that runs no bridge" * bool(plan.elsewhere or len(plan.nodes) > 1)
        return f"{dark}: it was recorded without {place}. {_AGAIN}{where}"
    if fit.places[first] < 0:
        return f"{dark}: `clip_layout` leaves out {place}. Add that to it"
    lacks = f"it lacks channel {fit.places[first] + 1}, where `clip_layout` puts {place}"
    return f"{dark}: {lacks}. Export it again with all of the show's channels, or correct `clip_layout`"


def _misfit_in_row(plan: Plan, look: ClipLook, header: Header, fit: _Fit) -> str | None:
    """Nothing says where this clip's channels belong, so there are only signs."""
    first, count = (look.start_channel or 1) - 1, len(plan.clip_channels)
    other = f"was made for other channels: the mapping takes channels {first + 1}-{first + count}, and"
    fix = _AGAIN if header.recorded else _LAYOUT
    if len(lacking := fit.places[fit.lacking]):
        lacks = f"it lacks {len(lacking)} of them from channel {lacking.min() + 1}"
        dark = f"so those pixels of {_fixtures(plan, fit.numbers[fit.lacking])} stay dark"
        return f"{other} {lacks}, {dark}. {f'Correct {_START}, or take it out' if look.start_channel else fix}"
    if look.start_channel:
        return None
    if header.channels > count + PADDING:
        return f"{other} it has {counted(header.channels, 'channel')}, so it may light the wrong pixels. {fix}"
    if not header.recorded and not plan.inputs.ddp and (np.diff(fit.places[fit.numbers < CLIP_ONLY]) < 0).any():
        why = "it has no universes, and the mapping does not list its runs in the order of their addresses"
        return f"may light the wrong pixels: {why}. {fix}"
    return None


def _fixtures(plan: Plan, numbers: Numbers) -> str:
    """Those that have any of these rising channel numbers."""
    names = []
    for name, own in fixture_channels(plan).items():
        if (found := numbers.take(np.searchsorted(numbers, own), mode="clip") == own).any():
            names.append(name if found.all() else f"part of {name}")
    return listed(names)

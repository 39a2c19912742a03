"""What changes in the fixtures: which there are, their pixels, their colours and their currents."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.plan.chain import ChainPlan, once_for_each_chain
from bridge.plan.diff.addresses import addresses_of, channel
from bridge.plan.diff.alike import alike, differing
from bridge.plan.diff.change import Change, Span, Value
from bridge.plan.diff.pairs import Pairs
from bridge.plan.fixtures import Fixture, RunPlan
from bridge.plan.repairs import pixels_text
from bridge.text import counted, listed, spans

_NEAR_M = 0.001  # what a patch sheet rounds to
# Each with its kind, its name and its value in words.
_OF_A_RUN: list[tuple[str, str, Callable[[RunPlan], str]]] = [
    ("channels", "`channels`", lambda run: run.channels + "16" * run.wide if run.has_channels else "none"),
    ("channels", "`group`", lambda run: str(run.group)),
    ("colour", "`order`", lambda run: run.order),
    ("current", "`ganged`", lambda run: str(run.ganged).lower()),
    ("other", "`idle`", lambda run: "the chain's" if not run.own_idle else run.idle.name if run.idle else "none"),
]
_TOLD = {  # the fields of a run that have been told of in other words
    *("pixels", "group", "channels", "wide", "numbers", "clip_numbers", "control", "order", "ganged", "cells"),
    *("follows_select", "name", "names", "starts", "reversed", "shape", "wall", "placed", "own_idle", "idle"),
}


class _Outputs(NamedTuple):
    """One figure for each output of each pixel of a chain."""

    kind: str
    values: NDArray[Any]
    word: Callable[[float], str]


def fixture_changes(pairs: Pairs) -> Iterator[Change]:
    for fixture in pairs.fixtures.lost:
        yield pairs.change(fixture, "lost", "Takes out", old=addresses_of(fixture))
    for fixture in pairs.fixtures.added:
        yield pairs.change(fixture, "added", "Adds", new=addresses_of(fixture))
    outputs, supplies = once_for_each_chain(_outputs), once_for_each_chain(_supplies)
    of_runs: dict[tuple[RunPlan, RunPlan], list[tuple[str, str, Value, Value]]] = {}
    for old, new in pairs.fixtures.both:
        if old.name != new.name:
            yield pairs.change(new, "renamed", "Renames", old.name, new.name)
        yield from _on_the_wire(pairs, old, new)
        if (runs := (old.run, new.run)) not in of_runs:
            of_runs[runs] = list(_of_runs(*runs))
        for kind, what, before, after in of_runs[runs]:
            yield pairs.change(new, kind, f"Changes {what} of", before, after)
        was, now = (supplies(pairs.chain_of(each)).get(each, "none") for each in (old, new))
        if was != now and was and now:
            yield pairs.change(new, "supply", "Changes the `fed_by` of", was, now)
        yield from _of_outputs(pairs, old, new, outputs(pairs.chain_of(old)), outputs(pairs.chain_of(new)))
    for old, new, pixels in _handed_over(pairs):
        found = [*_of_outputs(pairs, old, new, outputs(pairs.chain_of(old)), outputs(pairs.chain_of(new)))]
        for kind, key, was, now in (
            ("colour", "order", old.run.order, new.run.order),
            ("supply", "fed_by", *(supplies(pairs.chain_of(each)).get(each, "none") for each in (old, new))),
        ):
            if was != now and was and now:
                found.append(pairs.change(new, kind, f"Changes the `{key}` of", was, now))
        yield from (
            replace(each, lead=f"{each.lead} {pixels_text(pixels)}, once in {old.name} and now in") for each in found
        )


def _handed_over(pairs: Pairs) -> Iterator[tuple[Fixture, Fixture, list[int]]]:
    """Pixels that a lost or shortened fixture leaves to another, with both. They may well be the same LEDs."""
    shortened = (
        old
        for old, new in pairs.fixtures.both
        if len(new.pixels) < len(old.pixels) and np.isin(new.pixels, old.pixels).all()
    )
    for old in *pairs.fixtures.lost, *shortened:
        if (chain := pairs.chain_now(old)) is not pairs.chain_of(old):
            pixels = np.sort(old.pixels[old.pixels < chain.pixels])
            owners = chain.fixture_pixels[pixels, 0]
            for index in np.unique(owners[owners >= 0]):
                was = pairs.was.get(new := chain.fixtures[index])
                if was is None or (was is not old and np.isin(was.pixels, new.pixels).all()):  # it has not moved up
                    yield old, new, pixels[owners == index].tolist()


def _on_the_wire(pairs: Pairs, old: Fixture, new: Fixture) -> Iterator[Change]:
    count = min(len(old.pixels), len(new.pixels))
    if len(old.pixels) != len(new.pixels):
        sizes = (f"{counted(len(each.pixels), 'pixel')} ({addresses_of(each)})" for each in (old, new))
        yield pairs.change(new, "resized", "Resizes", *sizes)
    if pairs.chain_now(old) is not pairs.chain_of(new):
        yield pairs.change(new, "wiring", "Changes the chain of", old.chain, new.chain)
    elif not np.array_equal(old.pixels[:count], new.pixels[:count]):
        yield pairs.change(new, "wiring", "Changes the pixels of", _pixels(old), _pixels(new))
    placed = old.run.placed or new.run.placed  # or else it hangs wherever there is room
    one, other = (each.places[:count] - each.places[0] * (not placed) for each in (old, new))
    if np.abs(one - other).max() > _NEAR_M:
        yield pairs.change(new, "place", "Changes the place or the shape of")


def _pixels(fixture: Fixture) -> Value:
    pixels = fixture.pixels + 1
    return Span.of(pixels) if (np.diff(pixels) == 1).all() else spans(pixels.tolist(), 4)


def _of_runs(old: RunPlan, new: RunPlan) -> Iterator[tuple[str, str, Value, Value]]:
    for kind, key, words in _OF_A_RUN:
        if words(old) != words(new):
            yield kind, f"the {key}", words(old), words(new)
    if bool(old.control) != bool(new.control):
        firsts = (channel(each.control.channel) if each.control else "none" for each in (old, new))
        yield "control", "the `control`", next(firsts), next(firsts)
    elif old.control and new.control:
        before, after = (listed([look.name for look in each.looks], 30) for each in (old.control, new.control))
        if before != after:
            yield "control", "the looks on the `control`", before, after
    for name in differing(old, new, _TOLD):
        yield "other", f"the `{name}`", None, None


def _supplies(chain: ChainPlan) -> dict[Fixture, str]:
    """The name of each one's supply, or "" if all its pixels are cut out. Empty if the chain has no supply."""
    if not chain.loads:
        return {}
    names, built = [*(load.supply.name for load in chain.loads), "none", ""], chain.wire.built
    loads = np.full(chain.pixels, len(names) - 1)
    loads[built[built >= 0]] = chain.load_of_pixel[built >= 0]
    return {fixture: names[loads[fixture.pixels].min()] for fixture in chain.fixtures}


def _outputs(chain: ChainPlan) -> dict[str, _Outputs]:
    grade, shape = chain.run_grade, chain.colours.shape
    ones, white = np.ones(shape, np.float32), np.zeros(shape, np.intp)
    if grade.white:
        white += (grade.white.outputs.max(axis=1) + grade.white.extracted.max(axis=1)).astype(np.intp)[:, None]
    found = {
        "the brightness": _Outputs("colour", grade.weigh(ones.copy()), lambda value: f"{value * 100:.4g}%"),
        "the `gamma`": _Outputs("colour", ones if grade.gamma is None else grade.gamma, "{:.4g}".format),
        "the `white`": _Outputs("colour", white, lambda value: ("off", "add", "extract")[int(value)]),
    }
    presets = (f"the current under the preset {name}" for name in (chain.select.presets if chain.select else ()))
    currents = [chain.currents_ma(codes) for codes in chain.codes] or [ones * chain.chip.fixed_ma]
    for name, values in zip(["the current", *presets], currents, strict=False):
        found[name] = _Outputs("current", values, "{:.4g} mA".format)
    return found


def _of_outputs(
    pairs: Pairs, old: Fixture, new: Fixture, before: dict[str, _Outputs], after: dict[str, _Outputs]
) -> Iterator[Change]:
    """All of a run's pixels have the same figures, so the first stands for the fixture."""
    for name, outputs in after.items():
        if not (earlier := before.get(name) or (outputs.kind == "current" and before["the current"])):
            continue
        one, other = earlier.values[old.pixels[0]].tolist(), outputs.values[new.pixels[0]].tolist()
        if not (alike(one, other) and old.run.order == new.run.order):
            words = _by_colour(one, old.run, outputs.word), _by_colour(other, new.run, outputs.word)
            if words[0] != words[1] or (old.run.order == new.run.order and len(one) == len(other)):
                yield pairs.change(new, outputs.kind, f"Changes {name} of", *words)


def _by_colour(values: list[float], run: RunPlan, word: Callable[[float], str]) -> str:
    if len(set(values)) == 1:
        return word(values[0])
    by_colour = dict(zip(run.order, values, strict=True))
    return ", ".join(f"{colour} {word(by_colour[colour])}" for colour in "RGBW" if colour in by_colour)

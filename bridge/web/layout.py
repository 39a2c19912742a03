"""What the page shows of a mapping: each pixel on its chain's grid and on the stage, and the patch."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from bridge.formats.exports.controls import controls_of
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan
from bridge.plan.fixtures import Numbers, RunPlan
from bridge.text import spans


def chain_layout(chain: ChainPlan) -> dict[str, Any]:
    shaped = any(run.cells is not None for run in chain.runs)
    cells = (chain.cells - chain.cells.min(axis=0)).ravel().tolist() if shaped else None
    removed = sorted(pixel for each in chain.repairs if each.kind == "removed" for pixel in each.pixels)
    return {"name": chain.name, "pixels": chain.pixels, "cells": cells, "removed": removed}


def needs_stage(chains: Sequence[ChainPlan]) -> bool:
    """Whether the stage shows something that the chains' own pictures do not."""
    runs = [run for chain in chains for run in chain.runs]
    return any(run.placed or (run.wall and len(run.numbers) < len(run.wall.numbers)) for run in runs)


def stage_layout(chains: Sequence[ChainPlan]) -> list[dict[str, Any]]:
    """Every fixture, in metres. `chain` is an index, and `pixels` count from 0.

    `shape` is the same for the fixtures of one shaped run, and None for a straight one.
    """
    placed, shapes = needs_stage(chains), {run: n for chain in chains for n, run in enumerate(chain.runs) if run.shape}
    pitches = {run: _pitch(chain, run) for chain in chains for run in chain.runs}
    return [
        {
            "name": fixture.name,
            "chain": index,
            "pixels": fixture.pixels.tolist(),
            "places": fixture.places[:, :2].round(5).ravel().tolist(),
            "pitch": pitches[fixture.run],
            "shape": shapes.get(fixture.run),
            "placed": placed,
        }
        for index, chain in enumerate(chains)
        for fixture in chain.fixtures
    ]


def _pitch(chain: ChainPlan, run: RunPlan) -> float:
    steps = np.hypot(*np.diff(chain.places[run.pixels, :2], axis=0).T)
    return round(float(np.sort(steps)[(len(steps) - 1) // 2]), 5) if len(steps) else 0


def fixtures_layout(chains: Sequence[ChainPlan]) -> list[dict[str, Any]]:
    """The rows of the patch: each chain's fixtures, and then its channels that belong to no pixel."""
    from bridge.formats.sheet.patch import layout_text  # with the board and the wire, which few viewers need

    rows = []
    for chain in chains:
        for fixture in chain.fixtures:
            kind = layout_text(fixture) if fixture.run.has_channels else "No channels"
            rows.append(_row(fixture.name, kind, chain, fixture.pixels, fixture.numbers.ravel().tolist()))
        for control in controls_of(chain):
            channels = range(control.first, control.first + len(control.personality.channels))
            kind = ", ".join(channel.name for channel in control.personality.channels)
            rows.append({**_row(control.name, kind, chain, _driven_by(chain, control.key), channels), "control": True})
    return rows


def pixels_of(chain: ChainPlan, name: object) -> tuple[int, ...]:
    """Those of the patch's row with this name, rising from 1. Empty if there is no such row."""
    found = [each.pixels for each in chain.fixtures if each.name == name]
    found += [_driven_by(chain, each.key) for each in controls_of(chain) if each.name == name]
    return tuple((np.sort(found[0]) + 1).tolist()) if found else ()


def _driven_by(chain: ChainPlan, control: str) -> Numbers:
    return next((each.pixels for each in chain.controls if each.name == control), np.arange(chain.pixels))


def _row(name: str, kind: str, chain: ChainPlan, pixels: Numbers, channels: Sequence[int]) -> dict[str, Any]:
    """`parts` has a universe, the first address, the last and the count of channels, for each of its universes."""
    numbers = [pixel + 1 for pixel in pixels.tolist()]
    parts = []
    for index, group in groupby(channels, lambda channel: channel // SLOTS):
        addresses = [channel % SLOTS + 1 for channel in group]
        parts.append((index + 1, addresses[0], addresses[-1], len(addresses)))
    return {
        "name": name,
        "kind": kind,
        "chain": chain.name,
        "pixels": spans(sorted(numbers), most=3),
        "first": min(numbers),
        "last": max(numbers),
        "parts": parts,
    }


def fixture_at(chain: ChainPlan, pixel: int) -> dict[str, Any] | None:
    """The pixel's fixture and its number there, unless the chain is one fixture of the same name."""
    owner, number = chain.fixture_pixels[pixel].tolist()
    if owner < 0 or [fixture.name for fixture in chain.fixtures[:2]] == [chain.name]:
        return None
    return {"name": chain.fixtures[owner].name, "pixel": number + 1}

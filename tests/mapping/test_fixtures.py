"""Fixtures: their names, channels, shapes and places."""

import itertools
import json
import math

import numpy as np
import pytest

from bridge.formats.exports.schema import json_schema
from bridge.plan.chain import universe_and_address
from tests.support.mappings import chain_with, errors, load, one_chain

PANEL = "matrix: {width: 2, height: 2}"


def starts(chain):
    return [universe_and_address(fixture.numbers[0, 0]) for fixture in chain.fixtures]


def grid(chain):
    """The wire's pixel numbers as they are seen from the front."""
    x, y = chain.cells.T
    rows = np.zeros((y.max() + 1, x.max() + 1), int)
    rows[y, x] = np.arange(1, chain.pixels + 1)
    return rows.tolist()


def chains(*keys, above=""):
    return f"{above}chains:\n" + "".join(
        f"  - {{name: c{bus}, chip: TC1903A, device: /dev/spidev{bus}.0, {each}}}\n" for bus, each in enumerate(keys)
    )


@pytest.mark.parametrize(
    ("keys", "pixels", "expected"),
    [
        ("fixtures: 6", 180, [(1, 1), (1, 91), (1, 181), (1, 271), (1, 361), (2, 1)]),
        ("fixtures: 2, address: 423", 60, [(1, 423), (2, 1)]),
        ("fixtures: 2, address: 424", 60, [(2, 1), (2, 91)]),
        ("fixtures: 3, universe_size: 200", 90, [(1, 1), (1, 91), (2, 1)]),
        ("fixtures: 2, group: 10, channels: RGB16", 60, [(1, 1), (1, 19)]),
        ("fixtures: 2", 400, [(1, 1), (3, 1)]),
    ],
)
def test_a_fixture_that_does_not_fit_starts_the_next_universe(keys, pixels, expected):
    assert starts(chain_with(keys, pixels=pixels)) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("reverse: true", [6, 5, 4, 3, 2, 1]),
        ("reverse: alternate", [1, 2, 3, 4, 5, 6]),
        ("reverse: yes, fixtures: 3", [2, 1, 4, 3, 6, 5]),
        ("reverse: alternate, fixtures: 3", [1, 2, 4, 3, 5, 6]),
        ("reverse: true, patch: [{pixels: 1-3, reverse: false}, {pixels: 4-6}]", [1, 2, 3, 6, 5, 4]),
        ("reverse: true, matrix: {width: 3, height: 2}", [4, 5, 6, 3, 2, 1]),
        ("reverse: alternate, fixtures: 2, matrix: {width: 1, height: 3}", [1, 2, 3, 6, 5, 4]),
    ],
)
def test_reverse(keys, expected):
    assert (np.argsort(chain_with(keys, pixels=6).coarse[:, 0]) + 1).tolist() == expected


def test_names_are_unique_and_count_on_through_the_file():
    plan = load(
        chains(
            "pixels: 4, patch: [{name: tube, pixels: 1-2, fixtures: 2}, {name: Tube 3, pixels: 3}, {pixels: 4}]",
            "pixels: 4, patch: [{name: tube, pixels: 1-2, fixtures: 2}, {pixels: 3}, {pixels: 4}]",
        )
    )
    names = ["tube 1", "tube 2", "Tube 3", "c0", "tube 4", "tube 5", "c1 1", "c1 2"]
    assert [fixture.name for fixture in plan.fixtures] == names


@pytest.mark.parametrize(
    ("keys", "pixels", "words"),
    [
        ("patch: [{pixels: 1-150}, {name: sign, pixels: 151-180}]", 180, "`sign` is split across universes 1 and 2"),
        ("fixtures: 2", 400, "divide the run into more `fixtures`"),
        ("fixtures: 2, address: 424", 60, "starts at universe 2 address 1"),
        ("universe: 1", 400, None),
        ("address: 500, universe_size: 512", 30, None),
        ("fixtures: 12", 360, None),
    ],
)
def test_a_split_that_can_be_avoided_is_warned_of(keys, pixels, words):
    warnings = load(one_chain(keys, pixels=pixels)).warnings
    assert [words in warning.message for warning in warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    ("turn", "expected"),
    [
        (0, [[1, 2, 3], [6, 5, 4]]),
        (90, [[6, 1], [5, 2], [4, 3]]),
        (180, [[4, 5, 6], [3, 2, 1]]),
        (270, [[3, 4], [2, 5], [1, 6]]),
    ],
)
def test_a_panel_turns_clockwise(turn, expected):
    chain = chain_with(f"matrix: {{width: 3, height: 2}}, tiles: {{turn: {turn}}}", pixels=6)
    assert grid(chain) == expected
    assert (np.argsort(chain.coarse[:, 0]) + 1).tolist() == np.ravel(expected).tolist()


def test_the_cable_winds_through_the_panels_as_a_strip_through_a_matrix():
    tiles = "tiles: {across: 2, down: 2, start: bottom-right, along: columns, snake: false}"
    assert grid(chain_with(f"matrix: {{width: 2, height: 1}}, {tiles}", pixels=8)) == [[7, 8, 3, 4], [5, 6, 1, 2]]


@pytest.mark.parametrize(("along", "more"), [*itertools.product(["rows", "columns"], ["", "group: 2", "fixtures: 4"])])
@pytest.mark.parametrize("first", [4, 12, 16])
def test_dividing_a_wall_among_chains_changes_nothing_for_the_console(first, along, more):
    wall = f"{PANEL}, tiles: {{across: 3, down: 2, along: {along}, turn: [0, 90, 180, 270, 0, 90]}}, {more}"
    ddp = "inputs: {ddp: true}\n"
    whole = load(chains(f"pixels: 24, universe: 3, {wall}", "pixels: 1", above=ddp))
    parts = load(
        chains(f"pixels: {first}, universe: 3, {wall}", f"pixels: {24 - first}, {wall}", "pixels: 1", above=ddp)
    )
    for field in "coarse", "places", "cells":
        assert np.array_equal(*(np.concatenate([getattr(c, field) for c in plan.chains]) for plan in (whole, parts)))
    assert parts.patch().stream == whole.patch().stream
    assert parts.warnings == ()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("at: [1, 3], pitch: 50 cm", [[1, 3, 0], [1.5, 3, 0], [2, 3, 0], [2.5, 3, 0]]),
        (
            "at: [-1, 0, 200 cm], pitch: [10/m, 1 m], fixtures: 2",
            [[-1, 0, 2], [-0.9, 0, 2], [-1, -1, 2], [-0.9, -1, 2]],
        ),
        (f"at: [0, 1], pitch: 1, {PANEL}", [[0, 1, 0], [1, 1, 0], [1, 0, 0], [0, 0, 0]]),
        (
            "at: [5, 5], pitch: 1 cm, reverse: true, points: [[0, 100], [1e2, 6.1e-17], [0, -100], [-100, 0]]",
            [[5, 6, 0], [6, 5, 0], [5, 4, 0], [4, 5, 0]],
        ),
    ],
)
def test_places(keys, expected):
    assert chain_with(keys).places == pytest.approx(np.array(expected))


def test_without_at_nothing_overlaps():
    plan = load(
        chains(
            f"pixels: 12, patch: [{{pixels: 1-4, {PANEL}}}, {{pixels: 5-8, fixtures: 2}}, {{pixels: 9}}]",
            "pixels: 4, fixtures: 2, points: [[-500, 0], [0, 700]]",
            f"pixels: 4, at: [0, 0], {PANEL}",
            "pixels: 9, zigzag: 4",
        )
    )
    places = np.concatenate([chain.places for chain in plan.chains])
    assert min(math.dist(*pair) for pair in itertools.combinations(places, 2)) > 0.016


@pytest.mark.parametrize("radius", [0.25, 250])
def test_each_pixel_of_a_ring_has_a_cell_of_its_own(radius):
    angles = np.arange(60) * math.tau / 60
    chain = chain_with(f"points: {(radius * np.c_[np.sin(angles), np.cos(angles)]).tolist()}", pixels=60)
    assert len(np.unique(chain.cells, axis=0)) == 60
    assert chain.cells[0, 1] == 0  # the first is at the top
    assert chain.cells.max() < 40


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (one_chain("fixtures: 3"), "4 pixels do not make 3 equal fixtures"),
        (one_chain("fixtures: 2, group: 4"), "do not fill a fixture"),
        (one_chain("reverse: odd"), "true, false or alternate"),
        (one_chain("tiles: {across: 2}"), "describe one"),
        (one_chain(PANEL, pixels=8), "with `fixtures` or `tiles`"),
        (one_chain(f"{PANEL}, tiles: {{across: 2}}"), "its runs have only 4"),
        (one_chain(f"{PANEL}, tiles: {{across: 2}}", pixels=12), "but the run has 12"),
        (one_chain(f"{PANEL}, tiles: {{across: 99999, down: 99999}}"), "more than 500000 pixels"),
        (one_chain(f"{PANEL}, tiles: {{turn: 45}}"), "0, 90, 180 or 270"),
        (one_chain(f"{PANEL}, tiles: {{across: 3, turn: [0, 90]}}", pixels=12), "lists 2 panels"),
        (one_chain("matrix: {width: 2, height: 1}, tiles: {across: 2, turn: [0, 90]}"), "unless they are square"),
        (chains(*(f"pixels: 4, universe: {n}, {PANEL}, tiles: {{across: 2}}" for n in (1, 2))), "remove it here"),
        (
            chains(*(f"pixels: 4, channels: {c}, {PANEL}, tiles: {{across: 2}}" for c in ("RGB", "RGB16"))),
            "same on both",
        ),
        (chains(*(f"pixels: {n}, {PANEL}, tiles: {{across: 2}}" for n in (4, 8))), "4 pixels left"),
        (one_chain("points: [[0, 0]]"), "one point for each pixel"),
        (one_chain("points: [[0, 0], [1, nan]]", pixels=2), "point 2"),
        (one_chain("points: [[0, 0], 12]", pixels=2), "point 2"),
        (one_chain("zigzag: 2, points: [[0, 0]]"), "both give a shape"),
        (one_chain("at: 3"), "[x, y]"),
        (one_chain("pitch: 16"), "with its unit"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_mistake_gets_one_error_with_its_fix(text, words):
    (error,) = errors(text)
    assert words in error


def test_ten_thousand_named_runs_are_within_the_limits():
    runs = "".join(
        f"      - {{name: tube {n}, pixels: {n + 1}, universe: {n // 100 + 1}, address: {n % 100 * 3 + 1}, "
        f"reverse: true, at: [{n % 100}.125, {n // 100}.125, 1.5], pitch: 16 mm}}\n"
        for n in range(10_000)
    )
    head = "chains:\n  - name: a\n    chip: TC1903A\n    device: /dev/spidev0.0\n    pixels: 10000\n    patch:\n"
    last = load(head + runs).fixtures[-1]
    assert (last.name, last.places.tolist()) == ("tube 9999", [[99.125, 99.125, 1.5]])


def test_an_editor_knows_the_keys():
    keys = json.loads(json_schema())["$defs"]["Run"]["properties"]
    assert {"name", "fixtures", "reverse", "tiles", "points", "at", "pitch"} <= keys.keys()

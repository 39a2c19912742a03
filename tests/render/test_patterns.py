"""Patterns on the decoded wire: straight, as `test` and the page play them, and through DMX, as `send` does."""

import numpy as np
import pytest

from bridge.cli.console import Programmer
from bridge.render.patterns import PATTERNS, STEPS_PER_S, Pattern, read_colour
from tests.support.bench import Bench, override
from tests.support.mappings import load

LETTERS = {(0, 0, 0): " ", (255, 0, 0): "R", (0, 255, 0): "G", (0, 0, 32): ".", (255, 255, 255): "W"}
WALL = "matrix: {width: 4, height: 4, snake: false}, tiles: {across: 2, down: 1, turn: [0, 180]}"


def at(step):
    return (step + 0.5) / STEPS_PER_S


def straight(bench, pattern, step=0):
    return bench.show({}, override=override(pattern, -at(step), 9))


def sent(bench, pattern, step=0):
    return bench.show(Programmer([bench.chain]).slots(pattern, at(step)))


def drawn(levels):
    return "".join(LETTERS[tuple(pixel)] for pixel in levels)


both_ways = pytest.mark.parametrize("play", [straight, sent])


@both_ways
@pytest.mark.parametrize(
    ("keys", "visits"),
    [
        ("fixtures: 3, reverse: alternate", [0, 1, 2, 5, 4, 3, 6, 7, 8]),
        ("patch: [{pixels: 9-1}]", [8, 7, 6, 5, 4, 3, 2, 1, 0]),
        ("patch: [{pixels: 1-4, universe: 2}, {pixels: 6-9, universe: 1}]", [5, 6, 7, 8, 0, 1, 2, 3]),
        ("zigzag: 3", [0, 1, 2, 5, 4, 3, 6, 7, 8]),
    ],
)
def test_sweep_runs_in_the_consoles_order(play, keys, visits):
    bench = Bench(keys, pixels=9)
    for step, pixel in enumerate(visits):
        assert drawn(play(bench, Pattern("sweep"), step)) == (" " * pixel + "W").ljust(9)


@both_ways
def test_sweep_crosses_a_wall_and_then_goes_down_it(play):
    bench = Bench(WALL, pixels=32)
    assert drawn(play(bench, Pattern("sweep"), 0)) == "W   " * 4 + " " * 16
    assert drawn(play(bench, Pattern("sweep"), 4)) == " " * 16 + "   W" * 4
    assert drawn(play(bench, Pattern("sweep"), 8)) == "WWWW" + " " * 24 + "WWWW"


@both_ways
@pytest.mark.parametrize(
    ("keys", "picture"),
    [
        ("fixtures: 3, reverse: alternate", "G..RR..GG..R"),
        ("fixtures: 2, group: 2", "GG..RRGG..RR"),
        ("group: 5", "GGGGG.....RR"),
        ("patch: [{pixels: 4-1}, {pixels: 7}, {pixels: 9-12}]", "R..G  G G..R"),
        (WALL, "GWWW" "W..." "W..." "...." "R..." "...." "...." "...W"),
    ],
)  # fmt: skip
def test_fixtures_marks_each_start_and_a_walls_corner(play, keys, picture):
    assert drawn(play(Bench(keys, pixels=len(picture)), Pattern("fixtures"))) == picture


@pytest.mark.parametrize("name", ["sweep", "rainbow"])
def test_a_wall_on_two_chains_is_the_picture_that_it_is_on_one(name):
    entry = "  - {{name: c{0}, chip: TC1903A, device: /dev/spidev{0}.0, pixels: {1}, {2}}}\n".format
    [whole] = load("chains:\n" + entry(0, 32, WALL)).chains
    halves = load("chains:\n" + entry(0, 16, WALL) + entry(1, 16, WALL)).chains
    for seconds in map(at, range(12)):
        parts = [Pattern(name).levels(half, seconds) for half in halves]
        assert np.array_equal(np.concatenate(parts), Pattern(name).levels(whole, seconds))
        assert Programmer(halves).slots(Pattern(name), seconds) == Programmer([whole]).slots(Pattern(name), seconds)


@both_ways
@pytest.mark.parametrize(
    ("chip", "colour", "wire"),
    [
        ("WS2812B", "#FF8C28", [140, 255, 40]),
        ("WS2812B", "white", [255, 255, 255]),
        ("SK6812-RGBW", "White", [0, 0, 0, 255]),
        ("SK6812-RGBW", "01020304", [2, 1, 3, 4]),
    ],
)
def test_solid(play, chip, colour, wire):
    assert play(Bench(chip=chip), Pattern("solid", colour=read_colour(colour))) == [wire] * 4


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize(
    "keys",
    ["", WALL, "zigzag: 5", "fixtures: 4, reverse: alternate", "channels: BRG16, order: GRB", "universe_size: 50",
     f"points: {[[n % 7, n // 7] for n in range(32)]}"],
)  # fmt: skip
def test_send_shows_what_test_shows(name, keys):
    bench = Bench(keys, pixels=32)
    for step in 0, 9, 70:
        assert sent(bench, Pattern(name, 0.5, (7,)), step) == straight(bench, Pattern(name, 0.5, (7,)), step)


@pytest.mark.parametrize("name", ["rainbow", "chase", "sweep"])
@pytest.mark.parametrize(
    ("keys", "pixels"),
    [
        ("group: 120", 120),
        ("group: 120", 360),
        ("channels: W, group: 120", 120),
        ("matrix: {width: 60, height: 2}, group: 60", 120),
        ("patch: [" + ", ".join(f"{{pixels: {n + 1}-{n + 2}, address: 1}}" for n in range(0, 120, 2)) + "]", 120),
    ],
)
def test_send_moves_on_pixels_that_share_channels(name, keys, pixels):
    bench = Bench(keys, pixels=pixels)
    first = [sent(bench, Pattern(name), step)[0] for step in range(0, 48, 1 + 3 * (name == "rainbow"))]
    assert max(map(max, first)) == 255
    assert first.count([255] * 3) <= len(first) / 2
    assert len(set(map(tuple, first))) > 1


def test_send_counts_a_group_as_one_pixel():
    bench = Bench("group: 2", pixels=24)
    assert drawn(sent(bench, Pattern("ruler"))) == "WW" + "." * 16 + "GG..WW"
    assert drawn(sent(bench, Pattern("pixel", pixels=(4,)))).rstrip() == "  WW"
    assert drawn(sent(bench, Pattern("chase"), 2)).rstrip() == "    WW"


def test_chains_that_mirror_each_other_do_not_mix_their_colours():
    entry = "  - {{name: c{0}, chip: TC1903A, device: /dev/spidev{0}.0, pixels: 30, universe: 1, {1}}}\n".format
    chains = load("chains:\n" + entry(0, "") + entry(1, "reverse: true")).chains
    assert Programmer(chains).slots(Pattern("rainbow"), 0) == Programmer(chains[:1]).slots(Pattern("rainbow"), 0)


def test_send_mixes_white_where_the_white_led_has_no_channel():
    assert sent(Bench("channels: RGB", chip="SK6812-RGBW"), Pattern("flash")) == [[255, 255, 255, 0]] * 4


@pytest.mark.parametrize(("current", "set_ma"), [("low", 12.1), ("high", 30.1), ("20", 12.1)])
def test_send_leaves_a_current_selector_at_rest(current, set_ma):
    select = "current_select: {universe: 1, address: 100, presets: [high, low]}"
    bench = Bench(f"current: {current}, {select}", chip="TC16714")
    sent(bench, Pattern("solid"))
    assert bench.highest_ma == pytest.approx(set_ma)


@both_ways
@pytest.mark.parametrize("name", PATTERNS)
def test_any_pattern_keeps_to_its_pixels_and_is_the_same_there(play, name):
    whole = play(Bench(pixels=12), Pattern(name, pixels=tuple(range(1, 13))), 3)
    part = play(Bench(pixels=12), Pattern(name, pixels=(3, 4, 5, 12, 13), confined=True), 3)
    assert part == [levels if pixel in (3, 4, 5, 12) else [0] * 3 for pixel, levels in enumerate(whole, 1)]


@pytest.mark.parametrize(
    ("keys", "chip", "lit"),
    [("", "TC1903A", [255, 0, 0]), ("inverter: true, current: 30 mA, ganged: true", "TM1826", [254, 255, 255])],
)
def test_pixels_blink_once_a_second_in_their_colour_or_in_the_one_they_have(keys, chip, lit):
    pattern, dark = Pattern("pixel", pixels=(2, 3), colour=read_colour("red"), blinks=True), [0] * len(lit)
    shown = [straight(Bench(keys, chip=chip), pattern, step) for step in (0, 6, 8, 14, 15)]
    on, off = [dark, lit, lit, dark], [dark] * 4
    assert shown == [on, on, off, off, on]

"""Repaired chains, judged by the chip model. The same chain before its repairs says what each LED must show."""

import random
from dataclasses import dataclass

import numpy as np
import pytest

from bridge.chips.catalogue import BY_NAME
from bridge.output.dpi.display import Display
from bridge.plan.looks import BUILT_IN
from bridge.render.patterns import Pattern
from bridge.simulator.chain import SimulatedChain
from bridge.simulator.picture import Transfers, decode
from tests.support.bench import Bench, override
from tests.support.card import FakeCard
from tests.support.mappings import load, one_chain
from tests.support.rig import Controller

PIXELS = 48
CURRENTS = {"TM1826": "{r: 12, g: 25, b: 39}", "TC16714": "20", "TM1814": "15"}
SHAPES = [
    "",
    "reverse: true",
    "fixtures: 4, reverse: alternate",
    "fixtures: 2, group: 3",
    "zigzag: 6",
    "matrix: {width: 6, height: 4, start: bottom-right, along: columns}",
    "matrix: {width: 3, height: 2}, tiles: {across: 2, down: 2, turn: 180}",
    "channels: RGB16",
    "channels: W",
    "channels: none",
    "gamma: 2.2, balance: {g: 0.5}",
]
LOOKS = [Pattern(name) for name in ("ruler", "sweep", "fixtures", "rainbow")] + list(BUILT_IN)


@dataclass
class Pixel:
    """One that hangs on the wire. An inserted one has no number."""

    number: int | None
    order: str


def random_chain(rng, chip):
    """Its keys, and the pixels on its wire."""
    orders = ["".join(rng.sample(chip.order, chip.outputs)) for _ in range(2)]
    runs = [
        f"{{pixels: {pixels}, order: {order}, {rng.choice(SHAPES)}}}"
        for pixels, order in zip((rng.choice(["1-24", "24-1"]), "25-48"), orders, strict=True)
    ]
    keys = f"patch: [{', '.join(rng.sample(runs, 2))}], address: {rng.choice([1, 433])}"
    if chip.name in CURRENTS:
        keys += f", current: {CURRENTS[chip.name]}"
    return keys, [Pixel(number, orders[number > 24]) for number in range(1, PIXELS + 1)]


def mend(rng, chip, strip):
    """Cuts and solders the strip, and returns what its repairer would write."""
    each, written, places = chip.pixels_per_chip, [], rng.sample(range(0, PIXELS + 1, chip.pixels_per_chip), 2)
    for after in places[: rng.randint(0, 2)]:
        count, at = each * rng.randint(1, 3), after and [pixel.number for pixel in strip].index(after) + 1
        strip[at:at] = [Pixel(None, chip.order)] * count
        written.append(f"{{inserted: {count}, after: {after}}}")
    if rng.random() < 0.7:
        first, order = rng.randint(1, PIXELS - 9), "".join(rng.sample(chip.order, chip.outputs))
        piece = range(first, first + rng.randint(1, 10))
        strip[:] = [Pixel(pixel.number, order) if pixel.number in piece else pixel for pixel in strip]
        written.append(f"{{pixels: {piece[0]}-{piece[-1]}, order: {order}}}")
    for first in rng.sample(range(1, PIXELS, 4), rng.randint(not written, 3)):
        piece = range(first, first + max(each, rng.randint(1, 4)))
        strip[:] = [pixel for pixel in strip if pixel.number not in piece]
        written.append(f"{{removed: {piece[0]}-{piece[-1]}}}")
    return f"repairs: [{', '.join(written)}]"


def by_led(strip, rows):
    return {
        (pixel.number, colour): value
        for pixel, row in zip(strip, rows.tolist(), strict=True)
        for colour, value in zip(pixel.order, row, strict=True)
        if pixel.number
    }


@pytest.mark.parametrize("name", ["WS2812B", "TM1826", "TC16714", "TM1814", "UCS8903", "APA102"])
def test_no_repair_moves_any_other_pixels_channel(name):
    chip, rng = BY_NAME[name], random.Random(name)
    capped = 254 if name == "TM1826" else chip.top  # the first byte of its packets is never 255
    for _ in range(25):
        keys, built = random_chain(rng, chip)
        strip = list(built)
        repairs = mend(rng, chip, strip)
        before, after = (Bench(each, chip=name, pixels=PIXELS) for each in (keys, f"{keys}, {repairs}"))
        after.chips = SimulatedChain(chip, len(strip))
        assert after.wiring.layout.pixels == len(strip)
        slots = {universe: rng.randbytes(512) for universe in (1, 2)}
        located = override(Pattern("solid"), pixels=frozenset(rng.sample(range(PIXELS), 9)))
        for layer in None, located, override(rng.choice(LOOKS)):
            for bench in before, after:
                bench.show(slots, 1.3, override=layer)
            levels = by_led(strip, after.chips.levels.clip(max=capped))
            assert levels.items() <= by_led(built, before.chips.levels.clip(max=capped)).items(), (keys, repairs)
            assert by_led(strip, after.chips.currents_ma).items() <= by_led(built, before.chips.currents_ma).items()
            inserted = [pixel.number is None for pixel in strip]
            assert not after.chips.levels[inserted].any()
            assert name != "TM1826" or (after.chips.currents_ma[inserted] == 10).all()


def test_a_piece_has_its_brightness_in_place_of_its_runs_and_keeps_the_balance():
    piece = "repairs: [{pixels: 2, order: GRB, brightness: 80%}, {pixels: 3, brightness: 0}]"
    shown = Bench(f"brightness: 50%, balance: {{g: 0.5}}, {piece}").show({1: [200] * 12})
    assert shown == [[100, 50, 100], [80, 160, 160], [0, 0, 0], [100, 50, 100]]


@pytest.mark.parametrize("more", ["", "dither: true", "gamma: 2"])
def test_the_power_limit_counts_what_hangs_on_the_wire(more):
    """A TC1903A draws 2 mA, and 12 for each LED."""
    keys = f"repairs: [{{removed: 1-10}}, {{inserted: 30, after: 12}}], power_limit: 260 mA, {more}"
    bench = Bench(keys, pixels=20)
    bench.show({1: [255] * 60})
    assert 259.9 < bench.chips.levels.sum() * 12 / 255 + 40 * 2 <= 260
    assert bench.show({1: [255] * 39})[:3] == [[255] * 3, [255] * 3, [0] * 3], "cut-out pixels use none of it"


def test_current_dimming_follows_a_piece_to_its_outputs():
    keys = "current: 39.7, current_dimming: true, repairs: [{pixels: 2, order: GRBW}, {inserted: 1, after: 0}]"
    bench = Bench(keys, chip="TC16714", pixels=2)
    bench.show({1: [0, 0, 0, 0, 255, 10, 0, 0]})
    assert bench.light_ma[2] == pytest.approx([39.7 * 10 / 255, 39.7, 0, 0], abs=0.01)


def test_the_picture_shows_the_chain_as_built():
    bench = Bench("repairs: [{removed: 2}, {inserted: 3, after: 0}, {pixels: 3, order: BRG}]")
    transfers = [(data, waveform.actual_hz) for data, waveform in bench.transfers(bench.frame({1: range(1, 13)}), 0)]
    assert decode(bench.chain, Transfers(6, transfers)).rgb.tolist() == [[1, 2, 3], [0, 0, 0], [7, 8, 9], [10, 11, 12]]


@pytest.mark.parametrize("restart", [False, True])
def test_on_a_pin_a_repair_that_comes_or_goes_leaves_no_chip_lit_or_at_anothers_current(restart):
    chips = SimulatedChain(BY_NAME["TM1826"], 12, inverter=True)
    controller = Controller(lambda plan, at: Display(plan, lambda *_: card, at.clock))
    card = FakeCard(controller.clock, lambda lane, data, hz: chips.feed(data, hz))
    keys = "inverter: true, patch: [{pixels: 1-4, current: 40}, {pixels: 5-8, current: 15}]"
    first, second, dark = (50, 40), (90, 15), (0, 10)
    for repairs, wanted in (
        ("", [first, second, dark]),
        ("repairs: [{inserted: 4, after: 0}]", [dark, first, second]),
        ("repairs: [{removed: 1-4}]", [second, dark, dark]),
        ("repairs: [{removed: 1-4}, {inserted: 4, after: 0}]", [dark, second, dark]),
        ("", [first, second, dark]),
    ):
        if restart:
            controller.restart()
        controller.load(load(one_chain(f"{keys}, {repairs}", "TM1826", 8).replace("/dev/spidev0.0", "GPIO4")))
        for _ in range(10):
            controller.hear({1: [50] * 12 + [90] * 12})
            controller.turn(0.2)
        held = np.stack([chips.levels, chips.currents_ma], axis=2).reshape(3, 12, 2)
        assert (held == np.array(wanted)[:, None]).all(), repairs
    controller.close()
    assert chips.faults == []

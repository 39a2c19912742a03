"""A chain's `repairs`: what is refused, and what the figures become."""

import pytest

from bridge.board.board import BOARDS
from bridge.formats.sheet.patch import PatchSheet
from bridge.output.show import prepare
from tests.support.mappings import chain_with, errors, load, one_chain

TWO_CURRENTS = "current: {r: 10, g: 20, b: 20, w: 20}"


def repaired(*repairs, keys="", chip="TC1903A", pixels=18):
    """The repairs are on lines 7, 8 and so on."""
    lines = [
        f"chip: {chip}",
        "device: /dev/spidev0.0",
        f"pixels: {pixels}",
        "repairs:",
        *(f"- {{{r}}}" for r in repairs),
    ]
    return "chains:\n  - name: bar\n" + "".join(f"    {line}\n" for line in [*lines, *keys.split("; ")])


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (repaired("removed: 17-19"), 7, "goes up to 19, but the chain was built with 18"),
        (repaired("pixels: 19-3, order: GRB"), 7, "goes up to 19"),
        (repaired("inserted: 1, after: 19"), 7, "`after` is 19"),
        (repaired("removed: 0"), 7, "a number from 1"),
        (repaired("inserted: 0, after: 1"), 7, "from 1 to"),
        (repaired("removed: [1-3, 3]"), 7, "twice"),
        (repaired("removed: 1-18"), 6, "every pixel is cut out"),
        (repaired("inserted: 99990, after: 0"), 6, "would have 100008 pixels"),
        (repaired(*["removed: 1"] * 201), 6, "200 repairs at most"),
        (repaired("removed: 2-5", "removed: 4-8"), 8, "line 7 already cuts out pixel 4 and 1 more"),
        (repaired("inserted: 2, after: 0", "inserted: 1, after: 0"), 8, "with both is 3 pixels"),
        (repaired("removed: 4", "pixels: 3-5, order: GRB"), 8, "line 7 cuts out pixel 4"),
        (repaired("pixels: 3-5, order: GRB", "pixels: 5-6, order: BGR"), 8, "the `order` of pixel 5"),
        (repaired("pixels: 3, brightness: 0", "pixels: 3, brightness: 1"), 8, "the `brightness` of pixel 3"),
        (repaired("removed: 3, after: 10"), 7, "names the pixels themselves"),
        (repaired("removed: 3, inserted: 1, after: 2"), 7, "two repairs"),
        (repaired("inserted: 3, after: 2, order: GRB"), 7, "stay dark"),
        (repaired("inserted: 3"), 7, "`after: 0`"),
        (repaired("order: GRB"), 7, "a repair needs"),
        (repaired("pixels: 3"), 7, "need no repair"),
        (repaired("pixels: 3, order: GRBW"), 7, "has 3 outputs"),
        (repaired("remove: 3"), 7, "did you mean `removed`"),
        (repaired("removed: 6-9", chip="TM1826"), 7, "those are pixels 5-12"),
        (repaired("removed: 17", chip="TM1826"), 7, "those are pixels 17-18"),
        (repaired("inserted: 1, after: 4", chip="TM1826"), 7, "count 4 for each chip"),
        (repaired("inserted: 4, after: 17", chip="TM1826"), 7, "write 16 or 18"),
        (repaired("pixels: 3, order: GRB", chip="TM1826", keys="ganged: true"), 7, "has no order"),
        (repaired("pixels: 3, order: GRBW", chip="TC16714", keys=TWO_CURRENTS), 7, "another's current"),
        (repaired("pixels: 3, order: WGRB", chip="TM1814", keys=TWO_CURRENTS), 7, "another's current"),
        (
            repaired(
                "pixels: 3, order: GRBW",
                chip="TC16714",
                keys="current: 10; presets: {a: 10, b: {r: 10, g: 20, b: 20, w: 20}}; "
                "current_select: {universe: 2, address: 1, presets: [a, b]}",
            ),
            7,
            "another's current",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_wrong_repair_is_one_error_on_its_line(text, line, words):
    [error] = errors(text)
    assert error.startswith(f"show.yaml:{line}:")
    assert words in error


@pytest.mark.parametrize(
    ("text", "built"),
    [
        (repaired("pixels: 2-4, order: GRB", "removed: 3-5", pixels=6), [1, 2, 6]),
        (repaired("removed: [5-4, 1]", pixels=6), [2, 3, 6]),
        (repaired("inserted: 1, after: 0", "inserted: 2, after: 3", pixels=3), [0, 1, 2, 3, 0, 0]),
        (repaired("removed: 2-3", "inserted: 1, after: 2", "inserted: 1, after: 1", pixels=4), [1, 0, 0, 4]),
        (repaired("pixels: 1, order: GRB", "pixels: 1-2, brightness: 50%", pixels=2), [1, 2]),
        (repaired("removed: 5-6", "inserted: 4, after: 6", chip="TM1826", pixels=6), [1, 2, 3, 4, 0, 0, 0, 0]),
        (repaired("pixels: 1, order: RBGW", chip="TC16714", keys=TWO_CURRENTS, pixels=1), [1]),
        (repaired("pixels: 1, order: GRBW", "removed: 1", chip="TC16714", keys=TWO_CURRENTS, pixels=2), [2]),
    ],
    ids=range(8),
)
def test_repairs_that_follow_one_another_leave_these_pixels_on_the_wire(text, built):
    assert (load(text).chains[0].wire.built + 1).tolist() == built


def figures(text):
    show = prepare(load(text), BOARDS["pi5"])
    sheet = vars(PatchSheet(show.plan, show.wirings, show.board).chains[0])
    keys = [key for key in sheet if key.endswith("amperes")] + ["bytes", "top_fps", "heat"]
    return {key: sheet[key] for key in keys}, show.plan.chains[0].colour.budget_ma, len(show.warnings)


@pytest.mark.parametrize("device", ["/dev/spidev0.0", "GPIO4"])
@pytest.mark.parametrize("chip", ["TC26703", "TM1826", "TC16714"])
def test_the_figures_are_those_of_a_chain_that_was_built_as_it_hangs_now(chip, device):
    keys = "power_limit: 3 A" + ", current: 20" * (chip != "TC26703") + ", inverter: true" * (chip == "TM1826")
    mended = one_chain(f"{keys}, repairs: [{{removed: 41-200}}, {{inserted: 8, after: 0}}]", chip, 240)
    rebuilt = one_chain(f"{keys}, patch: [{{pixels: 9-88}}]", chip, 88)
    assert figures(mended.replace("/dev/spidev0.0", device)) == figures(rebuilt.replace("/dev/spidev0.0", device))


def test_a_chip_that_is_cut_out_makes_no_heat():
    runs = "patch: [{pixels: 1-4, current: 40}, {pixels: 5-8, current: 10}]"
    assert chain_with(f"{runs}, repairs: [{{removed: 1-4}}]", chip="TM1826", pixels=8).heat.milliwatts == 12 * 10 * 1.5


def test_inserted_pixels_can_make_a_frame_too_long():
    text = one_chain("repairs: [{inserted: 30000, after: 0}]")
    for board, device in ("pi4", "/dev/spidev0.0"), ("pi5", "GPIO4"):
        [refusal] = prepare(load(text.replace("/dev/spidev0.0", device)), BOARDS[board]).refusals
        assert "move the rest" in refusal.message

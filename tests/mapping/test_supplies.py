import json

import pytest
from click.testing import CliRunner

from bridge.chips.catalogue import BY_NAME
from bridge.cli.check import command
from bridge.plan.draw import framed_as
from bridge.plan.risks import current_risks
from bridge.supervisor.deploy.fallback import held_to, sign_of_a_cut
from tests.support.mappings import errors, load, one_chain

CHIP = BY_NAME["TC1903A"]


def wall(supplies="psu: {limit: 2 A}", left="fed_by: psu", right="fed_by: psu"):
    return (
        f"supplies: {{{supplies}}}\nchains:\n"
        f"  - {{name: left, chip: TC1903A, device: /dev/spidev0.0, pixels: 100, universe: 1, {left}}}\n"
        f"  - {{name: right, chip: TC1903A, device: /dev/spidev1.0, pixels: 100, universe: 2, {right}}}\n"
    )


@pytest.mark.parametrize(
    ("written", "limit_ma"),
    [
        ("limit: 20 A", 20_000),
        ("limit: 500mA", 500),
        ("limit: 60 W, volts: 12", 5000),
        ("limit: 0.3 kW, volts: 5 V", 60_000),
    ],
)
def test_a_limit_is_in_amperes_or_watts(written, limit_ma):
    [load_] = load(wall(f"psu: {{{written}}}")).chains[0].loads
    assert load_.supply.limit_ma == pytest.approx(limit_ma)


def test_a_run_has_its_own_supply_and_the_rest_of_the_chain_the_chains():
    patch = "patch: [{pixels: 1-2}, {pixels: 5-6, fed_by: Far End}]"
    above = "supplies: {near: {limit: 1 A}, far_end: {limit: 1 A}}\n"
    [chain] = load(one_chain(f"fed_by: near, {patch}", pixels=6, above=above)).chains
    assert {each.supply.name: each.pixels.tolist() for each in chain.loads} == {"near": [0, 1, 2, 3], "far_end": [4, 5]}


def test_pixels_that_are_put_in_hang_on_the_supply_of_the_one_before():
    patch = "patch: [{pixels: 1-3, fed_by: a}, {pixels: 4-6, fed_by: b}]"
    repairs = "repairs: [{removed: 2}, {inserted: 2, after: 3}, {inserted: 1, after: 0}]"
    above = "supplies: {a: {limit: 1 A}, b: {limit: 1 A}}\n"
    a, b = load(one_chain(f"{patch}, {repairs}", pixels=6, above=above)).chains[0].loads
    assert (a.pixels.tolist(), b.pixels.tolist()) == ([0, 1, 2, 3, 4], [5, 6, 7])
    assert a.supply.own_ma == pytest.approx(5 * CHIP.own_ma)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (wall("psu: {limit: 60}"), "such as 20 A or 100 W"),
        (wall("psu: {limit: 60 W}"), "needs the supply's voltage"),
        (wall("psu: {limit: 60 W, volts: 230}"), "its output voltage"),
        (wall("psu: {volts: 5}"), "`limit` is missing"),
        (wall("psu: 20 A"), "write keys below it: limit, volts"),
        (wall("psu: {limit: 10 mA}"), "the chips alone draw"),
        (wall(right="fed_by: pus"), "did you mean `psu`?"),
        (one_chain("fed_by: psu"), "add it at the top level"),
        (wall(left="fed_by: psu, node: a", right="fed_by: psu, node: b"), "controllers cannot share a limit"),
        (wall(left="fed_by: psu, node: a"), "chain right on every controller"),
        (wall(", ".join(f"s{n}: {{limit: 1 A}}" for n in range(1025))), "more than 1024 supplies"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_one_error_with_its_fix(text, words):
    [error] = errors(text)
    assert words in error


def test_a_supply_that_feeds_nothing_is_a_warning():
    [warning] = load(wall(left="", right="")).warnings
    assert "write `fed_by: psu`" in warning.message


def test_outputs_get_their_frames_together_where_supplies_join_them():
    text = wall("a: {limit: 1 A}, b: {limit: 1 A}", "fed_by: a", "fed_by: b")
    assert len(set(framed_as(load(text).chains).values())) == 2
    text += "  - {name: both, chip: TC1903A, device: GPIO4, pixels: 2, universe: 3, fed_by: a,\n"
    text += "     patch: [{pixels: 1}, {pixels: 2, fed_by: b}]}\n"
    assert len({feed.output for feed in load(text).patch().feeds}) == 1


@pytest.mark.parametrize(
    ("new", "words"),
    [
        (wall("psu: {limit: 3 A}"), "the limit of its supply psu rises from 2 A to 3 A"),
        (wall(right=""), "Chain right: pixels 1-100 leave the supply psu, and its limit of 2 A"),
        (
            wall("psu: {limit: 2 A}, two: {limit: 2 A}", right="fed_by: two"),
            "Chain right: pixels 1-100 leave the supply psu, and its limit of 2 A",
        ),
    ],
    ids=["raised", "taken off", "split"],
)
def test_a_save_asks_before_a_supply_may_give_more(new, words):
    assert words in " ".join(current_risks(load(wall()), load(new)))


@pytest.mark.parametrize("new", [wall(), wall("psu: {limit: 1 A}"), wall("psu: {limit: 10 W, volts: 5}")])
def test_a_save_does_not_ask_if_it_gives_no_more(new):
    assert current_risks(load(wall()), load(new)) == []


def test_a_file_that_has_lost_its_last_fed_by_is_doubted_and_held_to_its_part():
    cut = wall().partition("  - {name: right")[0]
    cut += "  - name: right\n    chip: TC1903A\n    device: /dev/spidev1.0\n    pixels: 100\n    universe: 2\n"
    good = cut + "    fed_by: psu\n"
    assert "held chain right back" in sign_of_a_cut(cut.encode(), load(cut), good.encode(), load(good)).message
    assert sum(chain.power_limit_ma for chain in held_to(load(cut), load(good)).chains) == pytest.approx(2000)


def test_check_says_what_each_supply_must_give(tmp_path):

    (path := tmp_path / "show.yaml").write_text(wall("psu: {limit: 10 W, volts: 5}"))
    sheet = json.loads(CliRunner().invoke(command, [str(path), "--json"]).stdout)
    [supply], leds_ma, own_ma = sheet["supplies"], 600 * CHIP.fixed_ma, 200 * CHIP.own_ma
    assert supply["feeds"] == [{"chain": "left", "pixels": None}, {"chain": "right", "pixels": None}]
    assert supply["full_white_amperes"] == pytest.approx((leds_ma + own_ma) / 1000)
    assert supply["full_white_percent"] == round(100 * (2000 - own_ma) / leds_ma)
    worst_ma = (2000 - own_ma) * (1 + CHIP.current_error) + own_ma + 200 * CHIP.own_error_ma
    assert supply["worst_amperes"] == sheet["total"]["worst_amperes"] == pytest.approx(worst_ma / 1000, abs=0.001)
    assert "left, right 2 A (10 W)" in " ".join(CliRunner().invoke(command, [str(path)]).stdout.split())

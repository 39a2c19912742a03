"""Which saves ask first."""

import pytest

from bridge.plan.risks import current_risks
from tests.support.mappings import load, one_chain


def rail(keys, above=""):
    return one_chain(f"universe: 1, inverter: true, {keys}", chip="TM1826", above=above)


def bar(keys=""):
    return one_chain(f"universe: 1, {keys}")


def with_presets(high, order="low, high"):
    keys = f"current: low, current_select: {{universe: 1, address: 100, presets: [{order}]}}"
    return rail(keys, above=f"presets: {{low: 10, high: {high}}}\n")


def risks(old, new):
    return " ".join(current_risks(load(old), load(new)))


@pytest.mark.parametrize(
    ("lower", "higher", "said"),
    [
        (rail("current: 10"), rail("current: 20"), "the current rises from 10 mA to 20 mA"),
        (rail("current: 10"), rail("current: 20").replace("bar", "renamed"), "from 10 mA to 20 mA"),
        (rail("current: 10"), rail("current: 20").replace("spidev0.0", "spidev1.0"), "from 10 mA to 20 mA"),
        (with_presets(15), with_presets(20), "under the preset high rises from 15 mA to 20 mA"),
        (rail("current: 10"), with_presets(20), "under the preset high rises from 10 mA to 20 mA"),
        (bar("power_limit: 2 A"), bar("power_limit: 2500 mA"), "the power limit rises from 2 A to 2.5 A"),
        (bar("power_limit: 2 A"), bar(), "the power limit of 2 A is lifted"),
        (bar("brightness: 50%"), bar(), "the brightness rises from 50% to 100%"),
        (bar(), bar("force: true"), "`force`"),
    ],
    ids=range(9),
)
def test_more_current_asks_and_the_same_or_less_does_not(lower, higher, said):
    assert said in risks(lower, higher)
    assert risks(higher, lower) == risks(higher, higher.replace("pixels: 4", "pixels: 8")) == ""


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (with_presets(20), with_presets(20, "high, low"), "from 10 mA to 20 mA"),
        (rail("current: 10"), bar(), "no longer set"),
        (bar(), rail("current: 20").replace("bar", "other").replace("0.0", "1.0"), "it is new"),
        (bar("power_limit: 2 A"), bar().replace("bar", "other").replace("0.0", "1.0"), "limit of 2 A is lifted"),
    ],
    ids=range(4),
)
def test_a_roundabout_rise_asks_too(old, new, said):
    assert said in risks(old, new)


@pytest.mark.parametrize(
    ("added", "said"),
    [
        (rail("current: 10"), "it drives its LEDs at up to 10 mA"),
        (bar(), "with no power limit"),
        (bar("power_limit: 9 A"), "it has a power limit of 9 A"),
        (bar("power_limit: 1 A, force: true"), "`force`"),
    ],
    ids=range(4),
)
def test_a_chain_that_is_taken_out_in_one_save_asks_when_the_next_puts_it_back(added, said):
    other = "  - {name: other, chip: MBC7600, device: /dev/spidev1.0, pixels: 4, universe: 9}\n"
    assert risks(added + other, f"chains:\n{other}") == ""
    assert said in risks(f"chains:\n{other}", added + other)


def repaired(repair="", middle=30):
    runs = f"{{pixels: 1-16, current: 10}}, {{pixels: 17-32, current: {middle}}}, {{pixels: 33-48, current: 10}}"
    return rail(f"patch: [{runs}]" + f", repairs: [{repair}]" * bool(repair)).replace("pixels: 4,", "pixels: 48,")


@pytest.mark.parametrize("repair", ["{removed: 5-8}", "{inserted: 4, after: 8}"])
def test_a_repair_that_moves_a_higher_current_along_the_wire_asks_as_it_comes_and_as_it_goes(repair):
    said = "unless the strip is just as its `repairs` now say, the current of some LEDs rises from 10 mA to 30 mA"
    assert said in risks(repaired(), repaired(repair))
    assert said in risks(repaired(repair), repaired())
    assert risks(repaired(repair), repaired(repair)) == ""


def test_a_repair_that_raises_no_chips_current_does_not_ask():
    assert risks(repaired(), repaired("{removed: 37-40}")) == ""
    assert risks(repaired(middle=10), repaired("{removed: 5-8}", middle=10)) == ""

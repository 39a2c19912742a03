"""mapping → CSV → import, and what the CSV's columns add up to."""

import csv
import io
import json
import random

import numpy as np
import pytest

from bridge.plan.problems import MappingError
from tests.support.mappings import load, one_chain
from tests.support.sheets import drafted, exported, imported

NAMES = ["tube", "=1+1", "1-2", "'tis", "Total", '大厅, "灯"', "a;=b", "007", "May", "pixels", "a  b"]
CORNERS = ["top-left", "top-right", "bottom-left", "bottom-right"]


def winding(rng):
    return {"start": rng.choice(CORNERS), "along": rng.choice(["rows", "columns"]), "snake": rng.random() < 0.7}


def random_run(rng):
    """Its keys, and how many pixels it needs."""
    group, kind = rng.choice([1, 1, 2, 3]), rng.choice(["line", "tubes", "matrix", "tiles", "zigzag", "points"])
    keys = {"group": group, "reverse": rng.choice([False, False, True, "alternate"])}
    side = group * rng.randint(1, 5)
    count = rng.choice([1, 7, 200, 400])
    if kind == "tubes":
        keys["fixtures"] = rng.randint(2, 6)
        count = keys["fixtures"] * group * rng.choice([1, 30, 70, 180])
    elif kind == "matrix":
        keys["matrix"] = {"width": side, "height": rng.randint(1, 20), **winding(rng)}
        count = side * keys["matrix"]["height"]
    elif kind == "tiles":
        across, down = rng.randint(1, 3), rng.randint(1, 2)
        turns = [rng.choice([0, 90, 180, 270]) for _ in range(across * down)]
        keys["matrix"] = {"width": side, "height": side, **winding(rng)}
        keys["tiles"] = {"across": across, "down": down, "turn": turns, **winding(rng)}
        count = side * side * across * down
    elif kind == "zigzag":
        keys["zigzag"] = rng.randint(2, 20)
    elif kind == "points":
        keys["points"] = [[rng.randint(-99, 99) / 4, rng.randint(-99, 99) / 4] for _ in range(count)]
    for key, choices in {
        "name": NAMES,
        "at": [[-1.5, 4], [0.25, 2, 3]],
        "pitch": ["16 mm", "144/m", ["10 mm", "25 mm"]],
        "channels": ["RGB", "GRB", "RGB16", "W"],
        "universe_size": [512, 510, 100, 96],
        "brightness": ["50%"],
        "balance": [{"g": 0.8}],
        "gamma": [2.2],
    }.items():
        if rng.random() < 0.35:
            keys[key] = rng.choice(choices)
    return keys, count


def random_mapping(rng):
    chains = []
    for bus in range(rng.randint(1, 3)):
        chip = rng.choice(["TC1903A", "TM1826", "TC16714"])
        chain = {"name": f"{rng.choice(NAMES)}{'!' * bus}", "chip": chip, "device": f"/dev/spidev{bus}.0", "patch": []}
        last = 0
        for index in range(rng.randint(1, 4)):
            keys, count = random_run(rng)
            ends = [last + 1 + (gap := rng.choice([0, 0, 5])), last := last + gap + count]
            keys["pixels"] = "{}-{}".format(*ends[:: rng.choice([1, 1, -1])])
            if rng.random() < 0.5:
                keys |= {"universe": 1 + 400 * bus + 100 * index, "address": rng.randint(1, 90)}
            if chip == "TM1826" and index and rng.random() < 0.5:
                keys["current"] = rng.choice([11, {"r": 12, "g": 15, "b": 20}])
            chain["patch"].append(keys)
        chain["pixels"] = last + rng.choice([0, 9])
        chain["order"] = rng.choice(["RGBW", "GRBW"] if chip == "TC16714" else ["RGB", "BRG"])
        chain["inverter"] = chip == "TM1826"
        if chip != "TC1903A":
            chain["current"] = rng.choice([17, "show"])
            if rng.random() < 0.5:
                chain["current_select"] = {"universe": 3000, "address": 1 + bus, "presets": ["house", "show"]}
        if rng.random() < 0.3:
            chain |= {"power_limit": "40 A", "master_dimmer": {"universe": 3001, "address": 7}}
        chains.append(chain)
    presets = {"house": 12, "show": {"r": 20, "g": 18, "b": 18, "w": 30}}
    return json.dumps({"presets": presets, "chains": chains}, ensure_ascii=False)


def assert_same(plan, again):
    assert [each.name for each in again.fixtures] == [each.name for each in plan.fixtures]
    for before, after in zip(plan.fixtures, again.fixtures, strict=True):
        assert after.pixels.tolist() == before.pixels.tolist()
        assert np.allclose(after.places, before.places, atol=1e-5, rtol=0)
    for before, after in zip(plan.chains, again.chains, strict=True):
        for key in "name", "chip", "device", "node", "pixels", "inverter", "master", "gain_order", "power_limit_ma":
            assert getattr(after, key) == getattr(before, key)
        assert np.array_equal(after.coarse, before.coarse) and np.array_equal(after.fine, before.fine)
        assert np.array_equal(after.codes, before.codes)
        assert after.worst_ma == pytest.approx(before.worst_ma, rel=1e-4)


@pytest.mark.parametrize("seed", range(80))
def test_a_mapping_comes_back_from_its_csv(seed, tmp_path):
    plan = load(random_mapping(random.Random(seed)))
    content = exported(plan)
    assert_same(plan, imported(tmp_path, content))
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    total = lambda heading, rows=rows: sum(float(row[heading] or 0) for row in rows)  # noqa: E731
    assert total("Pixel count") == sum(chain.pixels for chain in plan.chains)
    assert total("Worst case (A)") == pytest.approx(sum(chain.worst_ma for chain in plan.chains) / 1000, abs=0.002)
    pixel_rows = [row for row in rows if row["Use"] == "pixels"]
    assert total("Channel count", pixel_rows) == sum(fixture.numbers.size for fixture in plan.fixtures)


def test_a_long_sheet_leaves_out_the_addresses_that_follow_on(tmp_path):
    plan = load(one_chain("fixtures: 1100, group: 2, address: 5", pixels=4400))
    assert_same(plan, imported(tmp_path, exported(plan)))
    runs = drafted(tmp_path, exported(plan)).chains[0].runs
    assert sum("address" in run.keys for run in runs) == len(plan.universes)


def wall(rng):
    """Six panels, shared among up to three chains."""
    turns = [rng.choice([0, 90, 180, 270]) for _ in range(6)]
    keys = {
        "chip": "TC1903A",
        "matrix": {"width": 16, "height": 16, **winding(rng)},
        "tiles": {"across": 3, "down": 2, "turn": turns, **winding(rng)},
        **rng.choice([{}, {"universe_size": 512}, {"group": 2}, {"pitch": ["10 mm", "12 mm"], "at": [1, 2]}]),
    }
    shares = enumerate(rng.choice([[6], [3, 3], [1, 5], [2, 2, 2]]))
    chains = [{"name": f"c{n}", "device": f"/dev/spidev{n}.0", "pixels": 256 * panels, **keys} for n, panels in shares]
    return load(json.dumps({"chains": chains}))


@pytest.mark.parametrize("seed", range(20))
def test_a_wall_over_several_chains_comes_back_as_one_wall(seed, tmp_path):
    plan = wall(random.Random(seed))
    assert_same(plan, again := imported(tmp_path, exported(plan)))
    assert {(each.run.wall.width, each.run.wall.height) for each in again.fixtures} == {(48, 32)}


def test_an_edited_row_of_a_wall_counts(tmp_path):
    plan = load(one_chain("matrix: {width: 10, height: 10}, tiles: {across: 2}", pixels=200))
    [chain] = imported(tmp_path, exported(plan).replace(b",pixels,2,0,0,1,", b",pixels,8,0,0,7,")).chains
    assert chain.universes == (1, 8)


def repaired_and_fed(rng):
    """Two chains of two runs and some dark pixels."""
    supplies = {"left": {"limit": "1.5 A"}, "=right": {"limit": "20 W", "volts": 12}}
    repairs = [
        {"pixels": "10-14", "order": "GRB", "brightness": "1%"},
        {"pixels": [30, 32], "brightness": 0.8},
        {"removed": rng.choice(["12-13", "1-20", [5, "41-50"]])},
        {"inserted": 2, "after": rng.choice([0, 20, 45])},
    ]
    chains = []
    for bus in range(2):
        fed = [{"fed_by": rng.choice([*supplies])} if rng.random() < 0.6 else {} for _ in range(3)]
        runs = [{"name": f"a{bus}", "pixels": "1-20", **fed[0]}, {"pixels": "40-21", "fixtures": 2, **fed[1]}]
        keys = {"name": f"c{bus}", "chip": "TC1903A", "device": f"/dev/spidev{bus}.0", "pixels": rng.choice([50, 60])}
        chains.append(keys | fed[2] | {"patch": runs, "repairs": [each for each in repairs if rng.random() < 0.7]})
    return load(json.dumps({"supplies": supplies, "chains": chains}))


@pytest.mark.parametrize("seed", range(30))
def test_repairs_and_supplies_come_back_even_from_a_sorted_sheet(seed, tmp_path):
    plan = repaired_and_fed(random.Random(seed))
    headings, *rows = exported(plan).decode().splitlines()
    rows.sort(key=lambda row: row.split(",")[0] + row.split(",")[4] * (seed % 2))
    assert_same(plan, again := imported(tmp_path, "\n".join([headings, *rows])))
    for before, after in zip(plan.chains, again.chains, strict=True):
        assert set(after.repairs) == set(before.repairs)
        assert np.array_equal(after.wire.sent(after.coarse, -1), before.wire.sent(before.coarse, -1))
        assert {each.supply.name: (each.pixels.tolist(), each.supply.volts) for each in after.loads} == {
            each.supply.name: (each.pixels.tolist(), each.supply.volts) for each in before.loads
        }
        limits = [sorted(each.supply.limit_ma for each in chain.loads) for chain in (before, after)]
        assert limits[1] == pytest.approx(limits[0])


def test_a_typed_sheet_s_supplies(tmp_path):
    sheet = "Fixture,Pixels,Fed by,Supply limit (W),Supply voltage\na,5,PSU 1,60,12\nb,5,psu 1\nc,5\n"
    [each] = imported(tmp_path, sheet).chains[0].loads
    assert (each.supply.limit_ma, each.pixels.tolist()) == (5000, [*range(10)])
    assert any("(`c`) is on no supply" in note for note in drafted(tmp_path, sheet).notes)
    with pytest.raises(MappingError, match="has the limit `60 W` and `100 W`"):
        drafted(tmp_path, sheet.replace("psu 1", "psu 1,100"))

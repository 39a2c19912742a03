"""Revisions in which LEDs stay where they are while the file calls them otherwise, and shows of several controllers."""

from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from bridge.cli.commands import cli
from bridge.mapping.load import load_mapping
from tests.support.xlights import controller, model, played, show

MAPPING, CHIP = Path("show.yaml"), ("--chip", "TC1903A")
SIGN = "      - {name: sign, pixels: 101-140, current: 10, order: GRB, fed_by: small}\n"
RAIL = f"""supplies: {{big: {{limit: 20 A}}, small: {{limit: 3 A}}}}
chains:
  - name: rail
    chip: TM1826
    inverter: true
    device: GPIO4
    pixels: 140
    current: 30
    fed_by: big
    patch:
      - {{name: cove, pixels: 1-100}}
{SIGN}"""
HEADINGS = "Chain,Fixture,Pixels\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MAPPING.write_text(RAIL)


def run(*arguments, code=0):
    done = CliRunner().invoke(cli, [str(each) for each in arguments], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done.output


def sheet(text):
    Path("patch.csv").write_text(text)
    return "patch.csv"


@pytest.mark.parametrize("first", ["sign", "logo"])
def test_both_parts_of_a_divided_run_keep_its_current_order_and_supply(first):
    run("import", sheet(f"{HEADINGS}rail,cove,100\nrail,{first},20\nrail,arrow,20\n"), "--into", MAPPING)
    kept = {"current": 10, "order": "GRB", "fed_by": "small"}
    assert yaml.safe_load(MAPPING.read_text())["chains"][0]["patch"][1:] == [
        {"name": first, "pixels": "101-120", **kept},
        {"name": "arrow", "pixels": "121-140", **kept},
    ]


def test_a_shorter_fixture_in_the_place_of_another_takes_nothing_from_it():
    said = run("import", sheet(f"{HEADINGS}rail,cove,100\nrail,arrow,20\n"), "--into", MAPPING)
    assert yaml.safe_load(MAPPING.read_text())["chains"][0]["patch"][1] == {"name": "arrow", "pixels": "101-120"}
    assert "the current of pixels 101-120, once in sign and now in arrow (chain rail) from 10 mA to 30 mA" in said


def test_a_run_that_is_put_in_before_another_takes_nothing_from_it():
    said = run("import", sheet(f"{HEADINGS}rail,cove,100\nrail,arrow,20\nrail,sign,40\n"), "--into", MAPPING)
    assert yaml.safe_load(MAPPING.read_text())["chains"][0]["patch"][1] == {"name": "arrow", "pixels": "101-120"}
    assert "once in" not in said


@pytest.mark.parametrize(
    ("new", "which"),
    [
        (RAIL.replace("101-140", "101-120") + "      - {name: arrow, pixels: 121-140}\n", "121-140 .. arrow"),
        (RAIL.replace(SIGN, "").replace("1-100", "1-140"), "101-140 .. cove"),
    ],
    ids=["divided", "joined"],
)
def test_diff_says_what_pixels_get_that_pass_to_another_fixture(new, which):
    Path("next.yaml").write_text(new)
    said, which = run("diff", MAPPING, "next.yaml", code=1), which.replace(" ..", ", once in sign and now in")
    for what, values in ("current", "10 mA to 30 mA"), ("`order`", "GRB to RGB"), ("`fed_by`", "small to big"):
        assert f"Changes the {what} of pixels {which} (chain rail) from {values}." in said


def test_force_does_not_miss_the_keys_of_a_chain_that_it_only_renames():
    rows = "Chain,Fixture,Pixels,Reversed\n{},a,10,yes\nother,b,10,\n"
    run("import", sheet(rows.format("one")), "-o", MAPPING, "--force", *CHIP)
    said = run("import", sheet(rows.format("two")), "-o", MAPPING, "--force", *CHIP)
    assert ("Renames chain one to two." in said, "has dropped" in said) == (True, False)


def two_controllers(protocol, first, second, keep=0):
    """Tree has the show's channels 1-6 and Star 7-12. The first is imported as node a."""
    controllers = [
        controller("A", {first: 6}, protocol, keep=keep),
        controller("B", {second: 6}, protocol, "192.168.1.51", keep=keep),
    ]
    Path("lights").mkdir()
    folder = show(Path("lights"), controllers, [model("Tree", 1), model("Star", 7)])
    run("import", folder, "-o", MAPPING, "--force", "--controller", "A", *CHIP)
    MAPPING.write_text(MAPPING.read_text().replace("    chip:", "    node: a\n    chip:"))
    return "import", folder, "--into", MAPPING, "--controller"


def test_each_of_two_ddp_controllers_gets_its_own_part_of_a_sequence(tmp_path):
    command = two_controllers("DDP", 1, 1)
    assert "Moves" not in run(*command, "B", "--node", "b", *CHIP)
    shown = [played(load_mapping(MAPPING).for_node(node), tmp_path, bytes(range(1, 13))) for node in "ab"]
    assert [list(each.values()) for each in shown] == [[[[1, 2, 3], [4, 5, 6]]], [[[7, 8, 9], [10, 11, 12]]]]
    for name in "AB":
        assert "is up to date" in run(*command, name)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("DDP", 1, 1, 1), "its DDP starts at offset 6 and the mapping's at 0"),
        (("ArtNet", 1, 0), "it needs `first_universe: 0` and the mapping has 1"),
        (("ArtNet", 0, 1), "it needs `first_universe: 1` and the mapping has 0"),
    ],
)
def test_a_second_controller_does_not_move_the_first_ones_input(arguments, said):
    command, before = two_controllers(*arguments), MAPPING.read_text()
    assert said in run(*command, "B", "--node", "b", *CHIP, code=2)
    assert MAPPING.read_text() == before


def test_a_revision_that_comes_to_use_art_nets_universe_0_still_hears_it():
    Path("lights").mkdir()
    for universes, option in ({1: 3, 2: 3}, ("--force", "-o")), ({0: 3, 1: 3}, ("--into",)):
        folder = show(Path("lights"), [controller("A", universes, "ArtNet")], [model("Tree", 1)])
        run("import", folder, *CHIP, *option, MAPPING)
        plan = load_mapping(MAPPING)
        assert [each - 1 + plan.inputs.artnet.first_universe for each in plan.chains[0].universes] == list(universes)


def test_a_sheet_that_counts_from_0_is_in_art_nets_numbers_whatever_the_mapping_had():
    MAPPING.write_text("inputs: {artnet: {first_universe: 1}}\n" + RAIL)
    run("import", sheet("Chain,Fixture,Universe,Pixels\nrail,cove,0,100\nrail,sign,1,40\n"), "--into", MAPPING)
    plan = load_mapping(MAPPING)
    assert (plan.inputs.artnet.first_universe, plan.chains[0].universes) == (0, (1, 2))


def test_the_first_heading_survives_a_spreadsheet_that_opened_our_csv_as_latin_1():
    run("import", sheet("\ufeff".encode().decode("latin-1") + f"{HEADINGS}rail,cove,100\n"), "-o", "new.yaml", *CHIP)
    assert load_mapping(Path("new.yaml")).chains[0].name == "rail"


def test_each_remark_that_bears_on_the_patch_is_quoted():
    rows = "Fixture,Pixels,Notes\na,10,RGBW\nb,20,cancelled in rev B\nc,5,not installed\nd,7,by the door\n"
    said = run("import", sheet(rows), "-o", "new.yaml", *CHIP)
    assert "rows 2-4: `Notes` was not acted on, though it says `RGBW`, `cancelled in rev B` and `not installed`" in said


def test_a_model_that_fills_a_gap_in_ddps_row_is_not_kept_dark_nor_its_name_left_on_the_gap():
    Path("lights").mkdir()
    ends, gap = [model("Tree", 1), model("Star", 13, port=2)], [model("Arch", 7, port=2)]
    for models, option in (ends, ("--force", "-o")), (ends + gap, ("--into",)), (ends, ("--into",)):
        folder = show(Path("lights"), [controller("A", {1: 18}, "DDP")], models)
        run("import", folder, *CHIP, *option, MAPPING)
        run("import", folder, *CHIP, "--force", "-o", "fresh.yaml")
        assert run("diff", "fresh.yaml", MAPPING) == "No change.\n"

"""`import --into`, and what `--force` says, through the command."""

import re
import shlex
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from bridge.cli.commands import cli
from bridge.mapping.load import load_mapping
from tests.support.sheets import exported
from tests.support.xlights import controller, model, show

TOKEN = "correct-horse-battery"
FIRST = "Chain,Fixture,Pixels,Reversed\nBar,Shelf,60,\nBar,Front,90,yes\nWall,Left,30,\nWall,Right,32,\nDoor,Arch,20,\n"
THIRD = (
    "Chain,Fixture,Pixels,Reversed\nCounter,Shelf,80,\nCounter,Sign,10,\nCounter,Front,100,\n"
    "Wall,Links,30,\nWall,Right,32,\nRoof,Edge,40,\n"
)
HEAD = f"""# The foyer
web: {{token: {TOKEN}, edit: true}}  # ask Sam
supplies: {{big: {{limit: 20 A}}}}
looks:
  warm: {{colour: "#ff8c28"}}
scenes:
  dinner:
    looks: {{Bar: warm, Left: warm}}  # cosy
schedule:
  - {{look: warm, chains: [Bar, far]}}
chains:
"""
FAR = "  - {name: far, node: pi-2, chip: TC1903A, device: GPIO4, pixels: 10, universe: 20}  # not in the sheet\n"
SHOW = f"""{HEAD}  # behind the bottles
  - name: Bar
    node: pi-1
    chip: TC1903A
    device: GPIO7   # rewired
    pixels: 150     # counted
    power_limit: 2 A
    repairs:
      - {{removed: 70-72}}  # a mouse
    patch:
      - {{name: Shelf, pixels: 1-60, order: GRB}}
      # the long one
      - {{name: Front, pixels: 61-150, reverse: true}}
  - name: Wall
    node: pi-1
    chip: TM1826
    inverter: true
    device: GPIO5
    pixels: 62
    current: 12 mA
    fed_by: big
    patch:
      - {{name: Left, current: 20 mA, pixels: 1-30}}
      - name: Right  # by the door
        pixels: 31-62
  # outside
  - {{name: Door, node: pi-1, chip: TC1903A, device: GPIO4, pixels: 20, patch: [{{name: Arch}}]}}
{FAR}"""
REVISED = f"""{HEAD.replace("Bar", "Counter").replace("Left", "Links")}  # behind the bottles
  - name: Counter
    node: pi-1
    chip: TC1903A
    device: GPIO7   # rewired
    pixels: 190     # counted
    power_limit: 2 A
    repairs:
      - {{removed: 70-72}}  # a mouse
    patch:
      - {{name: Shelf, pixels: 1-80, order: GRB}}
      - {{name: Sign, pixels: 81-90}}
      # the long one
      - {{name: Front, pixels: 91-190}}
  - name: Wall
    node: pi-1
    chip: TM1826
    inverter: true
    device: GPIO5
    pixels: 62
    current: 12 mA
    fed_by: big
    patch:
      - {{name: Links, current: 20 mA, pixels: 1-30}}
      - name: Right  # by the door
        pixels: 31-62
  - name: Roof
    chip: TC1903A
    device: GPIO6
    pixels: 40
    node: pi-1
    patch:
      - {{name: Edge, pixels: 1-40}}
  # outside
  # (Door was here, and has been taken out)
{FAR}"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MAPPING.write_text(SHOW)
    return tmp_path


MAPPING, CHIP = Path("show.yaml"), ("--chip", "TC1903A")


def run(*arguments, code=0):
    done = CliRunner().invoke(cli, [str(each) for each in arguments], catch_exceptions=False)
    assert done.exit_code == code, done.output
    assert TOKEN not in done.output
    return done.output


def into(sheet, *options, code=0):
    Path("patch.csv").write_bytes(sheet if isinstance(sheet, bytes) else sheet.encode())
    before = MAPPING.read_bytes()
    said = run("import", "patch.csv", "--into", MAPPING, *options, code=code)
    assert not code or MAPPING.read_bytes() == before
    return said


def patch():
    """Each fixture's chain, and its first channel as (universe, address)."""
    firsts = {each: divmod(int(each.numbers.min()), 512) for each in load_mapping(MAPPING).fixtures}
    return {each.name: (each.chain, universe + 1, slot + 1) for each, (universe, slot) in firsts.items()}


def test_a_third_revision_changes_the_patch_and_nothing_else():
    assert "show.yaml is up to date" in into(FIRST)
    MAPPING.chmod(0o600)
    said = into(THIRD, *CHIP)
    assert MAPPING.read_text() == REVISED
    assert (Path("show.yaml.1.bak").read_text(), MAPPING.stat().st_mode & 0o777) == (SHOW, 0o600)
    for line in (
        "Renames chain Bar to Counter.",
        "Takes out Arch (chain Door on pi-1): 2/127-186.",
        "Moves Front (chain Counter on pi-1) from 1/181-450 to 1/271-2/60.",
        "Note: the new chain `Roof` got the free GPIO6; check its `device`",
        "its repair stays (pixels 70-72 cut out), and now lies in Shelf; check that it still holds",
    ):
        assert line in said
    assert "show.yaml is up to date" in into(THIRD, *CHIP)
    assert (MAPPING.read_text(), sorted(each.name for each in Path().glob("*.bak"))) == (REVISED, ["show.yaml.1.bak"])


def test_with_an_output_the_mapping_stays_and_the_copy_is_as_private():
    MAPPING.chmod(0o600)
    into(THIRD, *CHIP, "-o", "next.yaml")
    assert (MAPPING.read_text(), Path("next.yaml").read_text()) == (SHOW, REVISED)
    assert Path("next.yaml").stat().st_mode & 0o777 == 0o600
    assert "next.yaml already exists" in into(FIRST, "-o", "next.yaml", code=2)


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        (FIRST.replace("Wall,Left,30,\n", ""), "show.yaml:8: there is no chain or run `Left`"),
        (
            FIRST.replace("Bar,Front,90,yes\n", ""),
            "show.yaml:20: `removed` goes up to 72, but the chain was built with 60",
        ),
        (FIRST + "Roof,Edge,40,\n", "the chip of the new chain `Roof` is not known; give it with --chip NAME"),
        ("Output,Fixture,Pixels\n1,Tree,50\n", "it shares no fixture with the mapping"),
    ],
    ids=["scene", "repair", "chip", "stranger"],
)
def test_what_no_longer_fits_is_said_at_its_line_and_nothing_is_written(sheet, said):
    assert said in into(sheet, code=2)
    assert not list(Path().glob("*.bak"))


def test_the_hardware_stays_whatever_the_file_says():
    sheet = (
        "Chain,Fixture,Pixels,Chip,Device,Current (mA)\nWall,Left,30,TM1826,GPIO9,39\nWall,Right,34,TM1826,GPIO9,39\n"
    )
    said = into(sheet, "--keep", "Bar", "--keep", "door")
    assert MAPPING.read_text() == SHOW.replace("62", "64")
    assert "the file has `device: GPIO9` for Wall; the mapping keeps GPIO5" in said
    assert "the file has `current: 39` for Left; the mapping keeps 20 mA" in said


def test_a_run_takes_its_keys_and_comments_to_another_chain():
    MAPPING.write_text(SHOW.replace("name: Right  #", "brightness: 40%\n        name: Right  #"))
    said = into(FIRST.replace("Wall,Right", "Door,Right").replace("Door,Right,32,\n", "Wall,Top,4,\nDoor,Right,32,\n"))
    door = yaml.safe_load(MAPPING.read_text())["chains"][2]
    assert door["patch"] == [
        {"brightness": "40%", "name": "Right", "pixels": "1-32"},
        {"name": "Arch", "pixels": "33-52"},
    ]
    assert "Changes the chain of Right (chain Door on pi-1) from Wall to Door." in said
    assert "# by the door" in MAPPING.read_text()


def test_a_new_chain_is_told_what_the_others_have():
    MAPPING.write_text(
        SHOW.replace("node: pi-1\n", "node: pi-1\n    on_loss: fade\n").replace("Door,", "Door, on_loss: fade,")
    )
    assert "the new chain Roof has no `on_loss`, which the others have" in into(FIRST + "Roof,Edge,40,\n", *CHIP)


def test_a_chain_with_no_patch_keeps_its_form_and_its_own_start():
    text = "chains:\n  - {name: strip, chip: TC1903A, device: GPIO4, pixels: 60, universe: 5, order: GRB}  # cove\n"
    MAPPING.write_text(text)
    assert "the file has no `universe` for strip, so the mapping's stays" in into("Pixels\n70\n")
    assert MAPPING.read_text() == text.replace("60", "70")
    into("Fixture,Universe,Address,Pixels\nleft,2,1,30\nright,2,101,40\n")
    assert patch() == {"left": ("strip", 2, 1), "right": ("strip", 2, 101)}
    assert {run.order for run in load_mapping(MAPPING).chains[0].runs} == {"GRB"}


@pytest.mark.parametrize("name", sorted(each.name for each in (Path(__file__).parents[2] / "mappings").iterdir()))
def test_a_mappings_own_sheet_changes_nothing(name):
    MAPPING.write_bytes(content := (Path(__file__).parents[2] / "mappings" / name).read_bytes())
    assert "is up to date" in into(exported(load_mapping(MAPPING)))
    assert MAPPING.read_bytes() == content


def test_an_edit_to_the_exported_sheet_changes_only_its_chain():
    text = """x-bay: &bay {chip: TC1903A, pixels: 20, fixtures: 2, reverse: alternate, power_limit: 1 A}
scenes: {one: {looks: {east: wave}}}
chains:
  - {<<: *bay, name: west, device: GPIO4, universe: 1}
  - {<<: *bay, name: east, device: GPIO5, universe: 2}
"""
    MAPPING.write_text(text)
    sheet = exported(old := load_mapping(MAPPING)).decode()
    head, *rows = [line.split(",") for line in sheet.splitlines()]
    rows[3][head.index("Universe")], rows[3][head.index("Art-Net universe")] = "9", "8"
    into("\n".join(",".join(row) for row in [head, *rows]))
    assert patch() == {
        "west 1": ("west", 1, 1),
        "west 2": ("west", 1, 31),
        "east 1": ("east", 2, 1),
        "east 2": ("east", 9, 31),
    }
    new = load_mapping(MAPPING)
    assert [each.pixels.tolist() for each in new.fixtures] == [each.pixels.tolist() for each in old.fixtures]
    assert (MAPPING.read_text().splitlines()[:4], new.chains[1].power_limit_ma) == (text.splitlines()[:4], 1000)


def xlights(tree=100, star=(1, 1021), arch=True):
    controllers = [controller("A", {1: 510, 2: 510}), controller("B", {11: 510}, ip="192.168.1.51")]
    models = [model("Tree", 1, tree), model("Star", star[1], 10, port=star[0]), model("Roof", 1201, 20, port=2)]
    Path("lights").mkdir(exist_ok=True)
    return show(Path("lights"), controllers, models + [model("Arch", 901, 20, port=2)] * arch)


def test_two_controllers_of_a_show_go_into_one_mapping_and_each_is_revised_alone():
    run("import", xlights(), "-o", MAPPING, "--force", "--controller", "A", *CHIP)
    MAPPING.write_text(
        MAPPING.read_text().replace("    chip:", "    node: a\n    chip:").replace("Tree,", "Tree, gamma: 2,")
    )
    options = "--into", MAPPING, "--controller"
    assert "name that with --node" in run("import", xlights(), *options, "B", *CHIP, code=2)
    run("import", xlights(), *options, "B", *CHIP, "--node", "b")
    others = {"Star": ("b port 1", 11, 1), "Roof": ("b port 2", 11, 181)}
    assert patch() == {"Tree": ("port 1", 1, 1), "Arch": ("port 2", 2, 391), **others}
    for name in "AB":
        assert "is up to date" in run("import", xlights(), *options, name)

    said = run("import", xlights(tree=200, arch=False), *options, "A")
    assert (patch(), "Takes out chain port 2 on a" in said) == ({"Tree": ("port 1", 1, 1), **others}, True)
    run("import", xlights(tree=200, star=(1, 1051), arch=False), *options, "B")
    assert patch()["Star"] == ("b port 1", 11, 31)
    tree = yaml.safe_load(MAPPING.read_text())
    assert tree["chains"][0]["patch"][0]["gamma"] == 2
    assert sorted((each["start_channel"], each["universe"]) for each in tree["clip_layout"]) == [(1, 1), (1021, 11)]


def test_models_that_go_to_another_port_do_not_keep_the_old_ports_pin():
    run("import", xlights(), "-o", MAPPING, "--force", "--controller", "B", "--hat", "rPi-28D-4", *CHIP)
    run("import", xlights(star=(3, 1021)), "--into", MAPPING, "--controller", "B", "--hat", "rPi-28D-4", *CHIP)
    assert {chain.name: chain.device for chain in load_mapping(MAPPING).chains} == {
        "port 2": "GPIO19",
        "port 3": "GPIO11",
    }


def test_force_names_what_it_drops_and_its_advice_brings_that_back():
    Path("patch.csv").write_text(THIRD)
    said = run("import", "patch.csv", "-o", MAPPING, "--force", *CHIP)
    [dropped] = re.findall("--force has dropped (.*)", said)
    for what in (
        "`web` (token, edit)",
        "`looks`",
        "`scenes`",
        "`supplies`",
        "`power_limit` on 1 chain",
        "`repairs`",
        "comments",
    ):
        assert what in dropped
    assert "Moves Front (chain Counter) from 1/181-450 to 1/271-2/60." in said
    run("import", "patch.csv", *CHIP, *shlex.split(re.search("again with (--into .*)", said)[1]))
    assert MAPPING.read_text() == REVISED


def test_diff_exits_as_diff_does():
    Path("next.yaml").write_text(REVISED)
    Path("broken.yaml").write_text(SHOW.replace("GPIO7", "GPIO99"))
    assert run("diff", MAPPING, MAPPING) == "No change.\n"
    assert "Renames chain Bar to Counter." in run("diff", MAPPING, "next.yaml", code=1)
    assert "broken.yaml:16" in run("diff", MAPPING, "broken.yaml", code=2)
    assert "cannot read the file" in run("diff", "nothing.yaml", MAPPING, code=2)

"""Show folders. The expected channels follow xLights' own rules: outputs end to end, and nodes in wiring order."""

import random
from xml.etree.ElementTree import Element

import pytest

from tests.support.mappings import addresses
from tests.support.packets import art_dmx, ddp, sacn_data
from tests.support.xlights import controller, imported, lit, mapping_of, model, played, refusal, show

DARK = [0, 0, 0]
ROOF = controller("Roof", {1: 510, 2: 510})
YARD = controller("Yard", {7: 512, 8: 512}, ip="192.168.1.51")


def firsts(plan):
    return [[row[0] for row in addresses(chain)] for chain in plan.chains]


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("1025", (7, 5)),
        ("!Yard:513", (8, 1)),
        ("#8:10", (8, 10)),
        ("#192.168.1.51:7:4", (7, 4)),
        (">Last:1", (7, 1)),
        ("<Last:4", (7, 4)),
        ("@Last:10", (7, 4)),
        ("4:1022", (7, 2)),  # only a show from before 2020 counts from an output
    ],
)
def test_every_form_of_start_channel(tmp_path, start, expected):
    show(tmp_path, [ROOF, YARD], [model("Bush", start, 1), model("Last", ">First:1"), model("First", "#2:499")])
    assert firsts(imported(tmp_path, "--controller", "yard")[0]) == [[expected]]


@pytest.mark.parametrize(
    ("kind", "attributes", "channels"),
    [
        ("Single Line", {"parm1": 2, "parm2": 5, "parm3": 3}, 30),
        ("Single Line", {"NumStrings": 2, "NodesPerString": 7, "StringType": "GRBW Nodes"}, 56),
        ("Single Line", {"parm1": 2, "parm2": 50, "StringType": "Single Color Red"}, 2),
        ("Single Line", {"parm2": 50, "StringType": "3 Channel RGB"}, 3),
        ("Tree 360", {"parm1": 2, "parm2": 11, "parm3": 3}, 60),
        ("Window Frame", {"TopNodes": 4, "SideNodes": 3, "BottomNodes": 0}, 30),
        ("Arches", {"parm1": 3, "parm2": 5}, 45),
        ("Arches", {"parm1": 3, "parm2": 5, "LayerSizes": "2,3"}, 15),
        ("Spinner", {"parm1": 2, "parm2": 3, "parm3": 4}, 72),
        ("Cube", {"parm1": 2, "parm2": 3, "parm3": 4}, 72),
        ("Custom", {"CustomModel": "1,,7;,2,"}, 21),
        ("Custom", {"CustomModel": "1", "CustomModelCompressed": "1,0,0;4,1,1,0"}, 12),
        ("Poly Line", {"parm2": 6, "DropPattern": "3,-2"}, 24),
        ("Poly Line", {"NumPoints": 3, "Seg1": 1, "Seg2": 2, "DropPattern": "3,2"}, 24),
        ("Poly Line", {"parm2": 3, "DropPattern": "0,2"}, 9),  # a drop of 0 is one of 1
        ("Poly Line", {"parm2": 30, "StringType": "4 Channel RGBW"}, 4),
        ("MultiPoint", {"NumPoints": 5}, 15),
        ("MultiPoint", {"NumPoints": 5, "StringType": "3 Channel RGB"}, 3),
        ("Arches", {"NumArches": 2, "NodesPerArch": 3, "StringType": "Single Color White"}, 6),
        ("Arches", {"parm2": 9, "LayerSizes": "2,3"}, 15),  # nodes in no layer get no channels
        ("Arches", {"parm1": 2, "parm2": 5, "LayerSizes": "0"}, 30),
        ("Circle", {"parm2": 9, "circleSizes": "4,3"}, 21),
        ("Circle", {"parm2": 9, "LayerSizes": "4"}, 27),
        ("Star", {"parm2": 9, "LayerSizes": "3,4"}, 27),
        ("Candy Canes", {"NumCanes": 3, "NodesPerCane": 4}, 36),
        ("Candy Canes", {"parm1": 3, "parm2": 4, "StringType": "3 Channel RGB"}, 9),
        ("Icicles", {"parm1": 2, "parm2": 7, "DropPattern": "3,5"}, 42),
        ("Wreath", {"parm1": 2, "parm2": 4, "StringType": "RGBWW Nodes"}, 40),
        ("Sphere", {"NumStrings": 3, "NodesPerString": 5, "StrandsPerString": 2}, 42),
        ("Matrix", {"parm1": 2, "parm2": 2, "parm3": 5, "StringType": "Node Single Color"}, 4),
        ("Custom", {"CustomModel": "1,2", "StringType": "Superstring", "SuperStringColour0": "#ff0000"}, 2),
        ("Custom", {"CustomModel": "1,2,3,4", "CustomStrings": 2, "NodeStart1": 2, "NodeStart2": 3}, 15),
        ("Channel Block", {"NumChannels": 7}, 7),
        ("Image", {"parm1": 4, "StringType": "Single Color Intensity"}, 1),
        ("DmxMovingHead", {"DmxChannelCount": 13, "StringType": "Single Color White"}, 13),
    ],
)
def test_a_model_starts_after_the_last_channel_of_the_one_it_follows(tmp_path, kind, attributes, channels):
    show(tmp_path, [ROOF], [model("A", "1", kind=kind, port=0, **attributes), model("B", ">A:1", 1)])
    assert firsts(imported(tmp_path)[0])[0] == [(1, channels + 1)]


@pytest.mark.parametrize("protocol", ["E131", "ArtNet", "DDP"])
@pytest.mark.parametrize("seed", range(12))
def test_each_pixel_shows_the_channels_that_xlights_sends_for_it_live_and_from_a_sequence(tmp_path, protocol, seed):
    draw = random.Random(seed)
    lowest, keep = draw.randrange(protocol != "ArtNet", 3), draw.randrange(2)
    sizes = {lowest + n: draw.choice([512, 510, 100, 31]) for n in range(40)} if protocol != "DDP" else {1: 2000}
    data, models, expected, channel = draw.randbytes(sum(sizes.values())), [], {}, 0
    for number in range(6):
        channel += draw.choice([0, 0, 1, 14])
        nodes, port, nulls, backwards = draw.randint(1, 60), draw.randint(1, 3), draw.randrange(3), draw.randrange(2)
        models.append(
            model(f"M{number}", f"!Pi:{channel + 1}", nodes, port, wired={"nullNodes": nulls, "reverse": backwards})
        )
        pixels = [list(data[at : at + 3]) for at in range(channel, channel + 3 * nodes, 3)]
        expected.setdefault(f"port {port}", []).extend([DARK] * nulls + pixels[:: -1 if backwards else 1])
        channel += 3 * nodes
    draw.shuffle(models)
    show(tmp_path, [controller("Other", {90: 77}, ip="10.0.0.7"), controller("Pi", sizes, protocol, keep=keep)], models)
    packets, at = [], 0
    for universe, size in sizes.items() if protocol != "DDP" else ():
        packets.append((sacn_data if protocol == "E131" else art_dmx)(universe, data[at : at + size]))
        at += size
    packets = packets or [ddp(data[:1440], offset=77 * keep, push=False), ddp(data[1440:], offset=1440 + 77 * keep)]
    plan, _ = imported(tmp_path)
    shown = lit(plan, "sacn" if protocol == "E131" else protocol, packets)
    sequence = played(plan, tmp_path, bytes(77) + data)
    assert not plan.warnings
    assert shown.keys() == expected.keys()
    for name, pixels in expected.items():
        assert shown[name] == pixels + [DARK] * (len(shown[name]) - len(pixels)) * (protocol == "DDP")
        assert sequence[name][: len(pixels)] == pixels


def test_a_pixel_split_between_distant_universes_is_dark_and_the_rest_keep_their_places(tmp_path):
    plan, notes = imported(show(tmp_path, [controller("Pi", {1: 4, 9: 5})], [model("Line", "1", 4)]))
    assert firsts(plan) == [[(1, 1), None, (9, 3), None]]
    assert "`Line` has 2 dark nodes" in notes


def test_strings_take_a_port_each_but_arches_share_one(tmp_path):
    models = [
        model("Wall", "1", kind="Horiz Matrix", parm1=2, Advanced=1, String1="#2:1", String2="#1:100"),
        model("Arches", "1", 1, port=5, kind="Arches", parm1=2),
        model("Sign", "10", port=6, kind="Custom", CustomModel="1,2,3", CustomStrings=2, NodeStart1=1, NodeStart2=3),
    ]
    plan, _ = imported(show(tmp_path, [ROOF], models))
    assert [chain.name for chain in plan.chains] == ["port 1", "port 2", "port 5", "port 6", "port 7"]
    assert firsts(plan) == [[(2, 1), (2, 4)], [(1, 100), (1, 103)], [(1, 1), (1, 4)], [(1, 10), (1, 13)], [(1, 16)]]


@pytest.mark.parametrize(
    ("string_type", "wired", "expected"),
    [
        ("RGB Nodes", {"colorOrder": "BRG"}, [[30, 10, 20], [60, 40, 50]]),
        ("GRB Nodes", {}, [[10, 20, 30], [40, 50, 60]]),
        ("GRB Nodes", {"colorOrder": "BRG"}, [[30, 10, 20], [60, 40, 50]]),
        ("RGB Nodes", {"Brightness": 50}, [[5, 10, 15], [20, 25, 30]]),
        ("RGB Nodes", {"groupCount": 2, "Reverse": 1}, [[40, 50, 60]] * 2 + [[10, 20, 30]] * 2),
        ("RGB Nodes", {"nullNodes": 1, "endNullNodes": 1}, [DARK, [10, 20, 30], [40, 50, 60], DARK]),
    ],
)
def test_a_ports_settings_reach_the_wire(tmp_path, string_type, wired, expected):
    plan, _ = imported(show(tmp_path, [ROOF], [model("Line", "1", StringType=string_type, wired=wired)]))
    assert lit(plan, "sacn", [sacn_data(1, [10, 20, 30, 40, 50, 60])]) == {"port 1": expected}


def test_zigzag_and_the_controllers_own_brightness(tmp_path):
    dim = controller("Pi", {1: 510}, FullxLightsControl="TRUE", DefaultBrightnessUnderFullControl=20)
    plan, _ = imported(show(tmp_path, [dim], [model("Line", "1", 4, wired={"zigZag": 2})]))
    shown = lit(plan, "sacn", [sacn_data(1, [50, 0, 0, 100, 0, 0, 150, 0, 0, 200, 0, 0])])
    assert [red for red, _, _ in shown["port 1"]] == [10, 20, 40, 30]


def test_what_is_left_out_is_listed(tmp_path):
    models = [
        model("Flood", "1", 1, parm1=1, StringType="Single Color Red"),
        model("Line", "4"),
        model("Shadow", "4", 1),
        model("Head", "20", port=2, wired={"Protocol": "DMX"}),
        model("Loose", "7", port=0),
        model("Orphan", ">Gone:1"),
        model("Future", "40", kind="Hologram"),
        model("Far", "5000"),
    ]
    plan, notes = imported(show(tmp_path, [ROOF], models))
    assert firsts(plan) == [[None, (1, 4), (1, 7)]]
    assert "`Flood` stays dark" in notes
    assert all(f"`{name}` is left out" in notes for name in ("Shadow", "Head", "Loose", "Orphan", "Future", "Far"))


def test_an_old_show_has_a_controller_for_each_address_and_no_ports(tmp_path):
    old = [
        Element("network", ComPort="COM3", BaudRate="57600", NetworkType="LOR", MaxChannels="48"),
        Element("network", ComPort="10.0.0.5", BaudRate="20", NetworkType="E131", MaxChannels="6", NumUniverses="2"),
    ]
    plan, notes = imported(show(tmp_path, old, [model("B", ">A:1", 1, port=0), model("A", "49", port=0)]))
    assert firsts(plan) == [[(20, 1), (20, 4), (21, 1)]]
    assert "names no ports" in notes


def test_one_of_several_controllers_must_be_chosen(tmp_path):
    show(tmp_path, [ROOF, YARD], [model("A", "!Roof:1"), model("B", "!Yard:1", 1)])
    assert "\n  2  `Yard` (sACN to 192.168.1.51), 1 pixel" in refusal(tmp_path)
    assert "no controller `Shed`" in refusal(tmp_path, "--controller", "Shed")
    for choice in "YARD", "192.168.1.51", "2":
        assert firsts(imported(tmp_path, "--controller", choice)[0]) == [[(7, 1)]]


@pytest.mark.parametrize(
    "name", ["no", "010", "null", "a: b # c", "x\n    current: 39", "*a", "“Bär”, {1}", 'say "\\n"', "a\u2028b", "=1+1"]
)
def test_names_stay_text(tmp_path, name):
    show(tmp_path, [controller(name, {1: 510})], [model(name, "1"), model(f"{name}\u2028x: [", ">\n:1")])
    plan, _ = imported(tmp_path)
    assert [plan.name, plan.fixtures[0].name] == [name.replace("\n", " ")] * 2
    assert all(line.isprintable() for line in mapping_of(tmp_path).read_text().split("\n"))


def test_a_long_row_of_models_that_follow_each_other(tmp_path):
    models = [model(f"M{n}", f">M{n - 1}:1" if n else "1", 1, port=int(n == 1700)) for n in range(1700, -1, -1)]
    plan, _ = imported(show(tmp_path, [controller("Pi", dict.fromkeys(range(1, 12), 510))], models))
    assert firsts(plan)[0] == [(11, 1)]


@pytest.mark.parametrize(
    ("controllers", "models", "cause"),
    [
        ([ROOF], [model("A", ">B:1"), model("B", "@A:1")], "start channel"),
        ([ROOF], [model("A", ">A:1")], "`>A:1`, leads nowhere"),
        ([ROOF], [model("A", "1", 999_999_999)], "999999999 nodes, past the limit"),
        ([ROOF], [model("A", "1", parm1=999_999_999)], "999999999 strings, past the limit"),
        ([ROOF], [model("A", "1", wired={"groupCount": 999_999_999})], "pixels on one chain, past the limit"),
        ([ROOF], [model("A", "1", 1, parm1=300)], "300 chains, past the limit"),
        ([ROOF], [model("A", "1", "many")], "parm2 of `A` is `many`"),
        ([ROOF], [model("A", "1", kind="Custom", CustomModel="1,x")], "no node number"),
        ([controller("Pi", {1: 2})], [model("A", "1")], "no whole pixel fits"),
        ([ROOF], [], "no controller of the show gets pixels"),
        ([controller("Pi", {0: 510})], [model("A", "1")], "universe 0, which sACN cannot carry"),
        ([], [model("A", "1")], "it has no controllers"),
        ([controller("Pi", {1: 510}, "ZCPP")], [model("A", "1")], "change the protocol of `Pi`"),
        ([ROOF], [model("A", "1", StringType="RGBX Nodes")], "`RGBX Nodes`, is not known"),
        ([controller("Pi", {1: 9000}, "DDP")], [model("A", "1"), model("B", "8000")], "Auto Layout"),
        (
            [Element("network", NetworkType="E131", MaxChannels="1", NumUniverses="999999999")],
            [],
            "limit of 100000 universes",
        ),
    ],
)
def test_a_show_that_cannot_be_imported(tmp_path, controllers, models, cause):
    assert cause in refusal(show(tmp_path, controllers, models))


def test_a_folder_that_is_no_show(tmp_path):
    assert "has no xlights_networks.xml and no xlights_rgbeffects.xml" in refusal(tmp_path)
    (show(tmp_path, [ROOF], []) / "xlights_rgbeffects.xml").write_text("<html/>")
    assert "not an xLights layout" in refusal(tmp_path)

"""What each port gets. The expected values are worked out from the xLights source that each test names."""

from xml.etree.ElementTree import Element

import pytest

from bridge.mapping.load import load_mapping
from tests.support.mappings import addresses
from tests.support.packets import sacn_data
from tests.support.xlights import controller, imported, lit, mapping_of, model, refusal, show, xmodel

PI = controller("Pi", {1: 510, 2: 510})


def channels(plan):
    """xLights' number for each pixel's first channel, or 0 for a dark one."""
    return {
        chain.name.removeprefix("port "): [(at[0] - 1) * 510 + at[1] if at else 0 for at, *_ in addresses(chain)]
        for chain in plan.chains
    }


def nodes(first, count):
    return list(range(first, first + 3 * count, 3))


def made_by(make, **attributes):
    vendor, _, name = make.partition("/")
    return controller("Pi", {1: 510}, Vendor=vendor, Model=name, **attributes)


def in_a_row(*settings, each=1):
    return [model(f"M{n}", str(1 + 3 * each * n), each, wired=wired) for n, wired in enumerate(settings)]


@pytest.mark.parametrize("names", [("parm1", "parm2", "parm3"), ("NumStrings", "NodesPerString", "StrandsPerString")])
def test_a_string_keeps_the_channels_of_nodes_that_fill_no_strand(tmp_path, names):
    """Model::CalcChannelsPerString counts all 50, and MatrixModel::InitVMatrix makes 3 strands of 16."""
    tree = model("Tree", "1", kind="Tree 360", **dict(zip(names, (2, 50, 3), strict=True)))
    plan, _ = imported(show(tmp_path, [PI], [tree, model("Next", ">Tree:1", 1, port=3)]))
    assert channels(plan) == {"1": nodes(1, 48), "2": nodes(151, 48), "3": [295]}


SIGN = {"kind": "Custom", "CustomModel": "1,2,3,4,5", "CustomStrings": 2}
POLY = {"kind": "Poly Line", "parm2": 5, "PolyStrings": 2}


@pytest.mark.parametrize(
    ("attributes", "expected", "note"),
    [
        # CustomModel::SetStringStartChannels and NodesPerString, with Model::ComputeStringStartNode
        (SIGN, [[1, 4], [7, 10, 13]], ""),
        (SIGN | {"NodeStart1": 4, "NodeStart2": 1}, [[10, 13], [1, 4, 7]], ""),
        (SIGN | {"String1": 1, "String2": 5}, [[1, 4, 7, 10], [13]], ""),
        (SIGN | {"Advanced": 1, "String1": "1", "String2": "4"}, [[1], [4, 7, 10, 13]], ""),
        (SIGN | {"CustomModel": "1,2,6"}, [[1], nodes(4, 5)], ""),
        # UDControllerPortModel: one string is GetChanCount channels from the model's own start channel
        ({"kind": "Custom", "CustomModel": "3,5"}, [[1, 4, 7]], "2 nodes that xLights' upload puts on no port"),
        ({"Advanced": 1, "String1": "4"}, [[1, 4]], "1 node that xLights' upload puts on no port"),
        ({"kind": "Arches", "parm1": 2, "parm2": 1, "Advanced": 1, "String1": "1", "String2": "7"}, [[1, 4, 7]], ""),
        ({"kind": "Candy Canes", "parm1": 2}, [nodes(1, 4)], ""),
        (POLY | {"PolyNode1": 1, "PolyNode2": 2}, [[1], nodes(4, 4)], ""),
        (POLY, [[1, 4], [7, 10, 13]], "no start nodes"),
        (
            POLY | {"Advanced": 1, "String1": "1", "String2": "100", "PolyNode1": 1, "PolyNode2": 5},
            [nodes(1, 4), [100]],
            "",
        ),
        (
            {"kind": "MultiPoint", "NumPoints": 3, "MultiStrings": 2, "MultiNode1": 1, "MultiNode2": 3},
            [[1, 4], [7]],
            "",
        ),
        # CubeModel::NodesPerString rounds down
        ({"kind": "Cube", "parm2": 5, "Strings": 2}, [[1, 4], [7, 10]], "1 node that xLights' upload puts on no port"),
        ({"kind": "Spinner", "parm1": 2, "parm2": 1, "parm3": 2}, [[1, 4], [7, 10]], ""),
        (
            {"kind": "Icicles", "parm1": 2, "Advanced": 1, "String1": "1", "String2": "99"},
            [[1, 4], [99, 102]],
            "no port",
        ),
        ({"parm1": 2, "parm2": 50, "StringType": "3 Channel RGB"}, [[1], [4]], ""),
        ({"parm1": 4, "parm2": 1, "wired": {"ts": 2}}, [[1, 4], [7, 10]], "has smart Ts"),
        ({"Active": 0}, [[1, 4]], ""),  # UDController::Rescan does not ask
        ({"wired": {"Protocol": "dmx512p"}}, [[1, 4]], ""),  # not among Pixels.cpp's serial protocols
    ],
)
def test_a_models_strings(tmp_path, attributes, expected, note):
    plan, notes = imported(show(tmp_path, [PI], [model("A", "1", **attributes)]))
    assert channels(plan) == {str(port): each for port, each in enumerate(expected, 1)}
    assert note in notes
    assert ("`A` has" in notes) == bool(note)


@pytest.mark.parametrize(
    ("wired", "expected"),
    [
        ({}, ["3 2", "4 2", "5 2", "6 2", "7 2"]),
        ({"SRMaxCascade": 2}, ["3 2", "4 2", "1 3", "2 3", "3 3"]),
        ({"SRMaxCascade": 2, "SRCascadeOnPort": "TRUE"}, ["3 2", "3 3", "4 2", "4 3", "5 2"]),
    ],
)
def test_strings_on_smart_receivers(tmp_path, wired, expected):
    """ControllerConnection::GetPortSR."""
    plan, _ = imported(show(tmp_path, [PI], [model("A", "1", 1, 3, parm1=5, wired={"SmartRemote": 2, **wired})]))
    assert channels(plan) == {name.replace(" ", " receiver "): [1 + 3 * n] for n, name in enumerate(expected)}


@pytest.mark.parametrize(
    ("a", "b", "kept", "expected"),
    [
        (("1", 2), ("1", 2), "A", [1, 4]),
        (("1", 2), ("1", 3), "B", [1, 4, 7]),
        (("4", 1), ("1", 3), "B", [1, 4, 7]),
        (("4", 9), ("1", 2), "B", [1, 4]),
    ],
)
def test_of_models_that_overlap_on_a_port_one_is_left_out_whole(tmp_path, a, b, kept, expected):
    """UDControllerPort::AddModel, called in the order of the names. A shadow model is no exception."""
    plan, notes = imported(show(tmp_path, [PI], [model("B", *b), model("A", *a, ShadowModelFor="B")]))
    assert channels(plan) == {"1": expected}
    assert [fixture.name for fixture in plan.fixtures] == [kept]
    assert f"is left out: it shares channels with `{kept}`" in notes


@pytest.mark.parametrize("make", ["Falcon/F16V3", "Falcon/F16V4", "Advatek/PixLite 16 MkII", "Minleon/NDB Pro"])
def test_a_model_with_no_settings_keeps_those_of_the_one_before(tmp_path, make):
    """UDControllerPort::CreateVirtualStrings(true) puts both in one virtual string."""
    first = {"brightness": 40, "colorOrder": "GRB", "gamma": 2, "groupCount": 2}
    plan, _ = imported(show(tmp_path, [made_by(make)], in_a_row(first, {})))
    # 40 % of 255, and of 255 x (128 / 255)²
    assert lit(plan, "sacn", [sacn_data(1, [255, 0, 128] * 2)]) == {"port 1": [[0, 102, 26]] * 4}


@pytest.mark.parametrize(
    ("make", "reds"),
    [
        ("Falcon/F48", [100, 50, 50, 100]),  # Falcon::SetOutputs: a new virtual string takes the first one's
        ("Falcon/F48V4", [100, 50, 50, 150]),  # Falcon::V4_PopulateStrings: it takes the default
        ("KulpLights/K16", [100, 50, 150, 150]),  # FPP::UploadPixelOutputs: one for each model
        ("Falcon/PiCap V2", [100, 50, 150, 150]),
        ("Experience Lights/Genius Pixel 8", [100, 50, 150, 150]),
        ("ILightThat/Baldrick8", [100, 50, 150, 150]),
        ("/", [100, 50, 150, 150]),
        ("Advatek/PixLite 4", [100] * 4),  # these ask only GetFirstModel
        ("HinksPix/PRO V3", [100] * 4),
        ("HolidayCoro/AlphaPix 16", [100] * 4),
        ("SanDevices/E682", [100] * 4),
        ("ESPixelStick/ESPixelStick-4.x", [100] * 4),
    ],
)
def test_whose_brightness_a_model_gets(tmp_path, make, reds):
    dim = made_by(make, FullxLightsControl="TRUE", DefaultBrightnessUnderFullControl=60)
    models = in_a_row({"Brightness": 40}, {"Brightness": 20}, {}, {"colorOrder": "RBG"})
    plan, notes = imported(show(tmp_path, [dim], models))
    assert [red for red, _, _ in lit(plan, "sacn", [sacn_data(1, [250, 0, 0] * 4)])["port 1"]] == reds
    assert ("does not upload the brightness of `M1`" in notes) == (reds[1] == 100)


@pytest.mark.parametrize(
    ("make", "full", "wired", "keys"),
    [
        ("Falcon/F16V3", "TRUE", {"brightness": 63, "gamma": 2.2}, "brightness: 65%, gamma: 2.3}"),
        ("Falcon/F16V5", "TRUE", {"brightness": 25, "gamma": 1.4}, "brightness: 20%}"),
        ("FPP/Pi Hat", "TRUE", {"brightness": 33, "gamma": 2.2}, "brightness: 35%, gamma: 2.2}"),
        ("HinksPix/PRO", "TRUE", {"brightness": 39, "gamma": 2.8}, "brightness: 30%, gamma: 2}"),
        ("Falcon/F16V4", "TRUE", {}, "brightness: 30%, gamma: 2}"),
        ("Falcon/F16V4", "FALSE", {}, "address: 1}"),
        ("FPP/Pi Hat", "FALSE", {}, "brightness: 30%, gamma: 2}"),
        ("WLED/WLED", "TRUE", {}, "brightness: 30%}"),
        ("Advatek/PixLite 4", "TRUE", {}, "address: 1}"),
    ],
)
def test_a_controllers_defaults_and_steps(tmp_path, make, full, wired, keys):
    """Each vendor's EncodeBrightness and EncodeGamma, and its use of the defaults under full control."""
    defaults = {"DefaultBrightnessUnderFullControl": 30, "DefaultGammaUnderFullControl": 2}
    imported(show(tmp_path, [made_by(make, FullxLightsControl=full, **defaults)], in_a_row(wired)))
    assert mapping_of(tmp_path).read_text().endswith(f", {keys}\n")


@pytest.mark.parametrize(
    ("make", "settings", "expected"),
    [
        ("FPP/Pi Hat", [{"reverse": 1}, {}], [4, 1, 7, 10]),
        ("Falcon/F16V4", [{"reverse": 1}, {}, {"reverse": 0}], [4, 1, 10, 7, 13, 16]),
        ("Falcon/F16V3", [{"reverse": 1}, {}, {}], [4, 1, 16, 13, 10, 7]),  # the last two are one virtual string
        ("WLED/WLED", [{"reverse": 1, "nullNodes": 1}, {"nullNodes": 5}], [0, 10, 7, 4, 1]),
        ("Falcon/F16V4", [{"groupCount": 2}, {"nullNodes": 1}], [1, 1, 4, 4, 0, 7, 7, 10, 10]),
        ("Falcon/F16V3", [{"groupCount": 2}, {"nullNodes": 1}], [1, 1, 4, 4, 0, 7, 10]),
        ("Falcon/F16V4", [{"endNullNodes": 1}, {}], [1, 4, 0, 7, 10]),
        ("Falcon/F16V3", [{"endNullNodes": 1}, {}], [1, 4, 7, 10]),
        ("HolidayCoro/AlphaPix 4", [{"groupCount": 2}], [1, 4]),
        # FPP's PixelString::SetupMap: 1 1 1 4 4 4, then every second pair turns, then all of it
        ("FPP/Pi Hat", [{"groupCount": 3, "zigZag": 2, "reverse": 1, "nullNodes": 1}], [0, 4, 4, 1, 4, 1, 1]),
    ],
)
def test_settings_that_move_pixels(tmp_path, make, settings, expected):
    assert channels(imported(show(tmp_path, [made_by(make)], in_a_row(*settings, each=2)))[0]) == {"1": expected}


@pytest.mark.parametrize(
    ("make", "expected"), [("Falcon/F48", [1, 10]), ("HinksPix/PRO", [1, 10]), ("Advatek/PixLite 4", [1, 0, 0, 10])]
)
def test_unused_channels_between_a_ports_models(tmp_path, make, expected):
    """UDControllerPort::Channels."""
    plan, _ = imported(show(tmp_path, [made_by(make)], [model("A", "1", 1), model("B", "10", 1)]))
    assert channels(plan) == {"1": expected}


def test_three_lamps_of_one_channel_share_a_pixel(tmp_path):
    lamps = [model(f"L{n}", str(n), StringType="Single Color White") for n in (1, 2, 3)]
    assert channels(imported(show(tmp_path, [PI], [*lamps, model("A", "4", 1)]))[0]) == {"1": [0, 4]}


def test_an_old_show_counts_from_outputs_and_names_ports_in_an_attribute(tmp_path):
    """OutputManager::ConvertStartChannel."""
    keys = {"ComPort": "10.0.0.5", "NetworkType": "E131", "MaxChannels": "510"}
    old = [Element("network", keys, BaudRate="1"), Element("network", keys, BaudRate="2", Description="Roof")]
    models = [model("A", "2:4", 1, 0, ControllerConnection="ws2811:3"), model("B", "!Roof:7", 1, 4)]
    assert channels(imported(show(tmp_path, old, models))[0]) == {"3": [514], "4": [517]}


def test_a_universe_has_at_most_512_channels_and_a_second_of_its_number_is_left_out(tmp_path):
    pi = controller("Pi", {1: 600, 2: 3})
    pi.extend([*controller("", {2: 3}), *controller("", {3: 3})])
    plan, notes = imported(show(tmp_path, [pi], [model("A", "513", 3)]))
    assert [row[0] for row in addresses(plan.chains[0])] == [(2, 1), None, (3, 1)]
    assert "has universe 2 twice" in notes


def test_a_model_that_xlights_cannot_place_does_not_stop_the_others(tmp_path):
    models = [model("A", ">B:1"), model("B", "@A:1"), model("C", "1", 1), model("E", ">D:1"), model("F", "@D:4", 1)]
    plan, notes = imported(show(tmp_path, [PI], [*models, model("D", "31", Controller="No Controller")]))
    assert channels(plan) == {"1": [1, 34]}
    assert "is circular" in notes
    assert all(f"`{name}` is left out" in notes for name in "ABDE")


def test_a_doctype_is_read_and_an_entity_is_refused(tmp_path):
    files = [*show(tmp_path, [PI], [model("A", "1")]).iterdir(), shape := xmodel(tmp_path, "starmodel", parm2=10)]
    for file in files:
        file.write_text('<?xml version="1.0"?>\n<!DOCTYPE html>\n' + file.read_text().split("?>")[-1])
    assert imported(shape)[0].chains[0].pixels == 10
    assert channels(imported(tmp_path)[0]) == {"1": [1, 4]}
    mapping_of(tmp_path).unlink()
    for file in files:
        good = file.read_text()
        file.write_text(good.replace("html>", 'html [<!ENTITY a "b">]>'))
        assert "declares XML entities" in refusal(file)
        file.write_text(good)


def test_check_does_not_advise_moving_an_imported_address_even_after_edits(tmp_path):
    assert not imported(show(tmp_path, [PI], [model("Across", "481", 20)]))[0].warnings
    assert not imported(show(tmp_path, [PI], [model("One", "1", 1, wired={"nullNodes": 4})]))[0].warnings
    imported(show(tmp_path, [PI], [model("Short", "451", 5)]))
    mapping = mapping_of(tmp_path)
    mapping.write_text(mapping.read_text().replace("pixels: 5", "pixels: 25").replace("pixels: 1-5", "pixels: 1-25"))
    longer = load_mapping(mapping)
    assert (channels(longer), longer.warnings) == ({"1": nodes(451, 25)}, ())


def test_ports_that_share_channels_are_mended_in_xlights(tmp_path):
    [warning] = imported(show(tmp_path, [PI], [model("A", "1"), model("B", "4", port=2)]))[0].warnings
    assert "both read universe 1 address 4-6; if that is not meant, mend it in the program" in warning.message


def test_a_model_whose_strings_get_no_nodes_is_named(tmp_path):
    _, notes = imported(show(tmp_path, [PI], [model("A", "1"), model("Cube", "7", 1, kind="Cube", Strings=2)]))
    assert "`Cube` is left out" in notes


def test_models_on_no_port_get_a_chain_and_keep_their_own_settings(tmp_path):
    """UDController::Rescan uploads none of them."""
    loose = [model("Dim", "7", 1, wired={"Port": 0, "brightness": 40}), model("Full", "10", 1, port=0)]
    show(tmp_path, [made_by("Falcon/F4V3")], [*loose, model("A", "1", 1, parm1=2), model("View", "1", port=0)])
    plan, notes = imported(tmp_path)
    assert channels(plan) == {"1": [1], "2": [4], "on no port": [7, 10]}
    assert lit(plan, "sacn", [sacn_data(1, [250] * 12)])["on no port"] == [[100] * 3, [250] * 3]
    assert "`View` is left out" in notes
    plan, notes = imported(tmp_path, "--hat", "PiHat")
    assert channels(plan) == {"1": [1], "2": [4]}
    assert "no port left" in notes


def test_a_model_on_no_port_goes_on_in_the_next_controller(tmp_path):
    models = [model("Long", "1", 4, port=0), model("Wired", "4", 4)]
    plan, notes = imported(
        show(tmp_path, [controller("Other", {9: 5}, ip="10.0.0.7"), PI], models), "--controller", "Pi"
    )
    assert channels(plan) == {"pixels": [2, 5]}
    assert "`Wired` is left out: it starts on `Other`" in notes

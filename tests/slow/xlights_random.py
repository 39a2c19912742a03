"""Random xLights shows, for the kinds of model, port settings and vendors that public shows seldom have."""

import random
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from tests.slow.xlights_peer.drivers import driver_of
from tests.slow.xlights_peer.networks import Networks

VENDORS = (
    ("", ""),
    ("Advatek", "PixLite 16 MkII"),
    ("ESPixelStick", "ESPixelStick-4.x"),
    ("Experience Lights", "Genius Pixel 16"),
    ("Falcon", "F16V3"),
    ("Falcon", "F16V4"),
    ("Falcon", "F48V5"),
    ("HinksPix", "PRO V3"),
    ("HolidayCoro", "AlphaPix 16"),
    ("ILightThat", "Baldrick8"),
    ("KulpLights", "K16"),
    ("Minleon", "NDB Pro"),
    ("SanDevices", "E682"),
    ("WLED", "WLED"),
)
ORDERS = "RGB", "RBG", "GRB", "GBR", "BRG", "BGR"
MOST_STRINGS = 3


def write_show(folder: Path, seed: int) -> None:
    """One controller after a null one. Each model follows the one before, on its last port or the next."""
    chance, models = random.Random(seed), Element("models")
    port, before, networks = 1, "", _networks(chance)
    uploads = driver_of(Networks(networks).named("Roof")).uploads
    for index in range(chance.randint(2, 7)):
        strings, attributes = _shape(chance)
        start = f">{before}:1" if before else chance.choice(["!Roof:1", "!Roof:4", "101"])
        before, colours = f"model {index}", chance.choice(["RGB", "RGB", *ORDERS])
        attributes |= {
            "name": before,
            "StartChannel": start,
            "StringType": f"{colours} Nodes",
            "Dir": chance.choice("LR"),
        }
        model = SubElement(models, "model", _as_text(attributes))
        SubElement(
            model, "ControllerConnection", _as_text({"Protocol": "ws2811", "Port": port} | _settings(chance, uploads))
        )
        port += strings - (chance.random() < 0.7)
    effects = Element("xrgb")
    effects.append(models)
    ElementTree(effects).write(folder / "xlights_rgbeffects.xml")
    ElementTree(networks).write(folder / "xlights_networks.xml")


def _as_text(attributes: dict[str, object]) -> dict[str, str]:
    return {name: str(value) for name, value in attributes.items()}


def _networks(chance: random.Random) -> Element:
    root, (vendor, model), protocol = (
        Element("Networks"),
        chance.choice(VENDORS),
        chance.choice(["E131", "ArtNet", "DDP"]),
    )
    SubElement(
        SubElement(root, "Controller", Name="Spare", Type="Null"), "network", NetworkType="NULL", MaxChannels="100"
    )
    roof = SubElement(root, "Controller", Name="Roof", Type="Ethernet", Vendor=vendor, Model=model, Protocol=protocol)
    roof.set("IP", "192.0.2.1")
    if chance.random() < 0.5:
        roof.attrib |= {"FullxLightsControl": "TRUE", "DefaultBrightnessUnderFullControl": chance.choice(["30", "70"])}
    first, size = chance.choice([0, 1, 7] if protocol == "ArtNet" else [1, 7]), chance.choice([510, 512, 300])
    for universe in range(first, first + (1 if protocol == "DDP" else 12)):
        attributes = {"NetworkType": protocol, "ComPort": "192.0.2.1", "BaudRate": universe, "MaxChannels": size}
        if protocol == "DDP":
            attributes |= {"MaxChannels": 4000, "KeepChannelNumbers": chance.randint(0, 1), "ChannelsPerPacket": 1440}
        SubElement(roof, "network", _as_text(attributes))
    return root


def _settings(chance: random.Random, uploads: str) -> dict[str, object]:
    """No brightness or gamma that xLights does not upload, since the show cannot say what the controller then has."""
    values = {
        "brightness": [100, 50, 31, 63, 12],
        "gamma": [1, 1.8, 2.2, 2.5],
        "colorOrder": ORDERS,
        "groupCount": [1, 2, 3],
        "reverse": [0, 1],
        "zigZag": [0, 2, 5],
        "nullNodes": [0, 1, 2],
        "endNullNodes": [0, 1, 2],
    }
    values = {name: each for name, each in values.items() if name not in ("brightness", "gamma") or name in uploads}
    share = chance.choice([0, 0.15, 0.4])
    return {name: chance.choice(values[name]) for name in values if chance.random() < share}


def _shape(chance: random.Random) -> tuple[int, dict[str, object]]:
    """How many ports it takes, and its attributes."""
    strings, nodes, third = chance.randint(1, MOST_STRINGS), chance.randint(6, 30), chance.randint(1, 4)
    first_nodes = enumerate([1, *sorted(chance.sample(range(2, nodes), strings - 1))], 1)
    numbers = [1, nodes, *chance.sample(range(2, nodes), nodes - 4), "", ""]
    special = {
        "Arches": (1, {}),
        "Candy Canes": (1, {}),
        "Cube": (strings, {"parm1": 2, "parm2": third + 1, "parm3": 3, "Strings": strings}),
        "Custom": (
            strings,
            {"CustomModel": ",".join(map(str, numbers)), "parm1": nodes, "parm2": 1, "CustomStrings": strings},
        ),
        "MultiPoint": (1, {"NumPoints": nodes, "parm1": 1}),
        "Poly Line": (
            strings,
            {"parm1": 1, "PolyStrings": strings, "DropPattern": chance.choice(["1", "2,3", "-2,1"])},
        ),
        "Spinner": (strings, {"parm2": nodes // 3}),
        "Window Frame": (1, {}),
    }
    usual = "Circle", "Horiz Matrix", "Icicles", "Single Line", "Sphere", "Star", "Tree 180", "Vert Matrix", "Wreath"
    ports, attributes = special.get(kind := chance.choice([*special, *usual]), (strings, {}))
    if prefix := {"Custom": "NodeStart", "Poly Line": "PolyNode"}.get(kind):
        attributes |= {f"{prefix}{index}": node for index, node in first_nodes if strings > 1}
    return ports, {"DisplayAs": kind, "parm1": strings, "parm2": nodes, "parm3": third} | attributes

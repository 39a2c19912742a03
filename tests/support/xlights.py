"""xLights' files as it writes them, and what its packets then do to an imported mapping's chips."""

import os
import time
from xml.etree.ElementTree import Element, SubElement, tostring

from click.testing import CliRunner

from bridge.cli.commands import cli
from bridge.mapping.load import load_mapping
from bridge.plan.looks import ClipLook
from bridge.realtime.clips import clip_players
from tests.decoder.conftest import Rig
from tests.support import fseq
from tests.support.bench import Bench
from tests.support.node import Node


def _element(tag, attributes):
    return Element(tag, {key: str(value) for key, value in attributes.items()})


def controller(name, outputs, protocol="E131", ip="192.168.1.50", keep=1, **attributes):
    """`outputs` has the channels of each universe."""
    element = _element("Controller", {"Name": name, "Type": "Ethernet", "Protocol": protocol, "IP": ip, **attributes})
    for universe, size in outputs.items():
        keys = {"ComPort": ip, "BaudRate": universe, "NetworkType": protocol, "MaxChannels": size}
        element.append(_element("network", keys | ({"KeepChannelNumbers": keep} if protocol == "DDP" else {})))
    return element


def model(name, start, nodes=2, port=1, kind="Single Line", wired=None, **attributes):
    keys = {"name": name, "DisplayAs": kind, "StringType": "RGB Nodes", "StartChannel": start}
    element = _element("model", keys | {"parm1": 1, "parm2": nodes, "parm3": 1} | attributes)
    if port:
        element.append(_element("ControllerConnection", {"Port": port, "Protocol": "ws2811", **(wired or {})}))
    return element


def show(folder, controllers, models):
    networks, layout = Element("Networks"), Element("xrgb")
    networks.extend(controllers)
    SubElement(layout, "models").extend(models)
    (folder / "xlights_networks.xml").write_bytes(tostring(networks, "UTF-8"))
    (folder / "xlights_rgbeffects.xml").write_bytes(tostring(layout, "UTF-8"))
    return folder


def xmodel(folder, tag, **attributes):
    path = folder / "shape.xmodel"
    path.write_bytes(tostring(_element(tag, {"name": "Shape", "StringType": "RGB Nodes", **attributes}), "UTF-8"))
    return path


def mapping_of(path):
    return (path if path.is_dir() else path.parent) / "show.yaml"


def _import(path, *options):
    return CliRunner().invoke(cli, ["import", str(path), "-o", str(mapping_of(path)), *options], catch_exceptions=False)


def imported(path, *options, chip="TC1903A"):
    """The plan, and the mapping's notes as one line."""
    done = _import(path, "--force", "--chip", chip, *options)
    assert done.exit_code == 0, done.output
    head = mapping_of(path).read_text().partition("\nversion:")[0]
    return load_mapping(mapping_of(path)), " ".join(head.replace("\n#", " ").split())


def refusal(path, *options):
    done = _import(path, *options)
    assert done.exit_code == 2
    assert not mapping_of(path).exists()
    return done.output


def lit(plan, protocol, packets):
    """What each chain's chips show after these packets, read back from its SPI bytes."""
    node = Node()
    node.receiver.configure(plan.inputs, plan.patch(), node.now, None)
    for packet in packets:
        node.receive(protocol, packet)
    node.wait(2)
    shown = {}
    for chain in plan.chains:
        shown[chain.name] = Bench(chain=chain).show_frame(node.all_frames[chain.name][-1], node.now)
    return shown


def played(plan, folder, frame):
    """Each chain's levels from a sequence of this frame, through the decoder, before `brightness` and `gamma`."""
    rig = Rig(folder / "song.fseq")
    rig.path.write_bytes(fseq.version_2([frame]))
    player = clip_players(rig.clips, plan)(ClipLook("song", str(rig.path), None, 0))
    for chain in plan.chains:
        player.at(chain, 0)
    rig.now = time.monotonic()
    rig.decode()
    shown = {chain.name: player.at(chain, 0).levels.tolist() for chain in plan.chains}
    os.close(rig.fd)
    return shown

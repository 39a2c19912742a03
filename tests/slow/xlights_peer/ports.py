"""Which strings are on which port of a controller (UDController::Rescan, ControllerConnection::GetPortSR)."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from tests.slow.xlights_peer.attributes import number
from tests.slow.xlights_peer.layout import Layout, Prop
from tests.slow.xlights_peer.networks import Controller

SERIAL = "dmx dmx512 dmx-open opendmx dmx-pro lor renard genericserial pixelnet pixelnet-lynx pixelnet-open"
PORTS_OF_A_REMOTE = 4


class String(NamedTuple):
    prop: Prop
    channels: range
    remote: int  # the smart receiver on the port, or 0


def connection(prop: Prop) -> Element:
    """Old files have an attribute, `ws2811:3`. Model::SetFromXml of 2022 reads it so, and today's no longer does."""
    found = [Element("ControllerConnection"), *prop.model.element.findall("ControllerConnection")][-1]
    if old := prop.model.element.get("ControllerConnection"):
        found.attrib.update(zip(("Protocol", "Port"), old.split(":"), strict=False))
    return found


def has_port(prop: Prop) -> bool:
    return number(connection(prop), "Port", default=0) > 0


def has_pixel_protocol(prop: Prop) -> bool:
    """As in xLights, that is any which is not known to be something else."""
    protocol = connection(prop).get("Protocol", "")
    return protocol.lower() not in SERIAL.split() and not protocol.startswith(("LED Panel", "Virtual Matrix", "PWM"))


def props_of(layout: Layout, controller: Controller) -> list[Prop]:
    """Those that begin or end in its channels."""
    ends = {prop.name: (prop.model.start, prop.model.start + len(prop.placed.channels) - 1) for prop in layout.props}
    return [prop for prop in layout.props if any(map(controller.output_of, ends[prop.name]))]


def pixel_ports(layout: Layout, controller: Controller) -> dict[int, list[String]]:
    ports: dict[int, list[String]] = {}
    for prop in props_of(layout, controller):
        if not (has_port(prop) and has_pixel_protocol(prop)):
            continue
        strings = prop.placed.strings
        if prop.model.on_one_port or len(strings) == 1:
            strings = [range(prop.model.start, prop.model.start + len(prop.placed.channels))]
        for index, channels in enumerate(strings):
            holder = layout.networks.holder(channels.start)
            if len(strings) == 1 or (holder and holder.ip == controller.ip):
                port, remote = _port_and_remote(connection(prop), index)
                ports[port] = _without_overlaps([*ports.get(port, []), String(prop, channels, remote)])
    return dict(sorted(ports.items()))


def _port_and_remote(settings: Element, index: int) -> tuple[int, int]:
    port, first = number(settings, "Port"), number(settings, "SmartRemote", default=0)
    cascade = max(number(settings, "SRMaxCascade"), 1)
    if not first:
        return port + index, 0
    if settings.get("SRCascadeOnPort") == "TRUE":
        return port + index // cascade, first + index % cascade
    # A receiver's four ports are filled, then those of the next in the cascade, and then the next four ports.
    bank, place = divmod(port - 1, PORTS_OF_A_REMOTE)
    receivers, place = divmod(place + index, PORTS_OF_A_REMOTE)
    return (bank + receivers // cascade) * PORTS_OF_A_REMOTE + place + 1, first + receivers % cascade


def _without_overlaps(strings: list[String]) -> list[String]:
    """Of two that share a channel, the earlier stays. If they start together, the longer does."""
    kept: list[String] = []
    for string in sorted(strings, key=lambda each: (each.remote, each.channels.start, -len(each.channels))):
        if not (kept and kept[-1].remote == string.remote and string.channels.start < kept[-1].channels.stop):
            kept.append(string)
    return kept

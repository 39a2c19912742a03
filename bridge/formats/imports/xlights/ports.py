"""Which strings hang on which port of which controller."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from bridge.formats.imports.xlights.document import text, whole
from bridge.formats.imports.xlights.models import Model
from bridge.formats.imports.xlights.outputs import Controller, Network
from bridge.formats.imports.xlights.starts import has_no_controller
from bridge.formats.imports.xlights.strings import Placed, String
from bridge.plan.problems import quoted

NO_PORT = (0, 0)
RECEIVER_PORTS = 4
_NOT_PIXELS = (
    *("dmx", "dmx512", "dmx-open", "opendmx", "dmx-pro", "lor", "renard", "genericserial"),
    *("pixelnet", "pixelnet-lynx", "pixelnet-open", "pwm", "virtual matrix", "led panel matrix"),
)

Port = tuple[int, int]  # its number, and its smart receiver or 0


@dataclass
class Wiring:
    """One controller's strings, by rising channels, and the notes on its models."""

    ports: dict[Port, list[String]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)

    @property
    def pixels(self) -> int:
        return sum(len(string.nodes) for port in self.ports.values() for string in port if string.model.colours)

    def add(self, port: Port, string: String) -> None:
        """Of two strings that share channels on a port, xLights keeps the one that starts first, or else the longer."""
        strings = self.ports[port]
        at = bisect_right(strings, string.first, key=lambda each: each.first)
        if at and (before := strings[at - 1]).end > string.first:
            if before.first < string.first or before.end >= string.end:
                return self._shares(string, before)
            at -= 1
        while at < len(strings) and strings[at].first < string.end:
            self._shares(strings.pop(at), string)
        return strings.insert(at, string)

    def go_on(self, port: Port, string: String, here: Controller, begun: Controller) -> None:
        """For a string that began on another controller. xLights refuses to upload one that is on a port."""
        first = next(output.first for output in here.outputs if output.first > string.first)
        skipped = -((string.first - first) // string.model.width)
        if port != NO_PORT or not string.nodes[skipped:]:
            self.notes.append(f"{quoted(string.model.name)} is left out: it starts on {quoted(begun.name)}")
        else:
            self.add(port, String(string.model, string.nodes[skipped:], string.first + skipped * string.model.width))

    def drop_drawn_over(self) -> None:
        """A model on no port that shares channels with one on a port is only another view of those pixels."""
        loose = self.ports.pop(NO_PORT, [])
        for string in (string for port in self.ports.values() for string in port):
            at = bisect_right(loose, string.first, key=lambda each: each.end)
            while at < len(loose) and loose[at].first < string.end:
                self._shares(loose.pop(at), string)
        if loose:
            self.ports[NO_PORT] = loose

    def _shares(self, string: String, kept: String) -> None:
        name = f"{'a string of ' * (string.model.strings > 1)}{quoted(string.model.name)}"
        self.notes.append(f"{name} is left out: it shares channels with {quoted(kept.model.name)}")


def wire(starts: dict[Model, Placed | str], network: Network) -> dict[Controller | None, Wiring]:
    """Under None are the notes on models that belong to no controller."""
    wirings: dict[Controller | None, Wiring] = defaultdict(Wiring)
    named = {controller.name: controller for controller in network.controllers}
    for model in sorted(starts, key=lambda model: model.name):  # the order decides between equal models
        placed, name = starts[model], quoted(model.name)
        if isinstance(placed, str) or has_no_controller(model):
            why = "it has no controller" if has_no_controller(model) else placed
            wirings[named.get(text(model.element, "Controller"))].notes.append(f"{name} is left out: {why}")
            continue
        if not any(string.nodes for strings in placed.ports for string in strings):
            wirings[network.owner(placed.first)].notes.append(f"{name} is left out: its strings have no nodes")
        protocol = text(model.connection, "Protocol")
        for index, strings in enumerate(placed.ports):
            port = _port(model.connection, index)
            for string in (each for each in strings if each.nodes):
                wiring = wirings[owner := network.owner(string.first)]
                if not owner:
                    wiring.notes.append(f"{name} is left out: its channels go to no controller")
                elif protocol.lower().partition(" - ")[0] in _NOT_PIXELS:
                    wiring.notes.append(f"{name} is left out: it is on a {quoted(protocol)} port, not on a pixel port")
                elif port == NO_PORT and (not model.colours or (model.dumb and model.kind != "custom")):
                    wiring.notes.append(f"{name} is left out: it is {quoted(model.string_type)}, and on no port")
                else:
                    wiring.add(port, string)
                    wiring.notes += [f"{name} {note}" for note in placed.notes]
                    if (last := network.owner(string.end - 1)) and last is not owner:
                        wirings[last].go_on(port, string, last, owner)
    for wiring in wirings.values():
        wiring.drop_drawn_over()
    return wirings


def _port(connection: Element, index: int) -> Port:
    """Of a model's string, from 0. With smart receivers, strings may take the next receiver before the next port."""
    port, receiver = whole(connection, "Port"), whole(connection, "SmartRemote")
    if not port or not receiver:
        return (port + index, 0) if port else NO_PORT
    cascade = whole(connection, "SRMaxCascade") or 1
    if text(connection, "SRCascadeOnPort") == "TRUE":
        return port + index // cascade, receiver + index % cascade
    group, first = divmod(port - 1, RECEIVER_PORTS)
    turns, output = divmod(first + index, RECEIVER_PORTS)
    return (group + turns // cascade) * RECEIVER_PORTS + output + 1, receiver + turns % cascade

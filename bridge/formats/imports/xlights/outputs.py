"""xlights_networks.xml. xLights numbers its channels straight through all outputs, in the file's order."""

from bisect import bisect_right
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from bridge.formats.imports.draft import Refused
from bridge.formats.imports.xlights.document import read_xml, text, whole
from bridge.network.settings import SLOTS

OUTPUTS = 100_000


@dataclass(frozen=True)
class Output:
    """One universe, or a DDP controller's whole row. `first` counts from 0 through the show, as all channels here."""

    first: int
    size: int
    universe: int
    keeps_numbers: bool  # DDP: offsets count from the show's first channel, not from the controller's


@dataclass(eq=False)
class Controller:
    """A receiver of the show. `element` has its other attributes, and `make` is its vendor and model."""

    name: str
    ip: str
    protocol: str
    make: str
    element: Element
    outputs: list[Output] = field(default_factory=list)


class Network:
    """A show's controllers, and which of them a channel goes to."""

    def __init__(self, path: Path) -> None:
        root = read_xml(path)
        if root.tag != "Networks":
            raise Refused(f"{path.name} is not xLights' list of controllers; give the folder that xLights saves to")
        self._firsts: list[int] = []
        self._owners: list[Controller] = []
        self._end = 0
        # The first channel of each controller, universe (by IP address or ""), and output of a file from before 2020.
        self.named: dict[str, int] = {}
        self.universes: dict[tuple[str, int], int] = {}
        self.numbered: list[int] = []
        old: dict[tuple[str, str], Controller] = {}
        for element in root:
            if element.tag == "network":
                self.numbered.append(self._end)
                self.named.setdefault(text(element, "Description"), self._end)
                count = whole(element, "NumUniverses", default=1) if text(element, "NetworkType") == "E131" else 1
                self._add(_old_controller(element, old), element, count or 1)
            elif element.tag == "Controller":
                name, ip, protocol = text(element, "Name"), text(element, "IP"), text(element, "Protocol", "Type")
                controller = Controller(
                    name, ip, protocol, f"{text(element, 'Vendor')} {text(element, 'Model')}", element
                )
                for output in element.findall("network"):
                    if protocol != "Player Only":
                        self.named.setdefault(name, self._end)
                    self._add(controller, output, 1)
        self.controllers = list(dict.fromkeys(self._owners))

    def owner(self, channel: int) -> Controller | None:
        return self._owners[bisect_right(self._firsts, channel) - 1] if 0 <= channel < self._end else None

    def _add(self, controller: Controller, element: Element, count: int) -> None:
        if len(self._firsts) + count > OUTPUTS:
            raise Refused(f"the show has more than the limit of {OUTPUTS} universes; check its controllers in xLights")
        size, protocol = whole(element, "MaxChannels"), text(element, "NetworkType")
        if protocol in ("E131", "ArtNet"):
            size, first = min(size, SLOTS), whole(element, "BaudRate", default=1)
        elif protocol in ("DDP", "KINET", "OPC", "Twinkly"):
            first = whole(element, "BaudRate", default=1)
        else:  # `#2:1` finds a serial or null output by its id
            first = whole(element, "Id") if text(element, "Id").isdecimal() else 0
        keeps_numbers = bool(whole(element, "KeepChannelNumbers"))
        for universe in range(first, first + count * bool(size)):
            controller.outputs.append(Output(self._end, size, universe, keeps_numbers))
            for ip in "", controller.ip:
                self.universes.setdefault((ip, universe), self._end)
            self._firsts.append(self._end)
            self._owners.append(controller)
            self._end += size


def _old_controller(element: Element, known: dict[tuple[str, str], Controller]) -> Controller:
    """Old files list only outputs. The universes of one address are a controller, as are multicast ones in a row."""
    ip, protocol = key = text(element, "ComPort"), text(element, "NetworkType")
    found = known.get(key)
    if found and found.outputs and ip == "MULTICAST" and whole(element, "BaudRate") != found.outputs[-1].universe + 1:
        found = None
    if not found or protocol == "DDP":
        found = known[key] = Controller(
            text(element, "Description") or ip or protocol, ip, protocol, text(element, "Controller"), element
        )
    return found

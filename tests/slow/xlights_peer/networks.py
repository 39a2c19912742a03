"""xlights_networks.xml: which absolute channels go to which controller and universe (outputs/OutputManager.cpp)."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from tests.slow.xlights_peer.attributes import number, whole

IN_UNIVERSES = "E131", "ArtNet"
ON_THE_NETWORK = *IN_UNIVERSES, "DDP", "ZCPP", "KINET", "OPC", "Twinkly"


@dataclass
class Output:
    """A universe, or all of a DDP display. Absolute channels count from 1."""

    element: Element
    protocol: str
    ip: str
    universe: int
    channels: range


@dataclass
class Controller:
    name: str
    element: Element  # its `Controller`, or in a file from before 2020 its first `network`
    outputs: list[Output] = field(default_factory=list)

    @property
    def heard(self) -> dict[int, Output]:
        """By universe. Where a show has given one twice, the first that is enabled."""
        ranked = sorted(self.outputs, key=lambda each: each.element.get("Enabled", "Yes") != "Yes")
        return {output.universe: output for output in reversed(ranked)}

    def output_of(self, channel: int) -> Output | None:
        return next((each for each in self.outputs if channel in each.channels), None)

    @property
    def protocol(self) -> str:
        return self.outputs[0].protocol if self.outputs else ""

    @property
    def ip(self) -> str:
        return self.element.get("IP", self.outputs[0].ip if self.outputs else "")


class Networks:
    def __init__(self, root: Element) -> None:
        self.controllers: list[Controller] = []
        self.outputs: list[Output] = []
        self._loose: list[Output] = []  # the first output of each `network` that is in no `Controller`
        for element in root:
            if element.tag == "Controller" and element.get("Type") in ("Ethernet", "Serial", "Null"):
                made = [output for each in element.findall("network") for output in self._add(each, 1)]
                self.controllers.append(Controller(element.get("Name", "").strip(), element, made))
            elif element.tag == "network":
                self._convert(element)

    @property
    def channels(self) -> int:
        return self.outputs[-1].channels.stop - 1 if self.outputs else 0

    def named(self, name: str) -> Controller | None:
        return next((each for each in self.controllers if each.name == name.strip()), None)

    def holder(self, channel: int) -> Controller | None:
        return next((each for each in self.controllers if each.output_of(channel)), None)

    def in_universe(self, ip: str, universe: int, address: int) -> int | None:
        found = (each for each in self.outputs if each.universe == universe and ip in ("", each.ip))
        return next((each.channels.start + address - 1 for each in found), None)

    def in_old_form(self, head: str, offset: int) -> int | None:
        """`3:1` names an old file's third output, and `!roof:1` one by its description."""
        if head[:1].isdigit():
            found = self._loose[whole(head) - 1 :] if whole(head) else []
        else:
            found = [each for each in self._loose if head == "!" + each.element.get("Description", "")]
        if not found:
            return None
        if head[:1].isdigit() and found[0].protocol in IN_UNIVERSES:
            return self.in_universe(found[0].ip.replace("MULTICAST", ""), found[0].universe, offset)
        return found[0].channels.start + offset - 1

    def _add(self, element: Element, count: int) -> list[Output]:
        protocol, size = element.get("NetworkType", ""), number(element, "MaxChannels", default=0)
        if protocol in IN_UNIVERSES:
            size = min(size, 512)
        if protocol in ON_THE_NETWORK:
            ip, universe = element.get("ComPort", ""), number(element, "BaudRate")
        else:
            ip, universe = "", number(element, "Id", default=64001 if protocol == "NULL" else 0)
        for index in range(count):
            first = self.channels + 1
            self.outputs.append(Output(element, protocol, ip, universe + index, range(first, first + size)))
        return self.outputs[-count:]

    def _convert(self, element: Element) -> None:
        """xLights starts another controller at each gap in the universes. Here, a unicast address stays one device."""
        count = max(number(element, "NumUniverses"), 1) if element.get("NetworkType") == "E131" else 1
        before, made = self.outputs[-1:], self._add(element, count)
        self._loose.append(first := made[0])
        for controller in self.controllers:
            follows = controller.outputs[-1:] == before and before[0].universe + 1 == first.universe
            if (controller.protocol, controller.ip) == (first.protocol, first.ip) and (
                follows or first.ip != "MULTICAST"
            ):
                controller.outputs += made
                return
        self.controllers.append(Controller(element.get("Description", ""), element, made))

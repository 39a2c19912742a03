"""xlights_rgbeffects.xml: where each model starts (Model::GetNumberFromChannelString, ModelManager.cpp).

Start channels are taken as saved. xLights has already written its automatic layout into them.
"""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, parse

from tests.slow.xlights_peer.attributes import whole
from tests.slow.xlights_peer.models import Model, Placed
from tests.slow.xlights_peer.networks import Networks


class Prop(NamedTuple):
    """A model in its place."""

    name: str
    model: Model
    placed: Placed
    valid: bool  # if not, xLights has warned of its start channel and taken another, mostly 1


class Layout:
    def __init__(self, folder: Path) -> None:
        self.networks = Networks(parse(folder / "xlights_networks.xml").getroot())
        elements = parse(folder / "xlights_rgbeffects.xml").iterfind("models/model")
        self._waiting: dict[str, Element] = {each.get("name", "").strip(): each for each in elements}
        self._waiting.pop("", None)
        self.by_name: dict[str, Prop] = {}
        for name in list(self._waiting):
            self._prop(name)
        self.props = [self.by_name[name] for name in sorted(self.by_name, key=str.encode)]  # in xLights' own order

    def _prop(self, name: str) -> Prop | None:
        """A model that is being placed is in neither table, so a circle of references ends here."""
        if (element := self._waiting.pop(name, None)) is not None:
            found: list[int | None] = []

            def channel(text: str) -> int:
                found.append(self._channel(text.strip()))
                return found[-1] or (1 if text.strip()[:1] in "!#" else max(whole(text.rpartition(":")[2]), 1))

            model = Model(element, channel(element.get("StartChannel", "1")), channel)
            try:
                self.by_name[name] = Prop(name, model, model.place(), all(found))
            except LookupError:
                return None
        return self.by_name.get(name)

    def _channel(self, text: str) -> int | None:
        *heads, last = text.split(":")
        found = self._relative(heads, whole(last)) if heads else whole(last)
        return found if found and found > 0 else None

    def _relative(self, heads: list[str], offset: int) -> int | None:
        sign, name = heads[0][:1], heads[0][1:].strip()
        if len(heads) == 1 and (converted := self.networks.in_old_form(heads[0], offset)):
            return converted
        if sign == "#":
            ip, universe = (name, heads[1]) if len(heads) == 2 else ("", name)
            return self.networks.in_universe(ip, whole(universe), offset)
        if sign == "!":
            controller = self.networks.named(name)
            return controller.outputs[0].channels.start + offset - 1 if controller and controller.outputs else None
        if sign not in ("@", "<", ">"):
            return offset
        other = self._prop(name)
        if not other or not other.valid or (sign == ">" and other.model.element.get("Controller") == "No Controller"):
            return None
        return (other.placed.channels.start if sign == "@" else other.placed.channels.stop) + offset - 1

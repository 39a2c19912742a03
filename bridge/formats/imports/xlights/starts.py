"""Start channels, which may count from a controller, a universe or another model."""

import re

from bridge.formats.imports.xlights.document import text, whole
from bridge.formats.imports.xlights.models import Model
from bridge.formats.imports.xlights.outputs import Network
from bridge.formats.imports.xlights.strings import Placed, place
from bridge.plan.problems import quoted


def has_no_controller(model: Model) -> bool:
    return text(model.element, "Controller") == "No Controller"


def _written(model: Model) -> list[str]:
    """The model's start channel, and then each string's if it gives them."""
    own = range(model.strings if whole(model.element, "Advanced") else 0)
    return [model.element.get("StartChannel", "1").strip(), *(text(model.element, f"String{at + 1}") for at in own)]


def _number(written: str) -> int:
    """As xLights reads it: the digits at the start, or 0."""
    return int(match[0]) if (match := re.match(r"\s*[-+]?[0-9]{1,12}", written)) else 0


class Starts:
    """Places each model after those that it counts from, without recursion: such chains can be long."""

    def __init__(self, models: list[Model], network: Network) -> None:
        self._named, self._network = {model.name: model for model in models}, network
        self.found: dict[Model, Placed | str] = {}  # or why xLights could not place it either
        for model in models:
            self._place(model)

    def _place(self, model: Model) -> None:
        waiting = {} if model in self.found else {model: iter(_written(model))}
        while waiting:
            last = next(reversed(waiting))
            others = map(self._other, waiting[last])
            needed = next((m for m in others if m and m not in self.found and m is not last), None)
            if needed is None:
                self.found[last] = self._finish(last)
                waiting.popitem()
            elif needed in waiting:
                self.found[last] = f"its start channel is circular: it follows {quoted(needed.name)}, which follows it"
                waiting.popitem()
            else:
                waiting[needed] = iter(_written(needed))

    def _other(self, written: str) -> Model | None:
        return self._named.get(written[1:].partition(":")[0].strip()) if re.match("[<>@].*:", written) else None

    def _finish(self, model: Model) -> Placed | str:
        if not model.nodes:
            return f"it has no nodes, or its kind, {quoted(text(model.element, 'DisplayAs'))}, is not known"
        channels = []
        for written in _written(model):
            if (channel := self._channel(written)) is None or channel < 0:
                return f"its start channel, {quoted(written)}, leads nowhere"
            channels.append(channel)
        placed = place(model, channels[0], channels[1:])
        if not self._network.numbered and (old := [each for each in _written(model) if re.match("[0-9]+:", each)]):
            placed.notes.append(f"starts at {quoted(old[0])}, of which xLights now reads only the second number")
        return placed

    def _channel(self, written: str) -> int | None:
        head, colon, tail = written.partition(":")
        base: int | None = 0
        if colon and head.startswith(("<", ">", "@")):
            other = self._other(written)
            if not other or (head[0] == ">" and has_no_controller(other)):
                return None
            placed = self.found.get(other)
            base = (placed.first if head[0] == "@" else placed.end) if isinstance(placed, Placed) else None
        elif colon and head.startswith("!"):
            base = None if ":" in tail else self._network.named.get(head[1:].strip())
        elif colon and head.startswith("#"):
            *ip, universe, tail = written[1:].split(":")
            base = self._network.universes.get((":".join(ip).strip(), _number(universe)))
        elif colon and (outputs := self._network.numbered) and (number := _number(head)) > 0:
            base = outputs[number - 1] if number <= len(outputs) else None  # before 2020, `2:1` was the second output
        return None if base is None else base + _number(tail if colon else head) - 1

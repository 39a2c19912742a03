"""An xLights show folder, for one controller: a chain for each port, and a run for each model on it."""

from pathlib import Path

from bridge.formats.imports.draft import MOST_POINTS, Chain, Draft, Refused, Run, as_name, as_ranges, check_size
from bridge.formats.imports.xlights import shapes
from bridge.formats.imports.xlights.addresses import PROTOCOLS, Addresses
from bridge.formats.imports.xlights.document import read_xml, text, whole
from bridge.formats.imports.xlights.models import Model
from bridge.formats.imports.xlights.outputs import Controller, Network
from bridge.formats.imports.xlights.ports import NO_PORT, Port, String, Wiring, colour_keys, connection, wire
from bridge.formats.imports.xlights.starts import Starts
from bridge.plan.problems import quoted
from bridge.text import counted

NETWORKS, LAYOUT = "xlights_networks.xml", "xlights_rgbeffects.xml"
STRINGS = 50_000  # of the whole show
LISTED = 30


def read(path: Path, wanted: str | None = None) -> Draft:
    """`path` is the folder or one of its two files. A layout may have another name, as a backup has."""
    folder = path if path.is_dir() else path.parent
    files = {file.name.lower(): file for file in folder.iterdir()}
    if path.is_file() and path.name.lower() != NETWORKS:
        files[LAYOUT] = path
    if missing := [name for name in (NETWORKS, LAYOUT) if name not in files]:
        raise Refused(
            f"this is not an xLights show: the folder has no {' and no '.join(missing)}; give the show folder"
        )
    network = Network(files[NETWORKS])
    wirings = wire(Starts(_models(files[LAYOUT]), network).found, network)
    controller = _choose(network.controllers, wirings, wanted)
    wiring = wirings[controller]
    origin = f"the xLights show {quoted(folder.resolve().name)}, for {_described(controller)}"
    draft = Draft(origin, keys={"name": as_name(controller.name, "pixelbridge")})
    _Patch(draft, controller, wiring)
    if not draft.chains:
        raise Refused(f"no whole pixel fits in the channels of {_described(controller)}; check its size in xLights")
    draft.notes += wiring.notes + wirings[None].notes
    return draft


def _models(path: Path) -> list[Model]:
    root, models, strings = read_xml(path), [], 0
    if root.tag != "xrgb":
        raise Refused(f"{path.name} is not an xLights layout; give the show folder")
    for element in root.iterfind("models/model"):
        models.append(Model(element))
        if (strings := strings + len(models[-1].strings)) > STRINGS:
            raise Refused(f"the show has more than the limit of {STRINGS} strings; check its models in xLights")
    return models


def _described(controller: Controller) -> str:
    protocol = PROTOCOLS.get(controller.protocol, controller.protocol[:20])
    return f"{quoted(controller.name)} ({protocol}{' to ' * bool(controller.ip)}{controller.ip[:60]})"


def _choose(controllers: list[Controller], wirings: dict[Controller | None, Wiring], wanted: str | None) -> Controller:
    usable = [each for each in controllers if each.protocol in PROTOCOLS and wirings[each].pixels]
    found = usable
    if wanted is not None:
        word = wanted.strip().casefold()
        found = [each for each in controllers if word in (each.name.casefold(), each.ip.casefold())]
        found = found or [each for number, each in enumerate(usable, 1) if word == str(number)]
    if len(found) == 1 and found[0] in usable:
        return found[0]
    if len(found) == 1 or not usable:
        notes = [note for each, wiring in wirings.items() if not found or each in found for note in wiring.notes]
        who = f"{_described(found[0])} gets no" if found else "no controller of the show gets"
        raise Refused(f"{who} pixels by E131, ArtNet or DDP; {notes[0] if notes else 'give it models in xLights'}")
    listed = [
        f"  {number}  {_described(each)}, {counted(wirings[each].pixels, 'pixel')}"
        for number, each in enumerate(usable[:LISTED], 1)
    ]
    why = f"{counted(len(found), 'controller')} with pixels" if found else f"no controller {quoted(wanted)}"
    raise Refused(f"the show has {why}; choose one by name, address or number with --controller:", *listed)


class _Patch:
    """Adds one controller's ports to a draft."""

    def __init__(self, draft: Draft, controller: Controller, wiring: Wiring) -> None:
        self._draft, self._controller = draft, controller
        lit = {port: [each for each in strings if each.model.colours] for port, strings in wiring.ports.items()}
        strings = [string for port in lit.values() for string in port]
        ports = sorted(port for port in lit if lit[port])
        check_size([sum(map(_length, wiring.ports[port])) for port in ports])
        self._addresses = Addresses(controller, min(s.first for s in strings), max(s.end for s in strings))
        if self._addresses.inputs:
            draft.keys["inputs"] = self._addresses.inputs
        self._names: dict[str, int] = {}
        self._shapes = self._draw(list(dict.fromkeys(string.model for string in strings)))
        if controller.protocol == "DDP":
            ports.sort(key=lambda port: lit[port][0].first)
            draft.notes.append("DDP fills the runs in this file's order, so keep their order and their sizes")
        for port in ports:
            self._chain(port, wiring.ports[port])
        if NO_PORT in ports:
            draft.notes.append("xLights names no ports here, so all models are on one chain; divide it as it is wired")
        if any(receiver for _, receiver, _ in ports):
            draft.notes.append("smart receivers cannot be driven: each of their outputs became a chain of its own")
        if any("order" not in run.keys for chain in draft.chains for run in chain.runs):
            draft.notes.append(
                "a run with no `order` has the chip's own; check it with `pixelbridge test FILE colours`"
            )

    def _draw(self, models: list[Model]) -> dict[Model, list[list[float]]]:
        drawn, room = {}, MOST_POINTS
        for model in sorted(models, key=lambda model: model.nodes):
            size = model.nodes * (whole(connection(model), "groupCount") or 1)
            if size <= room and (points := shapes.points(model)):
                drawn[model], room = points, room - size
        if lines := [quoted(each.name) for each in models if each not in drawn and each.kind != "singleline"]:
            more = f" and {len(lines) - 8} more" * (len(lines) > 8)
            self._draft.notes.append(f"drawn as straight lines, with the right addresses: {', '.join(lines[:8])}{more}")
        self._draft.notes.append("the models' places in the layout, their submodels and their groups are left out")
        return drawn

    def _chain(self, port: Port, strings: list[String]) -> None:
        number, receiver, apart = port
        name = f"port {number}{f' receiver {receiver}' * bool(receiver)}{f' cascade {apart}' * bool(apart)}"
        chain = Chain(name if number else "pixels", sum(map(_length, strings)), port=number or None)
        if protocol := text(connection(strings[0].model), "Protocol"):
            chain.comment = f"xLights drives this port as {quoted(protocol)}, which many chips understand"
        before = 0
        for string in strings:
            if string.model.colours:
                self._runs(chain, string, before)
            before += _length(string)
        if chain.runs:
            self._draft.chains.append(chain)

    def _runs(self, chain: Chain, string: String, before: int) -> None:
        model, notes = string.model, self._draft.notes
        group = whole(connection(model), "groupCount") or 1
        pixels = [before + pixel for pixel in _pixels(string, group, notes)]
        colour = colour_keys(model, self._controller, notes) | ({"group": group} if group > 1 else {})
        dark = len(string.nodes)
        for nodes, address in self._addresses.stretches(string.first, len(string.nodes), model.width):
            first = string.first + nodes.start * model.width
            self._addresses.pad(chain, first, first + len(nodes) * model.width)
            listed = as_ranges(pixels[nodes.start * group : nodes.stop * group])
            keys = {"name": self._name(model), "pixels": listed, **address, **colour}
            if points := self._shapes.get(model):
                keys["points"] = [points[string.nodes[node]] for node in nodes for _ in range(group)]
            chain.runs.append(Run(keys))
            dark -= len(nodes)
        if dark:
            notes.append(
                f"{quoted(model.name)} has {counted(dark, 'dark node')}: past the controller's last channel, or split "
                "between universes that are not in a row"
            )

    def _name(self, model: Model) -> str:
        """A model that takes several runs is `Tree`, `Tree (2)` and so on."""
        name = base = as_name(as_name(model.name, "model")[:90], "model")
        while name.casefold() in self._names:
            self._names[base.casefold()] += 1
            name = f"{base} ({self._names[base.casefold()]})"
        self._names[name.casefold()] = 1
        return name


def _length(string: String) -> int:
    """The pixels that it takes on its port. A model of other lamps takes one for every three channels."""
    settings = connection(string.model)
    nodes = len(string.nodes) if string.model.colours else -((string.first - string.end) // 3)
    return whole(settings, "nullNodes") + nodes * (whole(settings, "groupCount") or 1) + whole(settings, "endNullNodes")


def _pixels(string: String, group: int, notes: list[str]) -> list[int]:
    """Its pixels from 1, in the order of their channels: grouped, then zigzagged, then reversed."""
    settings = connection(string.model)
    count, fold, first = len(string.nodes) * group, whole(settings, "ZigZag", "zigZag"), whole(settings, "nullNodes")
    places = list(range(count))
    if fold > 1:
        for start in range(fold, count - fold + 1, 2 * fold):
            places[start : start + fold] = places[start : start + fold][::-1]
        notes.append(
            f"controllers differ in how they zigzag; check {quoted(string.model.name)} with a chase in xLights"
        )
    backwards = whole(settings, "Reverse", "reverse")
    return [first + (count - place if backwards else place + 1) for place in places]

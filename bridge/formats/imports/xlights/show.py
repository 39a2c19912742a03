"""An xLights show folder, for one controller: a chain for each port, and a run for each model on it."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from bridge.formats.imports.devices import UNWIRED
from bridge.formats.imports.draft import MOST_POINTS, Chain, Draft, Refused, Run, as_name, check_size
from bridge.formats.imports.xlights import shapes
from bridge.formats.imports.xlights.addresses import PROTOCOLS, Addresses, run_pixels
from bridge.formats.imports.xlights.document import read_xml, text
from bridge.formats.imports.xlights.models import Model
from bridge.formats.imports.xlights.outputs import Controller, Network
from bridge.formats.imports.xlights.ports import NO_PORT, Port, Wiring, wire
from bridge.formats.imports.xlights.starts import Starts
from bridge.formats.imports.xlights.uploads import Lit, Upload
from bridge.formats.imports.xlights.vendors import Vendor, vendor_of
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
    models, notes = _models(files[LAYOUT])
    wirings = wire(Starts(models, network).found, network)
    controller = _choose(network.controllers, wirings, wanted)
    wiring = wirings[controller]
    origin = f"the xLights show {quoted(folder.resolve().name)}, for {_described(controller)}"
    draft = Draft(origin, keys={"name": as_name(controller.name, "pixelbridge")})
    draft.notes += wiring.notes
    if controller.element.get("ActiveState") == "Inactive" or controller.element.get("Active") == "0":
        draft.notes.append("the controller is not active, so xLights sends it nothing")
    _Patch(draft, controller, wiring)
    if not draft.chains:
        raise Refused(f"no whole pixel fits in the channels of {_described(controller)}; check its size in xLights")
    draft.notes += notes + wirings[None].notes
    return draft


def _models(path: Path) -> tuple[list[Model], list[str]]:
    """And the notes on those that xLights does not load."""
    root, models, notes, strings = read_xml(path), dict[str, Model](), [], 0
    if root.tag != "xrgb":
        raise Refused(f"{path.name} is not an xLights layout; give the show folder")
    for model in map(Model, root.iterfind("models/model")):
        if not model.name:
            notes.append("a model with no name is left out, as in xLights")
            continue
        if model.name in models:
            notes.append(f"two models are called {quoted(model.name)}; xLights loads only one, and this took the later")
        models[model.name] = model
        if (strings := strings + max(model.strings, 1)) > STRINGS:
            raise Refused(f"the show has more than the limit of {STRINGS} strings; check its models in xLights")
    return list(models.values()), notes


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
        if not controllers:
            notes = ["it has no controllers, so add one on xLights' Controllers tab and put the models on it"]
        if other := next((each for each in found or controllers if wirings[each].pixels), None):
            notes = [f"change the protocol of {_described(other)} in xLights"]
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
        self._draft, upload = draft, Upload(controller, vendor_of(controller.make), draft.notes)
        in_order = sorted(wiring.ports.items(), key=lambda item: (item[0] == NO_PORT, item[0]))
        used = {port: each for port, each in in_order if any(s.model.colours for s in each)}
        check_size([sum(len(string.nodes) for string in port if string.model.colours) for port in used.values()])
        ports: dict[Port, tuple[int, list[Lit]]] = {}
        for port, on_port in used.items():
            # Models on no port are not uploaded, so they take nothing from each other.
            ports[port] = (Upload(controller, Vendor(), draft.notes) if port == NO_PORT else upload).port(on_port)
            check_size([length for length, _ in ports.values()])  # now with its nulls and groups
        for string in (string for port in sorted(wiring.ports.keys() - used) for string in wiring.ports[port]):
            draft.notes.append(f"{quoted(string.model.name)} is left out: its port has no RGB or RGBW pixels")
        strings = [each.string for _, lit in ports.values() for each in lit]
        self._addresses = Addresses(controller, min(s.first for s in strings), draft.notes)
        draft.keys |= self._addresses.keys
        self._names: dict[str, int] = {}
        self._shapes = self._draw([each for _, lit in ports.values() for each in lit])
        if controller.protocol == "DDP":
            ports = dict(sorted(ports.items(), key=lambda item: item[1][1][0].string.first))
            draft.notes.append("DDP fills the runs in this file's order, so keep their order and their sizes")
        for port, (length, lit) in ports.items():
            self._chain(port, length, lit, "pixels" if len(ports) == 1 else UNWIRED)
        if NO_PORT in ports and len(ports) > 1:
            draft.notes.append(
                f"the chain {quoted(UNWIRED)} has the models on no port; divide it as it is wired, or remove it"
            )
        elif NO_PORT in ports:
            draft.notes.append("xLights names no ports here, so all models are on one chain; divide it as it is wired")
        if ports.keys() - {NO_PORT} and not upload.full_control:
            draft.notes.append("a brightness or gamma that was set on the controller's own page is not in the show")
        if any(receiver for _, receiver in ports):
            draft.notes.append("smart receivers cannot be driven: each of their outputs became a chain of its own")
        if any("order" not in run.keys for chain in draft.chains for run in chain.runs):
            draft.notes.append(
                "a run with no `order` has the chip's own; check it with `pixelbridge test FILE colours`"
            )

    def _draw(self, lit: list[Lit]) -> dict[Model, list[list[float]]]:
        sizes: Counter[Model] = Counter()
        for each in lit:
            sizes[each.string.model] += len(each.pixels)
        drawn, room = {}, MOST_POINTS
        for model, size in sorted(sizes.items(), key=lambda item: item[1]):
            if (
                max(size, model.nodes) <= room
                and (model.kind == "custom" or not model.dumb)
                and (points := shapes.points(model))
            ):
                drawn[model], room = points, room - max(size, model.nodes)
        if lines := [quoted(each.name) for each in sizes if each not in drawn and each.kind != "singleline"]:
            more = f" and {len(lines) - 8} more" * (len(lines) > 8)
            self._draft.notes.append(f"drawn as straight lines, with the right addresses: {', '.join(lines[:8])}{more}")
        self._draft.notes.append("the models' places in the layout, their submodels and their groups are left out")
        return drawn

    def _chain(self, port: Port, length: int, lit: list[Lit], unnumbered: str) -> None:
        number, receiver = port
        name = f"port {number}{f' receiver {receiver}' * bool(receiver)}"
        chain = Chain(name if number else unnumbered, length, port=number or None)
        chain.keys["universe_size"] = self._addresses.universe_size
        if protocol := text(lit[0].string.model.connection, "Protocol"):
            chain.comment = f"xLights drives this port as {quoted(protocol)}, which many chips understand"
        for each in _joined(lit):
            self._runs(chain, each)
        if chain.runs:
            self._draft.chains.append(chain)

    def _runs(self, chain: Chain, lit: Lit) -> None:
        string, model, group = lit.string, lit.string.model, lit.keys.get("group", 1)
        dark = len(string.nodes)
        for nodes, address in self._addresses.stretches(string.first, len(string.nodes), model.width):
            first = string.first + nodes.start * model.width
            self._addresses.pad(chain, first, first + len(nodes) * model.width)
            listed = run_pixels(lit.pixels[nodes.start * group : nodes.stop * group])
            keys = {"name": self._name(model), "pixels": listed, **address, **lit.keys}
            if points := self._shapes.get(model):
                keys["points"] = [points[string.nodes[node]] for node in nodes for _ in range(group)]
            chain.runs.append(Run(keys))
            dark -= len(nodes)
        if dark:
            self._draft.notes.append(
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


def _joined(lit: list[Lit]) -> list[Lit]:
    """A model's strings are one run where they follow each other, on a port and in the channels."""
    found = lit[:1]
    for each in lit[1:]:
        before, string = found[-1].string, each.string
        if (before.model, before.end, before.nodes.stop) == (string.model, string.first, string.nodes.start):
            found[-1].pixels.extend(each.pixels)
            whole = replace(before, nodes=range(before.nodes.start, string.nodes.stop))
            found[-1] = replace(found[-1], string=whole)
        else:
            found.append(each)
    return found

"""An .xmodel: one model's shape, with no patch. It becomes one chain, from universe 1."""

from pathlib import Path

from bridge.formats.imports.draft import MOST_POINTS, Chain, Draft, Keys, Refused, Run, as_name, as_ranges, check_size
from bridge.formats.imports.xlights import shapes
from bridge.formats.imports.xlights.document import read_xml, text, whole
from bridge.formats.imports.xlights.models import Model
from bridge.formats.imports.xlights.uploads import colour_keys
from bridge.plan.problems import quoted


def read(path: Path) -> Draft:
    root = read_xml(path)
    elements = [each for each in root if each.tag.endswith("model")] if root.tag == "models" else [root]
    if not elements or not elements[0].tag.lower().endswith("model"):
        raise Refused(f"this is not an xLights model: it starts with {quoted(root.tag)}; export it again from xLights")
    model = Model(elements[0])
    name = as_name(model.name, as_name(path.stem, "model"))
    if not model.nodes:
        raise Refused(
            f"{quoted(name)} has no nodes, or its kind is not known; export it from xLights as a custom model"
        )
    if not model.colours or (model.dumb and model.kind != "custom"):
        raise Refused(f"{quoted(name)} is not made of RGB or RGBW pixels; check its String Type in xLights")
    check_size([model.nodes])
    notes = [f"an .xmodel has no patch: it starts at universe 1, with {512 // model.width} pixels in each universe"]
    keys: Keys = {"name": name, "pixels": as_ranges(range(1, model.nodes + 1)), "universe": 1}
    keys |= colour_keys(model, {}, notes)
    if model.nodes <= MOST_POINTS and (points := shapes.points(model)):
        keys["points"] = points
    elif model.nodes > MOST_POINTS:
        notes.append(f"it is drawn as a straight line, because it has more than {MOST_POINTS} nodes")
    elif model.kind != "singleline":
        notes.append("it is drawn as a straight line; for its shape, export it from xLights as a custom model")
    if model.stride * model.strings > model.nodes and model.strings > 1:
        notes.append(
            "its strings do not divide into its strands, so xLights leaves channels between them; import the show"
        )
    if model.strings > 1:
        notes.append(f"its {model.strings} strings are joined into one chain")
    if whole(model.element, "Depth") > 1:
        notes.append("its depth is left out: it is drawn as seen from the front")
    if model.element.find("subModel") is not None:
        notes.append("its submodels are left out")
    notes += [f"{quoted(text(other, 'name'))} is left out: only the first model is read" for other in elements[1:]]
    return Draft(f"the xLights model {quoted(path.name)}", [Chain(name, model.nodes, [Run(keys)])], notes=notes)

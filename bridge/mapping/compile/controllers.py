"""`controllers`: where each node's page is."""

import re
from collections.abc import Sequence

from bridge.mapping.keys import model
from bridge.mapping.keys.controllers import HOST_NAME
from bridge.plan import limits
from bridge.plan.chain import ChainPlan
from bridge.plan.controllers import Controller
from bridge.plan.page import Page
from bridge.plan.problems import nearest, quoted, suggestion


def compile_controllers(mapping: model.Mapping, chains: Sequence[ChainPlan], port: int) -> tuple[Controller, ...]:
    """Those that are listed, and then the chains' other nodes. `port` is that of the mapping's page."""
    if len(mapping.controllers) > limits.CONTROLLERS:
        mapping.error("controllers", f"there are more than {limits.CONTROLLERS} controllers; split the mapping")
        return ()
    nodes = {chain.node.casefold(): chain.node for chain in reversed(chains) if chain.node}
    all_have_chains = any(not each.node for each in mapping.chains) or len(chains) < len(mapping.chains)
    found: dict[str, Controller] = {}
    for name, place in mapping.controllers.items():
        if name.casefold() not in nodes and not all_have_chains:
            mapping.error("controllers", f"no chain has the `node` {quoted(name)}; {_fix_for_unused(name, mapping)}")
        elif place:
            found[name.casefold()] = Controller(nodes.get(name.casefold(), name), place[0], place[1] or port, True)
    first: dict[str, Controller] = {}
    for each in found.values():
        if (twin := first.setdefault(each.address, each)) is not each:
            mapping.error("controllers", f"{twin.node} and {each.node} are both at {each.address}; give each its own")
    for key, node in sorted(nodes.items()):
        label = key.removesuffix(".local")
        found.setdefault(key, Controller(node, f"{label}.local" if re.fullmatch(HOST_NAME, label) else "", port))
    return tuple(found.values())


def _fix_for_unused(name: str, mapping: model.Mapping) -> str:
    """A node that has its own entry under `controllers` is no misspelling of another."""
    listed = {each.casefold() for each in mapping.controllers}
    lines = {
        chain.node: chain.line("node")
        for chain in reversed(mapping.chains)
        if chain.node and chain.node.casefold() not in listed
    }
    if near := nearest(name, sorted(lines)):
        return f"line {lines[near]} has {quoted(near)}, so spell both the same"
    return suggestion(name, sorted(lines)) if lines else "give a chain that `node`, or take it out of `controllers`"


def check_everywhere(mapping: model.Mapping, controllers: Sequence[Controller], page: Page | None) -> None:
    """A cue goes to the others through their pages."""
    if not (scene := next((each for each in mapping.scenes.values() if each and each.everywhere), None)):
        return
    if len(controllers) < 2:
        fix = "give the chains their `node`, or list the `controllers`"
        scene.warn("everywhere", f"`everywhere` does nothing, because the mapping names no other controller; {fix}")
    elif not page or page.local or not page.token:
        fix = "give `web` a `token` and `listen: 0.0.0.0:8080`"
        scene.warn("everywhere", f"`everywhere` cannot reach the other controllers while their pages are closed; {fix}")

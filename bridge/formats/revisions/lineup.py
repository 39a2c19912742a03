"""Which chains a mapping has after an import: those that stay, go and come, their names, and the new ones' pins."""

import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

from bridge.chips.catalogue import find_chip
from bridge.formats.hats import Hat
from bridge.formats.imports.devices import choose_devices
from bridge.formats.imports.draft import Chain, Draft, Refused
from bridge.formats.revisions.match import is_unnamed, match_chains, node_of, run_names
from bridge.formats.revisions.revision import Revision
from bridge.mapping.keys.model import ArtNet
from bridge.plan.chain import ChainPlan, universe_and_address
from bridge.plan.pins import LANE_PINS, same_node
from bridge.plan.problems import quoted, suggestion
from bridge.text import listed

_OF_WHAT_STAYS = re.compile("sheet.* does not hold|`scene_select` was left out")  # notes that are no loss here


@dataclass(frozen=True)
class Choices:
    """What the user has said besides the file. `complete` gives a draft's chains their chip and current."""

    complete: Callable[[Draft], None]
    hardware: bool = False  # a chip or a current was given
    hat: Hat | None = None
    node: str | None = None
    keep: Sequence[str] = ()
    force: bool = False


class Lineup:
    """`matched` has the mapping's chain for each index of `draft.chains` that is not new. Raises Refused."""

    def __init__(self, old: Revision, draft: Draft, choices: Choices) -> None:
        self.old, self.draft = old, (draft := deepcopy(draft))
        chains, keep = old.plan.chains, {name.casefold() for name in choices.keep}
        if unknown := [name for name in choices.keep if name.casefold() not in {c.name.casefold() for c in chains}]:
            names = [chain.name for chain in chains]
            raise Refused(f"the mapping has no chain {quoted(unknown[0])} to keep; {suggestion(unknown[0], names)}")
        for chain in draft.chains if choices.node else ():
            chain.keys.setdefault("node", choices.node)
        ours = [chain for chain in chains if chain.name.casefold() not in keep]
        self.matched = match_chains(draft.chains, ours)
        stated = {node_of(chain) for chain in draft.chains} - {""}
        nodes = stated | {
            node_of(was) for at, was in self.matched.items() if not (node_of(draft.chains[at]) and was.node)
        }
        if not nodes and len(only := {node_of(chain) for chain in chains}) == 1:
            nodes = only
        left = [chain for chain in ours if chain not in self.matched.values()]
        self.dropped = [chain for chain in left if node_of(chain) in nodes and not draft.one_model]
        if not (stated or choices.force or draft.one_model):
            self._check_kinship(ours)
        if others := [chain for chain in chains if chain not in (*self.matched.values(), *self.dropped)]:
            self._check_inputs(others)
            self._make_room(others)
        self._new = [chain for index, chain in enumerate(draft.chains) if index not in self.matched]
        self._name_chains()
        self._fit_orders()
        draft.notes[:] = [note for note in draft.notes if not _OF_WHAT_STAYS.search(note)]
        self.notes = draft.notes
        if self.matched and (choices.hardware or choices.hat):
            self.notes.append("--chip, --current and --hat are only for new chains; the others keep their own")
        if self._new:
            self._equip(choices, nodes)

    def _check_kinship(self, ours: Sequence[ChainPlan]) -> None:
        """Every controller of a show has a `port 1`, so another's file would take the place of this one's patch."""
        theirs, mine = (set().union(*map(run_names, chains)) for chains in (self.draft.chains, ours))
        named = any(
            self.draft.chains[at].name == was.name and not is_unnamed(was.name) for at, was in self.matched.items()
        )
        if not self.matched or (theirs and mine and theirs.isdisjoint(mine) and not named):
            raise Refused(
                "it shares no fixture with the mapping; if it is another controller's, name that with --node, and if "
                "it is the right file, pass --force"
            )

    def _check_inputs(self, others: Sequence[ChainPlan]) -> None:
        """All controllers share `inputs`, so a second one's would take the first one's pixels off their channels."""
        stated, inputs = self.draft.keys.get("inputs", {}), self.old.plan.inputs
        if self.matched:
            return
        where = f"{listed(quoted(chain.name) for chain in others)} would move"
        own = "import it with -o, as a mapping of its own"
        if "ddp" in stated and inputs.ddp:
            wanted = stated["ddp"]["start_offset"] if isinstance(stated["ddp"], dict) else 0
            if wanted != inputs.ddp.start_offset:
                raise Refused(
                    f"its DDP starts at offset {wanted} and the mapping's at {inputs.ddp.start_offset}, so {where}; "
                    f"turn off Keep Channel Numbers for both in xLights and import both again, or {own}"
                )
        artnet = self.old.keys.inputs.artnet if self.old.keys.inputs else None
        wanted = stated.get("artnet", {}).get("first_universe")
        if isinstance(artnet, ArtNet) and wanted not in (None, artnet.first_universe):
            raise Refused(
                f"it needs `first_universe: {wanted}` and the mapping has {artnet.first_universe}, so {where}; "
                f"keep all controllers off Art-Net's universe 0, or {own}"
            )

    def _make_room(self, others: Sequence[ChainPlan]) -> None:
        """DDP has no universes, so each controller's are made up from 1. Here they give way to the others'."""
        if "ddp" not in self.draft.keys.get("inputs", ()):
            return
        layout, runs = self.draft.keys["clip_layout"], [run.keys for chain in self.draft.chains for run in chain.runs]
        count = sum(entry.get("universes", 1) for entry in layout)
        taken = {universe for chain in others for universe in chain.universes}
        taken |= {universe_and_address(select.channel)[0] for select in [self.old.plan.scene_select] if select}
        now = [run.numbers.min() for chain in self.matched.values() for run in chain.runs if run.numbers.size]
        as_now = universe_and_address(min(now, default=0))[0] - min(keys["universe"] for keys in runs)
        shift = next(
            shift
            for shift in (max(as_now, 0), max(taken, default=0))
            if taken.isdisjoint(range(shift + 1, shift + count + 1))
        )
        for keys in *layout, *runs:
            keys["universe"] += shift

    def _name_chains(self) -> None:
        """A name that the import made up does not replace one, and gives way to another controller's."""
        gone = {*self.dropped, *self.matched.values()}
        taken = {chain.name.casefold() for chain in self.old.plan.chains if chain not in gone}
        for index, was in self.matched.items():
            chain = self.draft.chains[index]
            prefixed = was.name.casefold() == f"{node_of(was)} {chain.name.casefold()}"
            if is_unnamed(chain.name) or prefixed or chain.name.casefold() in taken:
                chain.name = was.name
        taken |= {self.draft.chains[index].name.casefold() for index in self.matched}
        self._taken = taken

    def _fit_orders(self) -> None:
        for index, was in self.matched.items():
            chain = self.draft.chains[index]
            for keys in chain.keys, *(run.keys for run in chain.runs):
                if len(order := keys.get("order", was.chip.order)) != was.chip.outputs:
                    self.draft.notes.append(
                        f"the order {order} is left out: a {was.chip.name} has {was.chip.outputs} outputs"
                    )
                    del keys["order"]

    def _equip(self, choices: Choices, nodes: set[str]) -> None:
        """A new chain gets no pin that the mapping has used, since other LEDs may still hang there."""
        plan, new = self.old.plan, replace(self.draft, chains=self._new)
        spelled = {node_of(chain): chain.node for chain in plan.chains}
        for chain in self._new:
            if not node_of(chain) and len(among := nodes or set(spelled)) > 1:
                raise Refused(f"chain {quoted(chain.name)} is new; say which controller drives it with --node NAME")
            if node := spelled.get(node_of(chain) or next(iter(among))) or chain.keys.get("node"):
                chain.keys["node"] = node
            if chain.name.casefold() in self._taken:
                chain.name = f"{node or 'new'} {chain.name}"
        choices.complete(new)
        if lacking := [quoted(chain.name) for chain in self._new if not chain.keys.get("chip")]:
            gone = listed(quoted(chain.name) for chain in self.dropped) if self.dropped else ""
            renamed = f". If that is {gone} under another name, rename it in the mapping first" * bool(gone)
            raise Refused(
                f"the chip of the new chain {listed(lacking)} is not known; give it with --chip NAME{renamed}"
            )
        waiting = [chain for chain in self._new if not chain.keys.get("device")]
        for chain in () if choices.hat else waiting:
            beside = [each for each in plan.chains if same_node(each.node, chain.keys.get("node"))]
            used = {job.pin for job in plan.pin_jobs("pi5") if same_node(job.node, chain.keys.get("node"))}
            given = {each.keys.get("device") for each in self._new if node_of(each) == node_of(chain)}
            free = [f"GPIO{pin}" for pin in LANE_PINS if pin not in used and f"GPIO{pin}" not in given]
            chip = find_chip(chain.keys["chip"])
            if free and any(each.gpio for each in beside) and not (chip and chip.clocked):
                chain.keys["device"] = free[0]
        there = [
            Chain(each.name, each.pixels, keys={"device": each.device, "node": node})
            for node in {node_of(chain) for chain in self._new}
            for each in plan.chains
            if same_node(each.node, node)
        ]
        choose_devices(replace(new, chains=[*there, *self._new]), choices.hat)
        for chain in () if choices.hat else waiting:
            self.notes.append(
                f"the new chain {quoted(chain.name)} got the free {chain.keys['device']}; check its `device`"
            )

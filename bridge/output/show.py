"""A mapping made ready for one controller."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bridge.board.board import Board
from bridge.output.output import OutputPlan
from bridge.output.spi.fit import fit_bus
from bridge.output.wiring import Wiring
from bridge.plan.cautions import cautions
from bridge.plan.chain import ChainPlan
from bridge.plan.pins import PinJob, same_node
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError, Problem, letters_of

if TYPE_CHECKING:  # what only GPIO pins need is imported when a mapping has them, so that SPI starts no later
    from bridge.board.display import Hazard


@dataclass(frozen=True)
class Show:
    """A plan, and the outputs that drive its chains on this board."""

    plan: Plan
    outputs: list[OutputPlan]
    board: Board
    whole: Plan  # with the chains of every node

    @property
    def wirings(self) -> list[Wiring]:
        return _wirings(self.plan, self.outputs)

    @property
    def devices(self) -> frozenset[str]:
        return frozenset(chain.device for chain in self.plan.chains)

    @property
    def warnings(self) -> list[Problem]:
        found = [problem for wiring in self.wirings for problem in wiring.problems if problem.warning]
        return sorted([*self.plan.warnings, *found, *cautions(self.plan)], key=lambda problem: problem.line or 0)

    @property
    def refusals(self) -> list[Problem]:
        return [problem for wiring in self.wirings for problem in wiring.problems if not problem.warning]

    @property
    def dark(self) -> frozenset[str]:
        """The devices of the chains that are refused."""
        return frozenset(wiring.chain.device for wiring in self.wirings if wiring.refusal)

    def refusals_besides(self, dark: frozenset[str]) -> list[Problem]:
        """What is wrong already must not stand in the way of other changes."""
        return [each.problems[0] for each in self.wirings if each.refusal and each.chain.device not in dark]


def prepare(plan: Plan, board: Board, node: str | None = None) -> Show:
    """With no `node`, every chain is kept."""
    ours = plan.for_node(node) if node else plan
    if not ours.chains:
        fix = f"pass --node with one of {', '.join(plan.nodes)}, or give this controller that host name"
        raise MappingError(plan.file, [Problem(plan.chains[0].line, f"no chain has `node: {node}`; {fix}")])
    if clashes := _pin_clashes(ours, board):
        raise MappingError(plan.file, clashes)
    if node and (misspelt := [chain for chain in plan.chains if _nearly_on(chain, node)]):
        text = f"chain {misspelt[0].name} is not driven here, because this controller is {node}; write `node: {node}`"
        ours = replace(ours, warnings=(*ours.warnings, Problem(misspelt[0].line, text, warning=True)))
    found = _hazards(ours, board)
    ours = replace(ours, warnings=(*ours.warnings, *_pin_warnings(ours, board, found)))
    return Show(ours, fit_outputs(ours, board, found), board, plan)


def _pin_clashes(plan: Plan, board: Board) -> list[Problem]:
    """Which SPI buses can run together is the doctor's to say."""
    problems, earlier = [], defaultdict[int, list[PinJob]](list)
    for job in plan.pin_jobs(board.key):
        others = (each for each in earlier[job.pin] if same_node(each.node, job.node) and not (each.spi and job.spi))
        if other := next(others, None):
            text = f"GPIO{job.pin} is {job.what}, but also {other.what} on line {other.line}"
            problems.append(Problem(job.line, f"{text}; move one of them to a free pin"))
        earlier[job.pin].append(job)
    return problems


def _hazards(plan: Plan, board: Board) -> "list[Hazard]":
    """Of several nodes, nobody knows which this board is."""
    if len(plan.nodes) > 1 or all(job.spi for job in plan.pin_jobs(board.key)):
        return []
    from bridge.board.display import hazards

    return hazards(board, plan)


def _pin_warnings(plan: Plan, board: Board, found: "Sequence[Hazard]") -> Iterator[Problem]:
    """The hazards that refuse no chain."""
    lines = {job.pin: job.line for job in plan.pin_jobs(board.key)}
    for each in found:
        if not each.refuses or (each.pins and not any(chain.gpio in each.pins for chain in plan.chains)):
            yield Problem(lines.get(each.pins[0]) if each.pins else None, f"{each.text}; {each.fix}", warning=True)


def _nearly_on(chain: ChainPlan, node: str) -> bool:
    return not chain.runs_on(node) and letters_of(chain.node or "") == letters_of(node)


def fit_outputs(plan: Plan, board: Board, found: "Sequence[Hazard]" = ()) -> list[OutputPlan]:
    """The one place that chooses a kind of output. Each node has one display, and an SPI bus has one chain."""
    buses = {(chain.node, board.bus(chain.device)) for chain in plan.chains if not chain.gpio}
    outputs: list[OutputPlan] = [
        fit_bus(chain, board, plan.source_hz, {bus for node, bus in buses if not node or chain.runs_on(node)})
        for chain in plan.chains
        if not chain.gpio
    ]
    lanes = sorted((chain for chain in plan.chains if chain.gpio), key=lambda chain: bool(chain.node))
    for node in {chain.node.casefold(): None for chain in lanes if chain.node} or [""] * bool(lanes):
        from bridge.output.dpi.fit import fit_display

        ours = [chain for chain in lanes if chain.runs_on(node)]
        outputs.append(fit_display(ours, board, found))
    return outputs


def fit_plan(plan: Plan, board: Board) -> list[Wiring]:
    return _wirings(plan, fit_outputs(plan, board))


def _wirings(plan: Plan, outputs: list[OutputPlan]) -> list[Wiring]:
    """In the mapping's order."""
    by_name = {wiring.chain.name: wiring for output in outputs for wiring in output.wirings}
    return [by_name[chain.name] for chain in plan.chains]

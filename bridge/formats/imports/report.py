"""What an import understood, for the designer to hold against their own figures."""

from dataclasses import replace

import numpy as np

from bridge.formats.imports.draft import Chain, Draft
from bridge.formats.imports.writer import to_yaml
from bridge.mapping.load import parse_mapping
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan, universe_and_address
from bridge.plan.problems import MappingError, gathered, quoted
from bridge.text import counted, universes_text

SHOWN = 15  # of the notes, and of the mapping's problems
_STAND_INS = {3: "TC1903A", 4: "TC16714"}  # by their outputs


def report(draft: Draft, content: bytes, file: str) -> list[str]:
    """`content` is the draft's mapping, as `file` holds it. The addresses are those that it really compiles to."""
    chipless = any(chain.keys["chip"] is None for chain in draft.chains)
    if chipless:
        content = to_yaml(replace(draft, chains=[_with_chip(chain) for chain in draft.chains])).encode()
    try:
        plan = parse_mapping(content, file)
        planned, problems = {each.name: each for each in plan.chains}, [w.text(file) for w in gathered(plan.warnings)]
    except MappingError as error:
        planned, problems = {}, ["Still to be mended:", *error.lines]
    lines = [*draft.understood, *(_totals(chain, planned.get(chain.name)) for chain in draft.chains)]
    runs, pixels = sum(len(chain.runs) or 1 for chain in draft.chains), sum(chain.pixels for chain in draft.chains)
    lines.append(f"{counted(len(draft.chains), 'chain')}, {counted(runs, 'run')}, {counted(pixels, 'pixel')}.")
    lines += [f"Note: {note}" for note in draft.notes[:SHOWN]]
    if len(draft.notes) > SHOWN:
        lines.append(f"{counted(len(draft.notes) - SHOWN, 'more note')}: see the top of the mapping.")
    if chipless:
        return [*lines, "The chip is not known: fill in each `chip:`, or import again with --chip NAME --force."]
    return lines + problems[:SHOWN]


def _with_chip(chain: Chain) -> Chain:
    """A stand-in that gives the chain its addresses, and is never written."""
    if chain.keys["chip"]:
        return chain
    stated = [chain.keys, *(run.keys for run in chain.runs)]
    white = any("W" in keys.get("order", "") or "RGBW" in keys.get("channels", "") for keys in stated)
    keys = {key: value for key, value in chain.keys.items() if key != "current"}
    return replace(chain, keys=keys | {"chip": _STAND_INS[3 + white]})


def _totals(chain: Chain, plan: ChainPlan | None) -> str:
    device = chain.keys.get("device") or "no device"
    where = f"{device} of {quoted(chain.keys['node'])}" if chain.keys.get("node") else device
    line = f"Chain {quoted(chain.name)} on {where}: {counted(chain.pixels, 'pixel')}"
    if not plan:
        return line
    if dark := chain.pixels - len(np.unique(np.concatenate([run.pixels for run in plan.runs]))):
        line += f" ({dark} dark)"
    if not len(channels := np.unique(np.concatenate([run.numbers.ravel() for run in plan.runs]))):
        return f"{line}, no channels"
    first, last = ("{}/{}".format(*universe_and_address(channel)) for channel in channels[[0, -1]])
    universes = universes_text((np.unique(channels // SLOTS) + 1).tolist())
    line += f", {counted(len(channels), 'channel')} in {universes}, from {first} to {last}"
    return line if chain.keys["chip"] else f"{line}, with a chip of {plan.chip.outputs} colours"

"""`import --into`, from the mapping's bytes to new ones that are known to load."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher
from typing import NamedTuple

from bridge.formats.imports.draft import Draft, Refused
from bridge.formats.revisions.lineup import Choices, Lineup
from bridge.formats.revisions.merge import Merger
from bridge.formats.revisions.revision import Revision, differences
from bridge.mapping.editable import Keys
from bridge.mapping.keys.model import Mapping
from bridge.mapping.rewrite import dressed, rewrite, without_aliases
from bridge.mapping.syntax.tree import read_tree
from bridge.mapping.text_edit import text_of
from bridge.plan.diff.addresses import moves
from bridge.plan.diff.chains import chain_changes
from bridge.plan.diff.change import Change
from bridge.plan.diff.fixtures import fixture_changes
from bridge.plan.diff.pairs import Pairs
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError, Problem, Problems, gathered
from bridge.plan.risks import current_risks
from bridge.text import listed

_ALONG = "added", "lost", "resized", "length", "wiring"  # the changes that can put other pixels under a repair


class Taken(NamedTuple):
    """With no changes, the content is the mapping's own."""

    content: bytes
    changes: list[Change]
    notes: list[str]
    warnings: list[str]


def take_into(content: bytes, file: str, draft: Draft, choices: Choices) -> Taken:
    """Raises MappingError for the mapping as it is, and Refused if the patch does not go into it."""
    old = Revision.of(content, file)
    merger = Merger(lineup := Lineup(old, draft, choices))
    text, notes = _merged(merger, content)
    try:
        new = Revision.of(result := dressed(text, content), file)
    except MappingError as error:
        lines = MappingError(file, _at_old_lines(error.problems, text, text_of(content))).lines
        raise Refused(
            f"{file} would not load with this patch, so it is left as it is. Mend these first:", *lines
        ) from None
    if spared := _unchanged(old.plan, new.plan):  # such a chain keeps its own words, if those still say the same
        with suppress(MappingError, Refused):
            text, fewer = _merged(merger, content, spared)
            plainer = Revision.of(shorter := dressed(text, content), file)
            if len(_unchanged(new.plan, plainer.plan, "place")) == len(new.plan.chains):
                new, result, notes = plainer, shorter, fewer
    changes = differences(old, new)
    known = {_words(each) for each in old.plan.warnings}
    fresh = gathered([each for each in new.plan.warnings if _words(each) not in known])
    warnings = [
        *_rises(old.plan, new.plan),
        *_repairs(new.plan, changes),
        *(f"line {each.line}: {each.message}" for each in fresh),
    ]
    return Taken(
        result if changes else content, changes, list(dict.fromkeys([*merger.remarks, *notes, *lineup.notes])), warnings
    )


def _merged(merger: Merger, content: bytes, spared: frozenset[str] = frozenset()) -> tuple[str, list[str]]:
    text = text_of(content)
    for written_out in False, True:
        text = without_aliases(text, {"chains", "scenes", "schedule", "inputs"}) if written_out else text
        root, notes = merger.merged(text, spared)
        if _means(new := rewrite(root), root):
            return new, notes + ["aliases of what has changed are now written out"] * written_out
    raise Refused(
        "the mapping is written in a way that cannot be changed safely, so it is left as it is; import to a new file "
        "with -o, and copy its chains across"
    )


def _means(text: str, wanted: Keys) -> bool:
    try:
        tree = read_tree(text, problems := Problems(""))
    except MappingError:
        return False
    return not problems.errors and all(tree.get(key) == wanted.get(key) for key in Mapping.model_fields)


def _unchanged(old: Plan, new: Plan, *besides: str) -> frozenset[str]:
    """The chains with no change but of these kinds, or one that other chains cause."""
    pairs = Pairs(old, new)
    changes = *moves(pairs), *chain_changes(pairs), *fixture_changes(pairs)
    touched = {each.chain for each in changes if each.kind not in ("clip", "ddp", *besides)}
    touched |= {pairs.chain_now(was).name for was, now in pairs.fixtures.both if was.chain != now.chain}
    return frozenset(chain.name for chain in new.chains if chain.name not in touched)


def _words(problem: Problem) -> str:
    return re.sub(r"line \d+", "", problem.message)


def _at_old_lines(problems: list[Problem], new: str, old: str) -> Iterator[Problem]:
    """The new text is in no file, so each problem is told at the line that it came from, if there is one."""
    lines = {
        after + onward + 1: min(before + onward + 1, end)
        for _, before, end, after, stop in SequenceMatcher(None, old.split("\n"), new.split("\n")).get_opcodes()
        for onward in range(stop - after)
        if end > before
    }

    def named(match: re.Match[str]) -> str:
        return f"line {lines[int(match[1])]}" if int(match[1]) in lines else "a new line"

    for each in problems:
        yield replace(each, line=lines.get(each.line or 0), message=re.sub(r"line (\d+)", named, each.message))


def _rises(old: Plan, new: Plan) -> Iterator[str]:
    """What the page would ask about before a save. Each controller has pins of its own."""
    risks = (each for node in new.nodes or [""] for each in current_risks(old.for_node(node), new.for_node(node)))
    yield from dict.fromkeys(risks)


def _repairs(plan: Plan, changes: list[Change]) -> Iterator[str]:
    touched = {each.chain for each in changes if each.kind in _ALONG}
    for chain in (each for each in plan.chains if each.name in touched):
        for repair in chain.repairs:
            under = chain.fixture_pixels[list(repair.pixels) or [max(repair.after - 1, 0)], 0].tolist()
            names = listed(dict.fromkeys(chain.fixtures[index].name if index >= 0 else "no fixture" for index in under))
            yield (
                f"line {repair.line}: the pixels of chain {chain.name} have changed, but its repair stays "
                f"({repair.text}), and now lies in {names}; check that it still holds"
            )

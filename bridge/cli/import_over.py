"""`import` where there is a mapping already: into it, or with --force over it."""

import re
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from bridge.cli.files import Exists, check_free, create
from bridge.files import keep_copy, write_atomically
from bridge.formats.imports.draft import Draft
from bridge.formats.revisions.into import take_into
from bridge.formats.revisions.lineup import Choices
from bridge.formats.revisions.revision import Revision, differences
from bridge.mapping.keys.model import Chain, Inputs, Mapping, Web
from bridge.mapping.load import read_file
from bridge.mapping.syntax.tree import Block, read_tree
from bridge.mapping.text_edit import text_of
from bridge.plan.diff.change import sentences
from bridge.plan.problems import MappingError, Problems
from bridge.text import counted, printable

LINES_SHOWN = 20
_OF_THE_PATCH = {"name", "pixels", "chips", "patch", "chains", "universe", "address", "version"}


def into_options(function: Any) -> Any:
    for name, metavar, what, more in (
        ("--keep", "CHAIN", "With --into: a chain that stays although FILE lacks it.", {"multiple": True}),
        ("--node", "NAME", "With --into: the controller that drives FILE's chains.", {}),
        (
            "--into",
            "MAPPING",
            "Take the new patch into this mapping, and keep the rest.",
            {"type": click.Path(path_type=Path, readable=False)},
        ),
    ):
        function = click.option(name, metavar=metavar, help=what, **more)(function)
    return function


def import_into(draft: Draft, mapping: Path, output: Path | None, choices: Choices) -> None:
    """Raises Refused."""
    if output and output.exists() and mapping.exists() and output.samefile(mapping):
        output = None
    if output:
        check_free(output, choices.force)
    if mapping.exists() and not mapping.is_file():
        raise Exists(printable(f"{mapping} is not a plain file; name the mapping"))
    before = read_file(mapping)
    taken = take_into(before, str(mapping), draft, choices)
    _say([*draft.understood, *sentences(taken.changes)])
    _say(_capped("Note", taken.notes))
    _say(_capped("Warning", taken.warnings))
    if output:
        if output.is_file():
            keep_copy(output)
        create({output: taken.content}, force=choices.force)
        output.chmod(mapping.stat().st_mode & 0o777)  # it holds the same secrets
    elif not taken.changes:
        _say([f"{mapping} is up to date"])
    elif read_file(mapping) != before:
        raise Exists(printable(f"{mapping} was changed meanwhile, so it is left as it is; import again"))
    else:
        copy = keep_copy(mapping)
        write_atomically(mapping, taken.content)
        _say([f"Updated {mapping}. The old one is kept as {copy}"])


def write_over(file: Path, output: Path, content: bytes, force: bool) -> None:
    """The mapping that --force replaces is kept beside it."""
    check_free(output, force)
    before = read_file(output) if output.is_file() else content
    if before == content:
        create({output: content}, force=force)
        return
    try:
        changes = differences(Revision.of(before, str(output)), Revision.of(content, str(output)))
    except MappingError:
        changes = []
    renamed = {str(each.old): str(each.new) for each in changes if each.kind == "renamed" and not each.fixture}
    dropped = list(_dropped(before, content, renamed))
    copy = keep_copy(output)
    create({output: content}, force=force)
    _say(sentences([each for each in changes if each.kind != "other"]))
    if dropped:
        _say([f"Warning: --force has dropped {'; '.join(dropped)}."])
    back = f"--into {shlex.quote(str(copy))} -o {shlex.quote(str(output))} --force"
    _say([f"The old one is kept as {copy}. To keep all of it but the patch, import {file} again with {back}"])


def _dropped(old: bytes, new: bytes, renamed: dict[str, str]) -> Iterator[str]:
    """It names keys, and no values. It goes by the text, since either side may not load."""
    try:
        texts = text_of(old), text_of(new)
        before, after = (read_tree(text, Problems("")) for text in texts)
    except MappingError:
        return
    if not isinstance(before, Block):
        return
    for key in (key for key in Mapping.model_fields if key in before and key not in _OF_THE_PATCH):
        inner = before[key] if isinstance(before[key], Block) else {}
        if key in ("web", "inputs"):
            known = [each for each in (Web if key == "web" else Inputs).model_fields if each in inner]
            if lost := [each for each in known if each not in after.get(key, ())]:
                yield f"`{key}` ({', '.join(lost)})"
            elif key not in after:
                yield f"`{key}`"
        elif key not in after:
            yield f"`{key}`"
    had, has = _chain_keys(before), _chain_keys(after)
    for key, chains in had.items():
        everywhere = len(has.get(key, ())) == len(after["chains"])
        if not everywhere and (lost := [name for name in chains if renamed.get(name, name) not in has.get(key, ())]):
            yield f"`{key}` on {counted(len(lost), 'chain')}"
    comments = [
        {line.partition("#")[2] for line in text.split("\n") if re.search(r"(?<!\S)# ", line)} for text in texts
    ]
    if lost := [
        each
        for each in comments[0] - comments[1]
        if not each.startswith((" Imported from", " - ", "   ", " Not carried"))
    ]:
        yield counted(len(lost), "comment")


def _chain_keys(tree: Block) -> dict[str, list[str]]:
    """The chains that have each key, themselves or on a run."""
    found: dict[str, list[str]] = {}
    for chain in _blocks(tree.get("chains")):
        keys = {key for each in (chain, *_blocks(chain.get("patch"))) for key, value in each.items() if value}
        for key in (key for key in Chain.model_fields if key in keys and key not in _OF_THE_PATCH):
            found.setdefault(key, []).append(str(chain.get("name")))
    return found


def _blocks(value: object) -> list[Block]:
    return [each for each in value if isinstance(each, Block)] if isinstance(value, list) else []


def _capped(label: str, lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - LINES_SHOWN} more"] * (len(lines) > LINES_SHOWN)
    return [f"{label}: {line}" for line in [*lines[:LINES_SHOWN], *more]]


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line))

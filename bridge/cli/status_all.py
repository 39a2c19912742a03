"""`status --all`."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

import click

from bridge.cli.tables import print_table, say
from bridge.fleet.client import Failed
from bridge.fleet.survey import Answer, Digests, Note, Row, rows, survey
from bridge.mapping.digest import mapping_digest
from bridge.mapping.load import parse_mapping, read_file
from bridge.store.digests import clip_files, clips_digest
from bridge.text import listed, printable


def show_all(mapping: Path, as_json: bool, styles: Mapping[str, str]) -> bool:
    """Returns whether all is well."""
    plan = parse_mapping(content := read_file(mapping), str(mapping))
    if not plan.controllers:
        fix = "give each chain a `node`, or list them under `controllers`"
        raise click.UsageError(printable(f"{mapping} names no controller; {fix}"))
    if missing := [name for name, path in clip_files(plan).items() if not os.path.isfile(path)]:
        click.echo(printable(f"The clips are not compared, because this computer lacks {listed(missing)}."), err=True)
    wanted = Digests(mapping_digest(content), None if missing else clips_digest(plan))
    answers = survey(plan.controllers)
    found = rows(answers, wanted)
    if as_json:
        pairs = zip(found, answers.values(), strict=True)
        click.echo(json.dumps({row.node: _for_scripts(row, answer) for row, answer in pairs}, indent=2))
    else:
        _print(found, styles)
    return all(row.health == "ok" for row in found)


def _for_scripts(row: Row, answer: Answer | Failed) -> dict[str, object]:
    if isinstance(answer, Failed):
        return {"error": str(answer)}
    clock = dict(zip(("clock_offset_s", "clock_within_s"), row.offset or (None, None), strict=True))
    return {**answer.sent, "compared": {"health": row.health, "mapping": row.mapping, "clips": row.clips, **clock}}


def _print(found: list[Row], styles: Mapping[str, str]) -> None:
    print_table(
        ("Node", "Health", "Console", "Scene", "Version", "Mapping", "Clips", "Clock"),
        ((r.node, r.health, r.console, r.scene, r.version, r.mapping, r.clips, r.clock) for r in found),
    )
    nodes: dict[Note, list[str]] = {}
    for row in found:
        for note in row.notes:
            nodes.setdefault(note, []).append(row.node)
    say()
    if any(row.clock for row in found):
        say("Each clock is measured against the controllers' median.")
    for note in sorted(nodes, key=lambda note: note.severity != "fault"):
        say(f"{listed(nodes[note], most=len(found))}: {note.text}", styles[note.severity], soft_wrap=True)

import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import BinaryIO

import click

from bridge.cli.common import mapping_argument
from bridge.fleet.client import Unreachable
from bridge.fleet.parcel import Parcel
from bridge.fleet.push import Push
from bridge.fleet.target import NeedsToken, Target
from bridge.text import counted, listed, printable

TOKENS_BYTES = 1 << 16
TRIES = 3  # at typing a token


@click.command("push")
@mapping_argument
@click.option("--partial", is_flag=True, help="Go on without the controllers that refuse or cannot be reached.")
@click.option("--yes", is_flag=True, help="Do not ask first.")
@click.option(
    "--tokens",
    type=click.File("rb"),
    metavar="FILE",
    help="The present tokens that differ from the mapping's: a line of NODE: TOKEN for each. - is the standard input.",
)
def command(mapping: Path, partial: bool, yes: bool, tokens: BinaryIO | None) -> None:
    """Give a mapping and its clips to all its controllers.

    None takes it up until all have checked and stored it. It is always safe to run this again.

    It exits with 0 if all run the mapping, with 1 if any does not, and with 2 if the mapping is wrong.
    """
    parcel = Parcel(mapping)
    push = Push(parcel, partial)
    if tokens:
        _read_tokens(tokens, push.targets)
    for name in parcel.missing:
        _say(f"The clip {name} cannot be read on this computer, so each controller keeps what it has.")
    _say(f"Checking {mapping} with {counted(len(push.targets), 'controller')}.")
    push.check(push.targets)
    _ask_for_tokens(push, partial)
    if push.due and not push.blocked:
        for name in dict.fromkeys(name for each in push.due for name in each.verdict.needs):
            parcel.verify(name)
        _tell(push, parcel)
        if yes or _agrees(push):
            try:
                push.carry_out()
            except KeyboardInterrupt:
                known = "Some may run the new mapping; push again" if push.activated else "No controller has changed"
                raise click.ClickException(f"the push was broken off. {known}") from None
    raise click.exceptions.Exit(_report(push))


def _say(line: str) -> None:
    click.echo(printable(line))


def _read_tokens(file: BinaryIO, targets: list[Target]) -> None:
    """An error quotes nothing, since any word may be a token."""
    if len(content := file.read(TOKENS_BYTES + 1)) > TOKENS_BYTES:
        raise click.UsageError(f"--tokens has more than {TOKENS_BYTES >> 10} KiB; give a file of NODE: TOKEN lines")
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    by_node = {each.controller.node.casefold(): each for each in targets}
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line and not line.startswith("#"):
            if not (match := re.fullmatch(r"([^:]+):\s*(.+)", line)) or not match[2].isprintable():
                raise click.UsageError(f"line {number} of --tokens cannot be read; write NODE: TOKEN")
            if target := by_node.get(match[1].strip().casefold()):
                target.tokens = [re.sub(r"""^(["'])(.+)\1$""", r"\2", match[2]), match[2]]  # as copied from a mapping


def _ask_for_tokens(push: Push, partial: bool) -> None:
    for again in range(TRIES if sys.stdin.isatty() else 0):
        locked = [each for each in push.targets if isinstance(push.failed.get(each), NeedsToken)]
        if not locked or (len(locked) < len(push.failed) and not partial):
            later = NeedsToken("it has a token of its own, which `push` asks for once the others are ready")
            push.failed |= dict.fromkeys(locked, later)
            return
        found = "It is under `web` in its /etc/pixelbridge/show.yaml. Enter alone leaves one out."
        _say("That was not the token." if again else f"Each of these has a token of its own. {found}")
        typed = {each: _typed(each) for each in locked}
        for each, token in typed.items():
            each.tokens = [token] if token else each.tokens
        push.check([each for each in locked if typed[each]])
        if not all(typed.values()):
            return


def _typed(target: Target) -> str:
    question = printable(f"The present token of {target.controller.node} ({target.controller.host})")
    return "".join(filter(str.isprintable, click.prompt(question, "", hide_input=True, show_default=False))).strip()


def _names(targets: list[Target], push: Push) -> str:
    if len(targets) == len(push.targets) > 1:
        return "All"
    return listed([each.controller.node for each in targets], len(targets))


def _tell(push: Push, parcel: Parcel) -> None:
    """What holds for several is said once."""
    notes = defaultdict(list)
    for each in push.targets:
        if each in push.failed:
            notes[f"Left out: {push.failed[each]}".partition("\n")[0]].append(each)
    for each in push.due:
        for note in each.verdict.notes:
            notes[note].append(each)
        if lacks := each.verdict.lacks:
            notes[f"Lacks {listed(lacks)} too, so that cannot play. Check the name under `looks`."].append(each)
        if needs := each.verdict.needs:
            notes[f"Sends {listed(needs)} ({sum(parcel.sizes[name] for name in needs) / 1e6:.1f} MB)."].append(each)
    for note, targets in notes.items():
        _say(f"  {_names(targets, push)}: {note}")


def _agrees(push: Push) -> bool:
    try:
        return click.confirm(f"Change {counted(len(push.due), 'controller')}?")
    except click.Abort:
        click.echo("\nThere was no answer. In a script, add --yes.")
        return False


def _report(push: Push) -> int:
    """Says who runs what, and returns the exit status."""
    width, running, lacking = max(len(each.controller.node) for each in push.targets), 0, False
    for each in push.targets:
        why = push.failed.get(each)
        if isinstance(why, Unreachable) and each in push.activated:
            state = f"NOT KNOWN: {why}"
        elif not why and (each.verdict.runs or each in push.activated):
            state, running = "runs this mapping" + " already" * each.verdict.runs, running + 1
            if lacks := each.verdict.lacks:
                state, lacking = f"{state}, but LACKS {listed(lacks)}", True
        else:
            state = f"NOT CHANGED: {why}" if why else "not changed, but can run it"
        for number, line in enumerate(state.split("\n")):
            _say(f"{'' if number else each.controller.node:{width}}  {line}")
    if running == len(push.targets):
        _say(f"Every controller runs this mapping{', but not with all its clips' * lacking}.")
        return 0
    if push.activated:
        _say(f"This mapping runs on {running} of {len(push.targets)}. Push again when the others are ready.")
    else:
        others = " Mend that and push again, or go on without them with --partial." * bool(push.blocked and push.due)
        _say(f"No controller has changed.{others}")
    return 1

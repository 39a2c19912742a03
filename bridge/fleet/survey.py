"""One row for each controller, for `status --all` and the page's Controllers view. It needs no token."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from bridge.fleet.client import TIMEOUT_S, Failed, Reply, on_each, request
from bridge.fleet.clock import APART_S, Offset, against_median, offset_of
from bridge.health.judge import judge
from bridge.plan.controllers import Controller
from bridge.plan.problems import quoted
from bridge.status import Status
from bridge.text import listed, printable

WITHIN_S = TIMEOUT_S + 0.5  # for the whole answer, also one that trickles in
MOST_NOTES, NOTE_LETTERS, CELL_LETTERS = 5, 400, 60

Match = Literal["same", "differs", "unknown", ""]


class Note(NamedTuple):
    """Something that is wrong with one controller."""

    severity: str  # "fault" or "warning"
    text: str


class Digests(NamedTuple):
    """Of a mapping and its clips. None is unknown."""

    mapping: str | None
    clips: str | None


@dataclass(frozen=True)
class Row:
    """One controller, in words. What is not known is empty."""

    node: str
    page: str
    health: Literal["ok", "warning", "fault", "asking"]
    notes: tuple[Note, ...] = ()  # the worst first
    console: str = ""
    scene: str = ""
    version: str = ""
    mapping: Match = ""
    clips: Match = ""
    clock: str = ""
    offset: Offset | None = None  # from the median


class Answer(NamedTuple):
    """What one controller said, before it is compared with the others."""

    row: Row
    digests: Digests
    clock: Offset | None  # against this computer's
    sent: dict[str, Any]  # its status, as it came


def ask(controller: Controller) -> Answer:
    """Raises Failed."""
    return _read(controller, _fetch(controller))


def survey(controllers: Iterable[Controller]) -> dict[Controller, Answer | Failed]:
    """All are asked at once, so the dead cost one timeout between them. The order is kept.

    The replies are read only when all have come, or that work would count as the others' delay and blur their clocks.
    """
    replies = dict(on_each(asked := list(controllers), _fetch, WITHIN_S))
    answers: dict[Controller, Answer | Failed] = {}
    for each in asked:
        try:
            answers[each] = reply if isinstance(reply := replies[each], Failed) else _read(each, reply)
        except Failed as error:
            answers[each] = error
    return answers


def _fetch(controller: Controller) -> Reply:
    return request(controller, "GET", "/api/status")


def _read(controller: Controller, reply: Reply) -> Answer:
    if reply.status != 200:
        raise Failed(f"{controller.address} gives no status, but the error {reply.status}: {reply.text}")
    sent = reply.json()
    try:
        status = Status.from_json(reply.body)
        if status.node.casefold() != controller.node.casefold():
            fix = "correct its address in `controllers`, or its host name"
            raise Failed(printable(f"{controller.address} answers as {quoted(status.node)}; {fix}"))
        row = _own_row(controller, status)
    except (ValueError, TypeError, AttributeError, LookupError):  # a field of another kind than a bridge sends
        raise Failed("its status cannot be read; check its address and port under `controllers`") from None
    return Answer(row, Digests(status.mapping_digest, status.clips_digest), offset_of(reply), sent)


def rows(answers: Mapping[Controller, Answer | Failed | None], wanted: Digests) -> list[Row]:
    """None stands for an answer that is still awaited."""
    clocks = {each: answer.clock for each, answer in answers.items() if isinstance(answer, Answer) and answer.clock}
    offsets = against_median(clocks)
    return [
        _compared(answer, wanted, offsets.get(each))
        if isinstance(answer, Answer)
        else Row(each.node, _page(each), "fault", (Note("fault", str(answer)),))
        if answer
        else Row(each.node, _page(each), "asking")
        for each, answer in answers.items()
    ]


def _page(controller: Controller) -> str:
    return f"http://{controller.address}/" if controller.host else ""


def _own_row(controller: Controller, status: Status) -> Row:
    problems = status.problems or judge(status)  # an older bridge lists none
    notes = [
        Note(each.severity, _cut("; ".join(filter(None, (each.title, each.text, each.fix))), NOTE_LETTERS))
        for each in problems
        if each.severity in ("fault", "warning")
    ]
    if more := notes[MOST_NOTES:]:
        notes[MOST_NOTES:] = [Note(more[0].severity, f"Its page lists {len(more)} more")]
    senders = dict.fromkeys(s.name or s.address for each in status.universes for s in each.sources if s.winning)
    silence = "lost" if any(each.state == "lost" for each in status.universes) else "none"
    level = f" at {status.level:g}%" * (status.level < 100)
    cells = listed(senders, most=1) if senders else silence, (status.scene or "none") + level, status.version
    console, scene, version = (_cut(each, CELL_LETTERS) for each in cells)
    return Row(controller.node, _page(controller), "ok", tuple(notes), console, scene, version)


def _compared(answer: Answer, wanted: Digests, offset: Offset | None) -> Row:
    mapping, clips = map(_match, answer.digests, wanted)
    notes = list(answer.row.notes)
    if differing := [name for name, match in (("mapping", mapping), ("clips", clips)) if match == "differs"]:
        verb = "differs" if differing == ["mapping"] else "differ"
        notes.append(Note("warning", f"Its {listed(differing)} {verb}; push the right mapping to all"))
    if offset and offset.beyond(APART_S):
        notes.append(Note("warning", "Its clock is apart from the others; run `pixelbridge doctor` on it"))
    faulty = any(note.severity == "fault" for note in notes)
    return replace(
        answer.row,
        health="fault" if faulty else "warning" if notes else "ok",
        notes=tuple(notes),
        mapping=mapping,
        clips=clips,
        clock=offset.text if offset else "",
        offset=offset,
    )


def _match(digest: str | None, wanted: str | None) -> Match:
    return "unknown" if digest is None or wanted is None else "same" if digest == wanted else "differs"


def _cut(text: str, most: int) -> str:
    return printable(text if len(text) <= most else text[: most - 3] + "...")

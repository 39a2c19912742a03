"""How `go` reaches a bridge: one line of JSON each way, on a socket that every user of the controller may use."""

import contextlib
import json
import time
from collections.abc import Iterator
from io import BufferedReader
from typing import TYPE_CHECKING, NamedTuple

from bridge.ipc.supervisor import BadCue, check_percent
from bridge.supervisor.sockets import PATIENCE_S, answer_of, serve

if TYPE_CHECKING:
    from bridge.supervisor.cues.scenes import Scenes

SUFFIX = "/go"
LONGEST_LINE = 4096


class Cue(NamedTuple):
    """What `go` asks for."""

    scene: str | None = None
    release: bool = False
    percent: float | None = None


def serve_cues(scenes: "Scenes") -> None:
    def answer(asked: BufferedReader) -> Iterator[bytes]:
        refusal = called = None
        try:
            cue = Cue(**json.loads(asked.readline(LONGEST_LINE)))
            if cue.percent is not None:
                check_percent(cue.percent)  # first, so that a cue that is refused changes nothing
            if cue.scene is not None:
                called = scenes.call(str(cue.scene), "`go`")
            elif cue.release:
                scenes.release("`go`")
            if cue.percent is not None:
                scenes.set_percent(cue.percent)
        except BadCue as error:
            refusal = str(error)
        except (ValueError, TypeError, RecursionError):
            refusal = "the bridge did not understand the cue; is the scene's name too long?"
        if called:
            time.sleep(scenes.wait_s(called))  # `go` asks for the status next
        yield json.dumps(refusal).encode()

    serve(SUFFIX, answer, patience_s=1)


def send_cue(pid: int, cue: Cue) -> str | None:
    """Returns why it was refused."""
    line = json.dumps(cue._asdict()).encode() + b"\n"
    with contextlib.suppress(OSError, ValueError), answer_of(pid, SUFFIX, PATIENCE_S, line) as answer:
        refusal: str | None = json.loads(answer.read(1 << 16))
        return refusal
    return "the bridge does not answer; if it is older than this command, restart it"

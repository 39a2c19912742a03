"""What is wrong with the clips: in the status for as long as it lasts, and in the log once."""

import os
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from bridge.files import stamp
from bridge.plan.plan import Plan
from bridge.store.clips import clip_fault
from bridge.text import Report, printable


@dataclass
class _Verdict:
    """What is wrong with a clip's file as it was at `stamp`."""

    stamp: object
    fault: str | None = None
    in_play: bool = False  # only playing showed the fault, so a sound header does not clear it
    said: set[str] = field(default_factory=set)  # the kinds of fault that the log has had


class ClipWatch:
    """Any thread may call it. While clips are `arriving`, their mapping may run a moment before they are in place."""

    def __init__(self, report: Report, arriving: Callable[[], bool] = lambda: False) -> None:
        self._report, self._arriving, self._lock = report, arriving, threading.Lock()
        self._plan: Plan | None = None
        self._verdicts: dict[str, _Verdict] = {}  # by path

    def follow(self, plan: Plan) -> None:
        """A mapping has been taken up. A clip that it will need tonight is named now."""
        self._plan = plan
        for path in _paths(plan):
            self.judge(path)

    def faults(self) -> list[str]:
        """Of the mapping's clips. A file that has changed is judged again."""
        found = []
        for path in _paths(self._plan) if self._plan else ():
            if path not in self._verdicts or self._verdicts[path].stamp != stamp(path):
                self.judge(path)
            if fault := self._verdicts[path].fault:
                found.append(printable(f"the clip {path} {fault}"))
        return found

    def judge(self, path: str, fault: str | None = None) -> None:
        """`fault` is one that the decoder has met. Without one, the header is compared with the mapping."""
        if fault == "does not exist" and (self._arriving() or os.path.exists(path)):
            return
        in_play = bool(fault) and fault != "does not exist"  # it may come later, and the next look will tell
        if not fault and (plan := self._plan):
            faults = (clip_fault(plan, look) for look in plan.clips if str(look.path(plan.file)) == path)
            fault = next(filter(None, faults), None)
        with self._lock:
            now = stamp(path)
            verdict = self._verdicts.get(path) or _Verdict(now)
            changed = verdict.stamp != now
            if in_play or changed or not verdict.in_play:
                self._verdicts[path] = _Verdict(now, fault, in_play, verdict.said)
            if fault:
                kind = re.sub(r"\d+|\(.*\)", "", fault)  # a file that is being copied is cut short at many sizes
                if kind not in verdict.said:
                    verdict.said.add(kind)
                    self._report("warning", f"the clip {path} {fault}")
            elif changed and verdict.said:
                verdict.said.clear()
                self._report("info", f"the clip {path} has changed, and is taken up")


def _paths(plan: Plan) -> list[str]:
    return list(dict.fromkeys(str(look.path(plan.file)) for look in plan.clips))

"""One line of the doctor's report."""

from dataclasses import dataclass
from typing import Literal

from bridge.plan.problems import Problem

Verdict = Literal["ok", "warning", "problem"]


@dataclass(frozen=True)
class Finding:
    """What was found, and how to mend it."""

    verdict: Verdict
    text: str
    fix: str = ""
    until_reboot: bool = False  # `doctor --fix` and a reboot mend it

    @classmethod
    def of(cls, problem: Problem, until_reboot: bool = False) -> "Finding":
        text, _, fix = problem.message.partition("; ")
        return cls("warning" if problem.warning else "problem", text, fix, until_reboot)

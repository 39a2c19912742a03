"""Changes that come from outside: a save from the page, a push or a restore. One is staged at a time."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from bridge.ipc.supervisor import STAGED_S, NotSaved, Proposal
from bridge.plan.problems import Problem
from bridge.store.clip_folder import ClipRefused
from bridge.store.mapping_file import fix_for
from bridge.supervisor.deploy.deploy import Change, Deploy, NotTaken, Outdated
from bridge.supervisor.deploy.reload import Reloader, lacking
from bridge.supervisor.log import Log
from bridge.supervisor.runner import Runner

_REFUSALS = NotTaken, Outdated, ClipRefused, OSError


@dataclass
class _Waiting:
    """A staged change, and whose it is."""

    ticket: str
    proposal: Proposal
    change: Change
    until: float


class Changes:
    """`SupervisorCalls` describes its methods, which run on the main thread.

    A staged change keeps others out, so two pushes cannot each take some of the controllers. Only a save to the file
    itself goes ahead of it.
    """

    def __init__(self, mapping: Path, deploy: Deploy, reloader: Reloader, runner: Runner, log: Log) -> None:
        self._path, self._deploy, self._reloader, self._runner, self._log = mapping, deploy, reloader, runner, log
        self._waiting: _Waiting | None = None

    def save(self, proposal: Proposal) -> NotSaved | None:
        staged = self._stage(proposal)
        return staged if isinstance(staged, NotSaved) else self.activate(staged.ticket)

    def stage(self, proposal: Proposal) -> str | NotSaved:
        """Others will go ahead on its word, so it also looks for what only running the change would miss."""
        if isinstance(staged := self._stage(proposal), NotSaved):
            return staged
        if lack := lacking(staged.change.show.plan, self._runner.show.plan, self._runner.simulate):
            self.abort(staged.ticket)
            return NotSaved(problems=(Problem(None, lack),))
        return staged.ticket

    def keep(self, ticket: str) -> bool:
        if waiting := self._staged(ticket):
            waiting.until = time.monotonic() + STAGED_S
        return bool(waiting)

    def activate(self, ticket: str) -> NotSaved | None:
        if not (waiting := self._staged(ticket)):
            return NotSaved()
        before, self._waiting = self._runner.show, None
        try:
            self._deploy.activate(waiting.change)
        except _REFUSALS as why:
            outcome = self._refusal(why)
        else:
            self._log.say("info", f"{waiting.proposal.who} {waiting.proposal.did}", fold=False)
            self._reloader.accept()
            return None
        if self._runner.show is not before:
            error = f"{self._path}: a text from the page runs, but is not in the file; save the file again"
            self._reloader.errors = [error]
            self._log.say("error", error, fold=False)
        return outcome

    def abort(self, ticket: str) -> None:
        if self._staged(ticket):
            self._deploy.abort()
            self._waiting = None

    def expire(self) -> float | None:
        """A chore for the loop."""
        if not (waiting := self._staged()):
            return None
        if (left_s := waiting.until - time.monotonic()) > 0:
            return left_s
        self.abort(waiting.ticket)
        self._log.say("warning", f"a push from {waiting.proposal.who} was broken off, and has changed nothing here")
        return None

    def _staged(self, ticket: str | None = None) -> _Waiting | None:
        if self._waiting and self._waiting.change is not self._deploy.staged:
            self._waiting = None
        return self._waiting if self._waiting and ticket in (None, self._waiting.ticket) else None

    def _stage(self, proposal: Proposal) -> _Waiting | NotSaved:
        if (other := self._staged()) and (other.proposal.content, other.proposal.key) != (
            proposal.content,
            proposal.key,
        ):
            why = f"A push from {other.proposal.who} is under way. If it was broken off, it ends within {STAGED_S:g} s."
            return NotSaved(busy=f"{why} Then try again.")
        if proposal.reloads != self._runner.reloads:
            return NotSaved()
        try:
            change = self._deploy.stage(proposal.content, proposal.replaces, proposal.clips)
        except _REFUSALS as why:
            return self._refusal(why)
        self._waiting = _Waiting(os.urandom(16).hex(), proposal, change, time.monotonic() + STAGED_S)
        return self._waiting

    def _refusal(self, why: Exception) -> NotSaved:
        if isinstance(why, NotTaken):
            return NotSaved(problems=tuple(why.error.problems))
        if isinstance(why, OSError):
            self._log.say("error", f"a save from the page cannot be written to {self._path}: {why.strerror}")
            return NotSaved(disk=f"Cannot save {self._path}: {why.strerror}. {fix_for(why)}. Nothing was changed.")
        return NotSaved(disk=str(why)) if isinstance(why, ClipRefused) else NotSaved()

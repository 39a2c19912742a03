"""The one way from a mapping's text to a running show: `stage` a change, and then `activate` or `abort` it.

    stage      parse and fit the text; put it and its clips on the disk under hidden names
    activate   run it; write the last good copy under a hidden name; seal the copy and the clips
               swap the text with the mapping's file; a restart drops the change before this, and finishes it after
               put the clips, the version and the copy in place

A mapping is good once it runs: its sockets are bound and its devices have taken a frame. Anything else leaves the show
that was running, now and after a reboot.
"""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bridge.board.board import board_for
from bridge.ipc.realtime import Refused
from bridge.mapping.load import parse_mapping
from bridge.output.show import Show, prepare
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError, Problem
from bridge.plan.risks import meaning_risks
from bridge.store.batch import Batch, recover
from bridge.store.clip_folder import ClipFolder
from bridge.store.copies import LastGood, Versions
from bridge.store.mapping_file import holds, own_file, replace_if_unchanged
from bridge.supervisor.deploy.fallback import gives_more, held_to, sign_of_a_cut
from bridge.supervisor.runner import Runner
from bridge.text import Report


class Good(NamedTuple):
    """A mapping that has run, and its text."""

    content: bytes
    show: Show


@dataclass(eq=False)
class NotTaken(Exception):
    """Why a mapping does not run."""

    error: MappingError
    plan: Plan | None = None  # if the text is valid
    looks_cut: bool = False  # it is taken up if the user confirms it
    tried: bool = False  # nothing is wrong with the text, but it would not run here
    may_pass: bool = False  # it lacks only an address, a port or a device, which may come later


class Outdated(Exception):
    """Someone else has changed the mapping meanwhile."""


@dataclass(frozen=True, eq=False)
class Change:
    """A staged mapping. The text waits to become `file`, if it `replaces` what that holds."""

    content: bytes
    show: Show
    replaces: bytes | None
    file: Path
    text: Batch
    clips: Batch


class Deploy:
    """Holds the last good mapping and at most one change. `being_written` tells whether an editor has the file open."""

    def __init__(
        self, mapping: Path, state_dir: Path | None, runner: Runner, report: Report, being_written: Callable[[], bool]
    ) -> None:
        self._mapping, self._runner, self._report, self._being_written = mapping, runner, report, being_written
        self.copy, self.versions = LastGood(state_dir, report), Versions(state_dir, report)
        self.good: Good | None = None
        self.staged: Change | None = None

    def recover(self, content: bytes) -> None:
        """At boot, with the file's content: finishes or drops a change that was cut off, and reads the copy."""
        for owner in {self._mapping.absolute(), Path(os.path.realpath(self._mapping))}:
            recover(owner, content)
        if self.copy.recover(content):
            self.versions.keep(self.copy.read())
        self.good = self._recall()

    def stage(
        self, content: bytes, replaces: bytes | None = None, clips: Mapping[str, Path] = {}, whole: bool = True
    ) -> Change:
        """Aborts any earlier change. Raises NotTaken, Outdated, ClipRefused or OSError, and then stages nothing.

        With `replaces`, the text is to be written in place of that one. `clips` are finished files on the mapping's
        disk, by the names that they are to get; they are moved into the change. The `ca_file` may be among them.
        Unless the text is known to be `whole`, it is refused if it looks half saved.
        """
        self.abort()
        show, good = self._prepare(content), self.good
        with self._contained():
            sign = good and not whole and sign_of_a_cut(content, show.plan, good.content, good.show.plan)
        if sign:
            raise NotTaken(self._error(sign), show.plan, looks_cut=True)
        file = self._mapping if replaces is None else own_file(self._mapping)
        change = self.staged = Change(content, show, replaces, file, Batch(file), Batch(self._mapping))
        try:
            if replaces is not None:
                if self._being_written() or not holds(file, replaces):
                    raise Outdated
                change.text.write(file.name, content, 0o660)  # a deleted file's mode. It holds the token
            ca_file = show.plan.mqtt and show.plan.mqtt.ca_file
            for name, path in clips.items():
                ClipFolder(self._mapping).place(name, is_clip=not ca_file or Path(ca_file) != Path(name))
                path.rename(change.clips.path(name))
        except Exception:
            self.abort()
            raise
        return change

    def activate(self, change: Change, last_resort: bool = False) -> None:
        """Runs and stores the change. Raises NotTaken, Outdated or OSError, and then the show before goes on.

        A `last_resort` has nothing to fall back on, so it runs even while some chains or its address are missing.
        """
        if change is not self.staged:
            raise Outdated
        before = self._runner.show if self._runner.started else None
        try:
            self._run(change.show, change.show if last_resort or not self.good else self.good.show)
            try:
                self._commit(change, last_resort)
            except Exception:
                self._go_back(before)
                raise
            self._finish(change)
        finally:
            self.abort()

    def abort(self) -> None:
        """Leaves nothing of the staged change."""
        if change := self.staged:
            change.text.discard()
            change.clips.discard()
        self.copy.discard()
        self.staged = None

    def run_held(self, plan: Plan) -> bool:
        """Tries to run a mapping that may be half saved, drawing no more than the last good one. It is not stored."""
        assert self.good
        with contextlib.suppress(NotTaken):
            with self._contained():
                show = prepare(held_to(plan, self.good.show.plan), self.good.show.board)
            self._run(show, known=show)
            return True
        return False

    def _run(self, show: Show, known: Show) -> None:
        """What is dark or missing in the `known` show does not count against this one."""
        if refusals := show.refusals_besides(known.dark):
            raise NotTaken(self._error(*refusals), show.plan)
        with self._contained(show.plan):
            self._runner.load(
                show,
                may_fail=known.dark if self._runner.started else known.devices,  # the engine adds the failing ones
                await_address=show.plan.inputs.listen == known.plan.inputs.listen,
            )

    def _commit(self, change: Change, last_resort: bool) -> None:
        """A last resort has not proved itself, so it replaces only a copy that would give more current."""
        good, content, replaces = self.good, change.content, change.replaces
        unless = None if replaces == content else replaces
        if not (last_resort and good and good.content != content) or gives_more(good.show.plan, change.show.plan):
            self.copy.stage(content, unless)
        if self._stale_copy_wins(change) and replaces is not None:
            why = f"{self.copy.fault}, so a restart would take this text for half saved and run the old one"
            raise NotTaken(self._error(Problem(None, f"{why}; mend that folder, or end the text with a comment")))
        change.clips.seal(unless)
        if replaces is not None:
            waiting = change.text.path(change.file.name)
            if self._being_written() or not replace_if_unchanged(change.file, waiting, replaces):
                raise Outdated

    def _finish(self, change: Change) -> None:
        if self.good and self.good.content != change.content:
            self._tell(self.good.show, change.show)
        self.good = Good(change.content, change.show)
        try:
            change.clips.finish()
        except OSError as error:
            change.clips.leave()
            self._report("error", f"cannot put the mapping's new clips in place: {error.strerror}; restart the bridge")
        self.versions.keep(change.content)
        self.copy.finish()
        self._stale_copy_wins(change)

    def _tell(self, old: Show, new: Show) -> None:
        """What a console's cues will now do otherwise. The change runs already, so nothing here may stop it."""
        from bridge.plan.diff.addresses import said_of_moves

        try:
            with self._contained():
                moves = [
                    f"the new mapping {each[0].lower()}{each[1:-1]}" for each in said_of_moves(old.whole, new.whole)
                ]
        except NotTaken as why:
            moves = [f"cannot tell which addresses have moved: {why.error.problems[0].message}"]
        for line in *meaning_risks(old.plan, new.plan), *moves:
            self._report("warning", line)

    def _stale_copy_wins(self, change: Change) -> bool:
        """Removes a copy that could not be replaced, if it would mislead a restart or give more current.

        Returns whether it is still there, and would run in place of the change.
        """
        if not (self.copy.fault and (stale := self._recall())):
            return False
        cut = sign_of_a_cut(change.content, change.show.plan, stale.content, stale.show.plan)
        if (cut or gives_more(stale.show.plan, change.show.plan)) and self.copy.remove():
            self._report("warning", "the last good copy was out of date and has been removed; there is none for now")
            return False
        return bool(cut)

    def _go_back(self, before: Show | None) -> None:
        self.abort()
        if before:
            with contextlib.suppress(NotTaken):
                self._run(before, known=before)
        if self.good and self.copy.fault:  # the copy may have been removed
            self.copy.stage(self.good.content)
            self.copy.finish()

    def _recall(self) -> Good | None:
        with contextlib.suppress(NotTaken):  # such a copy is no help, but must not stop a mapping that works
            return Good(content := self.copy.read(), self._prepare(content))
        return None

    def _prepare(self, content: bytes) -> Show:
        with self._contained():
            plan = parse_mapping(content, str(self._mapping))
            return prepare(plan, board_for(self._runner.simulate, self._runner.board_kind), self._runner.node)

    @contextlib.contextmanager
    def _contained(self, plan: Plan | None = None) -> Iterator[None]:
        """Whatever a mapping causes, the show goes on."""
        try:
            yield
        except MappingError as error:
            raise NotTaken(error.with_traceback(None)) from None  # which would keep all that was parsed in memory
        except Refused as refusal:
            problem = Problem(refusal.line, str(refusal))
            raise NotTaken(self._error(problem), plan, tried=True, may_pass=refusal.may_pass) from None
        except MemoryError:
            problem = Problem(None, "there is not enough memory for this mapping; make it smaller")
            raise NotTaken(self._error(problem)) from None
        except Exception as error:
            problem = Problem(None, f"this mapping met a bug; please report it: {error!r:.300}")
            raise NotTaken(self._error(problem)) from None

    def _error(self, *problems: Problem) -> MappingError:
        return MappingError(str(self._mapping), problems)

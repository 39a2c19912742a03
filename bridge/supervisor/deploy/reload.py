"""When a mapping is taken up, and what the log and the status say of it."""

import errno
import os
import time
from dataclasses import dataclass

from bridge.ipc.realtime import Refused
from bridge.mapping.load import read_file
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError
from bridge.supervisor.claims import claimant
from bridge.supervisor.deploy.deploy import Deploy, NotTaken
from bridge.supervisor.deploy.fallback import gives_more
from bridge.supervisor.deploy.watch import Watcher
from bridge.supervisor.log import Log
from bridge.supervisor.loop import Loop
from bridge.supervisor.runner import Runner
from bridge.supervisor.watches.addresses import bind_error

LOOK_AGAIN_S = 1.0
LONGEST_PAUSE_S = 120.0
_FALLEN_BACK = "is broken, so the bridge is RUNNING THE LAST GOOD MAPPING; mend the file"
_HELD = "runs within the power that the last good mapping may draw, since that one would give its LEDs more current"


@dataclass
class _Retry:
    """A mapping that waits for an address, a port or a device."""

    content: bytes
    plan: Plan
    pause_s: float
    at: float


class Reloader:
    """Takes a mapping up at boot, when its file is saved, on SIGHUP, and when what it lacked has come."""

    def __init__(self, watcher: Watcher, deploy: Deploy, runner: Runner, loop: Loop, log: Log) -> None:
        self._watcher, self._deploy, self._runner, self._loop, self._log = watcher, deploy, runner, loop, log
        self._path = watcher.path
        self.errors: list[str] = []  # why the file on disk is not the mapping that runs
        self._doubted: tuple[bytes, object] = b"", None  # a text that looked cut, and the save that it came from
        self._retry: _Retry | None = None
        if watcher.notifier:
            loop.watch(watcher.notifier.fileno(), watcher.read_events)
        loop.add(self._look, watcher.changed)
        loop.add(self._try_again)

    @property
    def running_text(self) -> bytes | None:
        return self._deploy.good.content if self._deploy.good and not self.errors else None

    def boot(self) -> None:
        """Runs the file, or else the last good copy. Raises MappingError or Refused if neither can run.

        The copy does not run if it gives more current than a valid file does.
        """
        deploy, (content, unread) = self._deploy, self._read()
        deploy.recover(content)
        good = deploy.good
        alone = not good or good.content == content
        if not (why := unread or self._take_up(content, whole=False, last_resort=alone)) or self._loop.stopping:
            return None
        if good and not alone:
            if not (why.plan and gives_more(good.show.plan, why.plan)):
                if not self._take_up(good.content, last_resort=True):
                    return self._reject(content, why, _FALLEN_BACK)
            elif why.looks_cut and deploy.run_held(why.plan):
                return self._reject(content, why, _HELD)
            if self._loop.stopping or not self._take_up(content, whole=False, last_resort=True):
                return None
        raise Refused(str(why.error)) if why.tried else why.error

    def reload(self, asked: bool = True) -> None:
        good, (content, why) = self._deploy.good, self._read()
        if not why:
            if self._watcher.writing:
                if asked:
                    self._log.say("warning", f"{self._path} is still being written; it is taken up when it is closed")
                return
            if not asked and good and content == good.content and not self.errors:
                return
            saved_again = content == self._doubted[0] and self._watcher.stamp() != self._doubted[1]
            why = self._take_up(content, whole=asked or saved_again)
        if not why:
            self.accept()
        elif not self._loop.stopping:
            self._reject(content, why, "was not taken up; the last good mapping keeps running")

    def _read(self) -> tuple[bytes, NotTaken | None]:
        try:
            return read_file(self._path), None
        except MappingError as error:
            return b"", NotTaken(error)

    def _take_up(self, content: bytes, whole: bool = True, last_resort: bool = False) -> NotTaken | None:
        """For a text that is on the disk already."""
        try:
            self._deploy.activate(self._deploy.stage(content, whole=whole), last_resort)
        except NotTaken as why:
            return why.with_traceback(None)
        return None

    def accept(self) -> None:
        self.errors, self._retry, self._doubted = [], None, (b"", None)
        self._log.say("info", f"reloaded {self._path}", fold=False)

    def _reject(self, content: bytes, why: NotTaken, verdict: str) -> None:
        self._note(content, why, LOOK_AGAIN_S)
        for line in *why.error.lines, f"{self._path} {verdict}":
            self._log.say("error", line, fold=False)
        if self._retry:
            self._log.say("info", f"{self._path} is taken up as soon as it can run", fold=False)

    def _note(self, content: bytes, why: NotTaken, pause_s: float) -> None:
        self.errors, self._retry = why.error.lines, None
        if why.plan and why.may_pass:
            self._retry = _Retry(content, why.plan, pause_s, time.monotonic() + pause_s)
        if why.looks_cut:
            self._doubted = content, self._watcher.stamp()

    def _look(self) -> float | None:
        saved = self._watcher.saved()
        if saved is True:
            self.reload(asked=False)
        return saved if isinstance(saved, float) else None

    def _try_again(self) -> float | None:
        """A look is cheap. A try costs the real-time process work, so each failed one doubles the pause."""
        retry, now = self._retry, time.monotonic()
        if retry and now >= retry.at:
            if lacking(retry.plan, self._runner.show.plan, self._runner.simulate):
                retry.at = now + LOOK_AGAIN_S
            elif why := self._take_up(retry.content):
                self._note(retry.content, why, min(2 * retry.pause_s, LONGEST_PAUSE_S))
            else:
                self.accept()
        return self._retry.at - time.monotonic() if self._retry else None


def lacking(plan: Plan, running: Plan, simulate: bool) -> str | None:
    """What `plan` needs, and `running` does not, that is plainly not there. This disturbs no show."""
    listen = plan.inputs.listen
    if listen != running.inputs.listen and bind_error(listen, 0) == errno.EADDRNOTAVAIL:
        return f"this controller does not have the address {listen}; take `listen` out of `inputs`"
    # Binding a port that this show or another bridge listens on would take packets from it.
    if other := claimant(plan.inputs):
        return f"another bridge listens on port {other[1]}; stop it, or choose another `port`"
    for port in set(plan.inputs.ports.values()) - set(running.inputs.ports.values()):
        if (error := bind_error(listen, port)) in (errno.EADDRINUSE, errno.EACCES):
            return f"cannot listen on port {port}: {os.strerror(error or 0)}; choose another `port`"
    devices = {chain.device for chain in plan.chains if not chain.gpio} - {chain.device for chain in running.chains}
    if not simulate and (missing := sorted(device for device in devices if not os.path.exists(device))):
        return f"this controller has no {missing[0]}; correct the `device`, or turn that SPI bus on"
    return None

"""The parent process, which does all that is not real time. This is the one place that wires its parts together."""

from __future__ import annotations

import ctypes
import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bridge import __version__
from bridge.board.addresses import input_addresses, page_urls
from bridge.ipc.realtime import Heartbeat, Refused
from bridge.ipc.supervisor import NotSaved, Proposal, RecorderState, Setup
from bridge.network.advice.hints import Hints
from bridge.output.show import Show
from bridge.plan.page import Page
from bridge.store.copies import Version
from bridge.supervisor.announce import announce, notify, systemd_status
from bridge.supervisor.deploy.changes import Changes
from bridge.supervisor.deploy.deploy import Deploy
from bridge.supervisor.deploy.identity import Identity
from bridge.supervisor.deploy.reload import Reloader
from bridge.supervisor.deploy.watch import Watcher
from bridge.supervisor.log import Log
from bridge.supervisor.loop import Loop
from bridge.supervisor.playback import Playback
from bridge.supervisor.processes.decoder import decoder_keeper
from bridge.supervisor.processes.realtime import RealtimeChild
from bridge.supervisor.runner import Runner
from bridge.supervisor.sockets import serve_status
from bridge.supervisor.watches.addresses import AddressWatch
from bridge.supervisor.watches.clips import ClipWatch

if TYPE_CHECKING:
    from bridge.simulator.picture import Transfers
    from bridge.status import Status
    from bridge.store.digests import Hashes
    from bridge.supervisor.cues.buttons import Buttons
    from bridge.supervisor.cues.network import NetworkCues
    from bridge.supervisor.health import Health

QUESTION_S = 1.0  # for the real-time process to answer the page


class Supervisor:
    """Give it a show with `start` or a file with `run`. The bridge runs while `loop` does, until it is closed.

    `SupervisorCalls` describes the methods that the page calls. They run on the threads of its links.
    """

    def __init__(self, child: RealtimeChild, log: Log, node: str) -> None:
        self._log, self._started_at = log, time.monotonic()
        self.loop = loop = Loop()
        self._hints = Hints(log.say)  # besides those of the real-time process
        self.playback = Playback(lambda *change: self.runner.set_layers(*change), loop.wake, log.say, self._hints)
        self.start_override, self.end_override = self.playback.start_override, self.playback.end_override
        self.set_level = self.playback.set_level
        self.scenes = scenes = self.playback.scenes
        scenes.node = node
        self.call_scene, self.release_scene, self.set_master = scenes.call, scenes.release, scenes.set_percent
        self.say, self.recent_log = log.say, log.recent
        self.runner: Runner = Runner(child, node, self.playback, loop, log.say, self._follow_show)
        self._clips = ClipWatch(log.say, self._clips_are_staged)
        self._decoder = decoder = decoder_keeper(child.shared, log.say, self._clips.judge)
        self._health: Health | None = None  # from the first frame on, which must not wait for the status's imports
        self._addresses = AddressWatch(loop, log.say, self.page)
        self._cues: NetworkCues | None = None
        self._mapping: Path | None = None  # this and the next two are set only if it follows a file
        self._deploy: Deploy | None = None
        self._reloader: Reloader | None = None
        self._identity = Identity(lambda: self._deploy.good if self._deploy else None)
        self._buttons: Buttons | None = None
        loop.add(lambda: self.playback.tend(self.runner.show.plan))
        loop.add(lambda: decoder.tend(self._has_clips()), lambda: self._has_clips() != bool(decoder.process))
        loop.add(log.tick)
        self._parts = ExitStack()
        self._parts.callback(decoder.close)
        self._parts.callback(self.runner.close)
        self._parts.callback(scenes.close)
        self.runner.monitor.on_heartbeat, self.runner.monitor.on_select = self._hear, scenes.select
        self.runner.monitor.start()

    def close(self) -> None:
        self._parts.close()

    def start(self, show: Show) -> None:
        """Runs a show that has no file to follow. Raises Refused, unless a signal has stopped the loop meanwhile."""
        try:
            self.runner.load(show, may_fail=show.devices, await_address=True)
            self._serve_sockets()
        except Refused:
            if not self.loop.stopping:
                raise

    def run(
        self, mapping: Path, state_dir: Path | None, web: tuple[str, int] | bool, trace: Path | None = None
    ) -> None:
        """Follows a file until a signal stops it. `web` is the page's address, True for the mapping's, or False."""
        loop, runner = self.loop, self.runner
        watcher = Watcher(mapping)  # before the first reading, or a save that begins meanwhile would look finished
        self._mapping = mapping.absolute()
        self._deploy = Deploy(mapping, state_dir, runner, self._log.say, lambda: watcher.writing)
        self._reloader = reloader = Reloader(watcher, self._deploy, runner, loop, self._log)
        self._changes = Changes(mapping, self._deploy, reloader, runner, self._log)
        self._parts.callback(self._deploy.abort)
        loop.add(self._changes.expire)
        loop.add(self._identity.follow)
        loop.on_hangup = reloader.reload
        if state_dir:
            self.scenes.keep_in(state_dir)
        runner.before_start = self._follow_buttons
        reloader.boot()
        if loop.stopping:
            return
        if trace:
            from bridge.supervisor.trace import start_trace

            self._parts.callback(start_trace(trace, runner.realtime, self._log.say))
        from bridge.supervisor.backups import Backups

        backups = Backups(self._mapping, state_dir, runner.node, self._deploy, self.scenes, self._log.say)
        self.holdings = backups.holdings
        loop.add(backups.tend)
        self._serve_sockets()
        from bridge.supervisor.watches.ports import PortWatch  # only now, so that the first frame does not wait for it

        def state() -> str:
            return systemd_status(runner.show.plan, reloader.errors, self._addresses.missing)

        PortWatch(runner, loop, self._hints)
        self._follow_cues()
        notify("READY=1", state())
        runner.monitor.on_progress = lambda: notify("WATCHDOG=1", state())
        if web:
            self.serve_page(None if web is True else web)
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)  # it would keep the memory that starting has freed
        loop.run()
        notify("STOPPING=1")

    def serve_page(self, address: tuple[str, int] | None, any_port: bool = False) -> None:
        """Call it once the show runs: neither these imports nor the page's process may delay the first frame."""
        from bridge.supervisor.processes.page import PageKeeper
        from bridge.supervisor.record.recorder import Recorder

        self._recorder = Recorder(self.runner.realtime, lambda: self.runner.show.plan, self._log.say)
        self._parts.callback(self._recorder.stop)
        keeper = PageKeeper(self, self._log.say, self.runner.set_page, address, any_port)
        self._parts.callback(keeper.close)
        keeper.tend(self.runner.show.plan.page)
        self.loop.add(lambda: keeper.tend(self.runner.show.plan.page))

    def page(self) -> Page | None:
        return self.runner.page

    def status(self) -> Status:
        from bridge.status import HintStatus, RealtimeStatus, Status

        assert self._health
        runner, answer = self.runner, self.runner.live_status()
        live, show = answer or RealtimeStatus(), runner.show
        plan, urls = show.plan, page_urls(page) if (page := runner.page) else ()
        mapping_digest, clips_digest = self._identity.digests()
        status = Status(
            version=__version__,
            name=plan.name,
            node=runner.node,
            pid=os.getpid(),
            page=urls[0] if urls else None,
            page_urls=urls,
            addresses=input_addresses(plan.inputs.listen),
            mapping=plan.file,
            mapping_digest=mapping_digest,
            clips_digest=clips_digest,
            board=show.board.name,
            simulated=runner.simulate,
            uptime_s=round(time.monotonic() - self._started_at, 1),
            responding=answer is not None,
            restarts=runner.restarts,
            reloads=runner.reloads,
            mapping_errors=tuple(self._reloader.errors if self._reloader else ()),
            missing_address=self._addresses.missing,
            inputs={protocol.value: port for protocol, port in plan.inputs.ports.items()},
            allow=tuple(map(str, plan.inputs.allow)),
            chains=live.chains,
            universes=live.universes,
            unpatched=live.unpatched,
            dropped=(*live.dropped, *(self._cues.dropped() if self._cues else ())),
            power=live.power,
            supplies=live.supplies,
            scene=self.scenes.scene,
            called_scene=self.scenes.called,
            held_scene=self.scenes.held,
            level=self.scenes.percent,
            scenes=tuple(plan.scenes),
            hints=(*live.hints, *(HintStatus(topic=topic, text=text) for topic, text in self._hints.holding())),
        )
        return self._health.judged(status, show.board, self._deploy.copy.fault if self._deploy else None)

    def setup(self) -> Setup:
        reloads, show = self.runner.reloads, self.runner.show  # in this order, as a reload sets them in the other
        text = self._reloader.running_text if self._reloader else None
        return Setup(self._mapping, show.plan, self.runner.node, show.board, show.whole, show.dark, reloads, text)

    def picture(self) -> tuple[int, dict[str, Transfers]]:
        return self.runner.reloads, self.runner.realtime(QUESTION_S).wires()

    def slots(self, universe: int) -> bytes:
        return self.runner.realtime(QUESTION_S).slots(universe)

    def start_recording(self, name: str, seconds: float, who: str) -> str | None:
        assert self._mapping
        return self._recorder.start(name, seconds, who, self._mapping)

    def stop_recording(self) -> None:
        self._recorder.stop()

    def recording(self) -> RecorderState | None:
        return self._recorder.state

    def stage(self, proposal: Proposal) -> str | NotSaved:
        return self.loop.call(lambda: self._changes.stage(proposal))

    def keep(self, ticket: str) -> bool:
        return self.loop.call(lambda: self._changes.keep(ticket))

    def activate(self, ticket: str) -> NotSaved | None:
        return self._with_clips(lambda: self._changes.activate(ticket))

    def abort(self, ticket: str) -> None:
        self.loop.call(lambda: self._changes.abort(ticket))

    def save(self, proposal: Proposal) -> NotSaved | None:
        return self._with_clips(lambda: self._changes.save(proposal))

    def known_hashes(self) -> Hashes:
        return self._identity.hashes.copy()

    def versions(self) -> tuple[Version, ...]:
        return self._deploy.versions.newest_first() if self._deploy else ()

    def _with_clips(self, change: Callable[[], NotSaved | None]) -> NotSaved | None:
        def work() -> NotSaved | None:
            refused = change()
            self._clips.follow(self.runner.show.plan)
            return refused

        return self.loop.call(work)

    def _follow_show(self, driven: list[str]) -> None:
        show, simulate = self.runner.show, self.runner.simulate
        if not self._health:
            from bridge.supervisor.health import Health

            self._health = Health(self._log, self._clips.faults)
        self._health.follow(show, simulate)
        self._decoder.tend(self._has_clips())
        if not self._clips_are_staged():
            self._clips.follow(show.plan)  # or else once they are in place
        self._addresses.follow(show.plan.inputs.listen)
        self._follow_buttons(show)
        if self.runner.reloads:
            self._hints.log_again()
            self._follow_cues()
        else:
            announce(show, driven, simulate, self._log)

    def _follow_buttons(self, show: Show) -> None:
        if show.plan.buttons and self._mapping and not (self._buttons or self.runner.simulate):
            from bridge.supervisor.cues.buttons import Buttons

            self._buttons = Buttons(self.scenes, self._hints)
            self._parts.callback(self._buttons.close)
        if self._buttons:
            (self._buttons.follow if self.runner.started else self._buttons.prepare)(show.plan)

    def _follow_cues(self) -> None:
        plan = self.runner.show.plan
        if self._mapping and not self._cues and (plan.osc_port or plan.mqtt):
            from bridge.supervisor.cues.network import NetworkCues

            self._cues = NetworkCues(self.scenes, self.runner.node, self.status, self._hints, self._log.say)
            self._parts.callback(self._cues.close)
        if self._cues:
            self._cues.follow(plan)

    def _clips_are_staged(self) -> bool:
        return bool(self._deploy and (staged := self._deploy.staged) and not staged.clips.empty)

    def _has_clips(self) -> bool:
        """The decoder runs only while this holds."""
        return (self.runner.started and bool(self.runner.show.plan.clips)) or self.playback.tries_a_clip

    def _hear(self, beat: Heartbeat) -> None:
        if self._health:
            self._health.hear(beat)
        self.loop.glance()

    def _serve_sockets(self) -> None:
        from bridge.supervisor.cues.command import serve_cues  # only now, so that the first frame does not wait
        from bridge.supervisor.record.tap import serve_tap

        try:
            serve_status(self.status)
            serve_tap(self.runner.realtime)
            serve_cues(self.scenes)
        except OSError as error:
            self._log.say("warning", f"`status`, `record` and `go` will not find this bridge: {error.strerror}")

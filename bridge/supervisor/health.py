"""What the supervisor remembers and reads so that the status can be judged."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from bridge.board.board import Board
from bridge.board.vitals import Vitals, read_vitals, supply_alarm
from bridge.causes import chain_lines
from bridge.doctor.vitals_checks import POWER_FIX, heat, power
from bridge.health.codes import outages
from bridge.health.judge import judge, rests_text
from bridge.ipc.realtime import Heartbeat
from bridge.output.show import Show
from bridge.plan.page import SHORTEST_TOKEN
from bridge.plan.problems import Problem, gathered
from bridge.status import Status, WarningStatus
from bridge.supervisor.announce import clock_doubt
from bridge.supervisor.log import Log

VITALS_EVERY_S = 1.0  # at most
GROWING_S = 5.0  # for which a counter that grew is a problem
RECENT_S = 60.0  # for which a crash, a long rest or under-voltage is one; and between the log's lines on rests
MOST_CRASHES = 3


class _Counters:
    """Remembers when each counter last grew."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[int, float]] = {}  # replaced as a whole, since another thread reads it

    def update(self, counts: Mapping[str, int], now: float) -> None:
        seen = {}
        for name, count in counts.items():
            before, grew_at = self._seen.get(name, (0, -math.inf))
            seen[name] = count, now if count > before else grew_at
        self._seen = seen

    def growing(self, now: float, within_s: float = GROWING_S) -> set[str]:
        return {name for name, (_, grew_at) in self._seen.items() if now - grew_at < within_s}


class Health:
    """Notes passing troubles at each heartbeat, so that the problems do not depend on when the status is asked for."""

    def __init__(
        self, log: Log, clip_faults: Callable[[], list[str]], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._log, self._clip_faults, self._clock = log, clip_faults, clock
        self._vitals = Vitals()
        self._alarm: Path | None = None
        self._read_at = self._sagged_at = -math.inf
        self._drops, self._long_rests = _Counters(), _Counters()
        self._of_show: list[WarningStatus] = []
        self._rests_logged: dict[str, tuple[int, float]] = {}  # by chain: the count, and when
        self._simulate = False

    def follow(self, show: Show, simulate: bool) -> None:
        """A mapping has been taken up. Its warnings go to the log, and stay in the status while it runs."""
        page, password = show.plan.page, (show.plan.mqtt and show.plan.mqtt.password) or ""
        # Blanking a short password wherever its letters turn up would spoil the log, and give it away.
        for secret in page and page.token, page and page.scene_token, password * (len(password) >= SHORTEST_TOKEN):
            self._log.hide(secret or None)

        def text(problem: Problem) -> str:
            return problem.text(show.plan.file).replace(": warning: ", ": ", 1)

        found = []
        for cause, problems in gathered(show.warnings).items():
            self._log.say("warning", text(cause))
            if cause.chain:  # a script finds each chain's own, and the judge joins them again
                found += [WarningStatus(topic="wiring", text=text(each), chain=each.chain) for each in problems]
            else:
                found.append(WarningStatus(topic="mapping", text=text(cause)))
        if doubt := clock_doubt(show, simulate):
            found.append(WarningStatus(topic="wiring", text=doubt))
        self._of_show, self._simulate = found, simulate
        self._alarm = supply_alarm(show.board.root) if show.board.root else None

    def hear(self, beat: Heartbeat) -> None:
        now = self._clock()
        self._drops.update(beat.drops, now)
        self._long_rests.update({name: count for name, (count, _) in beat.long_rests.items()}, now)
        self._log_rests(beat, now)
        if self._alarm and _is_set(self._alarm):
            self._sagged_at = now

    def judged(self, status: Status, board: Board, copy_fault: str | None = None) -> Status:
        """The status with its warnings, its problems and `healthy` filled in."""
        now = self._clock()
        if board.root and now - self._read_at >= VITALS_EVERY_S:
            self._vitals, self._read_at = read_vitals(board.root, board), now
        vitals = self._vitals
        warnings = *self._of_board(vitals, board, now), *self._crashes(), *self._of_files(copy_fault)
        status = replace(
            status, warnings=warnings, temperature_celsius=vitals.celsius, under_voltage=vitals.under_voltage
        )
        problems = judge(status, self._drops.growing(now), self._long_rests.growing(now, RECENT_S))
        return replace(status, problems=problems, healthy=not outages(problems))

    def _log_rests(self, beat: Heartbeat, now: float) -> None:
        due = []
        for name, (count, longest_s) in () if self._simulate else beat.long_rests.items():
            logged, at = self._rests_logged.get(name, (0, -math.inf))
            if count != logged and now - at >= RECENT_S:
                self._rests_logged[name] = count, now
                due.append((name, rests_text(count, 1000 * longest_s)))
        for line in chain_lines(due):
            self._log.say("warning", line)

    def _of_board(self, vitals: Vitals, board: Board, now: float) -> Iterator[WarningStatus]:
        if vitals.under_voltage:
            self._sagged_at = now
        elif now - self._sagged_at < RECENT_S:  # a weak supply sags with the show, and the alarm lasts only 2 s
            yield WarningStatus(topic="power", text=f"there was under-voltage in the last minute; {POWER_FIX}")
        for topic, finding in ("power", power(vitals)), ("heat", heat(vitals, board)):
            if finding and finding.verdict != "ok":
                text = f"{finding.text}; {finding.fix}"
                yield WarningStatus(topic=topic, text=text, serious=finding.verdict == "problem")

    def _crashes(self) -> Iterator[WarningStatus]:
        texts = [line.text for line in self._log.recent() if line.level == "crash" and line.age_s < RECENT_S]
        for text in list(dict.fromkeys(reversed(texts)))[:MOST_CRASHES]:
            yield WarningStatus(topic="process", text=f"in the last minute, {text:.200}")

    def _of_files(self, copy_fault: str | None) -> Iterator[WarningStatus]:
        yield from self._of_show
        yield from (WarningStatus(topic="clip", text=text) for text in self._clip_faults())
        if copy_fault:
            yield WarningStatus(topic="copy", text=copy_fault)


def _is_set(alarm: Path) -> bool:
    """With bare system calls, because this runs every second while the bridge is idle."""
    with contextlib.suppress(OSError):
        file = os.open(alarm, os.O_RDONLY)
        try:
            return os.read(file, 1) == b"1"
        finally:
            os.close(file)
    return False

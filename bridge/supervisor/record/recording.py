"""Turns the frames that are heard, each at its own time, into a clip's even steps.

A frame goes to the nearest step, or to the next free one, and is repeated until another comes.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bridge.fseq.writer import Writer
from bridge.ipc.realtime import Heard, HeardFrame
from bridge.network.settings import SLOTS
from bridge.plan.chain import offsets
from bridge.plan.clips import table_of
from bridge.plan.fixtures import CLIP_ONLY
from bridge.plan.plan import Plan
from bridge.text import counted

STEP_MS = 10  # under half of DMX's shortest frame, so jitter does not crowd two into one step
DEAF_S = 2.0  # with no frame and no answer, the bridge cannot have been listening
LATEST_MS = 200  # a frame that would be later than this gives way to the next


def nothing_to_record(plan: Plan) -> str | None:
    if any(run.has_channels for chain in plan.chains for run in chain.runs):
        return None
    return "there is nothing to record, because every run has `channels: none`"


class Recording:
    """A new clip for this mapping. Give it all that `tap` yields, until it is `complete`. Raises FseqError."""

    def __init__(self, plan: Plan, path: Path, seconds: float | None = None, step_ms: int = STEP_MS) -> None:
        self._row = plan.chains[0].clip_row
        self._writer = Writer(path, len(self._row), step_ms)
        self._step_ms = step_ms
        self._limit = max(round(seconds * 1000 / step_ms), 1) if seconds and math.isfinite(seconds) else math.inf
        self._began_at: float | None = None
        self._frame, self._written = b"", True
        self._steps = self._number = 0
        self._alive_at = self._deaf_s = 0.0
        self._repatched = self._restarted = False
        self._universes: tuple[int, ...] | None = None
        self.unheard: list[int] = []  # universes of the clip that the bridge does not listen to; they are dark
        self.crowded = 0  # frames left out because there was no step for them
        self.missed = 0  # frames left out because the recorder fell behind

    @property
    def started(self) -> bool:
        return self._began_at is not None

    @property
    def complete(self) -> bool:
        return self._steps >= self._limit

    @property
    def saved_s(self) -> float:
        return self._writer.saved * self._step_ms / 1000

    @property
    def seconds(self) -> float:
        return self._steps * self._step_ms / 1000

    def dark_universes(self) -> str | None:
        if not self.unheard:
            return None
        return (
            f"the running bridge does not listen to {counted(len(self.unheard), 'universe')} of this mapping "
            f"(the first is {self.unheard[0]}), which will be dark; record on a computer that runs no bridge"
        )

    def warnings(self) -> Iterator[str]:
        """What follows from how it was started."""
        if self.crowded:
            rate = f"more than {1000 / self._step_ms:.0f} frames a second"
            yield f"{counted(self.crowded, 'frame')} left out, as the console sent {rate}; pass a shorter --step"
        if self.started and not self._writer.has_table:
            yield (
                "the patch is too scattered for the clip to hold its universes, so it follows the order of the runs; "
                "record it again whenever a run is added, moved or resized"
            )

    def faults(self, plan: Plan) -> Iterator[str]:
        """Why the clip is not what the console sent. `plan` is the mapping as it is at the end."""
        if self.saved_s and not self._writer.in_place:
            yield "the file was moved while it was being recorded"
        rows = self._row, plan.chains[0].clip_row
        before, after = (np.sort(row[row < CLIP_ONLY]) for row in rows) if self._writer.has_table else rows
        if self._repatched or not np.array_equal(before, after):
            yield "the patch was changed meanwhile, and the clip keeps to the old one; record it again"
        if self.missed:
            yield f"{counted(self.missed, 'frame')} left out, as the recorder fell behind; record to a faster disk"
        if self._deaf_s:
            yield f"the picture stands for {self._deaf_s:.1f} s in which the bridge was stopped; record it again"
        elif self._restarted:
            yield "the picture stands for a moment in which the bridge was starting; record it again"

    def add(self, heard: Heard) -> None:
        for frame in heard.frames:
            if self._began_at is None:
                self._began_at = self._alive_at = frame.at
            else:
                self.missed += max(frame.number - self._number - 1, 0)
                self._restarted |= frame.number <= self._number and not self.complete  # a new process counts afresh
                self._alive(frame.at)
            self._number = frame.number
            if (levels := self._levels(frame)) != self._frame:
                self._place(levels, self._step_at(frame.at))
        self._alive(heard.until)
        self._hold(self._step_at(heard.until))

    def close(self) -> None:
        self._writer.close()

    def _alive(self, at: float) -> None:
        if self.started and not self.complete and at - self._alive_at > DEAF_S:
            self._deaf_s += at - self._alive_at
        self._alive_at = max(self._alive_at, at)

    def _step_at(self, at: float) -> int:
        return 0 if self._began_at is None else round((at - self._began_at) * 1000 / self._step_ms)

    def _place(self, levels: bytes, due: int) -> None:
        self._hold(due)
        self.crowded += not self._written and not self.complete
        self._frame, self._written = levels, False
        if (self._steps - due) * self._step_ms <= LATEST_MS:
            self._hold(self._steps + 1)

    def _hold(self, until: int) -> None:
        while self._steps < min(until, self._limit):
            self._writer.add(self._frame)
            self._steps, self._written = self._steps + 1, True

    def _levels(self, frame: HeardFrame) -> bytes:
        if frame.universes != self._universes:
            before, self._universes = self._universes, frame.universes
            universes = self._row // SLOTS + 1
            heard = np.isin(universes, frame.universes)
            if before is None:  # what is not heard stays out of the table, so that `check` can name it
                places = (order := np.argsort(self._row))[heard[order]]
                self._writer.put_header(table_of(self._row[places], places))
            self._repatched |= before is not None and bool((np.isin(universes, before) & ~heard).any())
            self._offsets = offsets(frame.universes, np.where(heard, self._row, -1))
            self.unheard = sorted({*self.unheard, *universes[~heard & (self._row < CLIP_ONLY)].tolist()})
        return np.frombuffer(frame.slots, np.uint8).take(self._offsets).tobytes()

"""The decoder and the real-time side in one process, where the decoder takes its turns by hand."""

import os
from types import SimpleNamespace

import pytest

from bridge.clip_table import Placing, Span
from bridge.decoder.main import Decoder
from bridge.ipc.clip_memory import Channels
from bridge.realtime import clips as realtime

NOW_S = 1_800_000_000  # a whole number of loops


class Rig:
    def __init__(self, path):
        self.path, self.now, self.calls, self.faults = path, 100.0, 0, []
        self.fd = os.memfd_create("clips")
        self.clips = realtime.Clips(self.fd, lambda: setattr(self, "calls", self.calls + 1))
        self.decoder = Decoder(self.fd, lambda _, fault: fault and self.faults.append(fault))

    def feed(self, first=0, width=6, owner="bar", since=None):
        placing = Placing((Span(0, width, first),)).pack()
        return self.clips.feed(owner, Channels(str(self.path), placing, width), since)

    def decode(self):
        while self.decoder.step(self.now):
            pass

    def shown(self, number, feed=None):
        feed, position_s = feed or self.feed(), NOW_S + (number + 0.5) / 40
        feed.levels(position_s)
        self.decode()
        return feed.levels(position_s)

    @property
    def kilobytes(self):
        return os.fstat(self.fd).st_blocks / 2


@pytest.fixture
def rig(tmp_path, monkeypatch):
    made = Rig(tmp_path / "a.fseq")
    monkeypatch.setattr(realtime, "time", SimpleNamespace(monotonic=lambda: made.now))
    yield made
    os.close(made.fd)

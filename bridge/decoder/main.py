"""The decoder's loop. It tells the supervisor of each clip on its standard output, a line of JSON at a time."""

import contextlib
import importlib
import json
import math
import os
import select
import signal
import sys
import time

from bridge.decoder.stream import Stream, Tell
from bridge.ipc import pulse
from bridge.ipc.clip_memory import LINGER_S, Place, places_in, read_wish

LOOK_EVERY_S = 0.05  # the longest that a step of the clock waits. A newly chosen clip rings the bell


class Decoder:
    """A stream for each place whose wish is being renewed."""

    def __init__(self, fd: int, tell: Tell) -> None:
        self._fd, self._tell = fd, tell
        self.streams: dict[int, Stream] = {}

    def step(self, now: float) -> bool:
        """Gives each stream a turn. Returns whether any had work."""
        return any([self._serve(index, now) for index in range(places_in(self._fd))])  # noqa: C419

    def _serve(self, index: int, now: float) -> bool:
        stream = self.streams.get(index)
        if not (wish := read_wish(self._fd, index, stream.place if stream else None)):  # it is just being written
            return False
        channels, position_s, wished_at = wish
        wanted = now - wished_at < LINGER_S
        if stream and not (wanted and stream.place.channels == channels):
            stream.close()
            stream.place.clear()
            del self.streams[index]
        if wanted and index not in self.streams:
            self.streams[index] = Stream(Place(self._fd, index, channels), self._tell)
        return wanted and self.streams[index].fill(position_s)


def main() -> None:
    """While no clip shows, it sleeps until the real-time process rings the bell. It ends with the supervisor."""
    memory, bell, pulse_fd = map(int, sys.argv[1:])
    decoder = Decoder(memory, lambda path, problem: print(json.dumps([path, problem]), flush=True))
    sleep = select.poll()
    sleep.register(bell, select.POLLIN)
    sleep.register(sys.stdout, select.POLLERR)  # nobody reads it any more
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with contextlib.suppress(ImportError):  # now, so that the first cue does not wait for it
        importlib.import_module("zstandard")
    try:
        while True:
            pulse.beat(pulse_fd)
            if decoder.step(time.monotonic()):
                continue
            woken = sleep.poll(1000 * (LOOK_EVERY_S if decoder.streams else pulse.EVERY_S))
            if woken == [(bell, select.POLLIN)]:
                os.eventfd_read(bell)
            elif woken:
                return
    finally:
        decoder.step(math.inf)  # by when every wish has lapsed, so the rings' memory is given back


if __name__ == "__main__":
    main()

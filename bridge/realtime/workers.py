"""The real-time threads: receive, and write the frame that a packet completed.

All workers wait on one epoll. A socket wakes one of them and stays off (EPOLLONESHOT) until that worker
has either emptied it or completed a frame. It then turns the socket on again and writes the frame itself,
so no second thread has to wake between a frame's last packet and its transfer. There is one worker more
than there are outputs, so one is always left to receive.

With a large output, a worker lets a burst gather in the socket, and hands it to the receiver as one batch.
"""

import contextlib
import os
import select
import threading
import time
import traceback
from collections import defaultdict, deque

from bridge.network.drops import Drop
from bridge.network.framing.assembly import Emit
from bridge.network.receiver import Receiver
from bridge.network.settings import Protocol
from bridge.network.sockets.filters import Filters
from bridge.network.sockets.port import Port
from bridge.realtime.batches import BatchReader
from bridge.realtime.listeners import ARMED, Listeners
from bridge.realtime.pump import PACER_THREAD, Pump
from bridge.text import Report

BATCH = 64  # datagrams from one socket, before another gets its turn
BREATHER = 1 / 8  # of the time that a whole batch took: a flood must leave the core to the writers in between
LONGEST_BREATHER_S = 0.001
LARGE = 40  # universes of one output. For fewer, a batch saves too little to be worth a delay
SPARE = 8  # datagrams in a batch, beyond one for each universe: a sync packet, and strays
NAP_S = 0.0004  # between two reads of a burst, and so the most that its last packet waits
NAPS = 24  # at most. 120 universes take 0.7 ms on gigabit Ethernet, and 7 ms at 100 Mbit/s
EMPTY_NAPS = 2  # after so many the burst has stopped, or is not worth waiting for
PAUSE_S = 0.005  # a packet that follows such a quiet begins a burst
LULL_S, LULL_TRIES = 0.004, 8
LONGEST_DATAGRAM = 9000  # DDP on jumbo frames
FLOOD_PATIENCE_S = 0.05  # a burst's deadline waits for the sockets to empty, but no longer than this


class Workers:
    """The threads that read the sockets into the receiver, and pump the outputs that are `ready`."""

    def __init__(self, emit: Emit, ready: deque[Pump], report: Report) -> None:
        self._report = report
        self.lock = threading.Lock()  # guards the receiver and the sockets
        self._epoll = select.epoll()
        self.listeners = Listeners(self._epoll, report)
        self.receiver = Receiver(emit, report, self.listeners.send)
        self.filters = Filters(self.receiver)
        self.ready = ready  # claimed, and in need of a thread
        self._threads: list[threading.Thread] = []
        self._readers: defaultdict[Protocol, BatchReader] = defaultdict(BatchReader)
        self._complained = False
        self._kick = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._epoll.register(self._kick, select.EPOLLIN | select.EPOLLET)

    def employ(self, count: int, together: bool) -> None:
        """Have at least this many threads, and `together` on one core if they may."""
        while len(self._threads) < count:
            self._threads.append(threading.Thread(target=self._work, name="worker", daemon=True))
            self._threads[-1].start()
        self._seat(together)
        self.wake()

    def wake(self) -> None:
        os.eventfd_write(self._kick, 1)

    def await_lull(self) -> None:
        """For slow work, which would delay a frame if it met a large burst. Just after one, the frame is out."""
        for _ in range(LULL_TRIES if self._readers else 0):
            quiet_s = time.monotonic() - max(reader.taken_at for reader in list(self._readers.values()))
            if LULL_S < quiet_s < 3 * LULL_S or quiet_s > LULL_TRIES * LULL_S:
                return
            time.sleep(LULL_S)

    def _seat(self, together: bool) -> None:
        """Only one thread runs Python at a time, and passing that right between cores costs more than the work.

        But on one core a thread waits for the one before it, which a chip that must not rest cannot afford.
        And without real-time priority, the workers must be free to leave a busy core.
        """
        cores = os.sched_getaffinity(0)
        if together and os.sched_getscheduler(0) == os.SCHED_FIFO:
            cores = {max(cores)}  # a Pi's interrupts go to the first
        for worker in [*self._threads, *(each for each in threading.enumerate() if each.name == PACER_THREAD)]:
            with contextlib.suppress(OSError):
                os.sched_setaffinity(worker.native_id or 0, cores)

    def _work(self) -> None:
        receiver, ready, poll = self.receiver, self.ready, self._epoll.poll
        timeout = None
        while True:
            events = poll(timeout, 1)
            since = self._gather(events[0][0]) if events and receiver.framer.largest >= LARGE else None
            with self.lock:
                if events and (listener := self.listeners.by_fd.get(fd := events[0][0])):
                    woke_at = time.monotonic()
                    if not self._drain(*listener, since) and not ready:
                        self.filters.tick(time.monotonic())
                        time.sleep(min((time.monotonic() - woke_at) * BREATHER, LONGEST_BREATHER_S))
                    self._epoll.modify(fd, ARMED)
                timeout = self._end_overdue_bursts() if receiver.waiting else None
                output = ready.popleft() if ready else None
                more_to_do = ready or timeout is not None
            if output:
                if more_to_do:
                    self.wake()
                output.pump()
                timeout = None

    def _batched(self, protocol: Protocol, port: Port) -> bool:
        """A port with guards is several sockets, which must be read in the order of arrival."""
        return self.receiver.framer.largest >= LARGE and protocol is not Protocol.DDP and len(port.members) == 1

    def _gather(self, fd: int) -> float | None:
        """Reads a burst that has begun, until it is whole or stops. Returns when it began to wait, if it did."""
        since, listener = time.monotonic(), self.listeners.by_fd.get(fd)
        if not listener or not self._batched(*listener) or (reader := self._readers[listener[0]]).behind:
            return None
        empty = 0
        # Only a burst that has just begun is waited for. The end of another may come at any moment.
        for _ in range(NAPS if since - reader.taken_at > PAUSE_S else 1):
            time.sleep(NAP_S)
            with self.lock:
                patched = len(self.receiver.node.universes)
                if self.listeners.by_fd.get(fd) != listener:
                    break
                empty += not reader.read(listener[1], patched + SPARE)
                if empty == EMPTY_NAPS or reader.behind or reader.count >= (self.receiver.burst_size or patched):
                    break
        return since

    def _drain(self, protocol: Protocol, sock: Port, since: float | None = None) -> bool:
        """Returns whether the socket is empty. `since` is given if its datagrams have just been gathered."""
        if self._readers and (reader := self._readers.get(protocol)):
            batched = self._batched(protocol, sock)
            if batched and not since:
                reader.read(sock, len(self.receiver.node.universes) + SPARE)
            if reader.count:
                self.receiver.receive_batch(protocol, reader.take(since or time.monotonic()), self._count_surprise)
            if batched:
                return not reader.behind
        receive, ready = self.receiver.receive, self.ready
        for _ in range(BATCH):
            try:
                datagram, origin = sock.recvfrom(LONGEST_DATAGRAM)
            except OSError:
                return True
            try:
                receive(protocol, datagram, origin, time.monotonic())
            except Exception:  # whatever a packet sets off, the show goes on
                self._count_surprise(protocol)
            if ready:
                break
        return False

    def _end_overdue_bursts(self) -> float | None:
        """Ends the bursts that are overdue. Returns the time until the next one is."""
        now = time.monotonic()
        if (late_s := now - self.receiver.deadline) < 0:
            return -late_s
        # If it is we who are late, the rest of the burst is waiting in a socket.
        emptied = [self._drain(*listener) for listener in self.listeners.by_fd.values()]
        if all(emptied) or late_s > FLOOD_PATIENCE_S:
            self.receiver.finish_bursts(now)
        return max(self.receiver.deadline - now, 0) if self.receiver.waiting else None

    def _count_surprise(self, protocol: Protocol) -> None:
        self.receiver.node.drops[protocol, Drop.MALFORMED] += 1
        if not self._complained:
            self._complained = True
            self._report("crash", f"a {protocol} packet met a bug; please report it: {traceback.format_exc()}")

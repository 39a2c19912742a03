"""Large bursts through real sockets."""

import queue
import socket
import time
from collections import deque

import pytest

from bridge.network.batch import ROW
from bridge.network.settings import Feed, Inputs, Patch, Protocol, SacnSettings
from bridge.network.sockets.port import Guard, listen
from bridge.realtime.batches import BatchReader
from bridge.realtime.workers import LARGE, Workers
from tests.support.packets import sacn_data, sacn_sync
from tests.support.waiting import wait_until


@pytest.fixture
def port():
    with listen(Protocol.SACN, "127.0.0.1", 0) as port:
        yield port


def sender(address, to):
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind((address, 0))
    udp.connect(to)
    return udp


def test_a_batch_has_each_datagram_with_its_origin_in_order(port):
    reader, sent = BatchReader(), [b"one", b"", b"\7" * (ROW + 9), b"four", b"five"]
    with sender("127.0.0.2", port.getsockname()) as first, sender("127.0.0.3", port.getsockname()) as second:
        senders = [first, second, second, first, first]
        for udp, datagram in zip(senders, sent, strict=True):
            udp.send(datagram)
        origins = [udp.getsockname() for udp in senders]
    for most in 2, 4:
        wait_until(lambda most=most: reader.read(port, most) + 1 and reader.count == most)
        assert reader.behind
    batch = reader.take(0)
    assert [batch.datagram(row) for row in range(4)] == [datagram[:ROW] for datagram in sent[:4]]
    assert batch.origins == origins[:4]
    wait_until(lambda: reader.read(port, 4))
    assert not reader.behind
    batch = reader.take(0)
    assert (batch.datagram(0), batch.lengths, batch.origins) == (b"five", [4], origins[4:])


def test_a_datagram_keeps_the_time_of_its_arrival_unless_that_was_before_the_wait(port):
    reader = BatchReader()

    def times_are_right():
        """The kernel begins to stamp a moment after it is asked to."""
        udp.send(b"early")
        time.sleep(0.01)
        since = time.monotonic()
        time.sleep(0.01)
        udp.send(b"on time")
        sent_by = time.monotonic()
        time.sleep(0.02)
        reader.read(port, 9)
        times = reader.take(since).times
        return len(times) == 2 and times[0] == since and since + 0.009 < times[1] < sent_by + 0.001

    with sender("127.0.0.1", port.getsockname()) as udp:
        wait_until(times_are_right)


def test_the_workers_show_every_frame_of_a_large_output_also_once_its_port_has_guards():
    frames, universes = queue.SimpleQueue(), tuple(range(1, LARGE + 1))
    workers = Workers(lambda _, chains: frames.put(chains["c"].slots[:-1:512]), deque(), print)
    inputs = Inputs(sacn=SacnSettings(port=0), listen="127.0.0.1")
    sockets = workers.listeners.bind(inputs, await_address=False)
    workers.listeners.use(inputs, sockets)
    workers.receiver.configure(inputs, Patch((Feed("c", "o", universes),)), time.monotonic())
    workers.employ(2, together=False)
    [port] = sockets.values()
    with port, sender("127.0.0.1", port.getsockname()) as udp:
        for level in range(1, 30):
            if level == 20:
                with workers.lock:
                    assert workers.listeners.guard(Protocol.SACN, [Guard("127.0.0.1")]) is None
            for universe in universes:
                udp.send(sacn_data(universe, [level], sequence=level, sync_address=99))
            udp.send(sacn_sync(99, sequence=level))
            shown = frames.get(timeout=10)
            while level == 1 and shown != bytes([1] * LARGE):  # nothing waits before the first sync packet
                shown = frames.get(timeout=10)
            assert shown == bytes([level] * LARGE)
            time.sleep(0.006)
        with workers.lock:
            workers.listeners.use(Inputs(), {})
            workers.receiver.settle()
    assert {each.packets for each in workers.receiver.node.universes.values()} == {29}
    assert not workers.receiver.node.drops

"""A call that its caller has given up is not carried out, and neither are the calls that it would make."""

import math
import os
import socket
import threading
import time

import pytest

from bridge.ipc.calls import Caller, Unanswered, serve
from bridge.ipc.connection import Connection


class Notes:
    def __init__(self, further=None):
        self.taken, self._further = [], further

    def note(self, text):
        self.taken.append(text)

    def pass_on(self, text):
        self._further.within(math.inf).note(text)


def pair():
    return [Connection(end.detach()) for end in socket.socketpair()]


def linked(callee):
    """The caller, and the thread that serves it once it is started."""
    near, far = pair()
    return Caller(near), threading.Thread(target=serve, args=(far, callee), daemon=True)


@pytest.mark.parametrize("through_another", [False, True])
def test_a_process_that_wakes_late_passes_over_what_was_given_up(through_another):
    caller, sleeper = linked(notes := Notes())
    first, between = linked(Notes(caller))
    between.start()
    with pytest.raises(Unanswered):
        first.within(0.4).pass_on("late") if through_another else caller.within(0.05).note("late")
    time.sleep(0.05)
    sleeper.start()
    first.within(30).pass_on("in time")
    assert notes.taken == ["in time"]


def test_messages_larger_than_the_sockets_buffer_arrive_whole_and_apart():
    near, far = pair()
    sent = [bytes(range(256)) * 20_000, None, "last"]
    assert not far.poll(0)
    threading.Thread(target=lambda: [near.send(each) for each in sent], daemon=True).start()
    assert [far.recv() for _ in sent] == sent


@pytest.mark.parametrize("kept", [0, 3, 12])
def test_a_message_that_is_cut_off_ends_the_connection(kept):
    (near, far), (dying, left) = pair(), pair()
    near.send("a message of some length")
    os.write(dying.fileno(), os.read(far.fileno(), kept))
    dying.close()
    assert left.poll(0)
    with pytest.raises(EOFError):
        left.recv()

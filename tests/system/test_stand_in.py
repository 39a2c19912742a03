"""The stand-in board behaves as Linux on a Pi does. Every other system test relies on that."""

import errno
import os

import pytest

from tests.support.caller import Caller
from tests.support.needs import need
from tests.support.waiting import readable

SPI = """
import fcntl, os, time, spidev
def connect():
    spi.close()
    spi.open(0, 0)
    spi.max_speed_hz = 3_333_334
def write(data):
    return os.write(spi.fileno(), data)
spi = spidev.SpiDev()
"""


@pytest.mark.parametrize(
    ("model", "asked_hz", "hz"),
    [("pi5", 3_333_333, 3_225_806), ("pi5", 3_333_334, 3_333_333), ("pi4", 8_000_000, 7_812_500)],
)
def test_the_divider_is_rounded_up_to_an_even_number(model, asked_hz, hz, make_board):
    board = make_board(model)
    driver = Caller(board, SPI)
    driver(f"setattr(spi, 'max_speed_hz', {asked_hz})")
    assert driver("write(b'ab')") == 2
    driver("spi.xfer2([1, 2, 3])")
    assert [(t.hz, t.data) for t in board.wire("0.0").transfers] == [(hz, b"ab"), (hz, b"\1\2\3")]


def test_a_write_blocks_for_its_wire_time(board):
    _, returned_ns = Caller(board, SPI)("write(bytes(50_000)), time.monotonic_ns()")
    (transfer,) = board.wire("0.0").transfers
    assert transfer.end_ns - transfer.start_ns == pytest.approx(50_000 * 8 * 300)
    assert returned_ns >= transfer.end_ns


def test_a_write_above_bufsiz_sends_nothing(make_board):
    board = make_board(bufsiz=4096)
    driver = Caller(board, SPI)
    assert driver("write(bytes(4097))") == -errno.EMSGSIZE
    assert driver("write(bytes(4096))") == 4096
    assert len(board.wire("0.0").transfers) == 1


def test_a_device_fails_hangs_and_heals(board):
    driver, device, wire = Caller(board, SPI), board.device("0.0"), board.wire("0.0")
    device.fail(errno.ETIMEDOUT)
    assert driver("write(b'lost')") == -errno.ETIMEDOUT
    device.hang()
    driver.ask("write(b'late')")
    assert not readable([driver.process.stdout], 0.2)
    device.heal()
    assert driver.answer() == 4
    assert [transfer.data for transfer in wire.read()] == [b"late"]
    device.slow_down(2.5)
    driver("write(b'slow')")
    assert [transfer.hz for transfer in wire.read()] == [1_333_333]


def test_a_device_that_comes_back_must_be_opened_again(board):
    driver, device = Caller(board, SPI), board.device("0.0")
    device.vanish()
    assert driver("os.open('/dev/spidev0.0', os.O_RDWR)") == -errno.ENOENT
    device.come_back()
    assert driver("write(b'stale')") == -errno.ESHUTDOWN
    assert driver("connect() or write(b'fresh')") == 5


def test_a_lock_holds_between_processes(board):
    first, second = Caller(board, SPI), Caller(board, SPI)
    lock = "fcntl.flock(spi.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    assert first(lock) is None
    assert second(lock) == -errno.EWOULDBLOCK


def test_an_unprivileged_program_is_recorded(board):
    need("setpriv")
    nobody = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
    board.call([*nobody, "dd", "if=/dev/zero", "of=/dev/spidev0.0", "bs=100", "count=1"], cwd="/")
    assert [transfer.data for transfer in board.wire("0.0").transfers] == [bytes(100)]


def test_a_pulled_cable_carries_nothing(board, host, switch):
    switch.connect(board, "10.77.0.1")
    cable = switch.connect(host, "10.77.0.2")
    sender, receiver = host.socket("10.77.0.2"), board.socket("0.0.0.0", 9000)
    receiver.settimeout(30)
    cable.pull()
    sender.sendto(b"lost", ("10.77.0.255", 9000))
    cable.plug()
    sender.sendto(b"heard", ("10.77.0.255", 9000))
    assert receiver.recv(16) == b"heard"


def test_closing_a_host_ends_its_orphans(host):
    host.call(["sh", "-c", "sleep 600 >/dev/null 2>&1 &"])
    (orphan,) = host.pids()
    ended = os.pidfd_open(orphan)
    host.close()
    assert readable([ended], 30)
    os.close(ended)

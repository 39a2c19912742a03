"""Starting each contender on a stand-in board of its own. All get the same real-time priority."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.desk import ADDRESS, Rig
from benchmarks.support import scratch_board, started
from bridge.realtime.main import PRIORITY
from tests.support import processes
from tests.support.network import Switch
from tests.support.ola import Ola


@contextmanager
def board_for(rig: Rig) -> Iterator:
    with scratch_board(devices=rig.devices, dpi=rig.dpi) as board, Switch() as switch:
        switch.connect(board, ADDRESS)
        if rig.dpi:  # a real card never waits for a core
            card = processes.member(os.getpid(), "tests.support.drivers.kernel")
            os.sched_setaffinity(card, {min(os.sched_getaffinity(0))})
            os.sched_setscheduler(card, os.SCHED_FIFO, os.sched_param(PRIORITY + 10))
        yield board


def pixelbridge(board, rig: Rig, *arguments: str) -> int:
    """With its defaults: both protocols, merging, sync, and the page."""
    return started(board, rig.mapping, *arguments).pid


def ola(board, rig: Rig, artnet: bool = False) -> int:
    # OLA ignores a universe whose group it cannot join, and Linux allows a socket 20.
    board.call(["sh", "-c", "echo 512 > /proc/sys/net/ipv4/igmp_max_memberships"])
    spi, ports = [], []
    for bus, device in enumerate(rig.devices):
        name = f"spidev{device}"
        spi += [f"{name}-spi-speed = 8000000", f"{name}-ports = {rig.universes}", f"{name}-sync-port = -2"]
        for port in range(rig.universes):
            index = bus * rig.universes + port
            plugin, universe = (
                (2, 16 + index) if artnet else (11, 1 + index)
            )  # Art-Net takes the number's low four bits
            spi += [f"{name}-{port}-pixel-count = 170", f"{name}-{port}-personality = 1"]
            ports += [f"{plugin}-1-I-{index} = {universe}", f"15-{name}-O-{port} = {universe}"]
    settings = [f"input_ports = {rig.chains * rig.universes}", "output_ports = 0", f"ip = {ADDRESS}"]
    return _real_time(Ola(board, {"artnet" if artnet else "e131": settings, "spi": spi}, ports).pid)


def python_stack(board, rig: Rig) -> int:
    program = board.start([sys.executable, Path(__file__).with_name("python_stack.py"), str(rig.pixels)])
    program.wait_for_log("running")
    return _real_time(program.pid)


def pi5neo_decoder():
    """Pi5Neo sends one SPI byte a bit, 0xF8 or 0xC0."""
    return lambda transfer: np.packbits(np.frombuffer(transfer.data, np.uint8) == 0xF8).reshape(-1, 3)


def _real_time(pid: int) -> int:
    time.sleep(1)  # for its threads to start
    for each in processes.family(pid):
        for thread in os.listdir(f"/proc/{each}/task"):
            os.sched_setscheduler(int(thread), os.SCHED_FIFO, os.sched_param(PRIORITY))
    return pid

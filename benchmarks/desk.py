"""The one sender of all speed measurements, and the judge of what a wire showed of it."""

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from benchmarks.support import PAGE, NumberedPictures, is_probe
from bridge.chips.catalogue import BY_NAME
from bridge.simulator.chain import SimulatedChain
from tests.support import processes
from tests.support.packets import SACN_PORT, art_dmx, sacn_data
from tests.support.spi import Transfer

ADDRESS = "10.77.0.1"  # OLA wants an interface that is not loopback, so every contender gets one
WARM_UP_S = 1.5


@dataclass(frozen=True)
class Rig:
    """Chains that are alike, on buses from 0 or on pins from GPIO4, and on universes from 1."""

    chip: str
    pixels: int
    chains: int = 1
    order: str = "RGBW"  # of which a chip with three outputs takes three letters
    dpi: bool = False

    @property
    def outputs(self) -> int:
        return BY_NAME[self.chip].outputs

    @property
    def universes(self) -> int:
        """Of one chain."""
        return -(-self.pixels // (512 // self.outputs))

    @property
    def devices(self) -> list[str]:
        """Bus 10 is left out, because a Pi 5 boots from it and the bridge refuses it."""
        return [] if self.dpi else [f"{bus + (bus >= 10)}.0" for bus in range(self.chains)]

    @property
    def mapping(self) -> str:
        keys = {"WS2801": "clock: 8 MHz", "TC16714": "current: 20", "TM1826": "inverter: true"}.get(self.chip, "")
        devices = [f"/dev/spidev{each}" for each in self.devices] or [f"GPIO{4 + n}" for n in range(self.chains)]
        return "chains:\n" + "".join(
            f"  - {{name: c{bus}, chip: {self.chip}, device: {device}, pixels: {self.pixels}, order: "
            f"{self.order[: self.outputs]}, universe: {1 + bus * self.universes}, {keys}}}\n"
            for bus, device in enumerate(devices)
        )

    def decoder(self) -> Callable[[Transfer], np.ndarray | None]:
        """It returns the levels that a transfer latched, in the console's order, or None if it latched none."""
        chain = SimulatedChain(BY_NAME[self.chip], self.pixels, inverter=self.chip == "TM1826")
        as_sent = [self.order.index(colour) for colour in "RGBW"[: self.outputs]]

        def decode(transfer: Transfer) -> np.ndarray | None:
            latches = chain.latches
            chain.feed(transfer.data, transfer.hz)
            if chain.fault_count:
                raise SystemExit(f"The {self.chip} model found a fault: {chain.faults}")
            return chain.levels[:, as_sent] if chain.latches > latches else None

        return decode


@dataclass(frozen=True)
class Console:
    """A connected socket, its protocol, and how many other nodes' universes go out with each frame."""

    udp: socket.socket
    artnet: bool = False
    others: int = 0

    def packet(self, universe: int, slot_count: int) -> bytearray:
        slots = bytes(slot_count)
        return bytearray(art_dmx(universe - 1, slots) if self.artnet else sacn_data(universe, slots))

    def fill(self, packet: bytearray, number: int, slots: bytes) -> None:
        if self.artnet:
            packet[12], packet[18:] = number % 255 + 1, slots
        else:
            packet[111], packet[126:] = number % 256, slots


@dataclass
class Played:
    """What was sent after the warm-up, and what it cost the contender."""

    pictures: NumberedPictures
    sent_ns: dict[int, list[int]] = field(default_factory=dict)  # by picture: just before each chain's last packet
    packets: int = 0  # with the warm-up's
    seconds: float = 0
    cpu_s: float = 0
    megabytes: float = 0
    page_megabytes: float = 0  # the share of the page's process in that


@contextmanager
def undisturbed() -> Iterator[None]:
    """A real console is another machine: no receiver can interrupt its burst, and it comes in on the first core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(60))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        os.sched_setaffinity(0, cores)


def play(board, pid: int, rig: Rig, rate_hz: float, seconds: float, console: Console | None = None) -> Played:
    """By sACN from the board itself, unless a console is given."""
    if not console:
        console = Console(board.socket(ADDRESS))
        console.udp.connect((ADDRESS, SACN_PORT))
    played, udp = Played(NumberedPictures(rig.pixels, rig.outputs)), console.udp
    others = [console.packet(1 + rig.chains * rig.universes + n, 512) for n in range(console.others)]
    size, slot_count = 512 // rig.outputs * rig.outputs, rig.pixels * rig.outputs
    firsts = range(0, slot_count, size)
    bursts = [
        [console.packet(1 + bus * rig.universes + n, min(size, slot_count - at)) for n, at in enumerate(firsts)]
        for bus in range(rig.chains)
    ]
    family, warm_up = processes.family(pid), round(WARM_UP_S * rate_hz)
    with undisturbed():
        due = time.monotonic()
        for number in range(1, warm_up + round(seconds * rate_hz) + 1):
            slots = played.pictures.picture(number).tobytes()
            for burst in bursts:
                for packet, first in zip(burst, firsts, strict=True):
                    console.fill(packet, number, slots[first : first + size])
            due = max(due + 1 / rate_hz, time.monotonic())
            time.sleep(max(due - time.monotonic(), 0))
            if number == warm_up + 1:
                played.cpu_s, played.seconds = -processes.cpu_s(family), -time.monotonic()
            stamps = []
            for burst in bursts:
                for packet in burst[:-1]:
                    udp.send(packet)
                stamps.append(time.monotonic_ns())
                udp.send(burst[-1])
            for packet in others:
                udp.send(packet)
            played.packets += rig.chains * rig.universes
            if number > warm_up:
                played.sent_ns[number] = stamps
            time.sleep(0.3 / rate_hz)  # so that making the next picture does not compete with this one
        time.sleep(0.7 / rate_hz)
    played.cpu_s += processes.cpu_s(family)
    played.seconds += time.monotonic()
    played.megabytes = processes.megabytes(pid)
    if page := processes.member(pid, PAGE):
        played.page_megabytes = processes.megabytes(page)
    time.sleep(0.2)
    return played


@dataclass
class Seen:
    delays_ms: list[float] = field(default_factory=list)  # one for each correct new frame
    starts_ns: list[int] = field(default_factory=list)  # of those, and of the frames of currents among them
    wrong: int = 0


def judge(board, rig: Rig, played: Played, decoder: Callable | None = None) -> Seen:
    seen = Seen()
    since_ns = min(played.sent_ns.values())[0]
    for bus, device in enumerate(rig.devices):
        decode, newest, currents_ns = (decoder or rig.decoder)(), 0, []
        for transfer in board.wire(device).read():
            levels = decode(transfer)
            if transfer.start_ns < since_ns or (levels is None and is_probe(transfer)):
                continue
            if levels is None:
                currents_ns.append(transfer.start_ns)
            elif (number := played.pictures.recognise(levels)) is None or number < newest:
                seen.wrong += 1
            elif number > newest and number in played.sent_ns:
                newest = number
                seen.delays_ms.append((transfer.start_ns - played.sent_ns[number][bus]) / 1e6)
                seen.starts_ns += [*currents_ns, transfer.start_ns]
                currents_ns.clear()
    return seen

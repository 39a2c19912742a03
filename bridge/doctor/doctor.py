"""What is wrong with this board for this show, and exactly how to mend it. It changes nothing."""

import os
import shlex
import subprocess
import sys
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bridge.board.board import DEFAULT_BUFSIZ, detect
from bridge.board.pin_holders import FREE_GPIO7
from bridge.doctor import boot_needs, clock_checks, network_checks, pin_checks
from bridge.doctor.access import User, access
from bridge.doctor.boot_needs import DEFAULT_DEVICE, GPIO7_BUS
from bridge.doctor.finding import Finding
from bridge.doctor.time_checks import time_of_day
from bridge.files import read_text
from bridge.network.settings import ArtNetSettings, Inputs, SacnSettings
from bridge.network.sockets.port import RECEIVE_BUFFER_BYTES
from bridge.output.spi.fit import dma_danger, move_to
from bridge.output.spi.solver import divided_hz
from bridge.plan.pins import bus_of
from bridge.plan.plan import Plan
from bridge.status import ChainStatus

TRIAL_HZ = 2_500_000  # at which a bus is measured when no mapping gives a rate
PACKET_COST_BYTES = 2304  # what the kernel commonly charges a socket for one full universe
ROOMY_BUFFER_BYTES = 1 << 20


class Doctor:
    """Checks a board. `bridges` are the process ids of running bridges, which may hold the ports."""

    def __init__(self, root: Path, plan: Plan | None, user: User, bridges: Collection[int] = ()) -> None:
        self._root, self._plan, self._user, self._bridges = root, plan, user, bridges
        self.board = detect(root)
        self._devices = boot_needs.devices_of(plan)
        self.missing = [device for device in self._devices if not os.path.exists(root / device.lstrip("/"))]
        # The clock is one finding, not one for each chain.
        self._wirings = boot_needs.spi_wirings(plan, replace(self.board, idle_hz=None)) if plan else []

    def findings(self) -> list[Finding]:
        inputs = self._plan.inputs if self._plan else Inputs(ArtNetSettings(), SacnSettings())
        return [
            *(self._device(device) for device in self._devices if not self.board.is_flash(device)),
            *self._gpio7(),
            *self._frames(),
            *(pin_checks.findings(self._root, self.board, self._plan, self._user) if self._plan else ()),
            *(clock_checks.clock(self._root, self.board, self._plan) if boot_needs.needs_clock(self._plan) else ()),
            *clock_checks.power_and_heat(self._root, self.board),
            *network_checks.ports(self._root, inputs, bool(self._bridges)),
            *network_checks.reverse_path(self._root),
            *self._interfaces(),
            *self._buffers(),
            *(time_of_day(self._root, self._plan.schedule) if self._plan and self._plan.schedule else ()),
        ]

    def rates(self, running: Sequence[ChainStatus]) -> Iterator[Finding]:
        """Measures each one-wire bus, unless one of the `running` chains, from a bridge's status, holds it."""
        board = self.board
        yield from pin_checks.clock(self._plan, running) if self._plan else ()
        rates = {
            wiring.chain.device: (wiring.waveform.request_hz, wiring.waveform.actual_hz)
            for wiring in self._wirings
            if wiring.waveform and not wiring.chain.chip.clocked
        }
        if not self._plan and board.source_hz:
            rates[DEFAULT_DEVICE] = TRIAL_HZ, divided_hz(board.source_hz, TRIAL_HZ)
        holders = {board.bus(chain.device): chain for chain in running if chain.measured_hz}
        for device, rate in rates.items():
            if device in self.missing or board.is_flash(device):
                continue
            if (bus := board.bus(device)) is not None and bus in holders:
                yield clock_checks.reported_rate(board, holders[bus])
            else:
                yield clock_checks.measured_rate(board, device, *rate)

    def _device(self, device: str) -> Finding:
        return self._missing(device) if device in self.missing else access(self._root, [device], self._user, "spi")

    def _missing(self, device: str) -> Finding:
        board, bus = self.board, bus_of(device)
        if others := sorted((self._root / "dev").glob(f"spidev{bus}.*")):
            return Finding("problem", f"{device} does not exist", f"write `device: /dev/{others[0].name}`")
        line = boot_needs.enabling_line(board, device, self._devices)
        if bus is None or not board.buses:
            fix = "enable the SPI controller and its spidev node in this board's device tree, or correct `device`"
        elif bus not in board.buses:
            taken = set(map(board.bus, self._devices))
            fix = f"a {board.name} has no usable SPI{bus}; {move_to(board.dma_buses or board.buses, taken)}"
        elif boot_needs.is_enabled(board, device):
            fix = f"{board.config} turns it on already; reboot, and if that does not help see `sudo dmesg | grep spi`"
        elif line:
            fix = f"add the line {line} to {board.config} and reboot"
        else:
            fix = f"write `device: /dev/spidev{bus}.0`"
        mendable = bool(line) or (bus in board.buses and boot_needs.is_enabled(board, device))
        return Finding("problem", f"{device} does not exist: SPI is not enabled on that bus", fix, mendable)

    def _gpio7(self) -> Iterator[Finding]:
        if not boot_needs.gpio7_clashes(self.board, self._devices):
            return
        bus = GPIO7_BUS[self.board.key]
        text = f"SPI0's second chip select and the clock of SPI{bus} are both on GPIO 7, so only one bus can start"
        if "/dev/spidev0.1" in self._devices:
            yield Finding("problem", text, f"write `device: {DEFAULT_DEVICE}` for /dev/spidev0.1")
        else:
            fix = f"add the line {FREE_GPIO7} to {self.board.config} and reboot"
            yield Finding("problem" if self.missing else "warning", text, fix, until_reboot=True)

    def _frames(self) -> Iterator[Finding]:
        board = self.board
        if not self._plan:
            if danger := dma_danger(DEFAULT_DEVICE, board):
                text, _, fix = danger.partition("; ")
                yield Finding("problem", text, fix)
            if board.bufsiz and board.bufsiz <= DEFAULT_BUFSIZ:
                fix = f"add spidev.bufsiz=65536 to the one line of {board.cmdline} and reboot"
                yield Finding("warning", f"spidev takes {board.bufsiz} bytes, about 330 RGB pixels", fix)
            return
        roomy = boot_needs.spi_wirings(self._plan, replace(board, idle_hz=None, bufsiz=None))
        for wiring, with_room in zip(self._wirings, roomy, strict=True):
            yield from (Finding.of(problem, not with_room.refusal) for problem in wiring.problems)
            if not wiring.problems:
                yield Finding("ok", f"chain {wiring.chain.name}: a frame of {wiring.size} bytes fits")

    def _interfaces(self) -> Iterator[Finding]:
        there = sorted(path.name for path in (self._root / "sys/class/net").glob("*"))
        for name in self._plan.inputs.sacn.interfaces if self._plan and self._plan.inputs.sacn else ():
            if name not in there:
                yield Finding("problem", f"there is no interface {name}", f"write one of {', '.join(there)}")

    def _buffers(self) -> Iterator[Finding]:
        if not (limit := read_text(self._root / "proc/sys/net/core/rmem_max")).isdecimal():
            return
        packets = 2 * int(limit) // PACKET_COST_BYTES  # the kernel doubles what is asked
        needed = 2 * len(self._plan.universes) if self._plan else 0
        text = f"the receive buffer holds about {packets} packets"
        if packets >= needed and int(limit) >= ROOMY_BUFFER_BYTES:
            yield Finding("ok", text)
        else:
            fix = f"sudo sysctl -w net.core.rmem_max={RECEIVE_BUFFER_BYTES}; `pixelbridge install` makes that last"
            yield Finding("problem" if packets < needed else "warning", f"{text}, so a burst may overflow it", fix)


def spidev_package() -> Iterator[Finding]:
    """With -s, Python leaves out the packages in this user's home, which the service cannot see either."""
    if not subprocess.run([sys.executable, "-sPc", "import spidev"], capture_output=True, check=False).returncode:
        return
    fix = f"install gcc and Python's headers, and then {shlex.quote(sys.executable)} -m pip install spidev"
    if sys.base_prefix == "/usr":  # the Python that apt's packages are for
        fix = "sudo apt install python3-spidev"
        if sys.prefix != sys.base_prefix:
            fix += f", and then sudo /usr/bin/python3 -m venv --system-site-packages {shlex.quote(sys.prefix)}"
    yield Finding("problem", "the Python package spidev is missing, so no SPI device can be opened", fix)

"""A stand-in Raspberry Pi, on which the installed `pixelbridge` runs its real spidev code.

with Board(folder) as board:
    bridge = board.run(mapping_text)
    with board.sending((sacn_data(1, [255, 0, 0]), LOCAL_SACN)):
        board.strip("0.0", "TC1903A", pixels=1).wait_for([[255, 0, 0]])
    assert bridge.stop() == 0
"""

import ctypes
import itertools
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.status import Status
from bridge.supervisor.sockets import ask_status
from tests.support import spi
from tests.support.device_tree import KERNEL_LINE, READY_LINE, describe_display, ready_boot_files
from tests.support.dpi import PROGRAMS, Display, Drivers, Lane, Pins
from tests.support.network import HOST_PROGRAMS, Command, Host
from tests.support.strip import Strip
from tests.support.waiting import PATIENCE_S, wait_until

BOARD_PROGRAMS = (*HOST_PROGRAMS, "cc")
PIXELBRIDGE = Path(sys.executable).with_name("pixelbridge")


@dataclass(frozen=True)
class Model:
    name: str
    compatible: tuple[str, str]
    source_hz: int
    devices: tuple[str, ...]
    dma: tuple[int, ...]
    held_by: str  # the lines of config.txt that hold the clock at source_hz


MODELS = {
    "pi3": Model(
        "Raspberry Pi 3 Model B Plus Rev 1.3",
        ("raspberrypi,3-model-b-plus", "brcm,bcm2837"),
        400_000_000,
        ("0.0", "0.1", "1.0"),
        (0,),
        "core_freq=400\ncore_freq_min=400\n",
    ),
    "pi4": Model(
        "Raspberry Pi 4 Model B Rev 1.4",
        ("raspberrypi,4-model-b", "brcm,bcm2711"),
        500_000_000,
        ("0.0", "0.1", "1.0", "3.0", "4.0", "5.0", "6.0"),
        (0, 3, 4, 5, 6),
        "core_freq=500\ncore_freq_min=500\n",
    ),
    "pi5": Model(
        "Raspberry Pi 5 Model B Rev 1.0",
        ("raspberrypi,5-model-b", "brcm,bcm2712"),
        200_000_000,
        ("0.0", "0.1", "1.0", "2.0", "3.0", "5.0"),
        (0, 1, 2, 3, 5),
        "",
    ),
}

# Run inside the board's mount namespace, with the stand-in's folder as $1. The bind mount lets
# an unprivileged program reach that folder although pytest's tmp_path is closed to it.
_MOUNTS = f"""
for place in /run /boot /sys/class /sys/module /sys/firmware; do mount -t tmpfs -o mode=755 tmpfs $place; done
ln -s ../devices/virtual/net /sys/class/net
mkdir -p {spi.FOLDER} /run/dev /run/user/0 /sys/module/spidev/parameters /sys/firmware/devicetree/base
chmod 700 /run/user/0
mount --bind "$1" {spi.FOLDER}
mount --rbind /dev /run/dev
mount -t tmpfs -o mode=755 tmpfs /dev
for node in null zero full random urandom tty; do
    touch /dev/$node
    mount --bind /run/dev/$node /dev/$node
done
mkdir -m 1777 /dev/shm
mkdir /dev/pts
mount --bind /run/dev/pts /dev/pts
ln -s pts/ptmx /dev/ptmx
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
umount --lazy /run/dev
rmdir /run/dev
"""


class Program:
    """A program running in the background, with its stderr and stdout kept in files."""

    def __init__(self, host: Host, command: Command, files: Path, **options: Any) -> None:
        self.command, self._host = command, host
        self._stderr = files.with_suffix(".stderr")
        self._stdout = files.with_suffix(".stdout")
        with self._stderr.open("wb") as stderr, self._stdout.open("wb") as stdout:
            self.process = host.popen(command, stderr=stderr, stdout=stdout, **options)
        self.pid = self.process.pid

    @property
    def log(self) -> str:
        return self._stderr.read_text(errors="replace")

    @property
    def output(self) -> str:
        return self._stdout.read_text(errors="replace")

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    def wait_for_status(self, *fields: str, problem: str | None = None) -> Status:
        """Wait until the bridge runs, these fields of its status are neither 0 nor empty, and it has this problem."""

        def reached() -> Status | None:
            assert self.running, f"exit {self.process.returncode} after\n{self.log}"
            with self._host.entered():
                status = ask_status(self.pid)
            if status and all(getattr(status, field) for field in fields):
                return status if problem in (None, *(each.code for each in status.problems)) else None
            return None

        return wait_until(reached, lambda: f"a status with {fields} and the problem {problem}, after\n{self.log}")

    def wait_for_log(self, text: str, count: int = 1) -> None:
        """For a test of the log's own words. To learn a state, use `wait_for_status`."""
        wait_until(lambda: not self.running or self.log.count(text) >= count, lambda: f"{text!r} in\n{self.log}")
        assert self.log.count(text) >= count, f"exit {self.process.returncode} with no {text!r} in\n{self.log}"

    def wait(self) -> int:
        """The exit status, once the program has ended by itself."""
        return self.process.wait(PATIENCE_S)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        self.process.send_signal(how)
        return self.wait()


class Bridge(Program):
    """A `pixelbridge run`, and the path of its mapping file."""

    def __init__(self, host: Host, mapping: Path, arguments: Sequence[str], files: Path, **options: Any) -> None:
        super().__init__(host, [PIXELBRIDGE, "run", mapping, *arguments], files, **options)
        self.mapping = mapping


class Board(Host):
    """A Host with SPI devices, a Pi's description in /sys, and its own /boot, /dev, /run and home.

    Its config.txt holds the core clock, unless it is `stock`. `dma` lists the buses with DMA: by default all that can.
    With `dpi` it also has a `display` and `pins`, and has started with the overlay and no text console, unless `stock`.
    """

    def __init__(
        self,
        tmp_path: Path,
        model: str = "pi5",
        bufsiz: int = 65536,
        *,
        devices: Sequence[str] | None = None,
        source_hz: int | None = None,
        stock: bool = False,
        dma: Sequence[int] | None = None,
        dpi: bool = False,
    ) -> None:
        super().__init__()
        self.model = MODELS[model]
        self.folder = Path(tempfile.mkdtemp(prefix="board-", dir=tmp_path)).resolve()
        self.programs: list[Program] = []
        self._mapping_numbers = itertools.count(1)
        try:
            self._build(bufsiz, self.model.devices if devices is None else devices, source_hz)
            self._describe(bufsiz, stock, self.model.dma if dma is None else dma)
            if dpi:
                self._add_dpi(model, ready=not stock)
        except BaseException:
            self.close()
            raise

    def _build(self, bufsiz: int, devices: Sequence[str], source_hz: int | None) -> None:
        stand_in = self.folder / "stand-in"
        stand_in.mkdir()
        stand_in.chmod(0o755)
        self.call(["sh", "-ec", _MOUNTS, "sh", stand_in])
        self.path("/sys/module/spidev/parameters/bufsiz").write_text(f"{bufsiz}\n")
        tree = self.path("/sys/firmware/devicetree/base")
        (tree / "model").write_text(f"{self.model.name}\0")
        (tree / "compatible").write_text("".join(f"{name}\0" for name in self.model.compatible))

        for name, content, mode in (
            ("spidev.so", spi.library(), 0o755),
            ("control", bytes(ctypes.sizeof(spi.BoardState)), 0o666),
        ):
            (stand_in / name).write_bytes(content)
            (stand_in / name).chmod(mode)
        with (stand_in / "control").open("r+b") as control:
            state = spi.BoardState.from_buffer(mmap.mmap(control.fileno(), 0))
        state.filesystem = self.path("/dev").stat().st_dev
        state.source_hz = source_hz or self.model.source_hz
        state.bufsiz = bufsiz
        self._devices = {
            name: spi.Device(self.path(f"/dev/spidev{name}"), state.devices[number], stand_in / f"{number}.wire")
            for number, name in enumerate(devices)
        }

        for name in ("home", "state"):
            (self.folder / name).mkdir()
        self.environment = {
            "LD_PRELOAD": f"{spi.FOLDER}/spidev.so",
            "HOME": str(self.folder / "home"),
            "XDG_RUNTIME_DIR": "/run/user/0",
            "XDG_STATE_HOME": str(self.folder / "state"),
        }

    def _describe(self, bufsiz: int, stock: bool, dma: Sequence[int]) -> None:
        boot = self.path("/boot/firmware")
        boot.mkdir()
        (boot / "config.txt").write_text("dtparam=spi=on\n" + ("" if stock else self.model.held_by))
        (boot / "cmdline.txt").write_text(f"console=tty1 rootwait spidev.bufsiz={bufsiz}\n")
        for bus in {int(name.partition(".")[0]) for name in self._devices}:
            controller = self.path(f"/sys/class/spi_master/spi{bus}/device")
            controller.mkdir(parents=True)
            if bus in dma:
                (controller / "dma:tx").mkdir()

    def _add_dpi(self, model: str, ready: bool) -> None:
        self._drivers = Drivers(self, model, self.folder / "stand-in/drivers.recording")
        self._cleanup.callback(self._drivers.close)
        self.display, self.pins = Display(self, self._drivers), Pins(self, self._drivers)
        self.environment["PATH"] = f"{PROGRAMS}:{os.environ['PATH']}"
        describe_display(self.path("/"), model, ready=ready)
        self.path("/run/cmdline").write_text(f"{READY_LINE if ready else KERNEL_LINE}\n")
        self.call(["mount", "--bind", "/run/cmdline", "/proc/cmdline"])
        if ready:
            ready_boot_files(self.path("/boot/firmware"))

    def write_mapping(self, text: str) -> Path:
        number = next(self._mapping_numbers)
        path = self.folder / ("show.yaml" if number == 1 else f"show{number}.yaml")
        path.write_text(textwrap.dedent(text))
        return path

    def run(self, mapping: str | Path, *arguments: str, env: Mapping[str, str] | None = None) -> Bridge:
        """Start `pixelbridge run` on a mapping's text or file. It does not wait for the first frame."""
        path = mapping if isinstance(mapping, Path) else self.write_mapping(mapping)
        bridge = Bridge(self, path, arguments, self._files("bridge"), cwd=self.folder, env=env)
        self.programs.append(bridge)
        return bridge

    def start(self, command: Command, env: Mapping[str, str] | None = None) -> Program:
        """Start any other program in the background."""
        program = Program(self, command, self._files(Path(command[0]).stem), cwd=self.folder, env=env)
        self.programs.append(program)
        return program

    def cli(self, *arguments: str | Path, **options: Any) -> subprocess.CompletedProcess[str]:
        """Run a `pixelbridge` command to its end, whatever its exit status."""
        return self.call([PIXELBRIDGE, *arguments], check=False, cwd=self.folder, **options)

    def device(self, name: str) -> spi.Device:
        """/dev/spidev0.0 is named "0.0"."""
        return self._devices[name]

    def wire(self, device: str) -> spi.Wire | Lane:
        """Of an SPI device such as "0.0", or of a pin such as "GPIO4"."""
        if device.startswith("GPIO"):
            return Lane(self._drivers, int(device.removeprefix("GPIO")))
        return spi.Wire(self.device(device).recording)

    def strip(self, device: str, chip: str, pixels: int, *, inverter: bool = False) -> Strip:
        """Simulated chips that have been on this device's wire since the board was made."""
        return Strip(self.wire(device), chip, pixels, inverter=inverter)

    def logs(self) -> str:
        return "\n".join(f"$ {' '.join(map(str, program.command))}\n{program.log}" for program in self.programs)

    def _files(self, name: str) -> Path:
        return self.folder / f"{name}-{len(self.programs) + 1}"

"""What a board's SPI controller can do, and which board this is."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from bridge.board.boot_config import BootConfig, boot_folder, model_filters, read_boot_config
from bridge.board.firmware import running_settings
from bridge.files import read_text
from bridge.plan.pins import bus_of

DEFAULT_BUFSIZ = 4096
BUFSIZ_STEP = 128  # on arm64, spidev rounds a transfer's length up to this before it compares it with bufsiz
BCM2835_LONGEST_TRANSFER = 65532  # the driver splits a longer one, and the pause latches the strip
MHZ = 1_000_000


class Dpi(NamedTuple):
    """What a board's display engine can do."""

    clocks_hz: tuple[int, ...]  # that it makes without jitter
    blank: int  # ticks at the end of each line: a front porch, a sync and a back porch
    function: str  # `pinctrl`'s name for it
    longest_s: float  # of a picture. The kernel waits 0.1 s for one, and a Pi 5's driver as long for two


# A Pi 4 divides its 54 MHz crystal, and a fraction would move edges by 18.5 ns.
_PI4_DPI = Dpi(tuple(54 * MHZ // divider for divider in (5, 4, 3, 2)), 3, "a2", 0.095)
# A Pi 5 has a PLL for it: ticks of 100, 75, 60, 50 and 40 ns. Its lines are kept to whole bursts of 16 bytes.
_PI5_DPI = Dpi((10 * MHZ, 13_333_000, 16_667_000, 20 * MHZ, 25 * MHZ), 4, "a1", 0.048)


@dataclass(frozen=True)
class Board:
    """A kind of board, as in BOARDS, or the running one with what `detect` read from it."""

    key: str
    name: str
    source_hz: int | None = None  # None: taken to give the rate that is asked
    idle_hz: int | None = None  # where the source clock drops to; None if it is held
    slowest_hz: int | None = None  # where heat or under-voltage may take it even then; None if it is fixed
    pin_lines: tuple[str, ...] = ()  # the lines of config.txt that hold it
    longest_transfer: int | None = None
    buses: tuple[int, ...] = ()  # those on the header
    dma_buses: tuple[int, ...] | None = None  # those that should have DMA; None: unknown
    unusable_buses: tuple[int, ...] = ()  # they pause inside a transfer
    flash_bus: int | None = None
    dpi: Dpi | None = None
    config: str = "/boot/firmware/config.txt"
    cmdline: str = "/boot/firmware/cmdline.txt"

    # Known only of the running board:
    root: Path | None = None
    bufsiz: int | None = None  # None also while spidev is not loaded
    has_dma: Mapping[int, bool] = field(default_factory=dict, compare=False)  # for each bus that exists
    boot_config: BootConfig = field(default_factory=BootConfig)
    firmware_asked: bool = False  # if not, the clock is known from config.txt alone
    held_at_next_boot: bool = True

    @property
    def room(self) -> int | None:
        """The most bytes that one transfer may have."""
        limits = self.longest_transfer, self.bufsiz and self.bufsiz - self.bufsiz % BUFSIZ_STEP
        return min((limit for limit in limits if limit is not None), default=None)

    @property
    def clock_fix(self) -> str:
        if self.firmware_asked and self.held_at_next_boot:
            return f"reboot, because {self.config} holds the clock but the board did not start with that"
        add = f"add {' and '.join(self.pin_lines)} under [all] at the end of {self.config}"
        return f"{add} (`sudo pixelbridge doctor --fix` does it) and reboot"

    def bus(self, device: str) -> int | None:
        """The bus that a device is on, also when its name is a link."""
        real = os.path.realpath(self.root / device.lstrip("/")) if self.root else device
        return bus_of(f"/dev/{Path(real).name}")

    def is_flash(self, device: str) -> bool:
        return self.flash_bus is not None and self.flash_bus in (bus_of(device), self.bus(device))


def _bcm(key: str, name: str, source_mhz: int, idle_mhz: int, *pin_lines: str) -> Board:
    return Board(
        key,
        name,
        source_hz=source_mhz * MHZ,
        idle_hz=idle_mhz * MHZ if idle_mhz < source_mhz else None,
        slowest_hz=idle_mhz * MHZ,
        pin_lines=pin_lines,
        longest_transfer=BCM2835_LONGEST_TRANSFER,
        buses=(0, 1, 3, 4, 5, 6) if key == "pi4" else (0, 1),
        dma_buses=(0,),
        unusable_buses=(1, 2),
        dpi=_PI4_DPI if key == "pi4" else None,
    )


BOARDS = {
    board.key: board
    for board in (
        _bcm("pi1", "Raspberry Pi 1", 250, 250, "core_freq=250"),
        _bcm("pi2", "Raspberry Pi 2", 250, 250, "core_freq=250"),
        _bcm("pi3", "Raspberry Pi 3", 400, 250, "core_freq=250"),
        _bcm("zero", "Raspberry Pi Zero", 400, 250, "core_freq=250"),
        _bcm("zero2", "Raspberry Pi Zero 2", 400, 250, "core_freq=250"),
        _bcm("pi4", "Raspberry Pi 4", 500, 200, "core_freq=500", "core_freq_min=500"),
        Board(
            "pi5",
            "Raspberry Pi 5",
            200 * MHZ,
            buses=(0, 1, 2, 3, 5),
            dma_buses=(0, 1, 2, 3, 5),
            flash_bus=10,
            dpi=_PI5_DPI,
        ),
        Board("unknown", "an unknown board"),
    )
}

# Each kind of board by config.txt's filter for it. A Zero 2 passes `pi0` too, so it comes first.
_BY_FILTER = {"pi02": "zero2", "pi0": "zero", **{key: key for key in ("pi5", "pi4", "pi3", "pi2", "pi1")}}


def detect(root: Path = Path("/")) -> Board:
    """It reads a few small files, and runs vcgencmd at most once."""
    model = read_text(root / "sys/firmware/devicetree/base/model")
    kind = BOARDS[next((key for name, key in _BY_FILTER.items() if name in model_filters(model)), "unknown")]
    bufsiz = read_text(root / "sys/module/spidev/parameters/bufsiz")
    folder, config = boot_folder(root), read_boot_config(root, model)
    prefix, cmdline = ["", *config.values("os_prefix")][-1], ["cmdline.txt", *config.values("cmdline")][-1]
    board = replace(
        kind,
        name=model or kind.name,
        config=f"{folder}/config.txt",
        cmdline=os.path.normpath(f"{folder}/{'' if cmdline.startswith('/') else prefix}{cmdline}"),
        root=root,
        bufsiz=int(bufsiz) if bufsiz.isdecimal() else None,
        has_dma={
            int(bus.name[3:]): os.path.lexists(bus / "device/dma:tx")
            for bus in (root / "sys/class/spi_master").glob("spi*")
            if bus.name[3:].isdecimal()
        },
        boot_config=config,
    )
    return _with_core_clock(board, running_settings(root)) if kind.slowest_hz else board


def board_for(simulate: bool, kind: str | None = None) -> Board:
    """Simulated chips get the clocks of this board, or of another `kind`, but none of its limits."""
    board = BOARDS[kind] if kind and simulate else detect()
    return Board(board.key, board.name, board.source_hz, dpi=board.dpi, bufsiz=sys.maxsize) if simulate else board


def _with_core_clock(board: Board, running: Mapping[str, int] | None) -> Board:
    # config.txt holds the clock only if it does so with and without the lines that are in doubt.
    readings = [board.boot_config.numbers(with_doubtful=doubtful) for doubtful in (False, True)]
    next_boot = [hz for settings in readings for hz in _core_range(board, settings)]
    now = _core_range(board, running) if running else next_boot
    low, top = min(now), max(now)
    pin_lines = board.pin_lines
    if board.key == "pi4" and readings[1].get("hdmi_enable_4kp60"):
        pin_lines = "core_freq=550", "core_freq_min=550"
    elif board.key != "pi4" and readings[1].keys() & {"core_freq_min", "gpu_freq_min"}:
        pin_lines += ("core_freq_min=250",)
    return replace(
        board,
        source_hz=top,
        idle_hz=low if low < top else None,
        slowest_hz=min(low, board.slowest_hz or low),
        pin_lines=pin_lines,
        firmware_asked=running is not None,
        held_at_next_boot=len(set(next_boot)) == 1,
    )


def _core_range(board: Board, settings: Mapping[str, int]) -> tuple[int, int]:
    """The lowest and highest core clock. force_turbo does not count: throttling takes it back to the lowest."""

    def hz(name: str) -> int:
        return max(settings.get(name, 0), 0) * MHZ

    top = hz("core_freq") or hz("gpu_freq") or board.source_hz or 0
    if board.key == "pi4" and settings.get("hdmi_enable_4kp60"):
        top = max(top, 550 * MHZ)
    low = hz("core_freq_min") or min(hz("gpu_freq_min") or top, board.slowest_hz or top)
    return top if settings.get("core_freq_fixed") else min(low, top), top

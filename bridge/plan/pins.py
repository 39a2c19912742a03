"""The pins of a Raspberry Pi's header, and the jobs that a mapping can give them."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

DPI = "DPI"  # the output of all chains whose `device` is a pin
USUAL_DEVICES = [f"/dev/spidev{bus}.0" for bus in (0, 1, 3, 5, 2)]  # a Pi 5's, the best first
LANE_PINS = range(4, 28)  # bit n of a picture's pixel is on GPIO n + 4
FREE_PINS = range(2, 28)  # at boot the firmware reads a hat's memory through GPIO0 and GPIO1
_PLACES = 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13
ON_THE_HEADER = dict(zip(_PLACES, FREE_PINS, strict=True))  # the GPIO at each place
PULLED_UP = range(9)  # from power-on. The others are pulled down

# Each bus's MISO, MOSI and SCLK, and then its chip selects. Every Pi has those under "".
_SPI_PINS: dict[str, dict[int, tuple[int, ...]]] = {
    "": {0: (9, 10, 11, 8, 7), 1: (19, 20, 21, 18, 17, 16)},
    "pi4": {3: (1, 2, 3, 0, 24), 4: (5, 6, 7, 4, 25), 5: (13, 14, 15, 12, 26), 6: (19, 20, 21, 18, 27)},
    "pi5": {2: (1, 2, 3, 0, 24), 3: (5, 6, 7, 4, 25), 5: (13, 14, 15, 12, 26)},
}


def gpio_of(device: str) -> int | None:
    match = re.fullmatch(r"GPIO(\d+)", device)
    return int(match[1]) if match else None


def spi_pins(board: str, bus: int, selects: int) -> dict[int, str]:
    """The pins that a bus takes on this kind of board when it has so many devices, with their names."""
    pins = (_SPI_PINS[""] | _SPI_PINS.get(board, {})).get(bus, ())
    return dict(zip(pins, ("MISO", "MOSI", "SCLK", *(f"CE{select}" for select in range(selects))), strict=False))


@dataclass(frozen=True)
class PowerPin:
    """A pin that switches the LEDs' supply, or enables the level shifter."""

    key: Literal["relay", "output_enable"]
    pin: int
    active_high: bool
    line: int = 0
    node: str | None = None
    settle_s: float = 0  # this and the next are a relay's
    off_after_s: float | None = None


def same_node(one: str | None, other: str | None) -> bool:
    """What has no `node` is on every controller."""
    return not one or not other or one.casefold() == other.casefold()


def pin_of(device: str) -> str:
    """Equal for devices that drive one data pin: all those of an SPI bus share its MOSI."""
    return device if (bus := bus_of(device)) is None else f"SPI{bus}"


class PinJob(NamedTuple):
    """What a mapping wants of one pin."""

    pin: int
    what: str
    line: int
    node: str | None
    spi: bool = False


def free_device(taken: str) -> str:
    """For an example in a message: one whose bus is not named in this text."""
    return next((each for each in USUAL_DEVICES if each.removeprefix("/dev/")[:-1] not in taken), USUAL_DEVICES[0])


def bus_of(device: str) -> int | None:
    match = re.fullmatch(r"/dev/spidev(\d+)\.\d+", device)
    return int(match[1]) if match else None

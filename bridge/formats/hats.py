"""Common pixel hats: which pin each of their ports hangs on."""

from typing import NamedTuple

from bridge.chips.spec import Chip
from bridge.plan.problems import letters_of, quoted


class Hat(NamedTuple):
    """Its ports' GPIO numbers, from port 1 on."""

    name: str
    pins: tuple[int, ...]

    @property
    def devices(self) -> list[str]:
        return [f"GPIO{pin}" for pin in self.pins]


HATS = (
    Hat("DPIPixels-24", (14, 23, 18, 15, 9, 22, 27, 17, 6, 4, 10, 25, 8, 24, 7, 5, 16, 21, 26, 13, 11, 20, 19, 12)),
    Hat("Pi_Zero_W_16", (12, 7, 11, 8, 9, 25, 10, 24, 23, 22, 27, 18, 17, 15, 14, 4, 26, 21, 20, 16, 5, 6, 13, 19)),
    Hat("PiHat", (18, 19)),
    Hat("rPi-28D", (18, 19)),
    Hat("rPi-28D-4", (18, 19, 11, 10)),
)
NAMES = ", ".join(hat.name for hat in HATS)


def find_hat(name: str) -> Hat:
    """Case, spaces and signs do not count. Raises ValueError."""
    if hat := next((each for each in HATS if letters_of(each.name) == letters_of(name)), None):
        return hat
    raise ValueError(f"there is no hat {quoted(name)}; write one of {NAMES}, or leave it out and write each `device`")


def needs_spi(chip: Chip) -> str:
    """For a clocked chip that was given a pin."""
    return f"a {chip.name} needs a clock wire, which a GPIO pin or a hat's port does not have; put it on an SPI device"

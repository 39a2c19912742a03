"""What xLights uploads to each make of controller: the facts only. `uploads.py` applies them."""

import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

PLACING = "nullNodes", "endNullNodes", "groupCount", "zigZag", "reverse"  # the settings that move pixels
COLOURING = "colorOrder", "brightness", "gamma"


def _steps(limits: Sequence[float], values: Sequence[float]) -> Callable[[float], float]:
    """Each value after the first holds from its limit up."""
    return lambda asked: values[bisect_right(limits, asked)]


def _nearest(step: int) -> Callable[[float], float]:
    return lambda asked: (asked + step // 2) // step * step


_GAMMAS = 1, 2, 2.3, 2.5, 2.8, 3
_FALCON_GAMMA = _steps((1.5, 2.15, 2.4, 2.65, 2.9), _GAMMAS)


@dataclass(frozen=True)
class Vendor:
    """A port is a row of virtual strings, each with one set of settings."""

    # What a virtual string holds: one model, also those after it that change no setting, or the whole port.
    joins: Literal["model", "unchanged", "port"] = "model"
    places: tuple[str, ...] = PLACING  # those that the upload sends
    from_first: tuple[str, ...] = ()  # what a virtual string takes from the port's first, unless it has its own
    from_previous: tuple[str, ...] = ()
    defaults: tuple[str, ...] = ("brightness", "gamma")  # those that the controller has under full xLights control
    always_defaults: bool = False  # without full control too
    keeps_gaps: bool = False  # unused channels between a port's models take pixels
    brightness: Callable[[float], float] = float  # what the controller offers in place of a percentage
    gamma: Callable[[float], float] = float


def _one_string(*places: str, defaults: tuple[str, ...] = ()) -> Vendor:
    return Vendor("port", places, defaults=defaults, keeps_gaps=True)


_FPP = Vendor(always_defaults=True, brightness=_nearest(5))
# By the vendor and the model. The first that is found counts.
_VENDORS = {
    "^(fpp|kulp|hanson|microcyb|scottnation|wallys)|picap": _FPP,
    r"^falcon .*(v[45]|f-prop)": Vendor(
        "unchanged",
        from_previous=("colorOrder", "reverse", "groupCount"),
        brightness=_steps((8, 13, 19, 26, 36, 46, 56, 66, 76, 86, 96), (5, 10, 15, *range(20, 101, 10))),
        gamma=_steps((1.5, 2.2, 2.5, 2.7, 3), _GAMMAS),
    ),
    r"^falcon|^f(4|16|48)v[23]": Vendor(
        "unchanged",
        ("nullNodes", "groupCount", "zigZag", "reverse"),
        from_first=(*COLOURING, "reverse"),
        brightness=_steps((15, 25, 35, 45, 55, *range(63, 99, 5)), (*range(10, 60, 10), *range(60, 101, 5))),
        gamma=_FALCON_GAMMA,
    ),
    "^(experience|mattos|your pixel store)": Vendor(
        places=("nullNodes", "endNullNodes", "groupCount", "reverse"),
        brightness=lambda asked: _nearest(5 if asked < 30 else 10)(asked),
        gamma=_FALCON_GAMMA,
    ),
    "^ilightthat": Vendor(places=(), defaults=("brightness",), keeps_gaps=True),
    "hinkspix|easylights": Vendor(
        "port",
        ("nullNodes", "reverse"),
        defaults=("brightness",),
        brightness=lambda asked: max(asked // 10 * 10, 15),
        gamma=lambda asked: max(int(asked), 1),
    ),
    "pixlite|^advatek|pixcon": _one_string("nullNodes", "groupCount", "zigZag", "reverse"),
    "^minleon": _one_string("groupCount", "reverse"),
    "^sandevices|^e68": _one_string("nullNodes", "groupCount", "reverse"),
    "alphapix": _one_string("nullNodes", "reverse"),
    "^espixelstick": _one_string("nullNodes", "endNullNodes", "groupCount", "zigZag", defaults=("brightness", "gamma")),
    "^(wled|rgb2go|wasatch)": _one_string("nullNodes", "reverse", defaults=("brightness",)),
    "^(j1sys|powerdmx)": _one_string(),
}


def vendor_of(make: str) -> Vendor:
    """xLights uploads nothing to any other make, so there each model has just the settings that it states."""
    return next((vendor for pattern, vendor in _VENDORS.items() if re.search(pattern, make.strip().lower())), Vendor())

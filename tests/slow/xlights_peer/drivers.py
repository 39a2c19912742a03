"""What each vendor's upload makes of a port's settings (controllers/*.cpp, resources/controllers/).

A setting that the upload leaves as it is on the controller is not in the show, and counts as neutral.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

from tests.slow.xlights_peer.networks import Controller

EVERYTHING = "brightness gamma order group reverse zigzag before after"


class Driver(NamedTuple):
    settings_for: Literal["string", "stretch", "port"]  # a port takes its first model's
    uploads: str = EVERYTHING
    defaults: str = ""  # those that Full xLights Control gives a value
    brightness: Callable[[float], float] = float  # to the steps that the controller has
    gamma: Callable[[float], float] = float
    inherits: str = ""  # what a stretch takes from an earlier one, if it does not set it
    inherits_from: int = 0  # the first on the port, or -1 for the one before


def _steps(below: dict[float, float], top: float) -> Callable[[float], float]:
    return lambda value: next((step for limit, step in below.items() if value < limit), top)


def _fives(value: float) -> float:
    return (value + 2) // 5 * 5


_FALCON_GAMMA = _steps({1.5: 1, 2.15: 2, 2.4: 2.3, 2.65: 2.5, 2.9: 2.8}, 3)
FALCON = Driver(
    "stretch",
    "brightness gamma order group reverse zigzag before",
    "brightness gamma",
    _steps({step + 5: step for step in range(10, 60, 10)} | {step + 2.5: step for step in range(60, 100, 5)}, 100),
    _FALCON_GAMMA,
    inherits="brightness gamma order reverse",
)
FALCON_V4 = Driver(
    "stretch",
    defaults="brightness gamma",
    brightness=_steps({8: 5, 13: 10, 19: 15} | {step + 6: step for step in range(20, 100, 10)}, 100),
    gamma=_steps({1.5: 1, 2.2: 2, 2.5: 2.3, 2.7: 2.5, 3: 2.8}, 3),
    inherits="order reverse group",
    inherits_from=-1,
)
FPP = Driver("string", defaults="brightness gamma", brightness=_fives)
NO_VENDOR = Driver("string", defaults="brightness gamma")  # nothing is uploaded, so a model's own settings count
PIXLITE = Driver("port", "brightness order group reverse zigzag before")
BY_VENDOR = {
    "": NO_VENDOR,
    "Advatek": PIXLITE,
    "ESPixelStick": Driver("port", "brightness gamma order group zigzag before after", "brightness gamma"),
    "Experience Lights": Driver(
        "string",
        "brightness gamma order group reverse before after",
        "brightness gamma",
        lambda value: _fives(value) if value < 30 else (value + 5) // 10 * 10,
        _FALCON_GAMMA,
    ),
    "HinksPix": Driver(
        "port", "brightness gamma order reverse before", "brightness", lambda value: max(value // 10 * 10, 15), int
    ),
    "HolidayCoro": Driver("port", "brightness order reverse before"),
    "ILightThat": Driver("string", "brightness order", "brightness"),
    "J1Sys": Driver("port", ""),
    "LOR": PIXLITE,
    "Minleon": Driver("port", "order group reverse"),
    "SanDevices": Driver("port", "brightness order group reverse before"),
    "WLED": Driver("port", "order reverse before", "brightness"),
}


def driver_of(controller: Controller) -> Driver:
    vendor, model = controller.element.get("Vendor", ""), controller.element.get("Model", "")
    if vendor == "Falcon" and not model.startswith("PiCap"):
        return FALCON_V4 if model.upper().endswith(("V4", "V5")) else FALCON
    return BY_VENDOR.get(vendor, FPP)

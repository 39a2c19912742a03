"""The keys of `supplies`."""

from typing import Annotated, NamedTuple

from bridge.mapping.keys.section import Section, key, requires
from bridge.mapping.syntax import values as v


class Rating(NamedTuple):
    """A supply's limit as it is written."""

    amount: float
    in_watts: bool  # or else in mA


def _rating(value: object) -> Rating:
    """A bare number is refused, because supplies are sold by the ampere and by the watt."""
    fix = "write a current or a power with its unit, such as 20 A or 100 W"
    in_watts = v.plain(value, fix).casefold().endswith("w")
    units = {"w": 1, "kw": 1000} if in_watts else {"a": 1000, "ma": 1}
    return Rating(v.between(0.001, 1e8, units, fix)(value), in_watts)


class SupplyKeys(Section):
    """A power supply, or one fused branch of it. All that it feeds is dimmed together to keep within its limit."""

    model_config = requires("limit")

    limit: Annotated[Rating, *v.typed(_rating, v.WITH_UNIT_FORM)] | None = key(
        "What it may give, such as 20 A, or 100 W with `volts`"
    )
    volts: Annotated[float, *v.amount(3, 60, {"": 1, "v": 1}, "write its output voltage, from 3 to 60 V")] | None = key(
        "Its output voltage"
    )

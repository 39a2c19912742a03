"""Supplies, and the pixels of each chain that they feed."""

from dataclasses import dataclass

from bridge.plan.fixtures import Numbers


@dataclass(frozen=True)
class Supply:
    """One limit for all that it feeds, on one controller."""

    name: str
    line: int
    limit_ma: float
    volts: float | None
    own_ma: float  # what its chips draw with their LEDs dark

    @property
    def budget_ma(self) -> float:
        """For the LEDs."""
        return self.limit_ma - self.own_ma


@dataclass(frozen=True, eq=False)
class Load:
    """The part of one chain that hangs on one supply."""

    supply: Supply
    pixels: Numbers  # from 0 along the wire as it is now, after any repairs

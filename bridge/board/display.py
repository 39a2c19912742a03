"""What stands between a running board's display engine and the pins of a show."""

from typing import NamedTuple

from bridge.board.board import Board
from bridge.plan.plan import Plan


class Hazard(NamedTuple):
    """A way in which a pin could carry something that the bridge did not send."""

    text: str
    fix: str
    pins: tuple[int, ...] = ()  # those that it is about; none for the display as a whole
    refuses: bool = True  # otherwise it is a warning


def hazards(board: Board, plan: Plan) -> list[Hazard]:
    """For the lanes, relays and enables of one controller's plan. Only the running board has any."""
    return []

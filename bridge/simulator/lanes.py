"""What each pin of a display carries while one picture repeats."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from bridge.simulator.pulses import Ticks


def lane_edges(
    picture: NDArray[np.uint32], blank: int, ticks: int, lanes: Iterable[int]
) -> Iterator[tuple[int, Ticks, int]]:
    """Each lane with the ticks at which it rises and falls, and their count. It begins with the rest that ends it.

    `picture` has whole lines, whose last `blank` ticks are not scanned: there the pins keep their level, as they do
    after the last line. `ticks` counts all of that.
    """
    scanned = picture.copy()
    scanned[:, -blank:] = scanned[:, -blank - 1, None]
    words = scanned.ravel()
    changes = np.concatenate([words[:1], words[1:] ^ words[:-1], words[-1:]])
    at = np.flatnonzero(changes)
    changes = changes[at]
    at[at == words.size] = ticks
    for lane in lanes:
        edges = at.compress((changes & np.uint32(1 << lane)).astype(bool))
        rest = ticks - int(edges[-1]) if edges.size else 0
        yield lane, edges + rest, ticks + rest

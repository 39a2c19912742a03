"""Datagrams that were read together."""

from typing import NamedTuple

ROW = 1152  # a datagram is cut off there. The longest that Art-Net or sACN reads is a list of universes, of 1144 bytes


class Batch(NamedTuple):
    """In the order of arrival."""

    rows: memoryview  # a datagram every ROW bytes. It is good only until the next read
    lengths: list[int]
    origins: list[tuple[str, int]]
    times: list[float]

    def datagram(self, row: int) -> bytes:
        return self.rows[row * ROW : row * ROW + self.lengths[row]].tobytes()

"""The controllers that share a mapping."""

from typing import NamedTuple


class Controller(NamedTuple):
    """Where one node's page is."""

    node: str
    host: str  # empty if it is not listed, and its name can be no host's
    port: int
    listed: bool = False  # under `controllers`, or else the host is NODE.local

    @property
    def address(self) -> str:
        return f"{self.host}:{self.port}"

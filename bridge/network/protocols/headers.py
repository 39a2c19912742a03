"""Most packets differ from their source's last one only in sequence and levels, and need no second reading."""

from collections.abc import Hashable
from typing import Generic, TypeVar

from bridge.network.merge.source import Source

S = TypeVar("S", bound=Source)


class Headers(Generic[S]):
    """The sources by their last packet's header, which counts only while the source is `familiar`.

    A header is the bytes before the sequence number, those between it and the slots, the length and the address.
    """

    def __init__(self) -> None:
        self.sources: dict[Hashable, S] = {}

    def remember(self, source: S, header: Hashable) -> None:
        self.sources.pop(source.header, None)
        self.sources[header], source.header, source.familiar = source, header, True

    def tick(self) -> None:
        for header in [header for header, source in self.sources.items() if not source.familiar]:
            del self.sources[header]

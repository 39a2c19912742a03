"""The node's universes as Art-Net ports: which there are, and the state of each."""

from typing import NamedTuple

from bridge.network.merge.universe import Universe
from bridge.network.protocols.artnet.packets import Indicator, Port
from bridge.network.protocols.identify import Target
from bridge.network.protocols.node import ChainState, NodeState
from bridge.network.settings import ArtNetSettings, Feed, Protocol

BIND_INDEXES = 255  # it is one byte, and 0 is not an index


class Binding(NamedTuple):
    """A patched universe, the bind index by which consoles name it, and the chains that it feeds."""

    bind_index: int
    universe: int
    address: int
    feeds: tuple[Feed, ...]


class _Input(NamedTuple):
    """Where a port's levels come from."""

    live: bool
    merging: bool = False
    from_sacn: bool = False


_LONE = {protocol: _Input(True, from_sacn=protocol is Protocol.SACN) for protocol in Protocol}
_SILENT = _Input(False)


class Ports:
    """The ports of one patch. Packets wait while they are described, so only those that changed are made anew."""

    def __init__(self, node: NodeState, settings: ArtNetSettings) -> None:
        self._node, self._ltp = node, settings.merge == "ltp"
        feeds: dict[int, list[Feed]] = {}
        for feed in node.patch.feeds:
            for number in feed.universes:
                feeds.setdefault(number, []).append(feed)
        self.bindings = [
            Binding(place % BIND_INDEXES + 1, number, address, tuple(feeds[number]))
            for place, number in enumerate(sorted(feeds))
            if (address := settings.port_address(number)) is not None
        ]
        self._outputs: object = None  # the chains' state when the ports in `_described` were made
        self._described: dict[int, tuple[_Input, Port]] = {}

    def describe(self, muted: bool) -> list[Port]:
        """What the poll replies say now. A node with no universe still has one reply."""
        node, resting = self._node, Indicator.MUTE if muted else Indicator.NORMAL
        if self._outputs != (outputs := (dict(node.chains), node.identify.located, muted)):
            self._outputs, self._described = outputs, {}
        ports = []
        for binding in self.bindings:
            source, known = _input(node.universes[binding.universe]), self._described.get(binding.universe)
            if not known or known[0] != source:
                known = self._described[binding.universe] = source, self._port(binding, source, resting)
            ports.append(known[1])
        return ports or [Port(node.patch.name, resting, self._failed(node.patch.feeds))]

    def _port(self, binding: Binding, source: _Input, resting: Indicator) -> Port:
        node, feeds = self._node, tuple(feed for feed in binding.feeds if feed.is_chain) or binding.feeds
        chains = [node.chains.get(feed.name, ChainState()) for feed in feeds]
        return Port(
            name=feeds[0].name,
            indicator=Indicator.LOCATE if any(node.identify.flashes(Target(feed.name)) for feed in feeds) else resting,
            failed_chain=self._failed(feeds + node.patch.feeds),
            address=binding.address,
            bind_index=binding.bind_index,
            outputting=source.live and not all(chain.failed for chain in chains),
            merging=source.merging,
            ltp=self._ltp,
            from_sacn=source.from_sacn,
            dark_on_loss=all(chain.dark_on_loss for chain in chains),
            refresh_hz=int(min(chain.top_fps for chain in chains)),
        )

    def _failed(self, feeds: tuple[Feed, ...]) -> str | None:
        return next((feed.name for feed in feeds if (chain := self._node.chains.get(feed.name)) and chain.failed), None)


def _input(universe: Universe) -> _Input:
    competing = universe.competing()
    if len(competing) < 2:
        return _LONE[competing[0].protocol] if competing else _SILENT
    top = max(source.priority for source in competing)
    return _Input(
        live=True,
        merging=len(artnet := [each.priority for each in competing if each.protocol is Protocol.ARTNET])
        > len(set(artnet)),
        from_sacn=all(source.protocol is Protocol.SACN for source in competing if source.priority == top),
    )

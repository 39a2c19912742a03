"""One console that is heard from two addresses, as by cable and by Wi-Fi, is one source.

The CID alone does not show that, since every xLights shares one. The same packets, byte for byte, do.
"""

from bridge.network.merge.source import KEEP_ALIVE_S
from bridge.network.merge.universe import Universe
from bridge.network.protocols.node import NodeState
from bridge.network.protocols.sacn.source import SacnSource

PATH_LOSS_S = 0.1  # when the address in use is this quiet and the other has news, the source moves there


def namesakes(universe: Universe, cid: bytes, ip: str) -> list[SacnSource]:
    """The sources with this CID at other addresses."""
    return [s for s in universe.sources.values() if isinstance(s, SacnSource) and s.cid == cid and s.ip != ip]


def is_copy(node: NodeState, original: SacnSource, datagram: bytes, ip: str, now: float) -> bool:
    """Whether a packet from another address only repeats `original`. If its own path has failed, that moves here."""
    universe = node.universes[original.universe]
    twin = universe.sources.get((original.cid, ip))
    if original.sequence.repeats(datagram):
        original.copied_from, original.copied_at = ip, now
        if isinstance(twin, SacnSource):
            original.absorb(twin)
            universe.remove(twin)
            if universe.remerge(now):
                node.framer.arrive(universe, original.sender, now)
        return True
    if twin or original.copied_from != ip or now - original.copied_at > KEEP_ALIVE_S:
        return False
    if original.sequence.contradicts(datagram):  # two consoles after all, which had the same picture so far
        return False
    if now - original.heard_at < PATH_LOSS_S:
        return True
    del universe.sources[original.key]
    original.copied_from, original.ip = original.ip, ip
    original.key = original.sender = original.cid, ip
    original.familiar = False
    universe.sources[original.key] = original
    return False

"""How consoles find and manage the node: ArtPoll, ArtAddress, the replies to both, and RDM."""

import math
import os
from collections.abc import Callable

from bridge.network.drops import Drop
from bridge.network.protocols.answers import ANSWER_EVERY_S, ASKERS_LIMIT, Answer
from bridge.network.protocols.artnet import packets
from bridge.network.protocols.artnet.packets import Address, Command, Poll, Port
from bridge.network.protocols.artnet.ports import Ports
from bridge.network.protocols.artnet.rdm import RdmGateway
from bridge.network.protocols.identify import Target
from bridge.network.protocols.node import NodeState
from bridge.network.settings import ANY_ADDRESS, ArtNetSettings, Patch, Protocol


class Discovery:
    """Sends one ArtPollReply for each patched universe. They are made in the tick, once for all who wait."""

    def __init__(self, node: NodeState, cancel_merge: Callable[[int, float], None]) -> None:
        self._node, self._cancel_merge = node, cancel_merge
        self._settings = ArtNetSettings()
        self._ports = Ports(node, self._settings)
        self.rdm = RdmGateway(node)
        self._muted = False
        self._count = 0
        self._polls: dict[str, Poll] = {}  # not yet answered, by the asker's address
        self._addressed: dict[str, set[int]] = {}  # the bind indexes of the ArtAddresses that are not yet answered
        self._subscribers: dict[str, tuple[Poll, list[Port]]] = {}  # with the ports as they were last told
        self._notified_at = -math.inf
        self.node_name, self.page_port = "", 0  # for `find`
        self._identity = os.urandom(8).hex()

    def configure(self, settings: ArtNetSettings, allows: Callable[[str], bool]) -> None:
        self._settings, self._ports = settings, Ports(self._node, settings)
        self.rdm.configure(self._ports.bindings, settings.port)
        self._subscribers = {ip: told for ip, told in self._subscribers.items() if allows(ip)}

    def poll(self, poll: Poll, ip: str, now: float) -> Drop | None:
        if not self._node.answers.allow(Protocol.ARTNET, ip, now):
            return Drop.REPLY_LIMIT
        self._polls[ip] = poll
        return None

    def find(self, origin: tuple[str, int], now: float) -> Drop | None:
        """One reply, to the port that asked. A console on the asker's computer keeps its own turn and its replies."""
        node, patch = self._node, self._node.patch
        if not node.answers.allow(Protocol.ARTNET, f"{origin[0]}, find", now):
            return Drop.REPLY_LIMIT

        def replies(our_ip: str, mac: bytes) -> list[bytes]:
            about = self._about(patch, our_ip, mac)
            card = packets.Card(self._identity, patch.name, self.node_name, patch.version, self.page_port * about.page)
            return [packets.find_reply(about, card)]

        node.answers.append(Answer(Protocol.ARTNET, *origin, replies))
        return None

    def address(self, packet: Address, ip: str, now: float) -> Drop | None:
        """Whatever else it asks for, the reply shows the console that the node is as it was."""
        node = self._node
        bound = [binding for binding in self._ports.bindings if packet.bind_index in (0, binding.bind_index)]
        chains = dict.fromkeys(feed.name for binding in bound for feed in binding.feeds if feed.is_chain)
        if packet.command == Command.CANCEL_MERGE:
            for binding in bound:
                self._cancel_merge(binding.universe, now)
        elif packet.command == Command.LOCATE:
            for chain in chains:
                node.identify.start(Target(chain), ip, now)
        elif packet.command in (Command.NORMAL, Command.MUTE):
            self._muted = packet.command == Command.MUTE
            node.identify.stop_chains(chains, f"{ip} ended it")
        if ip not in self._addressed and len(self._addressed) >= ASKERS_LIMIT:
            return Drop.REPLY_LIMIT
        self._addressed.setdefault(ip, set()).add(packet.bind_index if bound else 1)
        return None

    def tick(self, now: float) -> None:
        """Replies to ArtAddress and on change wait for their turn, where a poll that comes too soon is dropped."""
        self.rdm.tick(now)
        notify = bool(self._addressed or self._subscribers) and now - self._notified_at >= ANSWER_EVERY_S
        if not notify and not self._polls:
            return
        present = self._ports.describe(self._muted)
        polls, self._polls = self._polls, {}
        for ip, poll in polls.items():
            self._reply(ip, [port for port in present if poll.asks_for(port)])
            self._subscribers.pop(ip, None)
            if poll.on_change:
                self._subscribers[ip] = poll, present
                if len(self._subscribers) > ASKERS_LIMIT:
                    del self._subscribers[next(iter(self._subscribers))]
        if notify:
            self._notified_at = now
            self._notify(present)

    def _notify(self, present: list[Port]) -> None:
        addressed, self._addressed = self._addressed, {}
        due = {
            ip: {port for port in present if 0 in indexes or port.bind_index in indexes}
            for ip, indexes in addressed.items()
        }
        for ip, (poll, told) in self._subscribers.items():
            if told != present:
                due.setdefault(ip, set()).update(filter(poll.asks_for, set(present) - set(told)))
                self._subscribers[ip] = poll, present
        for ip, wanted in due.items():
            self._reply(ip, [port for port in present if port in wanted])

    def _reply(self, ip: str, wanted: list[Port]) -> None:
        if not wanted:
            return
        self._count += 1
        node, patch, count = self._node, self._node.patch, self._count

        def replies(our_ip: str, mac: bytes) -> list[bytes]:
            about = self._about(patch, our_ip, mac)
            return [packets.poll_reply(about, port, count) for port in wanted]

        node.answers.append(Answer(Protocol.ARTNET, ip, self._settings.port, replies))

    def _about(self, patch: Patch, our_ip: str, mac: bytes) -> packets.Node:
        page, dhcp = self._node.page_host in (ANY_ADDRESS, our_ip), our_ip in self._node.leased
        return packets.Node(our_ip, mac, patch.name, patch.version, page, dhcp)

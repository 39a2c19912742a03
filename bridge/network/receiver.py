"""The whole node as one state machine: datagrams and the time go in, complete frames come out."""

import math
import socket
from collections.abc import Callable, Mapping

from bridge.network.advice.unpatched import Unpatched, numbering_hints
from bridge.network.batch import Batch
from bridge.network.drops import Drop
from bridge.network.frames import Frame
from bridge.network.framing.assembly import Emit
from bridge.network.framing.framer import Framer
from bridge.network.merge.loss import expire_sources, next_timer
from bridge.network.merge.universe import Universe
from bridge.network.protocols.artnet.input import ArtNetInput
from bridge.network.protocols.ddp.input import DdpInput
from bridge.network.protocols.node import NodeState, Send
from bridge.network.protocols.sacn.input import SacnInput
from bridge.network.routine import Input, Routine
from bridge.network.settings import (
    DARK,
    SLOTS,
    ArtNetSettings,
    DdpSettings,
    Feed,
    Inputs,
    Patch,
    Protocol,
)
from bridge.text import Report

SHORTEST_ROUTINE = 16  # datagrams
TRIES = 3  # batches in a row that are not routine, after which none is tried until the next tick


class Receiver:
    """Turns datagrams into frames. Not thread-safe: make one call at a time, with datagrams in the order of arrival."""

    def __init__(self, emit: Emit, report: Report, send: Send = lambda *_: None) -> None:
        self.framer = Framer(emit)
        self.waiting = self.framer.waiting  # while there are any, `deadline` is a time
        self.node = node = NodeState(self.framer, report, send)
        self.artnet, self.sacn, self.ddp = ArtNetInput(node), SacnInput(node), DdpInput(node)
        self.inputs: dict[Protocol, ArtNetInput | SacnInput | DdpInput] = {
            Protocol.ARTNET: self.artnet,
            Protocol.SACN: self.sacn,
            Protocol.DDP: self.ddp,
        }
        self._allow: list[tuple[int, int]] = []
        self._routine: Routine | None = None
        self._tries = TRIES
        self.burst_size = 0  # datagrams in the last batch's burst, if that was routine

    def configure(
        self, inputs: Inputs, patch: Patch, now: float, restored: Mapping[str, Frame] | None = None
    ) -> dict[str, Frame]:
        """Take a new patch, keeping every source that it still uses. Returns each chain's present frame, by name.

        After a restart, `restored` has the last frame that each chain was shown.
        """
        self.settle()
        node = self.node
        node.inputs, node.patch = inputs, patch
        self.framer.suspend()
        self._allow = [(int(net.network_address), int(net.netmask)) for net in inputs.allow]
        artnet = inputs.artnet or ArtNetSettings()
        replay = node.unpatched.datagrams()
        if artnet.first_universe != self.artnet.settings.first_universe:
            self.artnet.drives_selectors = False
            replay += self.artnet.evict()
        self.artnet.configure(artnet)
        self.artnet.discovery.configure(artnet, self._allows)
        node.identify.stop_fixtures("the mapping has changed")
        self.ddp.configure(inputs.ddp or DdpSettings())

        old, node.universes = node.universes, {}
        for number in patch.universes:
            node.universes[number] = old.get(number) or Universe(number)
        for number, universe in old.items():
            for source in list(universe.sources.values()):
                wanted = source.protocol in inputs.ports and self._allows(source.ip)
                if not wanted or number not in node.universes:
                    universe.remove(source)
                elif not inputs.holds_short_packets(source.protocol):
                    source.padding = DARK
        selectors = {feed.selector for feed in patch.feeds if feed.selector}
        for universe in node.universes.values():
            universe.keep_selectors(each for each in selectors if each.universe == universe.number)
        for feed in patch.feeds:
            if restored and feed.name in restored:
                self._restore(feed, restored[feed.name], now)
        strays, node.unpatched = node.unpatched, Unpatched(node.samples)
        node.hints.log_again()
        for protocol, datagram, ip, heard_at in replay:
            if protocol in inputs.ports and self._allows(ip):
                self.inputs[protocol].receive(datagram, (ip, 0), heard_at)
        self.artnet.drives_selectors = True
        for key in node.unpatched.heard.keys() & strays.heard.keys():
            node.unpatched.heard[key].first_at = strays.heard[key].first_at
        for universe in node.universes.values():
            universe.remerge(now)
        return self.framer.configure(patch.feeds, node.universes)

    def receive(self, protocol: Protocol, datagram: bytes, origin: tuple[str, int], now: float) -> None:
        if self._routine:
            self.settle()
        if self._allow and not self._allows(origin[0]):
            self.node.drops[protocol, Drop.NOT_ALLOWED] += 1
        elif dropped := self.inputs[protocol].receive(datagram, origin, now):
            self.node.drops[protocol, dropped] += 1

    def receive_batch(self, protocol: Protocol, batch: Batch, failed: Callable[[Protocol], None]) -> None:
        """As `receive` for each datagram of Art-Net or sACN. `failed` is called to handle any exception."""
        taken = 0
        if len(batch.lengths) >= SHORTEST_ROUTINE:
            try:
                taken = self._take_routine(self.artnet if protocol is Protocol.ARTNET else self.sacn, batch)
            except Exception:
                self._routine = None
                failed(protocol)
            self.burst_size = taken
        for row in range(taken, len(batch.lengths)):
            try:
                self.receive(protocol, batch.datagram(row), batch.origins[row], batch.times[row])
            except Exception:
                failed(protocol)

    def settle(self) -> None:
        """Call it before reading the universes or their sources, which routine bursts leave behind."""
        routine, self._routine = self._routine, None
        if routine:
            routine.settle()

    def _take_routine(self, reader: Input, batch: Batch) -> int:
        """Returns how many of the datagrams it took."""
        routine = self._routine
        if not routine and self._tries:
            routine = self._routine = Routine.find(self.node, reader, batch)
        if routine and routine.reader is reader and routine.take(batch):
            self._tries = TRIES
            return routine.size
        self._tries = max(self._tries - 1, 0)
        return 0

    @property
    def deadline(self) -> float:
        """When `finish_bursts` has something to do."""
        return min((burst.deadline for burst in self.waiting), default=math.inf)

    def finish_bursts(self, now: float) -> None:
        for burst in [burst for burst in self.waiting if burst.deadline <= now]:
            burst.finish(now)

    def tick(self, now: float) -> float:
        """Run the slow timers. Call it a few times a second, and at the time that it returns."""
        self.settle()
        node, self._tries = self.node, self._tries or 1
        live = [universe for universe in node.universes.values() if universe.sources or universe.restored_until]
        for universe in live:
            for source in universe.sources.values():
                source.rate.sample(source.packets, now)
        changed, lost, again_at = expire_sources(live, now)
        for source in lost:
            node.log.changed("fell silent", source)
        self.framer.flush(changed, now)
        for each in self.inputs.values():
            each.tick(now)
        self.framer.tick(now)
        node.log.flush(now)
        node.identify.tick(now)
        self.artnet.discovery.tick(now)
        self.sacn.discovery.tick(now)
        node.unpatched.expire(now)
        first = self.artnet.settings.first_universe
        node.hints.update(
            "numbering", numbering_hints(node.unpatched, node.universes, node.patch.elsewhere, first, now)
        )
        return min([again_at, *(next_timer(universe, now) for universe in live)])

    def _restore(self, feed: Feed, frame: Frame, now: float) -> None:
        for row, number in enumerate(feed.universes):
            levels = frame.slots[row * SLOTS : (row + 1) * SLOTS]
            if number not in frame.unheard:
                self.node.universes[number].restore(levels, frame.lost.get(number), now)
        if feed.selector:
            selector = self.node.universes[feed.selector.universe].selectors[feed.selector]
            if selector.level is None:
                selector.level = frame.selector

    def _allows(self, ip: str) -> bool:
        address = int.from_bytes(socket.inet_aton(ip))
        return not self._allow or any(address & mask == network for network, mask in self._allow)

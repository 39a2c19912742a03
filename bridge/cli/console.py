"""A stand-in console for `send` and `demo`. Its packets are made by the sacn and stupidArtnet libraries."""

import socket
import uuid
from collections.abc import Iterable, Sequence

import click
import numpy as np
import sacn
from stupidArtnet import StupidArtnet

from bridge.network.settings import SLOTS, ArtNetSettings, Inputs, Protocol, SacnSettings
from bridge.plan.chain import ChainPlan, Select, offsets
from bridge.plan.scenes import FREE_A_LEVEL, NO_FREE_LEVEL
from bridge.render.patterns import Pattern

FPS = 40


class Programmer:
    """Works out the DMX that makes chains show a pattern."""

    def __init__(
        self, chains: Sequence[ChainPlan], others: Sequence[ChainPlan] = (), scenes: Select | None = None
    ) -> None:
        """`others` show no pattern, but their selectors may be in the universes that are sent, as `scenes` may."""
        self._chains = chains
        masters = np.array([chain.master for chain in chains if chain.master is not None], np.intp)
        runs = [(chain, run) for chain in chains for run in chain.runs]
        dimmers = np.array([run.control.channel for _, run in runs if run.control], np.intp)
        driven = np.concatenate([masters, dimmers, *(run.numbers.ravel() for _, run in runs)])
        self.universes = tuple((np.unique(driven // SLOTS) + 1).tolist())
        self._controls = dict.fromkeys(masters.tolist() + dimmers.tolist(), 255)
        # A control's colour would wash over pixels that have channels, so it is sent only where none has.
        washed = {run.control.channel for _, run in runs if run.control and run.has_channels}
        self._colours = {
            run.control.channel: (chain, int(run.pixels[0]))
            for chain, run in reversed(runs)
            if run.control and run.control.channel not in washed
        }
        for chain in (*others, *chains):
            if chain.select and chain.select.channel // SLOTS + 1 in self.universes:
                self._controls[chain.select.channel] = chain.select.band(chain.resting_preset)[0]
        if scenes and scenes.channel // SLOTS + 1 in self.universes:
            if scenes.free_level is None:
                fix = f"move it to a universe of its own, or {FREE_A_LEVEL}"
                raise click.ClickException(f"{NO_FREE_LEVEL}, and it is in a universe of these pixels; {fix}")
            self._controls[scenes.channel] = scenes.free_level
        # Pixels may share a channel. Only the first sets it, since their mixed colours would be white.
        taken = np.zeros(len(self.universes) * SLOTS + 1, bool)
        self._sources = []
        for chain in chains:
            coarse, fine = (offsets(self.universes, part) for part in (chain.coarse, chain.fine))
            firsts = np.unique(chain.coarse.max(axis=1), return_index=True)[1]
            firsts = firsts[~taken[coarse[firsts]].all(axis=1)]
            taken[coarse] = taken[fine] = True
            self._sources.append((firsts, coarse[firsts], fine[firsts]))

    def slots(self, pattern: Pattern, seconds: float) -> dict[int, bytes]:
        slots = np.zeros(len(self.universes) * SLOTS + 1, np.uint8)
        levels = {chain: pattern.levels(chain, seconds, by_console=True) for chain in self._chains}
        for chain, (pixels, *places) in zip(self._chains, self._sources, strict=True):
            for place in places:
                np.maximum.at(slots, place, levels[chain][pixels])  # one channel may drive all of a pixel's outputs
        for dimmer, (chain, pixel) in self._colours.items():
            slots[offsets(self.universes, chain.colours[pixel].astype(np.intp) + dimmer + 1)] = levels[chain][pixel]
        slots[offsets(self.universes, np.array(list(self._controls), np.intp))] = list(self._controls.values())
        return dict(zip(self.universes, map(bytes, slots[:-1].reshape(-1, SLOTS)), strict=True))


class ArtNetSender:
    """Sends universes as Art-Net, as a console would."""

    def __init__(self, host: str, settings: ArtNetSettings) -> None:
        self._settings = settings
        self._node = StupidArtnet(host, port=settings.port, broadcast=True)
        self._node.set_simplified(False)

    def send(self, slots: dict[int, bytes]) -> None:
        node = self._node
        for universe, levels in slots.items():
            if (address := self._settings.port_address(universe)) is not None:
                node.sequence = 0  # the library has one counter for all universes, so turn the check off
                node.set_net(address >> 8)
                node.set_subnet(address >> 4 & 0xF)
                node.set_universe(address & 0xF)
                # The library's show() prints its errors and goes on.
                node.socket_client.sendto(bytes(node.packet_header) + levels, (node.target_ip, node.port))

    def close(self) -> None:
        self._node.close()


class SacnSender:
    """Sends universes as sACN, as a console would."""

    def __init__(self, host: str, settings: SacnSettings, universes: Iterable[int]) -> None:
        # The library's own sender binds the sACN port, where it would take a local bridge's packets.
        self._to, self._socket = (host, settings.port), socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        cid = tuple(uuid.uuid4().bytes)
        self._packets = {number: sacn.DataPacket(cid, "Test console", number) for number in universes}

    def send(self, slots: dict[int, bytes]) -> None:
        for universe, levels in slots.items():
            self._packets[universe].dmxData = tuple(levels)
        self._send_all()

    def close(self) -> None:
        with self._socket:
            for packet in self._packets.values():
                packet.option_StreamTerminated = True
            for _ in range(3):  # E1.31 6.2.6
                self._send_all()

    def _send_all(self) -> None:
        for packet in self._packets.values():
            self._socket.sendto(bytes(packet.getBytes()), self._to)
            packet.sequence_increase()


def sender_for(protocol: Protocol, host: str, inputs: Inputs, universes: Iterable[int]) -> ArtNetSender | SacnSender:
    if protocol is Protocol.SACN:
        return SacnSender(host, inputs.sacn or SacnSettings(), universes)
    return ArtNetSender(host, inputs.artnet or ArtNetSettings())

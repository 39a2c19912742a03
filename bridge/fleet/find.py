"""Finding the controllers by an Art-Net poll on each of this computer's networks.

The poll is marked, and a controller answers that mark at the port that asked. Older releases answer only at Art-Net's
own port. To bind that beside a bridge or a console would take their unicast, so it is bound only while it is free.
If it is not, root on Linux can still read copies from a raw socket.
"""

import contextlib
import ipaddress
import select
import socket
import sys
import time
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from bridge.fleet.client import TIMEOUT_S, Failed, on_each, request
from bridge.network.protocols.answers import ANSWER_EVERY_S
from bridge.network.protocols.artnet.packets import FIND_POLL, Card, read_card
from bridge.network.sockets.addresses import own_addresses
from bridge.plan.controllers import Controller
from bridge.plan.page import Page

POLL_EVERY_S = ANSWER_EVERY_S + 0.1
MOST_FOUND = 1024
BUFFER_BYTES = 4 << 20  # an older release sends a reply for each universe
EVERYONE = "255.255.255.255"


class Found(NamedTuple):
    """One controller. The names are the keys of `find --json`."""

    address: str
    name: str  # its mapping's
    node: str | None
    version: str
    page: str | None


class Search(NamedTuple):
    """What a search gave."""

    found: list[Found]
    heard_older: bool  # whether older releases could be heard


def find(seconds: float, port: int) -> Search:
    networks = _networks()
    with contextlib.ExitStack() as stack:
        askers = {sock: targets for own, targets in networks.items() if (sock := _asker(stack, own))}
        listener = _listener(stack, port)
        cards = _poll(askers, listener, port, seconds)
    older = [Controller("", address, Page.port) for (address, _), card in cards.items() if card.page_port is None]
    pages = {each.host: told for each, told in on_each(older, _ask_page, TIMEOUT_S) if not isinstance(told, Failed)}
    found: dict[Hashable, Found] = {}
    for (address, _), card in sorted(cards.items(), key=lambda item: _order(item[0][0])):
        identity: Hashable = card.identity or ("here" if address in networks else address)
        if card.page_port is None and (told := pages.get(address)):
            card = card._replace(node=told.node, version=told.version, page_port=Page.port)
            identity = told.addresses if address in told.addresses and address not in networks else identity
        page = f"http://{address}:{card.page_port}/" if card.page_port else None
        if identity not in found or (page and not found[identity].page and not address.startswith("127.")):
            found[identity] = Found(address, card.name, card.node or None, card.version, page)
    return Search(sorted(found.values(), key=lambda each: _order(each.address)), listener is not None)


def _order(address: str) -> tuple[bool, bytes]:
    return address.startswith("127."), socket.inet_aton(address)


def _networks() -> dict[str, tuple[str, ...]]:
    """Each of our addresses, and where its polls go. Linux sends to EVERYONE by the interface that has the address."""
    networks: dict[str, tuple[str, ...]]
    if sys.platform == "linux":
        networks = dict.fromkeys(own_addresses(), (EVERYONE,))
    else:
        import ifaddr

        ours = (each for adapter in ifaddr.get_adapters() for each in adapter.ips if isinstance(each.ip, str))
        interfaces = (ipaddress.IPv4Interface((each.ip, each.network_prefix)) for each in ours)
        networks = {str(each.ip): (str(each.network.broadcast_address), EVERYONE) for each in interfaces}
    return {own: (own,) if own.startswith("127.") else targets for own, targets in networks.items()}


def _asker(stack: contextlib.ExitStack, address: str) -> socket.socket | None:
    sock = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    try:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        sock.bind((address, 0))
    except OSError:  # Windows also lists the addresses of unplugged interfaces
        return None
    return sock


def _listener(stack: contextlib.ExitStack, port: int) -> socket.socket | None:
    sock = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    try:
        sock.bind(("", port))  # with no SO_REUSEADDR, so it fails if anybody has the port
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # a bridge that starts now still gets it
    except OSError:
        if sys.platform != "linux":
            return None
        try:
            sock = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP))
        except OSError:
            return None
    with contextlib.suppress(OSError):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
    return sock


def _poll(
    askers: dict[socket.socket, tuple[str, ...]], listener: socket.socket | None, port: int, seconds: float
) -> dict[tuple[str, str], Card]:
    """By address and identity. It asks several times, because a poll or a reply may be lost."""
    cards: dict[tuple[str, str], Card] = {}
    sockets = [*askers, *([listener] if listener else [])]
    for sock in sockets:
        sock.setblocking(False)
    rounds = max(int(seconds / POLL_EVERY_S), 1)
    for turn in range(rounds):
        for sock, targets in askers.items():
            with contextlib.suppress(OSError):  # its cable is out
                sock.sendto(FIND_POLL, (targets[turn % len(targets)], port))
        for address, datagram in _received(sockets, seconds / rounds):
            if len(cards) < MOST_FOUND and (card := read_card(datagram)):
                cards[address, card.identity] = card
    known = {address for address, identity in cards if identity}  # these may also have answered a console here
    return {key: card for key, card in cards.items() if card.identity or key[0] not in known}


def _received(sockets: list[socket.socket], seconds: float) -> Iterator[tuple[str, bytes]]:
    end = time.monotonic() + seconds
    while sockets and (left_s := end - time.monotonic()) > 0:
        for sock in select.select(sockets, [], [], left_s)[0]:
            with contextlib.suppress(OSError):  # Windows reports here that nobody took a poll
                datagram, (address, _) = sock.recvfrom(2048)
                headers = 4 * (datagram[0] & 0xF) + 8 if sock.type == socket.SOCK_RAW else 0  # IP's and UDP's
                yield address, datagram[headers:]


class _Told(NamedTuple):
    """What an older release's page adds to its poll reply."""

    node: str
    version: str
    addresses: tuple[str, ...]


def _ask_page(controller: Controller) -> _Told:
    status = request(controller, "GET", "/api/status").json()
    node, version, addresses = status.get("node"), status.get("version"), status.get("addresses", [])
    if not (isinstance(node, str) and isinstance(version, str) and isinstance(addresses, list)):
        raise Failed("it is not a bridge's page")
    return _Told(node[:200], version[:200], tuple(map(str, addresses)))

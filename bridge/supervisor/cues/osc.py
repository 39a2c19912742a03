"""OSC's port. Nobody shares it, and a sender that floods it gets a queue of its own in the kernel."""

import contextlib
import errno
import socket
from collections import Counter
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path

from bridge.board.ports import bindings, holders, program_text
from bridge.ipc.supervisor import BadCue
from bridge.network.advice.hints import Hints
from bridge.network.drops import Drop
from bridge.network.sockets.port import Port, enlarge
from bridge.plan.plan import Plan
from bridge.supervisor.cues.intake import Intake, Unused
from bridge.supervisor.cues.osc_packets import MOST_BYTES, Malformed, is_ours, meaning, messages
from bridge.supervisor.cues.way import Way
from bridge.text import Report, printable

OSC = "OSC"
TRY_EVERY_S = 2.0
BATCH = 128  # a queue that holds more is being flooded
MOST_ASIDE = 8

Address = tuple[str, int]


class OscPort(Way):
    """The socket outlasts each reload that leaves `listen` and the port as they are."""

    def __init__(self, plan: Plan, intake: Intake, hints: Hints, report: Report) -> None:
        super().__init__(plan)
        self._intake, self._hints, self._report = intake, hints, report
        self._aside: dict[Address, Port] = {}

    def _wanted(self) -> Address | None:
        plan = self.plan
        return (plan.inputs.listen, plan.osc_port) if plan.osc_port and not self.closed else None

    def _serve(self) -> None:
        if not (address := self._wanted()):
            self._hints.update("osc", {})
            self._wait()
            return
        try:
            port = _bound(address)
        except OSError as error:
            self._hints.update("osc", {(address, error.errno): _refusal(address, error)})
            self._wait(TRY_EVERY_S)
            return
        self._hints.update("osc", {})
        self._report("info", f"listening for OSC on port {address[1]}")
        try:
            while self._wanted() == address:
                self._wait(None, [port, *self._aside.values()])
                self._read_all(port, address)
        finally:
            for each in port, *self._aside.values():
                each.close()
            self._aside.clear()

    def _read_all(self, port: Port, address: Address) -> None:
        """The shared queue is emptied first: it has the real cues, and the older packets of those who are aside."""
        if (senders := self._read(port)).total() < BATCH:
            for each in self._aside.values():
                self._read(each)
        elif (most := senders.most_common(1)[0])[1] > BATCH // 4 and most[0] not in self._aside:
            if len(self._aside) == MOST_ASIDE:
                self._aside.pop(next(iter(self._aside))).close()
            with contextlib.suppress(OSError):
                self._aside[most[0]] = _beside(port, address, most[0])

    def _read(self, port: Port) -> Counter[Address]:
        senders: Counter[Address] = Counter()
        with contextlib.suppress(OSError):  # until nothing is left
            for _ in range(BATCH):
                packet, sender = port.recvfrom(MOST_BYTES + 1)
                senders[sender] += 1
                self._take(packet, sender[0], self.plan.inputs.allow)
        if senders and (lost := port.newly_dropped()):
            why = "packets come faster than they can be read; look for a loop in the sender"
            self._intake.drop(OSC, Unused.TOO_FAST, senders.most_common(1)[0][0][0], why, lost)
        return senders

    def _take(self, packet: bytes, sender: str, allow: tuple[IPv4Network, ...]) -> None:
        intake = self._intake
        if allow and not any(IPv4Address(sender) in network for network in allow):
            intake.drop(OSC, Drop.NOT_ALLOWED, sender, "if that sender is yours, add it to `allow` under `inputs`")
            return
        try:
            found = messages(packet)
        except Malformed as error:
            intake.drop(OSC, Drop.MALFORMED, sender, str(error))
            return
        for message in found:
            try:
                if not is_ours(message):  # a tablet also sends its pages and its pings
                    intake.drop(OSC, Drop.FOREIGN)
                elif isinstance(cue := meaning(message), str):
                    intake.call(cue, OSC, sender)
                elif cue is not None:
                    intake.set_percent(cue, OSC)
            except BadCue as error:
                intake.drop(OSC, Drop.UNSUPPORTED, sender, str(error))


def _bound(address: Address, sender: Address | None = None) -> Port:
    with contextlib.ExitStack() as on_failure:
        port = on_failure.enter_context(Port())
        port.setblocking(False)
        port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, bool(sender))
        enlarge(port)
        port.bind(address)
        if sender:
            port.connect(sender)
        on_failure.pop_all()
    return port


def _beside(port: Port, address: Address, sender: Address) -> Port:
    """Linux gives a sender's packets to the socket that is connected to it. The port is open to sharing only now."""
    port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
    try:
        return _bound(address, sender)
    finally:
        port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, False)


def _refusal(address: Address, error: OSError) -> str:
    why = f"{error.strerror}; write another `port` under `osc`, above 1023"
    if error.errno == errno.EADDRNOTAVAIL:
        why = f"this controller does not have the address {address[0]}; check the cable, and `listen` under `inputs`"
    elif error.errno == errno.EADDRINUSE:
        who = "another program"
        for rival in bindings(Path("/"), [address[1]])[:1]:
            who = program_text(rival, holders(Path("/"), [rival.inode]))
        why = f"{who} has that port; stop it, or write another `port` under `osc`"
    return printable(f"cannot listen for OSC on port {address[1]}: {why}")

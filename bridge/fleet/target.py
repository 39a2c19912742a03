"""One controller's part in a push. Every step raises Failed."""

import contextlib
import ipaddress
import threading
import time
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple, cast

from bridge.fleet.client import TIMEOUT_S, Failed, Reply, Unreachable, request
from bridge.fleet.parcel import Parcel
from bridge.plan.controllers import Controller
from bridge.text import printable

WORK_S = 30.0  # for a controller to check or load a mapping
READ_BYTES_S = 5e6  # from a slow card, for the hashes of its clips
KEEP_EVERY_S = 4.0
ASK_AGAIN_S = 10.0  # after an answer was lost
_CHANGES = "/api/changes"
_INSTALL = "`sudo pixelbridge install /etc/pixelbridge/show.yaml --page edit`"


class NeedsToken(Failed):
    """It takes none of the tokens that are known for it."""


class Stopped(Failed):
    """The push was given up for another controller's sake."""


class Verdict(NamedTuple):
    """What a controller says of a mapping that it can run."""

    runs: bool  # already, and with these clips
    needs: list[str]  # the clips that differ
    lacks: list[str]  # the clips that neither it nor the push has
    notes: list[str]  # risks and moved addresses
    etag: str  # of the file that they were judged against


class Target:
    """`tokens` are this controller's alone. The mapping's own is tried after them."""

    verdict: Verdict  # once it is checked

    def __init__(self, controller: Controller, parcel: Parcel) -> None:
        self.controller, self._parcel = controller, parcel
        self.tokens: list[str] = []
        self.lost: Failed | None = None  # why its staged change cannot be counted on
        self._token: str | None = None  # that it took
        self._headers: dict[str, str] | None = None  # once it is known to be the node
        self._change: str | None = None  # the path of the staged one

    def check(self) -> None:
        if self._headers is None:
            self._identify()
        seconds = WORK_S + sum(self._parcel.sizes.values()) / READ_BYTES_S
        self._token, self.verdict = self._judge([*self.tokens, self._parcel.page.token], seconds)

    def stage(self, over: threading.Event) -> None:
        """The change is kept until the push is `over`."""
        parcel, needs = self._parcel, self.verdict.needs
        manifest = parcel.manifest(self.controller.node, needs)

        def body() -> Iterator[bytes]:
            yield manifest
            for piece in (piece for name in needs for piece in parcel.pieces(name)):
                if over.is_set():
                    raise Stopped
                yield piece

        length = len(manifest) + sum(parcel.sizes[name] for name in needs)
        headers = {"Content-Length": str(length), "Manifest-Length": str(len(manifest)), "If-Match": self.verdict.etag}
        reply = self._ask("POST", f"{_CHANGES}?confirm=true", WORK_S, cast(BinaryIO, body()), headers)
        ticket = self._granted(reply).json().get("ticket")
        if not (isinstance(ticket, str) and ticket.isascii() and ticket.isalnum()):
            raise Failed("its answer is not a bridge's; check its address and port under `controllers`")
        self._change = f"{_CHANGES}/{ticket}"
        threading.Thread(target=self._keep, args=(over,), name="keep", daemon=True).start()

    def abort(self) -> None:
        """If this does not get through, the change expires."""
        if self._change:
            self._ask("DELETE", self._change, TIMEOUT_S)

    def activate(self) -> None:
        """Raises Unreachable only if nobody knows what it runs."""
        refusal: Reply | None = None
        end, seconds = None, WORK_S
        while True:
            with contextlib.suppress(Unreachable):
                # Its answer, whatever it is, shows that no earlier try is still at work.
                if not refusal and (reply := self._ask("POST", f"{self._change}/activate", seconds)).status != 503:
                    if reply.status == 200:
                        return
                    refusal = reply
                if refusal and (refusal.status in (422, 507) or not self._runs()):
                    raise Failed(self._why(refusal))
                if refusal:
                    return
            end, seconds = end or time.monotonic() + ASK_AGAIN_S, ASK_AGAIN_S
            if time.monotonic() >= end:
                raise Unreachable("it stopped answering while it took the mapping up; push again when it is back")
            time.sleep(0.25)

    def _runs(self) -> bool:
        try:
            return self._judge([self._parcel.page.token], ASK_AGAIN_S)[1].runs
        except Unreachable:
            raise
        except Failed:  # one that ran the mapping would take its token, and find no fault with it
            return False

    def _identify(self) -> None:
        """Before it gets a token. A page that is just restarting answers late."""
        headers: dict[str, str] = {}
        if (reply := request(self.controller, "GET", "/api/status", timeout_s=2 * TIMEOUT_S)).status == 403:
            headers = {"Host": "localhost"}  # it knows its name under `controllers` only once it has this mapping
            reply = request(self.controller, "GET", "/api/status", headers=headers)
        status = reply.json() if reply.status == 200 else {}
        if not isinstance(node := status.get("node"), str):
            where = f"{self.controller.address} gives no bridge's status (HTTP {reply.status})"
            raise Failed(f"{where}; check its address and port under `controllers`, or try again")
        if node.casefold() != self.controller.node.casefold():
            fix = "correct the address under `controllers`, or install it with the right --node"
            raise Failed(f"the controller at {self.controller.address} is {printable(node[:64])}; {fix}")
        if "mapping_digest" not in status:
            version = printable(str(status.get("version"))[:32])
            raise Failed(f"its pixelbridge ({version}) is too old to take a push; upgrade it")
        self._headers = headers

    def _judge(self, tokens: list[str | None], seconds: float) -> tuple[str | None, Verdict]:
        manifest = self._parcel.manifest(self.controller.node)
        for token in dict.fromkeys(tokens):
            reply = request(self.controller, "POST", f"{_CHANGES}/check", token, manifest, self._headers or {}, seconds)
            if reply.status == 503:
                raise Unreachable(reply.text)
            if reply.status != 401 and reply.headers.get("Token-Allows") != "scenes":
                try:
                    return token, self._verdict(self._granted(reply).json())
                except (LookupError, TypeError, ValueError):
                    raise Failed("its answer cannot be read; give it the same pixelbridge as this computer") from None
        whose = "the one that was given for it" if self.tokens else "the mapping's"
        raise NeedsToken(f"its present token is not {whose}; give it in a file with --tokens, or push from a terminal")

    def _verdict(self, answer: dict[str, Any]) -> Verdict:
        if answer["errors"]:
            raise Failed(_errors(answer))
        new, old, port = self._parcel.page, answer["page"], self.controller.port
        if new.port not in (old["port"], port):
            raise Failed(f"its page would move to port {new.port}, but `controllers` says {port}; give both the same")
        everywhere = "0.0.0.0" if ipaddress.ip_address(old["reached"]).version == 4 else "::"
        if new.host not in (old["host"], old["reached"], everywhere):
            raise Failed(f"its page would leave {old['reached']}; under `web`, write `listen: 0.0.0.0`")
        needs = [name for name in self._parcel.sizes if name in answer["needs"]]
        notes = [printable(str(each)) for each in (*answer["risks"], *answer["moves"])]
        lacks = [name for name in self._parcel.missing if name in answer["lacks"]]
        return Verdict(answer["runs"] is True, needs, lacks, notes, printable(str(answer["etag"])))

    def _keep(self, over: threading.Event) -> None:
        while not over.wait(KEEP_EVERY_S):
            try:
                self._granted(self._ask("POST", f"{self._change}/keep", 2 * TIMEOUT_S))
                self.lost = None
            except Failed as why:
                self.lost = why

    def _ask(
        self, method: str, path: str, seconds: float, body: BinaryIO | None = None, headers: Mapping[str, str] = {}
    ) -> Reply:
        return request(self.controller, method, path, self._token, body, {**(self._headers or {}), **headers}, seconds)

    def _granted(self, reply: Reply) -> Reply:
        if reply.status >= 300:
            raise Failed(self._why(reply))
        return reply

    def _why(self, reply: Reply) -> str:
        if reply.status == 403 and reply.text.startswith("Editing is off"):
            return f"editing is off; on it, run {_INSTALL}"
        if reply.status in (401, 412):
            return "it restarted, or someone changed its mapping or clips meanwhile; push again"
        if reply.status == 422:
            with contextlib.suppress(LookupError, TypeError, AttributeError):
                return _errors(reply.json())
        return reply.text or f"it refused with HTTP {reply.status}"


def _errors(answer: dict[str, Any]) -> str:
    """A line for each cause."""
    lines: dict[str, str] = {}
    for each in answer["errors"]:
        text = printable(str(each["summary"] if "summary" in each else each["message"]))
        lines.setdefault(text, f"line {int(each['line'])}: {text}" if each["line"] else text)
    return "\n".join(lines.values())

"""Asking controllers' pages, all at once, so that a dead or slow one holds up no other.

It follows no redirect and uses no proxy, so a token reaches only the host that was named.
"""

import contextlib
import http.client
import json
import queue
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple, TypeVar

from bridge.plan.controllers import Controller
from bridge.text import printable

TIMEOUT_S = 4.0  # of silence
REPLY_BYTES = 16 << 20  # above the status of the largest mapping

T = TypeVar("T")


class Failed(Exception):
    """A controller did not do what was asked. The text names the cause and the fix, and is safe to print."""


class Unreachable(Failed):
    """It gave no answer, so it may have done what was asked, or not."""


class Reply(NamedTuple):
    """What a page answered."""

    status: int
    headers: http.client.HTTPMessage
    body: bytes
    sent_at: float = 0  # by this computer's time of day, once it was connected
    took_s: float = 0  # from then until the answer's head had come

    @property
    def text(self) -> str:
        """Of a refusal, on one short line."""
        return printable(" ".join(self.body[:500].decode(errors="replace").split()))

    def json(self) -> dict[str, Any]:
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(found := json.loads(self.body), dict):
                return found
        raise Failed("its answer is not a bridge's; check its address and port under `controllers`")


def request(
    controller: Controller,
    method: str,
    path: str,
    token: str | None = None,
    body: bytes | BinaryIO | dict[str, Any] | None = None,
    headers: Mapping[str, str] = {},
    timeout_s: float = TIMEOUT_S,
) -> Reply:
    """Raises Unreachable. A dict is sent as JSON. For a file, give its `Content-Length`."""
    if not controller.host:
        raise Unreachable("its name is no host name; put its address in `controllers`")
    sent = {**headers, **({"Authorization": f"Bearer {token}"} if token else {})}
    if isinstance(body, dict):
        body, sent["Content-Type"] = json.dumps(body).encode(), "application/json"
    connection = http.client.HTTPConnection(controller.host, controller.port, min(timeout_s, TIMEOUT_S), None, 1 << 16)
    try:
        with contextlib.closing(connection):
            connection.connect()
            connection.sock.settimeout(timeout_s)
            began, sent_at = time.perf_counter(), time.time()
            with contextlib.suppress(BrokenPipeError, ConnectionResetError):  # a refusal may not wait for the body
                connection.request(method, path, body, {name: value.encode() for name, value in sent.items()})
            reply = connection.getresponse()
            took_s = time.perf_counter() - began
            content = reply.read(REPLY_BYTES + 1)
            if len(content) > REPLY_BYTES or reply.length:
                raise http.client.IncompleteRead(b"")
            return Reply(reply.status, reply.headers, content, sent_at, took_s)
    except (OSError, http.client.HTTPException) as error:
        raise Unreachable(_why(controller, error)) from None


def on_each(
    controllers: Iterable[Controller], work: Callable[[Controller], T], within_s: float | None = None
) -> Iterator[tuple[Controller, T | Failed]]:
    """Starts the work for all, and gives each result as it comes. Past `within_s`, the rest count as unreachable."""
    waiting, end = dict.fromkeys(controllers), None if within_s is None else time.monotonic() + within_s
    results: queue.SimpleQueue[tuple[Controller, T | Exception]] = queue.SimpleQueue()

    def run(controller: Controller) -> None:
        try:
            results.put((controller, work(controller)))
        except Exception as error:
            results.put((controller, error))

    for each in waiting:  # daemons, because looking a name up cannot be cut short
        threading.Thread(target=run, args=(each,), name="fleet", daemon=True).start()

    def gather() -> Iterator[tuple[Controller, T | Failed]]:
        while waiting:
            try:
                controller, result = results.get(timeout=None if end is None else max(end - time.monotonic(), 0))
            except queue.Empty:
                yield from ((each, Unreachable(_why(each, TimeoutError()))) for each in waiting)
                return
            if isinstance(result, Exception) and not isinstance(result, Failed):
                raise result
            del waiting[controller]
            yield controller, result

    return gather()


def _why(controller: Controller, error: Exception) -> str:
    if isinstance(error, socket.gaierror):
        return f"no host is called {controller.host}; check its power and cable, or put its address in `controllers`"
    if isinstance(error, ConnectionRefusedError):
        look = "on it, `pixelbridge status` says whether the bridge runs, and where its page is"
        fix = "To open the page to the network, run `sudo pixelbridge install /etc/pixelbridge/show.yaml`"
        return f"no page is open at {controller.address}; {look}. {fix}"
    if isinstance(error, ConnectionError | http.client.HTTPException):
        return f"{controller.address} broke its answer off; try again"
    return f"{controller.address} does not answer; check its power and cable"

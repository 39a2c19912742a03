"""The page's WebSocket. A viewer asks for each update, so one that is slow or hidden gets fewer, and no queue."""

import asyncio
import contextlib
import json
import math
import time
from typing import Any

from aiohttp import WSMsgType, web

from bridge.ipc.calls import Unanswered
from bridge.web.guards import REQUEST_BYTES, VIEWERS
from bridge.web.live import Live

SEND_S = 5.0
HEARTBEAT_S = 20.0


class Viewers:
    """The open pages, each on its own WebSocket."""

    def __init__(self, live: Live, control: str, edit: bool) -> None:
        self._live, self._access = live, {"control": control, "edit": edit}
        self.connected: set[web.RequestHandler] = set()

    async def serve(self, request: web.Request) -> web.StreamResponse:
        if len(self.connected) >= VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"{VIEWERS} pages are open already. Close one.")
        socket = web.WebSocketResponse(max_msg_size=REQUEST_BYTES, heartbeat=HEARTBEAT_S, compress=False)
        self.connected.add(request.protocol)
        try:
            await socket.prepare(request)
            with contextlib.suppress(ConnectionError, Unanswered, TimeoutError):
                await self._send_updates(socket)
        finally:
            self.connected.discard(request.protocol)
            if socket.prepared and request.transport:
                request.transport.abort()  # a polite close would wait for a viewer that does not read
        return socket

    async def _send_updates(self, socket: web.WebSocketResponse) -> None:
        live, version, status_at = self._live, -1, -math.inf
        logged_at = None
        async for message in socket:
            if message.type is not WSMsgType.TEXT or (selection := _read_selection(message.data)) is None:
                return
            await live.refresh(pictures := bool(selection.get("pictures", 1)))
            update: dict[str, Any] = {"pictures": live.pictures()} if pictures else {}
            if version != live.version:
                version, update["layout"] = live.version, {**live.layout(), **self._access}
            if status_at != live.status_at:
                status_at, update["status"] = live.status_at, live.status
            if "log" in selection and (lines := await live.log()) and lines[-1].at != logged_at:
                logged_at, update["log"] = lines[-1].at, [line._asdict() for line in lines]
            if "pixel" in selection:
                update["pixel"] = live.pixel(selection.get("chain", 0), selection["pixel"])
            if "universe" in selection:
                update["slots"] = {"universe": selection["universe"], "levels": await live.slots(selection["universe"])}
            await asyncio.wait_for(socket.send_json({**update, "clock": time.monotonic()}), SEND_S)


def _read_selection(text: str) -> dict[str, int] | None:
    """The chain, pixel and universe that the viewer has picked, and whether it shows pictures and the log.

    None for nonsense.
    """
    try:
        selection = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return (
        selection if isinstance(selection, dict) and all(type(value) is int for value in selection.values()) else None
    )

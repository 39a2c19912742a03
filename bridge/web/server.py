"""The page's process. It gets a listening socket and two links from the supervisor, and ends with it."""

import asyncio
import contextlib
import logging
import os
import select
import signal
import socket
import sys
import threading
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from bridge.ipc import pulse
from bridge.ipc.connection import Connection
from bridge.web import api, backup, changes, clips, files, mapping, overrides, patch, scenes, wiring
from bridge.web.guards import REQUEST_BYTES, ConnectionLimit, Guard, add_headers
from bridge.web.link import Link
from bridge.web.live import Live
from bridge.web.viewers import Viewers

KEEP_ALIVE_S = 30


class _ToSupervisor(logging.Handler):
    """A bug goes into the bridge's log, as one line. What a client got wrong does not."""

    def __init__(self, link: Link) -> None:
        super().__init__(logging.ERROR)
        self._link = link

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        if error and not isinstance(error, HttpProcessingError | OSError):
            self._link.say("crash", f"the page met a bug; please report it: {error!r:.300}")


def _end_with(connection: Connection) -> None:
    hang_up = select.poll()
    hang_up.register(connection, select.POLLRDHUP)
    hang_up.poll()
    os._exit(0)


def _keep_beating(fd: int) -> None:
    pulse.beat(fd)
    asyncio.get_running_loop().call_later(pulse.EVERY_S, _keep_beating, fd)


async def serve(listener: socket.socket, pulse_fd: int, connection: Connection, for_saves: Connection) -> None:
    threading.Thread(target=_end_with, args=(connection,), daemon=True).start()
    link = Link(connection)
    logging.getLogger().addHandler(_ToSupervisor(link))
    page = await link.ask(lambda bridge: bridge.page(), patient=True)
    assert page
    editing = [*backup.routes, *changes.routes, *clips.routes, *mapping.routes]
    guard = Guard(page, editing, scenes.routes)
    viewers = Viewers(Live(link), guard.control, guard.edit)
    if guard.edit:
        await clips.sweep(link)
    app = web.Application(middlewares=[guard.check], client_max_size=REQUEST_BYTES)
    app[api.LINK], app[mapping.FOR_SAVES], app[mapping.PAGE] = link, Link(for_saves), page
    app.on_response_prepare.append(add_headers)
    app.add_routes([*files.routes(), web.get("/api/live", viewers.serve)])
    app.add_routes([*api.routes, *patch.routes, *wiring.routes, *overrides.routes, *scenes.routes, *editing])
    runner = web.AppRunner(
        app, access_log=None, keepalive_timeout=KEEP_ALIVE_S, auto_decompress=False, max_line_size=REQUEST_BYTES
    )
    await runner.setup()
    assert runner.server
    loop = asyncio.get_running_loop()
    told_to_end = asyncio.Event()
    loop.add_signal_handler(signal.SIGTERM, told_to_end.set)
    await loop.create_server(ConnectionLimit(runner.server, viewers.connected), sock=listener, backlog=16)
    _keep_beating(pulse_fd)
    await told_to_end.wait()
    async with mapping.saving:  # a save that changes `web` ends this process, but must be answered first
        os._exit(0)


if __name__ == "__main__":
    with contextlib.suppress(OSError):  # if a huge mapping or export uses all memory, the kernel ends this one first
        Path("/proc/self/oom_score_adj").write_text("1000")
    listening, beating, asking, saving = map(int, sys.argv[1:])
    asyncio.run(serve(socket.socket(fileno=listening), beating, Connection(asking), Connection(saving)))

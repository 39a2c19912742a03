"""The page's port and its process, as the mapping wants them. Nothing here may stop the show."""

import contextlib
import os
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from bridge.board.addresses import page_text
from bridge.ipc.calls import serve
from bridge.ipc.connection import Connection
from bridge.ipc.supervisor import SupervisorCalls
from bridge.plan.page import Page
from bridge.supervisor.processes.keeper import Keeper, Process, spawn
from bridge.text import Report

RETRY_S = 2.0  # for a port that is taken
PAUSES_S = 2.0, 2.0, 2.0, 10.0, 30.0  # a process that always crashes must not use up a core
CRASHES = 3  # in a row, after which the waiting connections are closed
BACKLOG = 128
NICE = 10


class PageKeeper:
    """Holds the port all the time, so a connection that finds no process waits in the kernel until one takes it.

    `address` overrides the mapping's. With `any_port`, a port that is taken gives way to a free one. `on_served` is
    told where the page is served, whenever that changes.
    """

    def __init__(
        self,
        callee: SupervisorCalls,
        report: Report,
        on_served: Callable[[Page | None], None],
        address: tuple[str, int] | None,
        any_port: bool,
    ) -> None:
        self._callee, self._report, self._on_served = callee, report, on_served
        self._address, self._any_port = address, any_port
        self._keeper = Keeper("the page's process", self._spawn, report, PAUSES_S, self._turn_away)
        self._wanted: Page | None = None
        self._served: Page | None = None
        self._listener: socket.socket | None = None
        self._retry_at = 0.0
        self._complaint = ""  # the last, which is not repeated at each retry

    def tend(self, wanted: Page | None) -> float | None:
        """A process keeps the settings that it started with, so new ones get a new process."""
        if self._address:
            wanted = replace(wanted or Page(), host=self._address[0], port=self._address[1])
        if wanted != self._wanted:
            if wait_s := self._keeper.tend(wanted=False):  # it first answers the save that changed them
                return wait_s
            before, self._wanted, self._retry_at, self._complaint = self._wanted, wanted, 0, ""
            if not (wanted and before and (wanted.host, wanted.port) == (before.host, before.port)):
                self.close()
            self._serve(None)
        if not wanted:
            return None
        if not self._served and (now := time.monotonic()) >= self._retry_at:
            self._retry_at = now + RETRY_S
            self._open(wanted)
        return self._keeper.tend() if self._served else self._retry_at - time.monotonic()

    def close(self) -> None:
        self._keeper.close()
        if self._listener:
            self._listener.close()
            self._listener = None

    def _open(self, page: Page) -> None:
        try:
            self._listener = self._listener or self._listen(page)
        except OSError as error:
            fix = "choose another address with --web or `web`. The output is not affected"
            where = f"on port {page.port}" if page.everywhere else f"at {page.url(page.host)}"
            complaint = f"cannot serve the page {where}: {os.strerror(error.errno or 0)}; {fix}"
            if complaint != self._complaint:
                self._complaint = complaint
                self._report("warning", complaint)
            return
        self._serve(page := replace(page, port=self._listener.getsockname()[1]))
        watch_only = "; it can only watch, because `web` has no `token`" * (not page.local and not page.token)
        self._report("info", f"the page is at {page_text(page)}{watch_only}")

    def _listen(self, page: Page) -> socket.socket:
        family = socket.AF_INET6 if ":" in page.host else socket.AF_INET
        try:
            listener = socket.create_server((page.host, page.port), family=family)
        except OSError:
            if not self._any_port:
                raise
            listener = socket.create_server((page.host, 0), family=family)
        listener.setblocking(False)
        return listener

    def _serve(self, page: Page | None) -> None:
        if page != self._served:
            self._served = page
            self._on_served(page)

    def _spawn(self, pulse: int) -> Process:
        """It gets two links, so that a save, which takes its time, holds up no other call."""
        listener = self._listener
        assert listener
        listener.listen(BACKLOG)  # the process shortens the queue, which it empties at once
        with contextlib.ExitStack() as stack:
            pairs = [[stack.enter_context(end) for end in socket.socketpair()] for _ in range(2)]
            process = spawn("bridge.web.server", (listener.fileno(), pulse, *(theirs.fileno() for _, theirs in pairs)))
            for ours, _ in pairs:
                arguments = Connection(ours.detach()), self._callee
                threading.Thread(target=serve, args=arguments, name="page", daemon=True).start()
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, NICE)
        return process

    def _turn_away(self) -> None:
        """Or else these connections would wait for ever for a process that lives to take them."""
        if self._listener and self._keeper.crashes >= CRASHES:
            with contextlib.suppress(OSError):  # when none is left
                for _ in range(BACKLOG + 1):
                    self._listener.accept()[0].close()

"""Stand-ins for other controllers' pages: well, slow, dead or strange."""

import json
import threading
import time
from contextlib import ExitStack, nullcontext, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from bridge.plan.controllers import Controller
from tests.support import statuses


class Pages(ExitStack):
    """On loopback: this machine's, or that of a Host."""

    def __init__(self, host=None):
        super().__init__()
        self._host = host
        self.asked = []  # the node and the headers of each request
        self.released = threading.Event()
        self.callback(self.released.set)

    def add(self, name, sent=None, *, ahead_s=0, wait=lambda: None, older=False, **fields):
        """It sends `sent`, or a status with these fields, once `wait` has returned."""
        if sent is None:
            sent = json.loads(statuses.status(**{"node": name, "version": "0.3.0", **fields}).to_json())
        asked = self.asked

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                asked.append((name, self.headers))
                wait()
                now = time.time() + ahead_s
                stamp = ("Date", self.date_time_string(now)) if older else ("Clock", f"{now} {now}")
                with suppress(OSError):
                    self.send_response_only(200)
                    self.send_header(*stamp)
                    self.end_headers()
                    self.wfile.write(json.dumps(sent).encode())

        with self._host.entered() if self._host else nullcontext():
            server = self.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        self.callback(server.shutdown)
        return Controller(name, *server.server_address, listed=True)

    def add_silent(self, name, **fields):
        """It answers only once `released` is set."""
        return self.add(name, wait=self.released.wait, **fields)


def fleet_mapping(controllers):
    chain = "  - {{name: c{0}, node: '{1}', chip: TC1903A, device: /dev/spidev0.0, pixels: 10, universe: {0}}}\n"
    chains = "".join(chain.format(number, each.node) for number, each in enumerate(controllers, 1))
    return f"controllers: {json.dumps({each.node: each.address for each in controllers})}\nchains:\n{chains}"

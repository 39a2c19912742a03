"""Real bridges as `install` leaves them, and a laptop that reaches each through a gate where a test can cut a push."""

import contextlib
import os
import re
import signal
import socket
import threading

from bridge.mapping.digest import mapping_digest
from bridge.mapping.load import load_mapping
from bridge.store.digests import clips_digest
from tests.support import fseq, processes
from tests.support.board import PIXELBRIDGE
from tests.support.waiting import PATIENCE_S, wait_until

SHARED = "the-fleets-own-token"
STEPS = {
    "status": rb"GET /api/status",
    "check": rb"POST /api/changes/check",
    "stage": rb"POST /api/changes\?",
    "keep": rb"POST /api/changes/\w+/keep",
    "activate": rb"POST /api/changes/\w+/activate",
    "abort": rb"DELETE /api/changes/",
}
MOMENTS = "before", "halfway", "sent", "answered"  # of a request at the gate; the answer has not passed it yet
CLIPS = "dawn.fseq", "acts/one/storm.fseq"


def clip(level):
    return fseq.version_1([bytes([level] * 6)] * 4000)


class Node:
    """A controller with a token of its own. `at_gate(step, moment)` cuts the connection by returning true."""

    def __init__(self, name, board, laptop):
        self.name, self.board, self.token = name, board, f"{name}-has-its-own-token"
        self.file = board.folder / "etc/show.yaml"
        self.file.parent.mkdir()
        self.file.write_text(self.installed())
        self.heard, self.at_gate = [], lambda step, moment: False
        self.passing = threading.local()  # for `at_gate`
        with laptop.entered():
            self.gate = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.gate.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()
        self.start()

    def installed(self, edit="true"):
        web = f"web: {{listen: 0.0.0.0, token: {self.token}, edit: {edit}}}"
        chain = f"{{name: {self.name}, chip: TC1903A, device: /dev/spidev0.0, pixels: 1}}"
        return f"name: installed\n{web}\nchains: [{chain}]\n"

    def start(self):
        self.bridge = self.board.run(self.file, "--node", self.name, "--state-dir", str(self.board.folder / "state"))

    def kill(self):
        """As a power cut does."""
        for pid in processes.family(self.bridge.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.bridge.wait()
        wait_until(lambda: not self.board.pids())

    def status(self, *fields):
        return self.bridge.wait_for_status("page", "responding", *fields)

    def files(self):
        """With hidden ones, and empty folders."""
        paths = (path for path in self.file.parent.rglob("*") if path.is_file() or not any(path.iterdir()))
        return {str(path.relative_to(self.file.parent)): path.is_file() and path.read_bytes() for path in paths}

    def steps(self):
        return [step for step, _ in self.heard]

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._pass_on, args=(self.gate.accept()[0],), daemon=True).start()

    def _pass_on(self, near):
        with contextlib.suppress(OSError), near, near.makefile("rb") as sent, contextlib.ExitStack() as stack:
            head = b""
            while (line := sent.readline()).strip():
                head += line
            size = re.search(rb"\nContent-Length: (\d+)", head)
            whole = head + b"Connection: close\r\n\r\n" + sent.read(int(size[1]) if size else 0)
            if not (step := next((name for name, start in STEPS.items() if re.match(start, head)), None)):
                return
            self.heard.append((step, whole))
            self.passing.request = whole
            if self.at_gate(step, "before"):
                return
            with self.board.entered():
                far = stack.enter_context(socket.create_connection(("127.0.0.1", 8080), PATIENCE_S))
            half = len(whole) * 3 // 4
            for part, moment in (whole[:half], "halfway"), (whole[half:], "sent"):
                far.sendall(part)
                if self.at_gate(step, moment):
                    return
            answer = b"".join(iter(lambda: far.recv(1 << 16), b""))
            if not self.at_gate(step, "answered"):
                near.sendall(answer)


class Fleet:
    """The laptop's `file` and clips are rewritten by `revise`."""

    def __init__(self, laptop, boards, folder):
        self.laptop, self.file, self.revision = laptop, folder / "laptop/show.yaml", 0
        self.nodes = [Node(name, board, laptop) for name, board in boards.items()]
        (self.file.parent / CLIPS[1]).parent.mkdir(parents=True)
        self.tokens = folder / "tokens"
        self.tokens.write_text("".join(f"{node.name}: {node.token}\n" for node in self.nodes))
        self.revise()
        for node in self.nodes:
            node.status()

    def close(self):
        for node in self.nodes:
            node.gate.shutdown(socket.SHUT_RDWR)
            node.gate.close()

    def revise(self, token=SHARED, universe=1):
        self.revision += 1
        lines = [
            f"name: revision {self.revision}",
            f"web: {{listen: 0.0.0.0, token: {token}, edit: true}}",
            "controllers:",
            *(f"  {node.name}: {node.address}" for node in self.nodes),
            f"looks: {{dawn: {{clip: {CLIPS[0]}}}, storm: {{clip: {CLIPS[1]}}}}}",
            "chains:",
        ]
        for number, node in enumerate(self.nodes, universe):
            keys = f"chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: {number}, idle: storm"
            lines.append(f"  - {{name: {node.name}, node: {node.name}, {keys}}}")
        self.file.write_text("\n".join([*lines, ""]))
        for name in CLIPS:
            (self.file.parent / name).write_bytes(clip(self.revision))

    def edit(self, old, new):
        text = self.file.read_text()
        assert old in text
        self.file.write_text(text.replace(old, new))

    def files(self):
        return {name: (self.file.parent / name).read_bytes() for name in ("show.yaml", *CLIPS)}

    def command(self, *options):
        return [PIXELBRIDGE, "push", self.file, "--tokens", self.tokens, "--yes", *options]

    def push(self, *options):
        return self.laptop.call(self.command(*options), check=False)

    def is_in_step(self):
        digests = mapping_digest(self.file.read_bytes()), clips_digest(load_mapping(self.file))
        for node in self.nodes:
            status = node.status("mapping_digest", "clips_digest")
            assert (status.name, status.mapping_errors) == (f"revision {self.revision}", ())
            assert (status.mapping_digest, status.clips_digest) == digests
            wait_until(lambda node=node: sorted(node.files()) == sorted(self.files()), "no leftovers")
            assert node.files() == self.files()
        return True

    def cut(self, victim, step, moment):
        """Kills the `command`, or the last node's `controller` or `page`, at this point of a push to that node.

        Every controller must then run all of the old or all of the new, as the command said, until a second push.
        """
        node, before, done = self.nodes[-1], [each.files() for each in self.nodes], threading.Event()
        self.revise(token=f"{SHARED}-{self.revision}")

        def at_gate(*point):
            if point != (step, moment) or done.is_set():
                return False
            done.set()
            if victim == "command":
                pushing.kill()
            elif victim == "page":
                os.kill(wait_until(lambda: processes.member(node.bridge.pid, "bridge.web.server")), signal.SIGKILL)
            else:
                node.kill()
                node.start()
            restarted.set()
            return True

        node.at_gate, restarted = at_gate, threading.Event()
        pushing = self.laptop.popen(self.command(), stdout=-1, text=True)
        said = pushing.communicate(timeout=90)[0]
        assert restarted.wait(PATIENCE_S), said
        for each, old in zip(self.nodes, before, strict=True):
            runs_new = wait_until(lambda each=each, old=old: self._settled(each, old), "the old or the new") == "new"
            if row := re.search(rf"^{each.name} +(runs this mapping|(?i:not changed))", said, re.MULTILINE):
                assert runs_new == (row[1] == "runs this mapping"), said
            assert step == "activate" or not runs_new, said
        again = self.push()
        assert again.returncode == 0, again.stdout
        assert self.is_in_step()
        self.tokens.write_text("".join(f"{each.name}: {SHARED}-{self.revision - 1}\n" for each in self.nodes))

    def _settled(self, node, old):
        status = node.status()
        with contextlib.suppress(FileNotFoundError):  # a staged file may just be moving
            shown = {name: content for name, content in node.files().items() if not name.startswith(".")}
            if shown in (old, self.files()) and not status.mapping_errors:
                runs = shown["show.yaml"].startswith(f"name: {status.name}\n".encode())
                return runs and ("old" if shown == old else "new")
        return None

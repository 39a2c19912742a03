"""Do twenty controllers, two of them dead, take a cue in step, and no longer than one to answer or to take a push?"""

import contextlib
import json
import os
import resource
import signal
import socket
import threading
import time
from contextlib import ExitStack
from subprocess import DEVNULL
from typing import NamedTuple

import numpy as np

from benchmarks.machine import steadied
from benchmarks.support import begin, conclude, print_table, scratch_board, spread, started, wait_for_page
from bridge.fleet.client import TIMEOUT_S
from bridge.fseq.writer import Writer
from tests.support import processes
from tests.support.board import PIXELBRIDGE
from tests.support.network import CONSOLE, Host, Switch

MANY, DEAD, PIXELS, FRAME_MS, CUES, ROUNDS = 20, (6, 13), 170, 25, 10, 2
SLACK_S = 0.5  # half of one more reply, so that no further round trip can hide in it
TIMEOUTS_S = {"status --all": TIMEOUT_S, "push": 2 * TIMEOUT_S}  # a push allows for a page that is restarting
COLOURS = {"one": [1, 0, 0], "two": [2, 0, 0]}


def mapping(count: int, network: str, revision: int = 0) -> str:
    """The controllers are at .21 and on. `hosts` lets each answer on both networks."""
    nodes = range(count)
    hosts = ", ".join(f"192.168.{third}.{21 + n}" for third in (1, 2) for n in nodes)
    text = f"web: {{listen: 0.0.0.0:8080, token: twelve-letters, edit: true, hosts: [{hosts}]}}\n"
    text += f"name: revision {revision}\ncontrollers: {{{', '.join(f'n{n}: {network}.{21 + n}' for n in nodes)}}}\n"
    text += (
        "looks: {one: {colour: {r: 1}}, two: {colour: {r: 2}}" + ", film: {clip: film.fseq}" * bool(revision) + "}\n"
    )
    text += "scenes: {one: {look: one, fade: 0}, two: {look: two, fade: 0, everywhere: true}}\nchains:\n"
    chain = "  - {{name: c{0}, node: n{0}, chip: TC1903A, device: /dev/spidev0.0, pixels: {1}, universe: {2}}}\n"
    return text + "".join(chain.format(n, PIXELS, n + 1) for n in nodes)


class SlowLink:
    """Stands in for a controller at another address, and holds each of its replies back."""

    def __init__(self, host: Host, address: str, to: str, delay_s: float) -> None:
        self._to, self._delay_s = to, delay_s
        self.dead = False  # it then takes connections and never answers, which costs a whole timeout
        self.replies, self._held = 0, []
        with host.entered():
            self.listener = socket.create_server((address, 8080))
            threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while near := self.listener.accept()[0]:
                if self.dead:
                    self._held.append(near)
                else:
                    threading.Thread(target=self._serve, args=(near,), daemon=True).start()

    def _serve(self, near: socket.socket) -> None:
        with contextlib.suppress(OSError), near, socket.create_connection((self._to, 8080)) as far:
            threading.Thread(target=self._ask, args=(near, far), daemon=True).start()
            reply = far.recv(1 << 16)
            self.replies += 1
            time.sleep(self._delay_s)
            while reply:
                near.sendall(reply)
                reply = far.recv(1 << 16)

    @staticmethod
    def _ask(near: socket.socket, far: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := near.recv(1 << 16):
                far.sendall(data)
            far.shutdown(socket.SHUT_WR)


class Timing(NamedTuple):
    wall_s: float
    command_cpu_s: float
    controllers_cpu_s: float
    replies: int  # the most that one controller gave

    @property
    def waited_s(self) -> float:
        """All controllers share this machine's cores, so their work lengthens the time as it would not on a site."""
        return self.wall_s - self.command_cpu_s - self.controllers_cpu_s / len(os.sched_getaffinity(0))


class Site:
    def __init__(self, stack: ExitStack, count: int, delay_s: float) -> None:
        self.count, self.revision, self.dead = count, 0, ()
        self.boards = [stack.enter_context(scratch_board()) for _ in range(count)]
        switch, self.laptop, slow = (stack.enter_context(kind()) for kind in (Switch, Host, Host))
        switch.connect(self.laptop, CONSOLE)
        switch.connect(slow, "192.168.1.2")
        self.laptop.ip("route add 192.168.2.0/24 via 192.168.1.2")
        self.folder, cores = stack.enter_context(scratch_board()).folder, sorted(os.sched_getaffinity(0))
        self.cables, self.bridges, self.links = [], [], []
        for n, board in enumerate(self.boards):
            self.cables.append(switch.connect(board, f"192.168.1.{21 + n}"))
            slow.ip(f"address add 192.168.2.{21 + n}/32 dev eth0")
            self.links.append(SlowLink(slow, f"192.168.2.{21 + n}", f"192.168.1.{21 + n}", delay_s))
            stack.callback(self.links[-1].listener.close)
            os.sched_setaffinity(0, {cores[n % len(cores)]})  # or all would choose the same core
            self.bridges.append(started(board, mapping(count, "192.168.1"), "--node", f"n{n}"))
        os.sched_setaffinity(0, cores)

    @property
    def living(self) -> list[int]:
        return [n for n in range(self.count) if n not in self.dead]

    def kill(self, numbers: tuple[int, ...]) -> None:
        for n in numbers:
            for pid in processes.family(self.bridges[n].pid):
                os.kill(pid, signal.SIGKILL)
            self.cables[n].pull()
            self.links[n].dead = True
        self.dead = numbers

    def run(self, *arguments: object) -> str:
        return self.laptop.call([PIXELBRIDGE, *map(str, arguments)], check=False).stdout

    def file(self, network: str) -> str:
        (path := self.folder / "show.yaml").write_text(mapping(self.count, network, self.revision))
        return str(path)

    def timed(self, *arguments: object) -> tuple[Timing, str]:
        pids = [pid for n in self.living for pid in processes.family(self.bridges[n].pid)]
        for link in self.links:
            link.replies = 0
        began = time.monotonic(), _children_cpu_s(), processes.cpu_s(pids)
        said = self.run(*arguments)
        ended = time.monotonic(), _children_cpu_s(), processes.cpu_s(pids)
        return Timing(*np.subtract(ended, began), max(link.replies for link in self.links)), said

    def status(self) -> Timing:
        timing, said = self.timed("status", "--all", self.file("192.168.2"), "--json")
        if [node for node, each in json.loads(said).items() if "error" not in each] != [f"n{n}" for n in self.living]:
            raise SystemExit(f"`status --all` did not list the living:\n{said[:2000]}")
        return timing

    def push(self) -> Timing:
        """A new mapping, and a clip that has changed."""
        self.revision += 1
        (clip := self.folder / "film.fseq").unlink(missing_ok=True)
        with Writer(clip, self.count * PIXELS * 3, FRAME_MS) as writer:
            writer.add(bytes([self.revision]) * self.count * PIXELS * 3)
        timing, said = self.timed("push", self.file("192.168.2"), "--yes", *["--partial"] * bool(self.dead))
        for n in self.living:
            has_clip = (self.boards[n].folder / "film.fseq").read_bytes() == clip.read_bytes()
            if not has_clip or self.bridges[n].wait_for_status().name != f"revision {self.revision}":
                raise SystemExit(f"`push` did not reach n{n}:\n{said}")
        return timing

    def spreads_ms(self) -> dict[str, list[float]]:
        """From the first controller's start of a scene to the last's, called by `go --all` and by `everywhere`."""
        path, sent, commands = self.file("192.168.1"), [], []
        witness = self.boards[self.living[0]].strip("0.0", "TC1903A", PIXELS)
        with steadied():
            for number in range(2 * CUES):
                sent.append(time.monotonic_ns())
                if number % 2:
                    self.boards[self.living[number % len(self.living)]].cli("go", "two")
                else:  # it ends only when it has given the dead up
                    commands.append(
                        self.laptop.popen([PIXELBRIDGE, "go", "--all", path, "one"], stdout=DEVNULL, stderr=DEVNULL)
                    )
                witness.wait_for(COLOURS["two" if number % 2 else "one"])
                time.sleep(0.5)
        for each in commands:
            each.wait()
        frames = [self.boards[n].strip("0.0", "TC1903A", PIXELS).frames for n in self.living]
        found: dict[str, list[float]] = {"go --all": [], "everywhere": []}
        for number, (at, end) in enumerate(zip(sent, [*sent[1:], np.inf], strict=True)):
            colour = COLOURS["two" if number % 2 else "one"]
            starts = [
                next((f.start_ns for f in each if at < f.start_ns < end and f.shows(colour)), np.nan) for each in frames
            ]
            found[list(found)[number % 2]].append(np.nan_to_num(np.ptp(starts) / 1e6, nan=np.inf, posinf=np.inf))
        return found


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def measured(site: Site) -> dict[str, list[Timing]]:
    site.push()  # the first one changes `controllers`, so each page starts again
    for n in site.living:
        wait_for_page(site.bridges[n])
    return {"status --all": [site.status() for _ in range(ROUNDS)], "push": [site.push() for _ in range(ROUNDS)]}


def main() -> None:
    delay_s = begin(__doc__, seconds=1)  # added to every reply
    with ExitStack() as stack:
        timings = {"1": measured(Site(stack, 1, delay_s))}
    with ExitStack() as stack:
        timings[f"{MANY}"] = measured(Site(stack, MANY, delay_s))
    with ExitStack() as stack:
        (site := Site(stack, MANY, delay_s)).kill(DEAD)
        found = {each["address"] for each in json.loads(site.run("find", "--json"))}
        living = {f"192.168.1.{21 + n}" for n in site.living}
        spreads = site.spreads_ms()
        timings[f"{MANY}, {len(DEAD)} dead"] = measured(site)
    rows, verdicts = [], [("`find` lists the living and no other", f"{len(found)} of {len(living)}", found == living)]
    for way, each in spreads.items():
        verdicts.append((f"`{way}`, first to last start: {FRAME_MS} ms", spread(each), max(each) <= FRAME_MS))
    for command in timings["1"]:
        waited = {size: np.median([run.waited_s for run in each[command]]) for size, each in timings.items()}
        for size, each in timings.items():
            *times, replies = zip(*each[command], strict=True)
            rows.append([command, size, *map(spread, times), f"{waited[size]:.2f}", max(replies)])
            if size != "1":
                most_s = waited["1"] + SLACK_S * delay_s + TIMEOUTS_S[command] * ("dead" in size)
                verdicts.append(
                    (f"`{command}`, {size}: waits {most_s:.1f} s", f"{waited[size]:.2f}", waited[size] <= most_s)
                )
    headings = "command", "controllers", "s", "its CPU, s", "their CPU, s", "waited, s", "replies in a row"
    print_table(headings, rows)
    conclude(*verdicts)


if __name__ == "__main__":
    main()

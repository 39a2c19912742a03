"""Does a cue reach the wire within two frames, also after a long quiet, and does a `once` clip play every frame?"""

import random
import time
from contextlib import ExitStack

import numpy as np

from benchmarks.machine import steadied
from benchmarks.support import begin, conclude, print_table, scratch_board, started
from bridge.fseq.writer import Writer
from bridge.supervisor.cues.command import Cue, send_cue

PIXELS, STEP_MS, FRAMES = 800, 25, 40
CUES, PLAYS, SLEEPERS = 200, 10, 4
WIRES = {"SPI": "0.0", "DPI": "GPIO4"}
MAPPING = f"""
looks: {{one: {{colour: {{r: 1}}}}, two: {{colour: {{r: 2}}}}, clip: {{clip: show.fseq}}}}
scenes:
  one: {{look: one, fade: 0}}
  two: {{look: two, fade: 0}}
  show: {{look: clip, once: true, fade: 0, then: one}}
chains:
  - {{name: spi, chip: TC1903A, device: /dev/spidev0.0, pixels: {PIXELS}}}
  - {{name: dpi, chip: TC1903A, device: GPIO4, pixels: {PIXELS}}}
"""
FIRST = {"one": [1, 0, 0], "two": [2, 0, 0], "show": [0, 1, 0]}  # each scene's first frame. Green counts the clip's


class Controller:
    """A bridge that shows the scene `one`, and the cues that it has been sent since."""

    def __init__(self, stack: ExitStack) -> None:
        self.board = board = stack.enter_context(scratch_board(dpi=True))
        with Writer(board.folder / "show.fseq", 2 * PIXELS * 3, STEP_MS) as writer:
            for number in range(FRAMES):
                writer.add(bytes([0, number + 1, 0]) * 2 * PIXELS)
        self.pid, self.sent = started(board, MAPPING, "--no-web").pid, []
        time.sleep(1)
        self.go("one", then_s=0.5)
        self.sent = []

    def go(self, scene: str, then_s: float) -> None:
        with self.board.entered():
            self.sent.append((scene, time.monotonic_ns()))
            if refusal := send_cue(self.pid, Cue(scene)):
                raise SystemExit(refusal)
        time.sleep(then_s)

    def results(self, wire: str) -> tuple[dict[str, list[float]], int]:
        """By kind of scene, the ms until its first frame began on the wire; and the plays that lacked a frame."""
        strip = self.board.strip(WIRES[wire], "TC1903A", PIXELS)
        frames, delays, flawed = [(each.start_ns, each.levels[-1].tolist()) for each in strip.frames], {}, 0
        for (scene, at), (_, end) in zip(self.sent, [*self.sent[1:], (None, np.inf)], strict=True):
            after = [(start, levels) for start, levels in frames if at <= start < end]
            first = next((start for start, levels in after if levels == FIRST[scene]), np.inf)
            delays.setdefault("clip" if scene == "show" else "colour", []).append((first - at) / 1e6)
            numbers = list(dict.fromkeys(levels[1] for _, levels in after if levels[1]))
            flawed += scene == "show" and numbers != list(range(1, FRAMES + 1))
        return delays, flawed


def main() -> None:
    quiet_s, dice, play_s = begin(__doc__, seconds=30), random.Random(1), FRAMES * STEP_MS / 1000 + 0.5
    with ExitStack() as stack:
        sleepers = [Controller(stack) for _ in range(SLEEPERS)]
        time.sleep(quiet_s)
        for number, each in enumerate(sleepers):
            each.go("show" if number % 2 else "two", then_s=play_s)
        busy = Controller(stack)
        with steadied():
            for number in range(CUES):
                busy.go(("two", "one")[number % 2], then_s=dice.uniform(0.1, 0.6))
            for _ in range(PLAYS):
                busy.go("show", then_s=play_s + dice.uniform(0, 4))  # the decoder lets a clip go after 3 s
        rows, verdicts = [], []
        for wire in WIRES:
            flawed = 0
            for when, group in ("one after another", [busy]), (f"after {quiet_s:g} s of quiet", sleepers):
                results = [each.results(wire) for each in group]
                flawed += sum(count for _, count in results)
                for kind in "colour", "clip":
                    delays = [ms for found, _ in results for ms in found.get(kind, ())]
                    median, worst = np.percentile(delays, [50, 99], method="higher")
                    rows.append([wire, kind, when, len(delays), f"{median:.1f}", f"{worst:.1f}"])
                    verdicts.append((f"{wire}, {kind}, {when}: 50 ms at 99 %", f"{worst:.1f}", worst <= 2 * STEP_MS))
            plays = PLAYS + SLEEPERS // 2
            verdicts.append((f"{wire}: plays with every frame", f"{plays - flawed} of {plays}", not flawed))
    print_table(["wire", "scene", "called", "cues", "median, ms", "99 %, ms"], rows)
    conclude(*verdicts)


if __name__ == "__main__":
    main()

"""What do 24 chains by DPI cost, beside OLA with the same universes, a plain copy, and one SPI chain?"""

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks import contenders
from benchmarks.desk import ADDRESS, Console, Played, Rig, judge, play
from benchmarks.machine import steadied
from benchmarks.support import at_most, begin, conclude, print_table, spread
from bridge.board.board import BOARDS
from bridge.mapping.load import parse_mapping
from bridge.output.dpi.encoder import Encoder
from bridge.output.dpi.fit import fit_display
from bridge.output.output import ChipFrame
from tests.support.drivers.records import Scan
from tests.support.packets import ARTNET_PORT, SACN_PORT

ROUNDS, RATE_HZ = 5, 40
FACADE = Rig("TC1903A", 800, chains=24, dpi=True)
ONE_SPI_CHAIN = Rig("TC1903A", 800)
OLA = Rig("WS2801", 8 * 170, chains=15)  # the same 120 universes. With 10 or more on a bus, OLA sends only one
FPP_BUFFER_BYTES = 2_800_000
BIT_MIDDLE_S = 600e-9  # a TC1903A's 0 has ended by 350 ns, and its 1 lasts until 850 ns


@dataclass
class Run:
    """What one contender made of the console's frames."""

    played: Played
    delays_ms: list[float] = field(default_factory=list)  # to the flip's request, for each correct new frame
    waits_ms: list[float] = field(default_factory=list)  # from there to the blank
    torn: int = 0

    @property
    def cpu_ms(self) -> float:
        return 1e3 * self.played.cpu_s / len(self.played.sent_ns)


def number_shown(scan: Scan, rig: Rig, played: Played, whole: bool) -> int | None:
    """The picture that every lane carries, or None. A scan that is not `whole` has two lines at each end."""
    lines = scan.lines
    rises = np.flatnonzero(np.diff(lines[:1].ravel() & 1, prepend=0) == 1)
    if len(rises) < 2:
        return None
    words = lines[:, round(BIT_MIDDLE_S * scan.hz) :: rises[1] - rises[0]]
    high, middle, low = np.packbits(words[0, :24] & 1).tolist()
    number = (high * 255 + middle) * 255 + low
    bits = np.unpackbits(played.pictures.picture(number))
    count = len(words) if whole else math.ceil(len(bits) / words.shape[1])
    wanted = np.pad(bits, (0, count * words.shape[1] - len(bits))).reshape(count, -1) * np.uint32(2**rig.chains - 1)
    return number if np.array_equal(words, wanted if whole else wanted[[0, 1, -2, -1]]) else None


def by_dpi(rig: Rig, seconds: float, artnet: bool = False, whole: bool = False) -> Run:
    """To keep `whole` pictures keeps the stand-in card busy, so such a run's times are not used."""
    with contenders.board_for(rig) as board:
        if not whole:
            board.display.record_lightly()
        pid = contenders.pixelbridge(board, rig)
        console = Console(board.socket(ADDRESS), artnet)
        console.udp.connect((ADDRESS, ARTNET_PORT if artnet else SACN_PORT))
        with steadied():
            run = Run(played := play(board, pid, rig, RATE_HZ, seconds, console))
        flips, run.torn = board.display.flips, len(board.display.tears)
    newest, since_ns = 0, min(played.sent_ns.values())[0]
    for scan in (each for each in flips if each.request_ns >= since_ns):
        if (number := number_shown(scan, rig, played, whole)) is None or number < newest:
            run.torn += 1
        elif number > newest and number in played.sent_ns:
            newest = number
            run.delays_ms.append((scan.request_ns - played.sent_ns[number][-1]) / 1e6)
            run.waits_ms.append((scan.at_ns - scan.request_ns) / 1e6)
    if len(run.delays_ms) < len(played.sent_ns) / 2:
        raise SystemExit(f"Only {len(run.delays_ms)} correct frames of {len(played.sent_ns)} were shown on {rig}.")
    return run


def by_spi(start, rig: Rig, seconds: float) -> Run:
    with contenders.board_for(rig) as board:
        pid = start(board, rig)
        with steadied():
            played = play(board, pid, rig, RATE_HZ, seconds)
        if (shown := len(judge(board, rig, played).delays_ms)) < 0.98 * len(played.sent_ns) * rig.chains:
            raise SystemExit(f"Only {shown} correct frames were shown on {rig}.")
    return Run(played)


def encoding_ms(board: str, turns: int = 200) -> tuple[float, float]:
    """The medians of levels to a finished buffer and of the plain copy, in turns. Each fills three, as for a card."""
    plan = fit_display(parse_mapping(FACADE.mapping.encode(), "show.yaml").chains, BOARDS[board], ())
    layouts, mode, dice = {each.lane: each.layout for each in plan.wirings}, plan.mode, np.random.default_rng(1)
    picture = {n: ChipFrame(each, dice.integers(0, 256, (each.pixels, 3), "u1"), None) for n, each in layouts.items()}
    encoder, buffers = Encoder(mode, layouts), np.ones((3, mode.lines, mode.width), np.uint32)
    original, *copies = np.ones((4, FPP_BUFFER_BYTES), np.uint8)
    jobs = (lambda n: encoder.draw(picture, buffers[n])), (lambda n: np.copyto(copies[n], original))
    taken_s = np.zeros((turns, 2))
    for turn, job in np.ndindex(taken_s.shape):
        start = time.perf_counter()
        jobs[job](turn % 3)
        taken_s[turn, job] = time.perf_counter() - start
    return tuple(1e3 * np.median(taken_s, axis=0))


def row(name: str, runs: list[Run]) -> list[str]:
    delays, waits = ([ms for run in runs for ms in getattr(run, key)] for key in ("delays_ms", "waits_ms"))
    times = ["{:.2f} / {:.2f}".format(*np.percentile(each, [50, 99])) if each else "" for each in (delays, waits)]
    megabytes = np.median([run.played.megabytes for run in runs])
    return [name, spread([run.cpu_ms for run in runs]), *times, f"{megabytes:.0f}"]


def main() -> None:
    seconds = begin(__doc__, seconds=5)
    rounds, ours, theirs = min(ROUNDS, math.ceil(seconds)), [], []
    for number in range(rounds):
        turns = [
            lambda: ours.append(by_dpi(FACADE, seconds)),
            lambda: theirs.append(by_spi(contenders.ola, OLA, seconds)),
        ]
        for turn in turns[:: -1 if number % 2 else 1]:
            turn()
    by_chains = {count: [by_dpi(replace(FACADE, chains=count), seconds)] for count in (1, 6, 12)} | {24: ours}
    artnet, checked = by_dpi(FACADE, seconds, artnet=True), by_dpi(FACADE, seconds, whole=True)
    spi = by_spi(contenders.pixelbridge, ONE_SPI_CHAIN, seconds)
    print_table(
        ["work", "CPU a frame, ms", "to the request, ms: median / 99 %", "then to the blank, ms", "MB"],
        [
            *(row(f"{count} by DPI", runs) for count, runs in by_chains.items()),
            row("24 by DPI, from Art-Net", [artnet]),
            row("1 by SPI", [spi]),
            row("OLA, 120 universes", theirs),
        ],
    )
    encodings = {board: np.array([encoding_ms(board) for _ in range(rounds)]).T for board in ("pi4", "pi5")}
    print_table(["mode", "levels to a buffer, ms", "copy, ms"], ([b, *map(spread, ms)] for b, ms in encodings.items()))

    delays, sent = np.concatenate([run.delays_ms for run in ours]), sum(len(run.played.sent_ns) for run in ours)
    torn = sum(run.torn for runs in (*by_chains.values(), [artnet, checked]) for run in runs)
    late_ms, cpu_ms = np.percentile(delays, 99), [run.cpu_ms for run in ours]
    conclude(
        ("frames that reach a flip: at least 99.9 %", f"{len(delays)} of {sent}", len(delays) >= 0.999 * sent),
        ("no torn frame", str(torn), torn == 0),
        *(at_most(f"levels to a buffer, {board}, against the copy", 3, *ms) for board, ms in encodings.items()),
        at_most("CPU, against OLA", 1, cpu_ms, [run.cpu_ms for run in theirs]),
        ("last packet to the request, 99th percentile: at most 2.5 ms", f"{late_ms:.2f}", late_ms <= 100 / RATE_HZ),
        at_most("memory, against one SPI chain", 1.5, [run.played.megabytes for run in ours], [spi.played.megabytes]),
        *(at_most(f"CPU, against {n} by DPI", 24 / n, cpu_ms, [by_chains[n][0].cpu_ms]) for n in (1, 6, 12)),
    )


if __name__ == "__main__":
    main()

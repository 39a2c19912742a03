"""What the data pins carried, as a value change dump (IEEE 1364) for PulseView."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bridge.ipc.realtime import TRACE_S, Traced
from bridge.output.output import Carried
from bridge.simulator.lanes import lane_edges

Times = NDArray[np.int32]  # in ns: where a pin rises and falls, in turn
LEAD_S = 0.001  # of rest before the first frame, by which a decoder finds its start
END_NS = round(TRACE_S * 1e9)
PART_NS = 2_000_000


def vcd(outputs: Sequence[Traced]) -> Iterator[bytes]:
    start = min((each.carried[0].at for each in outputs if each.carried), default=0) - LEAD_S
    wires = {name: times for each in outputs for name, times in _wires(each, start).items()}
    codes = np.array([[97 + index // 26, 97 + index % 26] for index in range(len(wires))], np.uint8)
    names = (re.sub(r"\s|^\$", "_", name) for name in wires)
    declared = "".join(
        f"$var wire 1 {bytes(code).decode()} {name} $end\n" for code, name in zip(codes, names, strict=True)
    )
    low = "".join(f"0{bytes(code).decode()}\n" for code in codes)
    yield f"$timescale 1 ns $end\n$scope module pixelbridge $end\n{declared}$upscope $end\n".encode()
    yield f"$enddefinitions $end\n#0\n{low}".encode()
    for first in range(0, END_NS, PART_NS) if wires else ():
        yield _changes(list(wires.values()), codes, first, first + PART_NS)
    yield f"#{END_NS}\n".encode()


def _changes(wires: Sequence[Times], codes: NDArray[np.uint8], first_ns: int, end_ns: int) -> bytes:
    """There are millions, so they are made as rows of `#time`, level and wire. A time that repeats is cut out."""
    spans = [np.arange(*np.searchsorted(each, np.array([first_ns, end_ns], np.int32))) for each in wires]
    times = np.concatenate([each[span] for each, span in zip(wires, spans, strict=True)])
    order = np.argsort(times, kind="stable")
    rows = np.full((len(times), 15), ord("\n"), np.uint8)
    new = np.diff(times := times[order], prepend=-1) != 0
    rows[:, 0], rows[new, 1:10] = ord("#"), times[new, None] // 10 ** np.arange(8, -1, -1) % 10 + ord("0")
    rows[:, 11] = ord("1") - np.concatenate(spans)[order] % 2
    rows[:, 12:14] = codes.repeat(list(map(len, spans)), axis=0)[order]
    return bytes(rows[new[:, None] | (np.arange(15) > 10)])


def _wires(output: Traced, start: float) -> Mapping[str, Times]:
    parts: dict[int, list[Times]] = {lane: [np.zeros(0, np.int32)] for lane in output.chains}
    free_s = 0.0  # when the wire is done with the piece before
    for piece, later in zip(output.carried, [*output.carried[1:], None], strict=False):
        if isinstance(piece.ticks, bytes):
            bits = np.unpackbits(np.frombuffer(piece.ticks, np.uint8))
            first_s, repeats, ticks = max(piece.at - start, free_s), 1, len(bits) + 1
            edges = {0: np.flatnonzero(np.diff(bits, prepend=0, append=0))}
        else:  # pictures follow each other with no gap, whenever their interrupts came
            first_s, ticks = free_s or piece.at - start, piece.period
            repeats = max(round((later.at - piece.at if later else TRACE_S) * piece.hz / ticks), 1) + (not later)
            edges = _of_picture(piece, list(parts))
        free_s = first_s + repeats * ticks / piece.hz
        for lane, each in edges.items():
            times = np.rint(1e9 * (first_s + (each + ticks * np.arange(repeats)[:, None]).ravel() / piece.hz))
            parts[lane].append(times[times < END_NS].astype(np.int32))
    return {name: np.concatenate(parts.pop(lane)) for lane, name in output.chains.items()}


def _of_picture(piece: Carried, lanes: Sequence[int]) -> dict[int, NDArray[np.intp]]:
    assert not isinstance(piece.ticks, bytes)
    found = lane_edges(piece.ticks, piece.blank, piece.period, lanes)
    return {lane: edges - (length - piece.period) for lane, edges, length in found}

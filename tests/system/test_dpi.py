"""Chains on the display's pins, from the installed command to the decoded wire."""

import re
import subprocess
from itertools import cycle, pairwise

import numpy as np
import pytest

from tests.support import fseq
from tests.support.board import PIXELBRIDGE
from tests.support.chains import Chain, assert_nothing_was_cut, console, mapping, start, wait_for_look
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

SELECT = "current: show, current_select: {universe: 30, address: 1, presets: {rehearsal: 10-19, show: 20-29}}"
# By the datasheets, the TM1826 has steps of 1 mA from 10, and the TC16714 of 1.2 mA from 2.5.
KINDS = [
    ("TC1903A", "", 12, 12),
    ("TC26703", "", 17, 17),
    ("MBC7600", "", 12, 12),
    ("TC16714", SELECT, 16.9, 9.7),
    ("TM1826", SELECT, 17, 10),
    ("TC16714", "current: {R: 2.5, G: 39.7, B: 12.1, W: 27.7}", *[[2.5, 39.7, 12.1, 27.7]] * 2),
    ("TM1826", "current: {R: 41, G: 11, B: 26}", *[[41, 11, 26]] * 2),
]
LENGTHS = [1, 2, 3, 128, 4, 5, 8, 127, 7, 64, 11, 100, 13, 12, 43, 16, 17, 85, 20, 21, 24, 22, 96, 31]


@pytest.fixture
def board(make_board):
    return make_board(dpi=True)


@pytest.mark.parametrize("model", ["pi4", "pi5"])
def test_24_lanes_of_mixed_chips_and_lengths_show_their_own_levels_and_currents(model, make_board):
    board, kinds = make_board(model, dpi=True), [kind for kind, _ in zip(cycle(KINDS), LENGTHS)]
    chains = [
        Chain(f"GPIO{4 + lane}", chip, pixels, keys, universe=1 + lane)
        for lane, ((chip, keys, *_), pixels) in enumerate(zip(kinds, LENGTHS, strict=True))
    ]
    bridge, strips = start(board, *chains, above="presets: {rehearsal: 10 mA, show: 17 mA}")
    udp = board.socket()

    def have(currents):
        return all(np.allclose(strip.chain.currents_ma, each) for strip, each in zip(strips, currents, strict=True))

    def show(look):
        for chain in chains:
            udp.sendto(sacn_data(chain.universe, chain.levels(look).ravel().tolist(), sequence=look), LOCAL_SACN)
        wait_for_look(chains, strips, look)

    show(1)
    assert have([kind[2] for kind in kinds])
    with board.sending((sacn_data(30, [15]), LOCAL_SACN), rate_hz=10):
        wait_until(lambda: have([kind[3] for kind in kinds]), "the other preset")
        show(2)
    assert not any(chain.fault for chain in bridge.wait_for_status().chains)
    assert bridge.stop() == 0
    wait_for_look(chains, strips, 0)
    assert {board.pins.state(gpio) for gpio in range(4, 28)} == {("output", 0)}
    assert_nothing_was_cut(board)


def test_spi_runs_beside_dpi_and_no_other_pin_is_touched(board):
    chains = Chain("GPIO5"), Chain("0.0", universe=2), Chain("GPIO27", "MBC7600", universe=3)
    bridge, strips = start(board, *chains)
    with console(board, universes=(1, 2, 3)):
        wait_for_look(chains, strips)
    assert {chain.name for chain in bridge.wait_for_status().chains if chain.dpi_hz} == {"GPIO5", "GPIO27"}
    assert bridge.stop() == 0
    assert {change.gpio for change in board.pins.changes()} == {5, 27}
    assert not any(change.level for change in board.pins.changes())
    assert_nothing_was_cut(board)


def test_no_latch_passes_a_power_limit(board):
    """Each TC1903A takes 2 mA itself and each TM1826 6 mA. The second preset quadruples the current."""
    select = "current: low, current_select: {universe: 2, address: 1, presets: {low: 10-19, high: 20-29}}"
    bridge, (bar, rail, free) = start(
        board,
        Chain("GPIO4", pixels=40, keys="power_limit: 0.5 A"),
        Chain("GPIO5", "TM1826", 8, f"power_limit: 0.3 A, {select}"),
        Chain("GPIO6", pixels=40),
        above="presets: {low: 10 mA, high: 40 mA}",
    )
    with board.sending((sacn_data(1, [255] * 120), LOCAL_SACN)):
        free.wait_for(255)
        rail.wait_for([254, 255, 255])
        with board.sending((sacn_data(2, [25]), LOCAL_SACN)):
            wait_until(lambda: rail.currents_ma[0] == [40] * 3, "the other preset")
            wait_until(lambda: [each.limited for each in bridge.wait_for_status().chains] == [True, True, False])
    for strip, own_ma, limit_ma in (bar, 80, 500), (rail, 12, 300):
        drawn = [own_ma + (each.levels / 255 * each.currents_ma).sum() for each in strip.frames + strip.current_frames]
        assert 0.9 * limit_ma < max(drawn) <= limit_ma
        assert not strip.faults


def test_a_look_and_a_clip_play(board):
    (board.folder / "film.fseq").write_bytes(fseq.version_2([bytes([n, 200, 0]) * 170 for n in range(250)], step_ms=20))
    looks = 'looks: {film: {clip: film.fseq}, warm: {colour: "#ff8c28"}}'
    _, (film, warm) = start(board, Chain("GPIO4", keys="idle: film"), Chain("GPIO5", keys="idle: warm"), above=looks)

    def numbers():
        return list(dict.fromkeys(int(each.levels[0, 0]) for each in film.frames if (each.levels[:, 1] == 200).all()))

    warm.wait_for([255, 140, 40])
    wait_until(lambda: len(numbers()) >= 10, "ten frames of the clip")
    assert sum(after < before for before, after in pairwise(numbers()[:10])) <= 1  # the clip may start again
    assert not film.faults
    assert_nothing_was_cut(board)


def test_a_test_pattern_plays_with_no_bridge_running_and_leaves_the_chains_dark(board):
    chains = Chain("GPIO4"), Chain("GPIO5", "TC16714", keys="current: 10 mA")
    file, (bar, wall) = board.write_mapping(mapping(*chains)), (chain.strip(board) for chain in chains)
    player = board.start([PIXELBRIDGE, "test", file, "--color", "#ff0028", "--level", "100"])
    bar.wait_for([255, 0, 40])
    wall.wait_for([255, 0, 40, 0])
    assert player.stop() == 0
    wait_for_look(chains, (bar, wall), 0)
    assert_nothing_was_cut(board)


def test_a_trace_has_the_pulses_of_the_wire_and_sigrok_reads_it(board):
    need("sigrok-cli")
    chains = Chain("GPIO4", pixels=5), Chain("GPIO20", pixels=3, universe=2), Chain("0.0", pixels=2)
    trace = board.folder / "pins.vcd"
    bridge, strips = start(board, *chains, arguments=("--trace", trace))
    with console(board, universes=(1, 2)):
        wait_for_look(chains, strips)
        bridge.wait_for_log("wrote 0.2 s")

    def sigrok(*options):
        command = ["sigrok-cli", f"--input-file={trace}", "--input-format=vcd:downsample=50:compress=2500", *options]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    for chain in chains:
        # The decoder takes the wire to be G R B and prints R G B.
        colours = [f"#{g:02x}{r:02x}{b:02x}" for r, g, b in chain.levels().tolist()]
        decoded = re.findall(r"#[0-9a-f]{6}", sigrok(f"--protocol-decoders=rgb_led_ws281x:din={chain.wire}"))
        assert decoded[: len(colours)] == colours
        assert set(decoded) == set(colours)

        transfer = board.wire(chain.wire).transfers[-1]
        edges_ns = np.flatnonzero(np.diff(np.unpackbits(np.frombuffer(transfer.data, np.uint8)))) * 1e9 / transfer.hz
        traced_ns = np.array(times_of(trace.read_text(), chain.wire)[1 : 1 + len(edges_ns)])
        assert np.diff(traced_ns) == pytest.approx(np.diff(edges_ns), abs=1)


def times_of(vcd, name):
    """When a wire of a value change dump is given a value."""
    (code,), times, now = re.findall(rf"\$var wire 1 (\S+) {re.escape(name)} ", vcd), [], 0
    for word in vcd.partition("$enddefinitions $end")[2].split():
        if word.startswith("#"):
            now = int(word[1:])
        elif word[1:] == code:
            times.append(now)
    return times

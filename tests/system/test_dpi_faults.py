"""Whatever goes wrong, the chains on the display's pins are dark or right."""

import os
import signal

import numpy as np
import pytest

from tests.support import fseq, processes
from tests.support.chains import REALTIME, Chain, assert_nothing_was_cut, console, mapping, start, wait_for_look
from tests.support.waiting import wait_until

CHAINS = Chain("GPIO4"), Chain("GPIO5", "TC16714", 5, "current: 12.1 mA"), Chain("GPIO6", "TM1826", 8, "current: 30 mA")
PLAIN = CHAINS[:2]  # a TM1826 faults whenever its line rests


@pytest.fixture
def board(make_board):
    board = make_board("pi4", dpi=True)
    yield board
    assert_nothing_was_cut(board)


def lit(board, chains=CHAINS):
    bridge, strips = start(board, *chains)
    with console(board):
        wait_for_look(chains, strips)
    return bridge, strips


def assert_let_go(board, strips):
    wait_until(lambda: not board.pids(), "every process to end")
    wait_for_look(CHAINS, strips, 0)
    assert strips[2].currents_ma == [[10] * 3] * 8
    assert {board.pins.state(gpio) for gpio in (4, 5, 6)} == {("output", 0)}
    assert board.display.mode_sets[-1].mode is None


def test_a_killed_real_time_process_leaves_its_picture_to_the_next(board):
    bridge, strips = lit(board)
    since = [len(strip.frames) for strip in strips]
    with console(board):
        os.kill(processes.member(bridge.pid, REALTIME), signal.SIGKILL)
        bridge.wait_for_status("chains", problem="crashed")
        for chain, strip, first in zip(CHAINS, strips, since, strict=True):
            assert all(each.shows(chain.levels()) for each in strip.wait_for_frames(len(strip.frames) + 2)[first:])
    with console(board, 2):
        assert (wait_for_look(CHAINS, strips, 2)[2].currents_ma == 30).all()
    assert len(board.display.mode_sets) == 1
    assert [change.function for change in board.pins.changes(4)] == ["output", "dpi"]


def test_a_killed_supervisor_leaves_the_chains_dark(board):
    bridge, strips = lit(board)
    bridge.stop(signal.SIGKILL)
    assert_let_go(board, strips)


def test_a_stop_right_after_the_real_time_process_was_killed_leaves_the_chains_dark(board):
    bridge, strips = lit(board)
    os.kill(processes.member(bridge.pid, REALTIME), signal.SIGKILL)
    assert bridge.stop() == 0
    assert_let_go(board, strips)


def test_the_page_and_the_decoder_are_killed_and_hold_nothing(board):
    (board.folder / "film.fseq").write_bytes(fseq.version_2([bytes(12)] * 10))
    bridge = board.run(mapping(*CHAINS, above="looks: {film: {clip: film.fseq}}"))
    strips = [chain.strip(board) for chain in CHAINS]
    bridge.wait_for_status("page")
    for look, module in enumerate(("bridge.web.server", "bridge.decoder.main"), 1):
        os.kill(wait_until(lambda module=module: processes.member(bridge.pid, module), module), signal.SIGKILL)
        with console(board, look):
            wait_for_look(CHAINS, strips, look)
    assert bridge.stop() == 0
    assert_let_go(board, strips)


def test_a_bridge_starts_again_after_all_its_processes_were_killed_at_once(make_board):
    board = make_board(dpi=True)
    bridge, _ = lit(board)
    family = processes.family(bridge.pid)
    for how in signal.SIGSTOP, signal.SIGKILL:
        for pid in family:
            os.kill(pid, how)
    for gpio in 4, 5, 6:
        board.pins.wait_for(gpio, "input", 0)
    bridge.wait()
    _, strips = start(board, *CHAINS)
    with console(board, 2):
        wait_until(lambda: [each.levels for each in strips] == [each.levels(2).tolist() for each in CHAINS])
    assert (strips[1].currents_ma[0], strips[2].currents_ma[0]) == ([12.1] * 4, [30] * 3)


@pytest.mark.parametrize("factor", [0.5, 1.1])
def test_with_a_wrong_clock_from_the_start_no_colour_is_sent_until_it_is_right(factor, board):
    board.display.set_clock(factor)
    with console(board):
        bridge, strips = start(board, *PLAIN)
        status = bridge.wait_for_status(problem="rate_wrong")
        assert [each.chains for each in status.problems if each.code == "rate_wrong"] == [("GPIO4", "GPIO5")]
        assert status.chains[0].measured_hz == pytest.approx(factor * status.chains[0].dpi_hz, rel=0.01)
        assert not any(frame.levels.any() for strip in strips for frame in strip.wait_for_frames())
        board.display.set_clock(1)
        wait_until(lambda: [each.levels for each in strips] == [each.levels().tolist() for each in PLAIN])
        wait_until(lambda: not any(chain.fault for chain in bridge.wait_for_status().chains))
    assert strips[1].currents_ma[0] == [12.1] * 4


@pytest.mark.parametrize("factor", [0.9, 2])
def test_a_clock_that_goes_wrong_darkens_the_chains_until_it_is_right(factor, board):
    with console(board):
        bridge, strips = lit(board, PLAIN)
        board.display.set_clock(factor)
        bridge.wait_for_status(problem="rate_wrong")
        wait_until(lambda: not any(np.any(strip.levels) for strip in strips), "dark")
        board.display.set_clock(1)
        wait_until(lambda: [each.levels for each in strips] == [each.levels().tolist() for each in PLAIN])
        wait_until(lambda: not any(chain.fault for chain in bridge.wait_for_status().chains))
    assert strips[1].currents_ma[0] == [12.1] * 4


def hide_pinctrl(board, hidden):
    board.pins.pinctrl.chmod(0o644 if hidden else 0o755)


HARMS = {
    "has the display card": lambda board, on: board.display.set_other_master(on),
    "GPIO5 is in use by w1-gpio": lambda board, on: board.pins.set_consumer(5, "w1-gpio" if on else None),
    "no DPI display": lambda board, on: board.display.vanish() if on else board.display.come_back(),
    "`pinctrl` does not run": hide_pinctrl,
}


@pytest.mark.parametrize("words", HARMS)
def test_a_display_that_cannot_be_had_says_why_and_holds_up_no_bus_and_is_taken_up_later(words, board):
    HARMS[words](board, True)
    bus = Chain("0.0")
    bridge, (*strips, on_bus) = start(board, *PLAIN, bus)
    with console(board):
        on_bus.wait_for(bus.levels())
        wait_until(lambda: words in str(bridge.wait_for_status().chains[1].fault), lambda: bridge.log)
        assert not board.wire("GPIO5").transfers
        HARMS[words](board, False)
        wait_for_look(PLAIN, strips)


def test_a_card_that_goes_is_taken_up_when_it_comes_back(make_board):
    board = make_board(dpi=True)
    bridge, strips = lit(board, PLAIN)
    board.display.vanish()
    bridge.wait_for_status(problem="write_failed")
    board.pins.wait_for(4, "output", 0)
    board.display.come_back()
    with console(board, 2):
        wait_until(lambda: [each.levels for each in strips] == [each.levels(2).tolist() for each in PLAIN])
    assert strips[1].currents_ma[0] == [12.1] * 4


def test_a_second_bridge_is_locked_out(board):
    _, strips = lit(board)
    second = board.run(mapping(Chain("GPIO20"), above="inputs: {artnet: {port: 6455}, sacn: false}"), "--no-web")
    assert second.wait() == 1
    assert "another bridge has the display card" in second.log
    assert "dpi" not in [change.function for change in board.pins.changes(20)]
    wait_for_look(CHAINS, strips)

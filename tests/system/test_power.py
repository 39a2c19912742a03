"""The supply's relay and the level shifter's enable, against the frames on the wire, by SPI and by DPI."""

import os
import signal

import pytest

from tests.support import processes
from tests.support.chains import REALTIME, Chain, assert_nothing_was_cut, console, mapping, start, wait_for_look
from tests.support.waiting import wait_until

RELAY, ENABLE, OTHER_RELAY = 22, 2, 23
ON = {RELAY: 1, ENABLE: 0, OTHER_RELAY: 1}
SETTLE_NS = 200_000_000
WIRES = {"spi": ("0.0", "1.0"), "dpi": ("GPIO4", "GPIO5"), "both": ("0.0", "GPIO5")}


def power(keys="", relay=RELAY):
    return f"output_enable: {{pin: GPIO{ENABLE}}}\nrelay: {{pin: GPIO{relay}, settle: 200 ms, {keys}}}"


def chains_on(kind):
    wall, rail = WIRES[kind]
    return Chain(wall, "TC16714", 5, "current: 12.1 mA"), Chain(rail, "TM1826", 8, "current: 30 mA")


@pytest.fixture
def board(make_board):
    board = make_board(dpi=True)
    yield board
    assert_nothing_was_cut(board)


@pytest.fixture(params=["spi", "dpi"])
def chains(request):
    return chains_on(request.param)


def switchings(board, gpio):
    """When it went on, off, on and so forth."""
    times = []
    for change in board.pins.changes(gpio):
        if (change.level == ON[gpio]) != len(times) % 2:
            times.append(change.at_ns)
    return times


def assert_came_up(board, strips):
    assert switchings(board, RELAY)[-1] < switchings(board, ENABLE)[-1]
    assert_light_waited_for(RELAY, board, strips)


def assert_light_waited_for(relay, board, strips):
    """The last time: dark, the relay, zeros until the supply has settled, currents, and then colours."""
    relay_ns = switchings(board, relay)[-1]
    assert (board.pins.state(relay), board.pins.state(ENABLE)) == (("output", 1), ("output", 0))
    for strip, current in zip(strips, (12.1, 30), strict=True):
        assert [each for each in strip.frames if each.end_ns < relay_ns][-1].shows(0)
        colour = next(each for each in strip.frames if each.end_ns > relay_ns and not each.shows(0))
        currents = next(each for each in strip.current_frames if each.end_ns > relay_ns and each.currents_ma.max() > 10)
        assert relay_ns + SETTLE_NS <= currents.start_ns < colour.start_ns
        assert (colour.currents_ma == current).all()


def assert_went_down(board, strips, relay=RELAY):
    """The last time: dark, enable, relay."""
    wait_until(lambda: not len(switchings(board, relay)) % 2, "the relay to go off")
    relay_ns, enable_ns = switchings(board, relay)[-1], switchings(board, ENABLE)[-1]
    assert board.pins.state(ENABLE) == ("output", 1)
    assert enable_ns < relay_ns
    for strip in strips:
        assert [each for each in strip.frames if each.end_ns < enable_ns][-1].shows(0)


def lit(board, chains, above):
    with console(board):
        bridge, strips = start(board, *chains, above=above)
        wait_for_look(chains, strips)
    return bridge, strips


def kill_real_time(bridge):
    os.kill(processes.member(bridge.pid, REALTIME), signal.SIGKILL)


@pytest.mark.parametrize("kind", WIRES)
def test_the_order_at_a_start_and_a_stop(kind, board):
    bridge, strips = lit(board, chains_on(kind), power())
    assert_came_up(board, strips)
    wait_until(lambda: bridge.wait_for_status().power == "on")  # a status is kept for a moment
    assert bridge.stop() == 0
    assert_went_down(board, strips)
    assert len(switchings(board, RELAY)) == len(switchings(board, ENABLE)) == 2


def test_the_supply_goes_off_in_the_dark_and_wakes_for_light(chains, board):
    bridge, strips = lit(board, chains, power("off_after: 1 s"))
    with console(board, 0):
        wait_for_look(chains, strips, 0)
        assert_went_down(board, strips)
        wait_until(lambda: bridge.wait_for_status().power == "off")
    last_light_ns = max(each.start_ns for each in strips[0].frames if not each.shows(0))
    assert switchings(board, RELAY)[-1] > last_light_ns + 1e9
    with console(board, 2):
        wait_for_look(chains, strips, 2)
        assert_came_up(board, strips)


def test_a_killed_real_time_process_switches_nothing_and_a_killed_supervisor_all_off(chains, board):
    bridge, strips = lit(board, chains, power())
    kill_real_time(bridge)
    bridge.wait_for_status("chains", problem="crashed")
    with console(board, 2):
        wait_for_look(chains, strips, 2)
    assert len(switchings(board, RELAY)) == len(switchings(board, ENABLE)) == 1
    bridge.stop(signal.SIGKILL)
    assert_went_down(board, strips)


def test_a_stop_right_after_the_real_time_process_was_killed_goes_down_in_order(chains, board):
    bridge, strips = lit(board, chains, power())
    kill_real_time(bridge)
    assert bridge.stop() == 0
    assert_went_down(board, strips)
    assert len(switchings(board, RELAY)) == 2


def test_a_relay_is_added_moved_and_removed_by_a_save(chains, board):
    def save(above):
        reloads = bridge.wait_for_status().reloads
        bridge.mapping.write_text(mapping(*chains, above=above))
        wait_until(lambda: bridge.wait_for_status().reloads > reloads, lambda: bridge.log)
        wait_until(lambda: bridge.wait_for_status().power in ("on", None))
        for strip in strips:
            strip.wait_for_frames(len(strip.frames) + 2)
        wait_for_look(chains, strips)

    with console(board):
        bridge, strips = start(board, *chains)
        wait_for_look(chains, strips)
        save(power())
        assert_came_up(board, strips)
        save(power(relay=OTHER_RELAY))
        assert_light_waited_for(OTHER_RELAY, board, strips)
        _, off_ns = switchings(board, RELAY)
        assert off_ns < switchings(board, OTHER_RELAY)[0]
        save("")
        assert_went_down(board, strips, OTHER_RELAY)


@pytest.mark.parametrize(("lane", "relay"), [(20, 21), (RELAY, OTHER_RELAY)], ids=["to a relay", "to a chain"])
def test_a_save_that_passes_a_pin_between_a_chain_and_a_relay_is_refused(lane, relay, board):
    chain = Chain("GPIO21")
    bridge, (strip,) = lit(board, [chain], power())
    bridge.mapping.write_text(mapping(Chain(f"GPIO{lane}"), above=power(relay=relay)))
    assert "has another job in the running mapping" in str(bridge.wait_for_status("mapping_errors").mapping_errors)
    with console(board, 2):
        strip.wait_for(chain.levels(2))
    assert len(switchings(board, RELAY)) == len(switchings(board, ENABLE)) == 1


def test_the_fault_of_one_output_drops_neither_the_enable_nor_the_relay(make_board):
    board, chains = make_board(dpi=True), (Chain("0.0"), Chain("1.0"), Chain("GPIO4"))
    bridge, (first, second, _) = lit(board, chains, power())
    board.device("1.0").fail()

    def goes_on(strip, look, faults):
        wait_until(lambda: [bool(chain.fault) for chain in bridge.wait_for_status().chains] == faults)
        with console(board, look):
            strip.wait_for(chains[0].levels(look))

    goes_on(first, 2, [False, True, False])
    board.device("1.0").heal()
    board.device("0.0").vanish()
    board.display.vanish()
    goes_on(second, 3, [True, False, True])
    assert len(switchings(board, RELAY)) == len(switchings(board, ENABLE)) == 1
    assert bridge.stop() == 0
    assert_went_down(board, [second])


def test_a_wrong_clock_keeps_the_supply_off_until_it_is_right(board):
    chains = chains_on("dpi")
    board.display.set_clock(0.8)
    with console(board):
        bridge, strips = start(board, *chains, above=power())
        assert bridge.wait_for_status(problem="rate_wrong").power == "starting"
        strips[0].wait_for_frames(10)
        assert not switchings(board, RELAY) + switchings(board, ENABLE)
        board.display.set_clock(1)
        wait_until(lambda: [each.levels for each in strips] == [each.levels().tolist() for each in chains])
    assert_came_up(board, strips)


def test_a_busy_relay_pin_is_refused_by_name(board):
    board.pins.set_consumer(RELAY, "w1-gpio")
    bridge = board.run(mapping(*chains_on("spi"), above=power()), "--no-web")
    assert bridge.wait() == 1
    assert f"GPIO{RELAY} is in use by w1-gpio" in bridge.log
    assert not switchings(board, ENABLE)

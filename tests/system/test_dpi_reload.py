"""Saving another mapping while chains run on the display's pins."""

from dataclasses import replace

import pytest

from tests.support.chains import Chain, assert_nothing_was_cut, console, mapping, start, wait_for_look
from tests.support.waiting import wait_until

WALL = Chain("GPIO4", "TC16714", 5, "current: 12.1 mA")  # it stays as it is through every save
BAR = Chain("GPIO5", pixels=6)
# These need a longer picture than the shortest, so they set the mode.
LONG = replace(BAR, pixels=300, keys="patch: [{pixels: 1-300, group: 300}]")


@pytest.fixture
def board(make_board):
    """It has a console, and at the end no frame may have been cut."""
    board = make_board(dpi=True)
    with console(board):
        yield board
    assert_nothing_was_cut(board)


@pytest.fixture
def save(board):
    """Runs these chains beside WALL, first by starting a bridge. WALL must never show anything else."""
    wall, bridges = WALL.strip(board), []

    def save(*chains):
        if bridges:
            reloads = bridges[0].wait_for_status().reloads
            bridges[0].mapping.write_text(mapping(WALL, *chains))
            wait_until(lambda: bridges[0].wait_for_status().reloads > reloads, lambda: bridges[0].log)
        else:
            bridges.append(start(board, WALL, *chains)[0])
        wall.wait_for(WALL.levels())

    yield save
    lit = [frame.shows(WALL.levels()) for frame in wall.frames]
    assert all(lit[lit.index(True) :])
    assert all((frame.currents_ma == 12.1).all() for frame in wall.frames)
    assert not wall.faults


def test_chains_are_patched_added_shortened_and_dropped_in_one_mode(board, save):
    bar, added = BAR.strip(board), Chain("GPIO6", "TC26703")
    save(BAR)
    bar.wait_for(BAR.levels())
    save(replace(BAR, keys="reverse: true"), added)
    bar.wait_for(BAR.levels()[::-1])
    added.strip(board).wait_for(added.levels())
    save(replace(BAR, pixels=2), added)
    bar.wait_for([*BAR.levels()[:2], *[[0, 0, 0]] * 4])
    save(added)
    bar.wait_for(0)
    board.pins.wait_for(5, "output", 0)
    board.pins.set_consumer(5, "another")  # it has been given up
    assert len(board.display.mode_sets) == 1
    assert [change.function for change in board.pins.changes(4)] == ["output", "dpi"]


@pytest.mark.parametrize("after", [[BAR], []], ids=["shortened", "dropped"])
def test_the_chain_that_sets_the_mode_leaves_no_pixel_lit(after, board, save):
    long = LONG.strip(board)
    save(BAR)
    save(LONG)
    long.wait_for(BAR.levels()[0])
    save(*after)
    long.wait_for([*BAR.levels() * len(after), *[[0, 0, 0]] * 294])
    short, longer, last = (each.mode for each in board.display.mode_sets)
    assert short == last != longer


@pytest.mark.parametrize("chip", ["MBC7600", "WS2812B"])
def test_a_chain_of_another_chip_gets_a_dark_frame_of_the_old_kind_first(chip, board, save):
    old, new = BAR.strip(board), replace(BAR, chip=chip, pixels=2, keys="order: RGB")
    save(BAR)
    old.wait_for(BAR.levels())
    save(new)
    strip = new.strip(board)
    wait_until(lambda: strip.levels == new.levels().tolist() and len(old.frames[-1].levels[2:].nonzero()[0]) == 0)
    faults = strip.chain.fault_count
    strip.wait_for_frames(len(strip.frames) + 2)
    assert strip.chain.fault_count == faults
    assert strip.levels == new.levels().tolist()


def test_a_tm1826_rests_through_a_change_of_mode_at_its_lowest_current(board, save):
    rail = Chain("GPIO6", "TM1826", 8, "current: 30 mA")
    strip = rail.strip(board)
    save(rail)
    strip.wait_for(rail.levels())
    save(rail, LONG)
    changed_ns = board.display.mode_sets[1].at_ns
    wait_until(lambda: strip.frames[-1].start_ns > changed_ns)
    assert ([each for each in strip.current_frames if each.start_ns < changed_ns][-1].currents_ma == 10).all()
    assert all((each.currents_ma == 30).all() for each in strip.frames)
    assert strip.levels == rail.levels().tolist()
    assert strip.chain.long_rests == strip.chain.fault_count == 1


def test_a_chain_moves_to_spi_and_back(board):
    on_spi = replace(BAR, wire="0.0")
    bridge, (pin,) = start(board, BAR)
    bus = on_spi.strip(board)
    pin.wait_for(BAR.levels())
    bridge.mapping.write_text(mapping(on_spi))
    bus.wait_for(BAR.levels())
    pin.wait_for(0)
    wait_until(lambda: board.display.mode_sets[-1].mode is None, "the card to be given up")
    assert board.pins.state(5) == ("output", 0)
    bridge.mapping.write_text(mapping(BAR))
    pin.wait_for(BAR.levels())
    bus.wait_for(0)


@pytest.mark.parametrize("words", ["GPIO7 is in use by w1-gpio", "`pinctrl` does not run"])
def test_a_save_whose_new_pin_cannot_be_had_is_refused_and_the_rest_goes_on(words, board):
    bridge, strips = start(board, WALL, BAR)
    wait_for_look((WALL, BAR), strips)
    board.pins.set_consumer(7, "w1-gpio") if "GPIO7" in words else board.pins.pinctrl.unlink()
    since = [len(strip.frames) for strip in strips]
    bridge.mapping.write_text(mapping(WALL, BAR, Chain("GPIO6"), Chain("GPIO7")))
    assert words in str(bridge.wait_for_status("mapping_errors").mapping_errors)
    for chain, strip, first in zip((WALL, BAR), strips, since, strict=True):
        assert all(each.shows(chain.levels()) for each in strip.wait_for_frames(len(strip.frames) + 2)[first:])
        assert not strip.faults
    board.pins.set_consumer(6, "another")  # it has been given up

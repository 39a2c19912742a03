"""The display and the power pins, from packets to the chip model, on a clock that the test sets."""

from contextlib import closing

import numpy as np
import pytest

from bridge.board.board import BOARDS
from bridge.chips.catalogue import CHIPS
from bridge.output.dpi.display import Display
from bridge.output.gpio import SimulatedLines
from bridge.output.show import fit_outputs
from bridge.simulator.picture import decode, simulate
from tests.support.card import FakeCard
from tests.support.mappings import load
from tests.support.rig import Controller

KEYS = {"TC16714": "current: 20", "TM1826": "current: 20, inverter: true", "TM1814": "current: 20, inverter: true"}
CURRENTS_MA = {"TC16714": 19.3, "TM1826": 20, "TM1814": 20}  # from the datasheets' tables
POWER = "relay: {pin: GPIO3, active: low, settle: 300 ms, off_after: 10 s}\noutput_enable: {pin: GPIO2}\n"


class Pi(Controller):
    """`events` has each change of a power pin, and of what a lane's chips hold, in order."""

    def __init__(self, board="pi4"):
        events = self.events = []

        class Lines(SimulatedLines):
            def set(self, pin, high):
                events.append((f"GPIO{pin}", high))

        super().__init__(lambda plan, at: Display(plan, lambda *_: self.card, at.clock), Lines)
        self.board, self.card, self.strips = BOARDS[board], FakeCard(self.clock, self._scan), {}

    def _scan(self, lane, data, hz):
        strip = self.strips[lane]
        before = strip.levels.max(), np.nan_to_num(strip.currents_ma).max()
        strip.feed(data, hz)
        if (after := (strip.levels.max(), np.nan_to_num(strip.currents_ma).max())) != before:
            self.events.append((lane, *after))

    def run(self, *chains, above="", turns=1):
        """A chain is its chip and pixels, or None for a pin that is not used. The first on a pin is its real strip."""
        lines = [
            f"  - {{name: c{n}, device: GPIO{n + 4}, chip: {each[0]}, pixels: {each[1]}, universe: {20 * n + 1}, "
            f"{KEYS.get(each[0], '')}}}\n"
            for n, each in enumerate(chains)
            if each
        ]
        self.plan = load(f"{above}chains:\n{''.join(lines)}")
        for chain in self.plan.chains:
            self.strips.setdefault(chain.gpio - 4, simulate(chain))
        self.load(self.plan, fit_outputs(self.plan, self.board))
        for _ in range(turns):
            self.turn()

    def turn(self, after_s=0):
        """A display that is in a hurry gets a few more."""
        super().turn(after_s)
        for pump in list(self.rig.pumps.values()) * 4:
            if pump.output and pump.output.hurry:
                pump.turn()

    def light(self, level, seconds=0.0):
        for _ in range(1 + round(seconds / 0.1)):
            self.hear({number: [level] * 512 for number in self.plan.universes})
            self.turn(0.1 if seconds else 0)

    def lit(self):
        """How many pixels of each strip are."""
        assert [each.faults for each in self.strips.values() if each.faults] == []
        return [int(each.levels.any(axis=1).sum()) for each in self.strips.values()]


@pytest.fixture
def pi():
    with closing(Pi()) as made:
        yield made


ONE_WIRE = [chip.name for chip in CHIPS if not chip.clocked]


@pytest.mark.parametrize("board", ["pi4", "pi5"])
@pytest.mark.parametrize("chips", [*([name] for name in ONE_WIRE), (ONE_WIRE * 2)[:24]], ids=[*ONE_WIRE, "all"])
def test_every_one_wire_chip_gets_its_levels_and_currents_inside_its_windows(board, chips):
    random = np.random.default_rng(1)
    with closing(Pi(board)) as pi:
        pi.run(*((chip, 4 * int(random.integers(1, 32))) for chip in chips))
        for _ in range(2):
            sent = {number: random.integers(0, 255, 512).tolist() for number in pi.plan.universes}
            pi.hear(sent)
            pi.turn(0.1)
        for lane, chain in enumerate(pi.plan.chains):
            strip, order = pi.strips[lane], ["RGBW".index(colour) for colour in chain.chip.order]
            wanted = np.reshape(sent[20 * lane + 1][: chain.pixels * len(order)], (-1, len(order)))[:, order]
            assert (strip.faults, strip.levels.tolist()) == ([], (wanted * (chain.chip.top // 255)).tolist())
            assert (strip.currents_ma == CURRENTS_MA.get(chain.chip.name, chain.chip.current)).all()
            page = decode(chain, pi.rig.pumps["DPI"].output.sent(lane))
            assert (page.levels.tolist(), page.currents_ma.tolist()) == (
                strip.levels.tolist(),
                strip.currents_ma.tolist(),
            )


def test_a_short_tm1826_beside_a_long_chain_never_rests_for_5_ms(pi):
    pi.run(("TM1826", 4), ("TC1903A", 2000))
    pi.light(9, seconds=2)
    assert (pi.lit()[0], pi.strips[0].longest_rest_us < 1000) == (4, True)


@pytest.mark.parametrize(
    ("after", "lit", "modes"),
    [
        ([("TC1903A", 300), ("TC16714", 10)], [300, 10], 1),  # the picture is as long as before
        ([("TC1903A", 10), ("TC16714", 100)], [10, 100], 2),
        ([("TC1903A", 10), ("TC16714", 10)], [10, 10], 2),
        ([None, ("TC16714", 10)], [0, 10], 2),
        ([("TC1903A", 300), None], [300, 0], 1),
        ([("TC1903A", 300), ("TC16714", 100), ("WS2812B-V5", 5)], [300, 100, 5], 2),  # another clock
    ],
)
def test_a_reload_darkens_the_pixels_that_it_no_longer_reaches_and_cuts_no_frame(pi, after, lit, modes):
    pi.run(("TC1903A", 300), ("TC16714", 100))
    pi.light(9)
    pi.run(*after)
    pi.light(9)
    assert pi.lit() == lit
    assert (pi.card.modes, pi.card.connected) == (modes, {lane for lane, each in enumerate(after) if each})


def test_a_tm1826_has_its_lowest_current_while_the_mode_changes_and_its_own_after(pi):
    pi.run(("TM1826", 8), ("TC1903A", 100))
    pi.light(9)
    del pi.events[:]
    pi.run(("TM1826", 8), ("TC1903A", 400))
    assert [each for each in pi.events if each[0] == 0] == [(0, 9, 10), (0, 9, 20)]
    assert pi.rig.pumps["DPI"].output.long_rests == 1


def test_a_stop_leaves_the_chains_dark_and_no_lane_connected(pi):
    pi.run(("TM1826", 8), ("TC16714", 100))
    pi.light(9)
    pi.rig.stop()
    pi.turn()
    assert (pi.lit(), pi.strips[0].currents_ma.max(), pi.card.showing.any()) == ([0, 0], 10, False)


def test_a_restarted_process_goes_on_from_the_picture_that_repeats(pi):
    pi.run(("TM1826", 8), ("TC16714", 100), above=POWER)
    pi.light(9, seconds=1)
    del pi.events[:]
    pi.restart()
    pi.run(("TM1826", 8), ("TC16714", 100), above=POWER, turns=3)
    assert (pi.events, pi.lit(), pi.card.modes) == ([], [8, 100], 1)


@pytest.mark.parametrize("stretch", [0.6, 0.9, 1.1, 1.5, 2, 3])
def test_a_wrong_clock_gets_only_dark_frames_and_no_supply_until_it_is_right(pi, stretch):
    pi.card.stretch = stretch
    pi.run(("TC26703", 8), ("TC16714", 8), above=POWER)
    pi.light(9, seconds=1)
    assert pi.events == [(0, 0, 17), (1, 0, 2.5)]  # a TC26703 is white until its first frame
    assert f"runs at {13.5 / stretch:.2f} MHz and not 13.50" in pi.chain("c1").lane.fault
    pi.card.stretch = 1
    pi.light(9, seconds=1)
    assert ([each.levels.min() for each in pi.strips.values()], pi.rig.power.state) == ([9, 9], "on")


def test_a_clock_that_goes_wrong_darkens_the_chains_and_leaves_the_supply_on(pi):
    pi.run(("TC1903A", 8), above=POWER.replace("10 s", "60 s"))
    pi.light(9, seconds=1)
    pi.card.stretch = 1.2
    pi.light(9, seconds=3)
    assert (pi.strips[0].levels.max(), pi.rig.power.state) == (0, "on")


def test_the_supply_comes_up_in_order_sleeps_after_the_dark_and_wakes_in_the_same_order(pi):
    on, off = [("GPIO3", False), ("GPIO2", False)], [("GPIO2", True), ("GPIO3", True)]
    pi.run(("TM1826", 8), ("TC16714", 8), above=POWER)
    pi.light(9, seconds=0.1)
    assert pi.events == [(1, 0, 2.5), *on]
    del pi.events[:]
    pi.light(9, seconds=1)
    assert pi.events == [(0, 0, 20), (1, 0, 19.3), (0, 9, 20), (1, 9, 19.3)]
    pi.light(0, seconds=8)
    pi.light(9)
    pi.light(0, seconds=8)
    assert pi.rig.power.state == "on"
    del pi.events[:]
    pi.light(0, seconds=3)
    assert (pi.events, pi.rig.power.state) == ([(1, 0, 2.5), *off], "off")
    pi.strips[0].currents_ma[:], pi.events[:] = 10, []  # a TM1826 forgets
    pi.light(9, seconds=1)
    assert pi.events == [*on, (0, 0, 20), (1, 0, 19.3), (0, 9, 20), (1, 9, 19.3)]


def test_the_supply_gets_all_of_its_time_to_settle_however_late_the_relay_switches(pi, monkeypatch):
    switched_at = []

    def held_up(lines, pin, high):
        pi.clock.sleep(0.1)
        switched_at.append(pi.clock.now)

    monkeypatch.setattr(pi.lines, "set", held_up)
    pi.run(("TC1903A", 8), above=POWER)
    pi.light(9)
    while pi.rig.power.state != "on":
        assert pi.lit() == [0] and pi.clock.now < switched_at[0] + 1
        pi.turn(0.01)
    assert pi.clock.now >= switched_at[0] + 0.3


def test_a_reload_keeps_the_supply_on_and_a_relay_that_it_drops_goes_off_after_the_dark(pi):
    pi.run(("TC1903A", 8), above=POWER)
    pi.light(9, seconds=1)
    del pi.events[:]
    pi.run(("TC1903A", 8), above=POWER.replace("300 ms", "1 s"), turns=3)
    assert pi.events == []
    pi.run(("TC1903A", 8), turns=3)
    assert pi.events == [(0, 0, 12), ("GPIO2", True), ("GPIO3", True), (0, 9, 12)]
    assert (pi.rig.power.state, pi.rig.power.watching) == (None, False)

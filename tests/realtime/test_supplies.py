"""Chains that share supplies, from packets to the chip model: they dim evenly, and no latch passes a limit."""

import errno
import random

import numpy as np
import pytest

from bridge.chips.catalogue import BY_NAME
from bridge.output.dpi.display import Display
from bridge.output.spi.bus import Bus
from bridge.plan.looks import BUILT_IN, ColourLook
from bridge.render.layers import Layer, Rank
from bridge.render.patterns import Pattern
from bridge.simulator.chain import SimulatedChain
from tests.support.card import FakeCard
from tests.support.mappings import load
from tests.support.rig import Controller

PIXELS, SELECTOR = 8, 100
SELECT = f"current: low, current_select: {{universe: 9, address: {SELECTOR}, presets: [low, high]}}"
# Each chain's chip, device and other keys. Its universe is its place here.
CHAINS = {
    "west": ("TC1903A", "/dev/spidev0.0", "gamma: 2.2, dither: true"),
    "east": ("TM1826", "/dev/spidev1.0", f"inverter: true, {SELECT}"),
    "top": ("TC16714", "GPIO4", f"current_dimming: true, {SELECT}"),
    "foot": ("TC1903A", "GPIO5", "power_limit: 300 mA"),
}
LOOKS = [ColourLook("white", (255, 255, 255, 255)), Pattern("colours"), *BUILT_IN]


class Killed(BaseException):
    """Ends the real-time process before or after a latch."""


class Wire:
    """One SPI device."""

    has_clock = False

    def __init__(self, stage, name):
        self._stage, self._name = stage, name

    def close(self):
        pass

    def write(self, transfer, layout):
        self._stage.controller.clock.sleep(layout.waveform.seconds(len(transfer)))
        self._stage.meanwhile()
        self._stage.latch(self._name, transfer, layout.waveform.actual_hz)


class Card(FakeCard):
    """A flip lands as its picture begins. The chips latch at the picture's end, which is before the next flip lands."""

    def __init__(self, stage):
        self._stage, self._scanning = stage, []
        super().__init__(stage.controller.clock, lambda *lane: self._scanning.append(lane))

    def flip(self, picture):
        self._stage.meanwhile()
        self.finish()
        return super().flip(picture)

    def finish(self):
        while self._scanning:
            lane, *rest = self._scanning.pop(0)
            self._stage.latch(self._stage.on(f"GPIO{lane + 4}"), *rest)


class Stage:
    """The test is every device. It gives a turn only to an output that has asked for one, as the workers do."""

    def __init__(self, chains, dice=None):
        self.chains, self.dice = chains, dice
        self.strips = {
            name: SimulatedChain(BY_NAME[chip], PIXELS, inverter=chip == "TM1826")
            for name, (chip, *_) in chains.items()
        }
        self.controller = Controller(self._output)
        self._card = Card(self)
        self.broken, self.busy, self.kill_in = set(), set(), None
        self.limits_ma, self.fed, self.allowed_ma, self.fullest = {}, {}, {}, 0

    def on(self, device):
        return next(name for name, (_, each, _) in self.chains.items() if each == device)

    def _output(self, plan, at):
        if plan.wirings[0].chain.gpio:
            return Display(plan, lambda *_: self._card, at.clock)
        return Bus(plan, lambda path, hz: Wire(self, self.on(path)), at.report, at.clock)

    def load(self, limits_ma, fed):
        """`fed` has the supplies of each chain's two halves. What is lit already may draw on, but no more."""
        self.limits_ma, self.fed = limits_ma, fed
        # A TM1826 shows a first byte of 255 as 254, and a dimmed picture may have that level elsewhere.
        self.allowed_ma = {name: max(self.draw_ma(name) + PIXELS * 39 / 255, each) for name, each in limits_ma.items()}
        text = "presets: {low: 11 mA, high: 39 mA}\nsupplies:\n"
        text += "".join(f"  {name}: {{limit: {each} mA}}\n" for name, each in limits_ma.items()) + "chains:\n"
        for universe, (name, (chip, device, keys)) in enumerate(self.chains.items(), 1):
            halves = (f", fed_by: {each}" * bool(each) for each in fed[name])
            patch = "patch: [{{pixels: 1-4{}}}, {{pixels: 5-8{}}}]".format(*halves)
            text += f"  - {{name: {name}, chip: {chip}, device: {device}, pixels: {PIXELS}, universe: {universe}, "
            text += f"{patch}, {keys}}}\n"
        self.plan = load(text)
        self.controller.load(self.plan)

    def draw_ma(self, supply):
        total = 0
        for name, strip in self.strips.items():
            pixels_ma = (strip.levels * np.nan_to_num(strip.currents_ma)).sum(axis=1) / 255
            pixels_ma += strip.chip.own_ma / strip.chip.pixels_per_chip
            total += pixels_ma[np.repeat(self.fed[name], 4) == supply].sum()
        return total

    def latch(self, name, transfer, hz):

        if name in self.broken and self.dice.random() < 0.8:
            raise OSError(errno.EIO, "broken")
        self.strips[name].feed(transfer, hz)
        for supply, limit_ma in self.limits_ma.items():
            draw_ma = self.draw_ma(supply)
            assert draw_ma <= self.allowed_ma[supply], f"{supply}, as {name} latched"
            self.fullest = max(self.fullest, min(draw_ma / limit_ma, 1))
        if name in self.broken:
            raise OSError(errno.EIO, "broken, but the frame got through")
        self.meanwhile()

    def meanwhile(self):
        """Other outputs go on, both before the chips latch and after."""
        if self.kill_in is not None:
            self.kill_in = self.kill_in - 1 if self.kill_in else None
            if self.kill_in is None:
                raise Killed
        if self.dice and self.dice.random() < 0.3:
            if self.dice.random() < 0.3:
                self.hear()
            self.turn()

    def hear(self, levels=None):
        dice = self.dice
        levels = levels or [dice.choice([[0], [255], [255], [40], [255] * 12 + [0] * 20]) for _ in self.chains]
        universes = {number: (each * 32)[:32] for number, each in enumerate(levels, 1)}
        self.controller.hear(universes | ({9: [dice.choice([0, 0, 255])] * SELECTOR} if dice else {}))

    def turn(self):
        """Returns whether an output had work."""
        pumps = [each for each in self.controller.rig.pumps.values() if each._due and each not in self.busy]
        if pumps:
            self.busy.add(pump := self.dice.choice(pumps) if self.dice else pumps[0])
            pump._due = False
            if pump.turn() and not pump.loaded.plan.wirings[0].max_rest_s:
                pump.nudge()
            self.busy.remove(pump)
        return bool(pumps)

    def run(self, after_s=0.0, turns=60):
        controller = self.controller
        controller.clock.sleep(after_s)
        controller.receiver.tick(controller.clock.now)
        controller.rig.tick(controller.layers, controller.clock.now)
        try:
            taken = sum(self.turn() for _ in range(turns))
            self._card.finish()
            return taken
        except Killed:
            self.restart()

    def restart(self):
        self.busy = set()
        self.controller.restart()
        self.controller.load(self.plan)

    def levels(self):
        return {name: set(strip.levels.ravel().tolist()) for name, strip in self.strips.items()}


@pytest.fixture
def stage():
    made = []
    yield lambda *arguments: made.append(Stage(*arguments)) or made[-1]
    for each in made:
        each.controller.close()


@pytest.mark.parametrize("seed", [0, 1, 10, 26, 43, 44])
def test_no_latch_passes_a_supplys_limit(stage, seed):
    dice = random.Random(seed)
    show = stage(CHAINS, dice)

    def reload():
        """On a rig at rest, so that the draw at that moment says what may go on."""
        dice, show.dice, show.broken, show.kill_in = show.dice, None, set(), None
        show.run(after_s=0.5)
        limits_ma = {name: dice.choice([150, 400, 900]) for name in "ab"}
        fed = {name: dice.choice(["aa", "aa", "ab", "bb", ("", "a")]) for name in CHAINS}
        show.load(limits_ma, show.fed if show.fed and dice.random() < 0.5 else {n: [*f] for n, f in fed.items()})
        show.dice = dice
        show.run()
        show.allowed_ma = show.limits_ma

    reload()
    for _ in range(120):
        match dice.choices(["console", "look", "break", "mend", "kill", "reload"], [12, 3, 1, 2, 2, 1])[0]:
            case "console":
                show.hear()
            case "look":
                now, name = show.controller.clock.now, dice.choice(list(CHAINS))
                show.controller.layers = [Layer(name, Rank.TEST, dice.choice(LOOKS), since=now, until=now + 2)]
            case "break":
                show.broken = {dice.choice(["west", "east"])}
            case "mend":
                show.broken = set()
            case "kill":
                show.kill_in = dice.randrange(8)
            case "reload":
                reload()
        show.run(after_s=dice.choice([0.025, 0.025, 0.5, 1.6]), turns=dice.choice([1, 2, 3, 8]))
    assert show.fullest > 0.95


def halves(*devices):
    return {name: ("TC1903A", device, "") for name, device in zip(("left", "right"), devices, strict=True)}


# Enough for both chains at level 100.5.
CHIP = BY_NAME["TC1903A"]
LIMIT_MA = round(2 * PIXELS * (3 * CHIP.fixed_ma * 100.5 / 255 + CHIP.own_ma))
DEVICES = [("/dev/spidev0.0", "/dev/spidev1.0"), ("GPIO4", "GPIO5"), ("/dev/spidev0.0", "GPIO4")]


def wall(stage, devices):
    show = stage(halves(*devices))
    show.load({"a": LIMIT_MA}, {"left": ["a", "a"], "right": ["a", "a"]})
    for _ in range(4):  # the bridge learns the console's pace
        show.hear([[0], [0]])
        show.run(after_s=0.025)
    return show


@pytest.mark.parametrize("devices", DEVICES)
def test_a_wall_dims_evenly_from_its_first_frame(stage, devices):
    show = wall(stage, devices)
    show.hear([[255], [255]])
    assert show.run() == len(show.controller.rig.pumps)
    assert show.levels() == {"left": {100, 101}, "right": {100, 101}}


@pytest.mark.parametrize("devices", DEVICES)
def test_light_that_jumps_to_the_other_half_gets_the_whole_limit_with_no_further_packet(stage, devices):
    show = wall(stage, devices)
    for lit, dark in ("left", "right"), ("right", "left"), ("left", "right"):
        show.hear([[255 * (name == lit)] for name in show.chains])
        show.run(after_s=0.025)
        assert show.levels()[dark] == {0}
        assert show.levels()[lit] <= {200, 201, 202}


def test_a_picture_within_the_limit_is_left_as_it_is(stage):
    show = wall(stage, DEVICES[0])
    show.hear([[190], [3]])
    show.run()
    assert show.levels() == {"left": {190}, "right": {3}}


def test_a_look_on_one_half_dims_the_other_too(stage):
    show = wall(stage, DEVICES[0])
    show.hear([[255], [0]])
    show.run()
    show.controller.layers = [Layer("right", Rank.TEST, LOOKS[0])]
    show.run()
    assert show.levels() == {"left": {100, 101}, "right": {100, 101}}


def test_a_chain_whose_device_has_failed_keeps_only_what_it_holds(stage):
    show = wall(stage, DEVICES[0])
    show.dice, show.broken = random.Random(1), {"right"}
    show.meanwhile = lambda: None
    for levels in [[0], [0]], [[0], [255]], [[255], [255]]:
        show.controller.hear({number: each * 24 for number, each in enumerate(levels, 1)})
        show.run(after_s=0.5)
    assert show.levels()["left"] <= {200, 201, 202}


@pytest.mark.parametrize("devices", DEVICES)
def test_a_restart_and_a_reload_make_nothing_blink(stage, devices):
    show, seen = wall(stage, devices), set()
    show.hear([[255], [255]])
    show.run()
    show.meanwhile = lambda: seen.update(*show.levels().values())
    show.restart()
    show.run()
    show.load({"renamed": LIMIT_MA}, {name: ["renamed"] * 2 for name in show.chains})
    show.run()
    assert seen == {100, 101}

"""Random shows, from packets to the chip model: at no latch is a current or the draw above what is allowed."""

import errno

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from bridge.chips.catalogue import BY_NAME
from bridge.output.dpi.display import Display
from bridge.output.spi.bus import Bus
from bridge.plan.looks import BUILT_IN, ColourLook
from bridge.plan.problems import MappingError
from bridge.render.layers import IDLE_FADE_S, Layer, Rank
from bridge.render.patterns import Pattern
from bridge.simulator.chain import SimulatedChain
from tests.support.card import FakeCard
from tests.support.mappings import load, one_chain
from tests.support.rig import Controller

STRIP, SELECTOR = 24, 100
PRESETS_MA, OWN_MA = (11, 20, 39), (15, 11, 30)  # a TM1826's first chip, or a whole TC16714 chain, may have its own
RANGES = {  # as written, and the preset that each of the test's levels then picks
    "[a, b, c]": {0: 0, 86: 1, 255: 2},
    "{c: 0-9, a: 80-89, b: 100}": {0: 2, 86: 0},
    "{a: 250-255, b: 86, c: 1}": {86: 1, 255: 0},
}
SELECTS = st.sampled_from([0, 86, 255])
LEVELS = st.sampled_from([0, 3, 100, 255])
MAPPINGS = st.fixed_dictionaries(
    {
        "pixels": st.sampled_from([8, 16, STRIP]),
        "current": st.sampled_from(PRESETS_MA),
        "max_current": st.sampled_from([39, 39, 39, 20]),  # 20 is below a preset, which makes the mapping a bad one
        "ranges": st.sampled_from(list(RANGES)),
        "own": st.booleans(),
        "limit_ma": st.sampled_from([None, 300, 700]),
        "extra": st.sampled_from(["", "dither: true", "brightness: 60%", "on_exit: hold", "colour: mauve"]),
        "looks": st.sampled_from(
            ["", "idle: rainbow, idle_after: 1", "idle: white, idle_after: 1", "control: {universe: 1, address: 101}"]
        ),
    }
)
LOOKS = 'looks: {white: {colour: "#ffffff"}}\n'
EFFECTS = {look.name: look for look in BUILT_IN}
WHITE = ColourLook("white", (255, 255, 255, 255))
FIRST = {"pixels": STRIP, "current": 39, "max_current": 39, "limit_ma": 700, "extra": "", "looks": "idle: fade"}
FIRST |= {"ranges": "[a, b, c]", "own": False}


class Killed(BaseException):
    """Ends the real-time process between two transfers."""


class Show(RuleBasedStateMachine):
    """The test is the device, and sets the clock. `allowed` follows from the mappings and the packets alone."""

    chip, keys = "", ""
    has_clock = False

    def __init__(self):
        super().__init__()
        self.chips = SimulatedChain(BY_NAME[self.chip], STRIP, inverter=self.chip == "TM1826")
        self.controller = Controller(self.output)
        self.clock, self.layers = self.controller.clock, {}
        self.mapping = self.harm = None
        self.chosen = {None}  # the last level that picked a preset, and later ones that another mapping could give one
        self.old_limit_ma = 0

    def output(self, plan, at):
        return Bus(plan, lambda path, hz: self, at.report, at.clock)

    def teardown(self):
        self.controller.close()

    def close(self):
        pass

    def write(self, transfer, layout):
        self.clock.sleep(layout.waveform.seconds(len(transfer)))
        self.latch(transfer, layout.waveform.actual_hz)

    def latch(self, transfer, hz):
        if self.harm and (harm := self.harm.pop(0)):
            raise harm
        self.chips.feed(transfer, hz)
        assert self.chips.faults == []
        currents_ma, mapping = np.nan_to_num(self.chips.currents_ma), self.mapping
        if self.chips.current_frames > self.current_frames or self.settled:
            reached = currents_ma[: STRIP if self.chip == "TM1826" else mapping["pixels"]]  # the rest are dark
            assert (reached.max(axis=1) <= self.allowed_ma()[: len(reached)]).all()
        draw_ma = (self.chips.levels * currents_ma).sum() / 255
        draw_ma += self.chips.chip.chips_for(mapping["pixels"]) * self.chips.chip.own_ma
        # Currents that latch alone meet the colours of the mapping before, which kept to that mapping's limit.
        if self.chips.latches > self.latches:
            self.old_limit_ma = 0
        assert draw_ma <= max(mapping["limit_ma"] or np.inf, self.old_limit_ma)
        self.settled = True
        self.latches, self.current_frames = self.chips.latches, self.chips.current_frames

    def allowed_ma(self):
        mapping, allowed = self.mapping, np.zeros(STRIP)
        for preset in map(RANGES[mapping["ranges"]].get, self.chosen):
            each = np.full(STRIP, mapping["current"] if preset is None else PRESETS_MA[preset])
            if mapping["own"] and preset is not None:
                each[: 4 if self.chip == "TM1826" else STRIP] = OWN_MA[preset]
            allowed = np.maximum(allowed, each)
        return np.minimum(allowed, mapping["max_current"])

    def choose(self, level):
        self.chosen = {level} if level in RANGES[self.mapping["ranges"]] else {*self.chosen, level}

    def plan_for(self, mapping):
        limit = f"power_limit: {mapping['limit_ma']} mA" if mapping["limit_ma"] else ""
        keys = [
            f"current: {mapping['current']}, max_current: {mapping['max_current']}",
            f"current_select: {{universe: 1, address: {SELECTOR}, presets: {mapping['ranges']}}}",
            *filter(None, [limit, mapping["extra"], mapping["looks"], self.keys]),
        ]
        if mapping["own"]:
            own = "presets: {{a: {}, b: {}, c: {}}}".format(*OWN_MA)
            runs = f"patch: [{{pixels: 1-4, {own}}}, {{pixels: 5-{mapping['pixels']}}}]"
            keys.append(runs if self.chip == "TM1826" else own)
        presets = "presets: {{a: {}, b: {}, c: {}}}\n".format(*PRESETS_MA)
        return load(self.wired(one_chain(", ".join(keys), self.chip, mapping["pixels"], presets + LOOKS), mapping))

    def wired(self, text, mapping):
        return text

    def take_over(self, restart):
        if restart:
            self.controller.restart()
        self.controller.load(self.plan)
        self.step()

    def step(self, after_s=0):
        try:
            self.controller.turn(after_s)
        except Killed:
            self.harm = None
            self.take_over(restart=True)

    def lay(self, rank, look, **more):
        self.layers[rank] = Layer("bar", rank, look, **more)
        self.controller.layers = list(self.layers.values())
        self.step()

    @property
    def fault(self):
        return self.controller.chain().lane.fault

    @property
    def moving(self):
        return self.controller.chain().renderer.due_at < np.inf

    @initialize()
    def boot(self):
        self.latches = self.current_frames = self.settled = 0
        self.mapping, self.plan = FIRST, self.plan_for(FIRST)
        self.take_over(restart=True)

    @rule(levels=st.lists(LEVELS, min_size=1, max_size=4), selector=st.none() | SELECTS)
    def console(self, levels, selector):
        slots = (levels * SELECTOR)[: SELECTOR - 1] + ([] if selector is None else [selector, *(levels * 8)[:8]])
        self.controller.hear({1: slots})
        if selector is not None:
            self.choose(selector)
        self.step(after_s=1.6)  # past the sampling period, for which a selector waits

    @rule(main=SELECTS, idle=SELECTS, moved=st.none() | SELECTS, leaves=st.sampled_from(["10.0.0.1", "10.0.0.2"]))
    def second_desk(self, main, idle, moved, leaves):
        """It joins, may move the selector, and one of the two leaves a while before the other."""

        def send(rounds):
            for _ in range(rounds):
                for ip, level in desks.items():
                    self.controller.hear({1: [255] * (SELECTOR - 1) + [level]}, ip)
                self.step(after_s=0.8)

        self.console([255], main)
        harm, self.harm = self.harm, None  # a process that restarts cannot know who joined whom
        desks = {"10.0.0.1": main}
        send(3)
        desks["10.0.0.2"] = idle
        send(3)
        if moved not in (None, idle):
            desks["10.0.0.2"] = moved
            self.choose(moved)
            send(1)
        for ip in leaves, *(desks.keys() - {leaves}):
            self.controller.hear({1: [255] * (SELECTOR - 1) + [desks.pop(ip)]}, ip, terminated=True)
            send(2)
        self.harm = harm

    @rule(mapping=MAPPINGS)
    def reload(self, mapping):
        try:
            self.plan = self.plan_for(mapping)
        except MappingError:
            assert mapping["max_current"] < max(PRESETS_MA) or "mauve" in mapping["extra"]
            return
        self.old_limit_ma = max(self.old_limit_ma, (self.mapping["limit_ma"] or np.inf) + STRIP * 2)
        self.mapping = mapping
        self.take_over(restart=False)
        if not self.fault:
            assert not self.chips.levels[mapping["pixels"] :].any()

    @rule(after=st.integers(0, 2), harm=st.sampled_from([Killed(), OSError(errno.EIO, "broken")]))
    def fail_soon(self, after, harm):
        self.harm = [None] * after + [harm]

    @rule()
    def crash(self):
        self.harm, before = None, (self.chips.levels.copy(), self.chips.currents_ma.copy())
        steady = not self.fault and not self.moving
        self.take_over(restart=True)
        if steady and not self.moving and "dimming" not in self.keys:
            assert (self.chips.levels == before[0]).all()
            assert np.array_equal(self.chips.currents_ma[:8], before[1][:8])

    @rule(name=st.sampled_from(["colours", "ruler"]))
    def pattern(self, name):
        self.lay(Rank.TEST, Pattern(name), since=self.clock.now, until=self.clock.now + 1)

    @rule(
        look=st.sampled_from([EFFECTS["wave"], EFFECTS["sparkle"], WHITE]), pixels=st.none() | st.just(frozenset({2}))
    )
    def override(self, look, pixels):
        self.lay(Rank.TEST, look, pixels=pixels, until=self.clock.now + 1)

    @rule(look=st.sampled_from([None, EFFECTS["fade"], EFFECTS["chase"], WHITE]))
    def schedule(self, look):
        self.lay(Rank.SCHEDULE, look, fade_s=IDLE_FADE_S)

    @rule(seconds=st.sampled_from([0.3, 2, 12]))
    def wait(self, seconds):
        self.step(seconds)

    @precondition(lambda self: not self.fault)
    @rule()
    def exit_and_boot(self):
        self.harm = None
        self.controller.chain().pump.stop(for_good=True)
        self.step()
        assert "hold" in self.mapping["extra"] or not self.chips.levels.any()
        assert self.chip != "TM1826" or self.chips.currents_ma.max() == 10
        self.chosen = {None}
        self.take_over(restart=True)


class ShowByDpi(Show):
    """Beside a chain whose chip and length differ from mapping to mapping, so that reloads change the mode."""

    card = None

    def output(self, plan, at):
        self.card = self.card or FakeCard(at.clock, lambda lane, data, hz: lane or self.latch(data, hz))
        return Display(plan, lambda *_: self.card, at.clock)

    def wired(self, text, mapping):
        chip, pixels = "WS2812B" if mapping["own"] else "TC1903A", 200 if mapping["current"] == 20 else 4
        other = f"  - {{name: other, chip: {chip}, device: GPIO5, pixels: {pixels}, channels: none, idle: none}}\n"
        return text.replace("/dev/spidev0.0", "GPIO4") + other


@pytest.mark.parametrize(("kind", "examples"), [(Show, 40), (ShowByDpi, 12)])
@pytest.mark.parametrize(
    ("chip", "keys"), [("TM1826", "inverter: true"), ("TC16714", ""), ("TC16714", "current_dimming: true")]
)
def test_no_latch_passes_the_chosen_current_or_the_power_limit(kind, examples, chip, keys):
    show = type("Show", (kind,), {"chip": chip, "keys": keys})
    run_state_machine_as_test(
        show, settings=settings(max_examples=examples, stateful_step_count=30, phases=[Phase.generate])
    )

"""Scenes, from a cue to the chip model, on a clock that the test sets. It starts at 08:16:40 UTC."""

import json
import random
import time
from typing import ClassVar

import pytest

from bridge.ipc.supervisor import BadCue, Override
from bridge.network.advice.hints import Hints
from bridge.output.spi.bus import Bus
from bridge.plan.looks import ColourLook
from bridge.simulator.picture import simulate
from bridge.supervisor.cues import saved
from bridge.supervisor.playback import Playback
from tests.support.mappings import load
from tests.support.rig import Controller

RED = {"lobby": 20, "warm": 40, "day": 60, "a": 100, "b": 140, "c": 180, "full": 240}
DESK, TEST, LIMIT_MA = 200, 250, 30
MAPPING = f"""
looks: {{{", ".join(f"{name}: {{colour: {{r: {red}}}}}" for name, red in RED.items())}, gone: {{clip: gone.fseq}}}}
scenes:
  dinner: {{look: a, level: 50%, fade: 2 s}}
  party: {{looks: {{foyer: b, sign: c}}}}
  sign: {{looks: {{sign: a}}, fade: 2 s}}
  closed: {{look: off}}
  cleaning: {{look: full, for: 8 s}}
  one: {{look: b, for: 7 s, then: two}}
  two: {{looks: {{room: c}}, for: 7 s, then: one}}
  welcome: {{look: c, for: 6 s, then: dinner}}
  notice: {{looks: {{stage: b}}, over_console: true}}
  alarm: {{look: full, over_console: true}}
  snap: {{look: c, fade: 0 s}}
  missing: {{look: gone}}
buttons: [{{pin: GPIO27, scene: alarm, held: true}}, {{pin: GPIO22, scene: sign, held: true}}]
scene_select: {{universe: 9, address: 1, scenes: {{dinner: 10-19, cleaning: 20-29}}}}
location: {{timezone: UTC}}
idle: warm
idle_after: 5 s
chains:
  - name: room
    chip: WS2801
    device: /dev/spidev0.0
    pixels: 3
    patch:
      - {{name: stage, pixels: 1, universe: 1}}
      - {{name: foyer, pixels: 2, universe: 2, idle: lobby}}
      - {{name: sign, pixels: 3, channels: none}}
  - {{name: weak, chip: WS2801, device: /dev/spidev1.0, pixels: 4, universe: 1, power_limit: {LIMIT_MA} mA}}
"""
SCHEDULE = "schedule: [{look: day, from: 08:18, to: 08:19}, {scene: welcome, from: 08:20, to: 08:21}]\n"


class Bar:
    """The test is the devices. `reds` are those of the stage, the foyer and the sign."""

    has_clock = False

    def __init__(self, folder, above=""):
        self.folder, self.text, self.controller, self.desk = folder, above + MAPPING, None, {}
        self.chips = {chain.pixels: simulate(chain) for chain in load(self.text).chains}
        self.boot()

    def boot(self):
        now = self.controller.clock.now if self.controller else 1000.0
        if self.controller:
            self.scenes.close()
            self.controller.close()
        self.controller = at = Controller(lambda plan, at: Bus(plan, lambda path, hz: self, at.report, at.clock))
        self.clock, self.hints, at.clock.now = at.clock, Hints(at.report), now
        self.playback = Playback(
            lambda layers, *_: setattr(at, "layers", layers), lambda: None, at.report, self.hints, at.clock
        )
        self.scenes = self.playback.scenes
        self.scenes.keep_in(self.folder)
        self.reload()

    def reload(self, text=None):
        self.plan = load(text or self.text)
        self.controller.rig.on_select, self.controller.layers = self.scenes.select, self.playback.layers_for(self.plan)
        self.controller.load(self.plan)
        self.playback.loaded(self.plan)
        self.step(0)

    def write(self, transfer, layout):
        chips = self.chips[layout.pixels]
        chips.feed(transfer, layout.waveform.actual_hz)
        assert layout.pixels == 3 or (chips.levels * chips.currents_ma).sum() / 255 + 4 * 1.5 <= LIMIT_MA

    def close(self):
        pass

    def step(self, seconds=0.1):
        self.clock.sleep(seconds)
        self.controller.hear(self.desk)
        self.controller.receiver.finish_bursts(self.clock.now + 0.02)
        self.playback.tend(self.plan)
        self.controller.turn()
        return self.chips[3].levels[:, 0].tolist()

    def reds(self, after_s=2.2):
        return [self.step() for _ in range(round(after_s * 10))][-1]

    def go(self, name, after_s=2.2):
        self.scenes.call(name, "a test")
        return self.reds(after_s)


@pytest.fixture
def make_bar(tmp_path):
    made = []
    yield lambda above="": made.append(Bar(tmp_path, above)) or made[-1]
    for each in made:
        each.scenes.close()
        each.controller.close()


@pytest.fixture
def bar(make_bar):
    return make_bar()


def test_what_a_scene_does_not_name_stays_and_a_release_brings_the_idle_looks_back(bar):
    assert (bar.reds(0.1), bar.go("dinner"), bar.go("PARTY")) == ([40, 20, 40], [50] * 3, [50, 140, 180])
    showing = bar.controller.showing("room")
    assert (bar.scenes.scene, showing.what, showing.why.endswith("runs show dinner")) == ("party", "scene party", True)
    bar.scenes.release("a test")
    assert (bar.reds(), bar.scenes.scene) == ([40, 20, 40], None)


def test_a_fade_is_a_straight_line_and_one_on_other_pixels_does_not_cut_it(bar):
    bar.go("closed")
    bar.scenes.call("sign", "a test")
    assert [bar.step(seconds)[2] for seconds in (0, 0.5)] == [0, 25]
    bar.scenes.call("notice", "a test")
    assert [bar.step(seconds) for seconds in (0, 0.5, 0.5, 0.5)] == [
        [0, 0, 25],
        [70, 0, 50],
        [140, 0, 75],
        [140, 0, 100],
    ]
    bar.scenes.call("snap", "a test")
    assert bar.step(0) == [180] * 3


def test_a_desk_on_the_stages_universe_leaves_the_foyer_its_idle_look_or_its_scene(bar):
    bar.desk = {1: [DESK] * 12}
    assert (bar.reds(), bar.go("dinner")) == ([DESK, 20, 40], [DESK, 50, 50])
    bar.desk[2] = [DESK] * 3
    assert bar.reds(0.1) == [DESK, DESK, 50]


def test_the_master_level_dims_neither_the_console_nor_a_scene_above_it(bar):
    bar.desk = {1: [DESK] * 12}
    bar.scenes.set_percent(50)
    assert (bar.reds(), bar.go("party"), bar.go("notice")) == ([DESK, 10, 20], [DESK, 70, 90], [140, 70, 90])
    assert bar.go("dinner") == [DESK, 25, 25]


def test_a_scene_that_is_called_does_not_wait_for_a_lost_consoles_picture(bar):
    bar.reload(bar.text.replace("idle_after: 5 s", "idle_after: 1 h"))
    bar.desk = {1: [DESK] * 12}
    bar.reds()
    bar.desk = {}
    assert (bar.reds(20)[0], bar.go("dinner")[0]) == (DESK, 50)


def test_a_held_alarm_beats_every_cue_and_what_was_called_meanwhile_shows_after_it(bar):
    bar.desk = {1: [DESK] * 12}
    bar.scenes.hold(27, True)
    bar.scenes.release("a test")
    assert (bar.go("notice"), bar.scenes.scene) == ([240] * 3, "alarm")
    bar.scenes.hold(27, False)
    assert (bar.reds(), bar.scenes.scene) == ([140, 20, 40], "notice")


def test_a_timed_scene_goes_back_and_a_playlist_keeps_its_time_through_a_day(bar):
    bar.go("party")
    assert (bar.go("cleaning", 7.8), bar.reds(), bar.scenes.scene) == ([240] * 3, [40, 140, 180], "party")
    bar.scenes.call("one", "a test")
    bar.step(14 * 6000 + 6.9)
    assert [(bar.scenes.scene, bar.step(0.2) and bar.scenes.scene)] == [("one", "two")]


@pytest.mark.parametrize(
    ("called", "scene", "reds"),
    [
        (["dinner", "party"], "party", [25, 70, 90]),
        (["party", "cleaning"], "party", [20, 70, 90]),
        (["welcome"], "dinner", [25] * 3),
        (["one"], "one", [70] * 3),
        (["cleaning"], None, [20, 10, 20]),
    ],
)
def test_the_first_frame_after_a_restart_has_the_scene_and_the_level_but_replays_nothing(bar, called, scene, reds):
    for name in called:
        bar.go(name, 0.5)
    bar.scenes.set_percent(50)
    bar.boot()
    assert (bar.step(0), bar.scenes.scene, bar.scenes.percent) == (reds, scene, 50)


def test_a_slider_and_a_playlist_write_seldom(bar, monkeypatch):
    writes = []
    monkeypatch.setattr(saved, "write_atomically", lambda path, text, mode: writes.append(json.loads(text)["level"]))
    start = time.monotonic()
    bar.go("one", 0.1)
    for percent in range(100):
        bar.scenes.set_percent(percent)
        bar.step(7)
    bar.scenes.close()
    assert writes[-1] == 99
    assert len(writes) <= 2 + (time.monotonic() - start) // saved.EVERY_S


@pytest.mark.parametrize("content", [b"", b"\0" * 99, b"[]", b'{"called": 1}', b"[" * 99999, b'{"level": NaN}'])
def test_a_saved_state_that_is_damaged_is_as_good_as_none(make_bar, tmp_path, content):
    (tmp_path / "scene.json").write_bytes(content)
    assert make_bar().reds(0.1) == [40, 20, 40]


def test_the_next_entry_takes_over_also_while_the_bridge_is_off_but_an_end_does_not(make_bar):
    bar = make_bar(SCHEDULE)
    bar.go("party")
    bar.clock.sleep(80)
    bar.boot()
    assert (bar.step(0), bar.scenes.scene, bar.go("closed")) == ([60] * 3, None, [0] * 3)
    bar.boot()
    assert (bar.step(0), bar.reds(112)) == ([0] * 3, [0] * 3)
    assert (bar.reds(6), bar.scenes.scene, bar.reds(8), bar.scenes.scene) == ([180] * 3, "welcome", [50] * 3, "dinner")
    assert [line for line in bar.controller.said if "the scene is now" in line][-2:] == [
        "the scene is now welcome",
        "the scene is now dinner",
    ]
    bar.boot()
    assert bar.step(0) == [50] * 3


def test_an_entry_that_lasts_all_day_does_not_end_a_party_at_midnight(make_bar):
    bar = make_bar("schedule: [{look: day}]\n")
    bar.go("closed")
    bar.step(86_400)
    assert bar.reds() == [0] * 3


def test_the_consoles_channel_calls_a_scene_when_it_enters_a_range_and_not_after_a_restart(bar):
    def scene_at(level, seconds=2):
        bar.desk = {9: [level]}
        bar.reds(seconds)
        return bar.scenes.scene

    assert [scene_at(level) for level in (0, 10, 0, 20)] == [None, "dinner", "dinner", "cleaning"]
    assert [scene_at(21, 7), scene_at(0), scene_at(20)] == ["dinner", "dinner", "cleaning"]
    bar.boot()
    assert (scene_at(20, 4), bar.step(0)) == ("dinner", [50] * 3)


def test_a_scene_whose_clip_is_missing_shows_the_idle_looks_and_says_so(bar):
    bar.go("dinner")
    assert (bar.go("missing"), bar.scenes.scene) == ([40, 20, 40], "missing")
    assert [topic for topic, text in bar.hints.holding() if "missing shows the idle look, because gone.fseq" in text]


def test_a_bad_cue_names_the_fix_and_changes_nothing(bar):
    bar.go("dinner")
    with pytest.raises(BadCue, match="there is no scene `prty`; did you mean `party`"):
        bar.scenes.call("prty", "a test")
    for level in -1, 101, float("nan"), True, "40", None:
        with pytest.raises(BadCue, match="from 0 to 100"):
            bar.scenes.set_percent(level)
    assert (bar.reds(), bar.scenes.scene) == ([50] * 3, "dinner")


def test_a_called_scene_follows_an_edit_and_ends_when_it_is_deleted(bar):
    bar.go("party")
    bar.reload(bar.text.replace("foyer: b", "foyer: a"))
    assert bar.reds() == [40, 100, 180]
    bar.reload(bar.text.replace("party:", "other:"))
    assert (bar.reds(), bar.scenes.scene) == ([40, 20, 40], None)


class Picture:
    """The manual's picture of who wins, written out for this one mapping. It shares no code with the bridge."""

    SHOWS: ClassVar = {  # the red of the stage, the foyer and the sign
        "dinner": (50, 50, 50),
        "party": (None, 140, 180),
        "sign": (None, None, 100),
        "closed": (0, 0, 0),
        "cleaning": (240, 240, 240),
        "one": (140, 140, 140),
        "two": (180, 180, 180),
        "welcome": (180, 180, 180),
        "notice": (140, None, None),
        "alarm": (240, 240, 240),
    }  # fmt: skip
    ENTRIES = 1080, 1200  # each lasts a minute

    def __init__(self):
        self.called, self.held, self.percent, self.test_until = [], set(), 100, 0
        self.heard_at, self.restarted_at = [-1e9] * 3, -1e9

    def scene_of(self, name, at, now):
        """What a call has become, or None."""
        if any(at < start <= now for start in self.ENTRIES):
            return None
        seconds = 1e9 if at <= self.restarted_at else now - at
        if name == "one":
            return ("one", "two")[int((now - max(at, self.restarted_at)) // 7) % 2]
        return {"cleaning": name if seconds < 8 else None, "welcome": name if seconds < 6 else "dinner"}.get(name, name)

    def red(self, pixel, now):
        scenes = [(self.scene_of(name, at, now), at) for name, at in self.called]
        if 1200 <= now < 1260:
            scenes.insert(0, ("welcome" if now < 1206 else "dinner", -1e9))
        scene, at = next(
            ((n, at) for n, at in reversed(scenes) if n and self.SHOWS[n][pixel] is not None), (None, -1e9)
        )
        silent_s = now - self.heard_at[pixel]
        if now < self.test_until:
            return TEST
        if 27 in self.held or scene in ("notice", "alarm"):
            return self.SHOWS["alarm" if 27 in self.held else scene][pixel]
        called_since = at > max(self.heard_at[pixel] + 2.5 - 10, self.restarted_at)
        if silent_s < 2.5 or (silent_s < 2.5 + 5 and not called_since):
            return DESK
        scene = "sign" if 22 in self.held and pixel == 2 else scene
        red = self.SHOWS[scene][pixel] if scene else 60 if 1080 <= now < 1140 else (40, 20, 40)[pixel]
        return red * self.percent / 100


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 20])
def test_a_random_night_shows_what_the_manuals_picture_says_and_no_fade_jumps(make_bar, seed):
    rng, bar, picture = random.Random(seed), make_bar(SCHEDULE), Picture()
    before, wanted, steady_since, snaps_until, dims_until, checked = bar.step(0), None, [0] * 3, 0, 0, 0
    while (now := bar.clock.now) < 1280:
        match rng.choice(
            ["call"] * 5 + ["release", "level", "hold", "desk", "desk", "test", "reload", "crash", "boot"]
        ):
            case "call":
                bar.scenes.call(name := rng.choice([each for each in Picture.SHOWS if each != "two"]), "a test")
                picture.called = [*(each for each in picture.called if each[0] != name), (name, now)]
                steady_since = [now] * 3  # it may cut a fade short and begin another, though the red is the same
            case "release":
                bar.scenes.release("a test")
                picture.called = []
            case "level":
                bar.scenes.set_percent(percent := rng.choice([0, 30, 100]))
                picture.percent, dims_until = percent, now + 0.5
            case "hold":
                picture.held ^= {pin := rng.choice([22, 27])}
                bar.scenes.hold(pin, pin in picture.held)
            case "desk":
                bar.desk = {number: [DESK] * 12 for number in (1, 2) if rng.random() < 0.4}
            case "test":
                bar.playback.start_override(Override(ColourLook("t", (TEST, 0, 0, 0)), None, 1, 3, "nothing"), "a test")
                picture.test_until, snaps_until = now + 3, now + 3.2
            case "reload":
                bar.reload()
            case "crash" if bar.desk.keys() >= {n + 1 for n in (0, 1) if now - picture.heard_at[n] < 10}:
                bar.controller.restart()
                bar.reload()
                snaps_until = max(snaps_until, now + 0.15)
            case "boot":
                bar.boot()
                picture.held, picture.test_until, picture.heard_at, picture.restarted_at = set(), 0, [-1e9] * 3, now
                snaps_until = now + 0.15
        for _ in range(rng.choice([1, 3, 12, 30, 90])):
            reds, now = bar.step(), bar.clock.now
            for number in bar.desk:
                picture.heard_at[number - 1] = now
            was, wanted = wanted, [picture.red(pixel, now) for pixel in range(3)]
            for pixel in range(3):
                if not was or was[pixel] != wanted[pixel]:
                    steady_since[pixel] = now
                if now - steady_since[pixel] > 2.35 and now > dims_until + 2:  # the longest fade is 2 s
                    assert reds[pixel] == pytest.approx(wanted[pixel], abs=1), (now, pixel, picture.called)
                    checked += 1
                most = 240 * (0.1 + 0.34 * (now < dims_until)) + 2  # the shortest fade is 1 s, and the master's 0.3 s
                assert abs(reds[pixel] - before[pixel]) <= most or now < snaps_until or reds[pixel] == DESK, (
                    now,
                    pixel,
                )
            before = reds
    assert checked > 2000

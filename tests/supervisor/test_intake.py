"""Floods of cues, on the real `Scenes` and a clock that stands still."""

import pytest

from bridge.ipc.supervisor import BadCue
from bridge.network.advice.hints import Hints
from bridge.supervisor.cues.intake import Intake
from bridge.supervisor.cues.mqtt_topics import Commands
from bridge.supervisor.log import Log
from bridge.supervisor.playback import Playback
from tests.support.clock import Clock
from tests.support.cues import mapping
from tests.support.mappings import load


class Rig:
    def __init__(self):
        self.clock, self.shown = Clock(), []
        self.log = Log(lambda *line: None, self.clock.monotonic)
        self.hints = Hints(self.log.say)
        playback = Playback(lambda *change: None, lambda: None, self.log.say, self.hints, self.clock)
        playback.loaded(plan := load(mapping("", "real: {look: b}")))
        self.scenes = scenes = playback.scenes
        scenes.listeners.append(lambda: self.shown.append((scenes.scene, scenes.percent)))
        self.intake = Intake(scenes, self.hints, self.clock)
        self.intake.follow(plan.scenes)

    def run(self, seconds, send=lambda number: None):
        """`send` is called every millisecond."""
        for number in range(round(1000 * seconds)):
            send(number)
            self.intake.step()
            self.clock.sleep(0.001)

    def counts(self):
        return {each.reason: each.packets for each in self.intake.dropped()}


@pytest.fixture
def rig():
    yield (made := Rig())
    made.log.close()


def test_a_fader_is_thinned_to_fifty_a_second_and_its_last_value_stays(rig):
    rig.run(1, lambda number: rig.intake.set_percent(number / 10, "OSC"))
    rig.run(0.03)
    assert rig.shown[-1] == (None, 99.9)
    assert 45 <= len(rig.shown) <= 52
    assert (rig.counts(), rig.hints.holding()) == ({"too_fast": 1000 - len(rig.shown)}, [])


def test_a_cue_gets_through_a_flood_of_cues_levels_and_wrong_names_and_the_log_stays_short(rig):
    def flood(number):
        sender = f"10.0.{number // 256}.{number % 256}"
        rig.intake.call(("red", "green")[number % 2], "OSC", sender)
        rig.intake.call(f"wrong{number}", "OSC", sender)
        rig.intake.set_percent(number % 100, "OSC")

    rig.run(5, flood)
    rig.intake.call("real", "MQTT")
    rig.run(0.11, flood)
    assert "real" in dict(rig.shown)
    rig.run(0.3)
    assert rig.scenes.scene == "green"
    assert rig.counts()["unknown_scene"] == 5110
    assert len(rig.log.recent()) < 60
    assert any("more than 10 cues come in a second" in text for _, text in rig.hints.holding())
    rig.clock.sleep(60)
    rig.intake.step()
    assert rig.hints.holding() == []


def test_cues_that_come_together_are_all_called_at_once_and_in_order(rig):
    for name in "green", "none", "Red":
        rig.intake.call(name, "OSC")
    for _ in range(3):
        rig.intake.step()
    assert ([scene for scene, _ in rig.shown], rig.counts()) == (["green", None, "red"], {})


def test_the_light_comes_back_at_its_level_however_quickly_it_is_switched(rig):
    commands = Commands(rig.intake)
    rig.scenes.set_percent(30)
    for state in b"OFF", b"OFF", b"ON":
        commands.obey("a/light/set", b'{"state": "%s"}' % state)
    rig.run(0.1)
    assert rig.scenes.percent == 30


def test_a_command_for_the_light_that_is_wrong_in_one_part_changes_nothing(rig):
    commands = Commands(rig.intake)
    commands.obey("a/light/set", b'{"state": "ON", "brightness": 5, "effect": "gren"}')
    for more in b'"brightness": 255, "effect": "red"', b'"brightness": 5, "effect": 1', b'"brightness": "5"':
        with pytest.raises(BadCue):
            commands.obey("a/light/set", b'{"state": "ON", %s}' % more)
    rig.run(0.1)
    assert (rig.shown, rig.counts()) == ([], {"unknown_scene": 1})

"""Cues with a time, on the real `Scenes` and a clock that stands still."""

import pytest

from bridge.network.advice.hints import Hints
from bridge.render.layers import AHEAD_S, Rank
from bridge.supervisor.cues import timed
from bridge.supervisor.playback import Playback
from tests.support.clock import Clock
from tests.support.mappings import load, one_chain

SHOW = one_chain("", above="scenes: {a: {look: wave}, b: {look: sparkle}}\n")


class Rig:
    def __init__(self, monkeypatch):
        self.clock, self.said, self.layers, self.timers = Clock(), [], [], []
        monkeypatch.setattr(timed.threading, "Timer", self._timer)
        say = lambda level, text: self.said.append(text)  # noqa: E731
        playback = Playback(self._tell, lambda: None, say, Hints(say), self.clock)
        playback.loaded(load(SHOW))
        self.scenes = playback.scenes

    def _tell(self, layers, *_):
        self.layers = layers

    def _timer(self, wait_s, ring, arguments):
        self.timers.append((self.clock.now + wait_s, ring, arguments))
        return type("Timer", (), {"start": lambda self: None})()

    def run(self, seconds):
        end = self.clock.now + seconds
        for due, ring, arguments in sorted(each for each in self.timers if each[0] <= end):
            self.clock.now = max(self.clock.now, due)
            ring(*arguments)
        self.timers, self.clock.now = [each for each in self.timers if each[0] > end], end

    def call(self, name, in_s):
        self.scenes.call(name, "a laptop", self.clock.time() + in_s)

    @property
    def began_in(self):
        [layer] = [each for each in self.layers if each.rank is Rank.SCENE]
        return layer.scene, pytest.approx(layer.called_at - self.clock.now, abs=1e-4)


@pytest.fixture
def rig(monkeypatch):
    return Rig(monkeypatch)


def test_a_cue_is_handed_over_just_before_its_moment(rig):
    rig.call("a", 1)
    rig.run(1 - AHEAD_S - 0.01)
    assert rig.scenes.scene is None
    rig.run(0.01 + 1e-6)
    assert rig.began_in == ("a", AHEAD_S)


def test_one_that_comes_late_keeps_the_moment_of_the_others(rig):
    rig.call("a", -2)
    assert rig.began_in == ("a", -2)


@pytest.mark.parametrize("apart_s", [-3e7, -11, 11, 3e7])
def test_with_clocks_that_disagree_it_is_taken_at_once_and_the_log_says_so(rig, apart_s):
    rig.call("a", apart_s)
    assert rig.began_in == ("a", 0)
    assert "far from this clock" in rig.said[-1]


def test_cues_are_taken_in_the_order_of_their_moments(rig):
    rig.call("a", 0.9)
    rig.call("b", 0.5)
    rig.run(1)
    assert rig.began_in == ("a", -0.1)


def test_a_cue_with_no_time_is_the_last_word(rig):
    rig.call("a", 0.5)
    rig.scenes.call("b", "a button")
    rig.run(1)
    assert rig.began_in == ("b", -1)


@pytest.mark.parametrize("moments", [(0.3, 0.31, 0.33), (0.33, 0.3, 0.31)])
def test_a_cue_that_several_controllers_pass_on_starts_once_at_the_earliest_moment(rig, moments):
    for in_s in moments:
        rig.call("a", in_s)
    rig.run(1)
    assert (rig.began_in, rig.said.count("a laptop called the scene a")) == (("a", -0.7), 1)

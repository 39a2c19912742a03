"""The verdict on a display's clock, from flips that a seeded, busy machine asks for."""

import math
import random

import pytest

from bridge.output.dpi.clock import ClockJudge
from bridge.output.output import BitRate


class Flips:
    """It asks as the display does: again at once while the judge's proof is stale."""

    def __init__(self, picture_s, seed, busy=0.0):
        self.judge, self.picture_s, self.stretch = ClockJudge(picture_s), picture_s, 1.0
        self.random, self.busy, self.now, self.blank_at = random.Random(seed), busy, 0.0, 0.0

    def flip(self):
        def held_up():
            return self.random.expovariate(50) * (self.random.random() < self.busy)

        asked_at, period_s = self.now + 0.0001 + held_up(), self.picture_s * self.stretch
        self.blank_at += math.ceil((asked_at + held_up() - self.blank_at) / period_s) * period_s
        self.now = self.blank_at + self.random.uniform(0, 0.0003) + 0.001 * (self.random.random() < self.busy / 20)
        self.judge.note(asked_at, self.now)

    def show(self, seconds, every_s):
        """The verdicts under which frames would have gone out."""
        end, verdicts = self.now + seconds, []
        while self.now < end:
            self.now = math.ceil(self.now / every_s) * every_s
            self.flip()
            while self.judge.stale and self.now < end:
                verdicts.append(self.judge.rate)
                self.flip()
            verdicts.append(self.judge.rate)
        return verdicts


PACES = pytest.mark.parametrize("every_s", [0.025, 0.05, 0.45])
PICTURES = pytest.mark.parametrize("picture_s", [0.005, 0.0125, 0.023, 0.095])


@PICTURES
@PACES
def test_a_busy_machine_never_makes_a_right_clock_wrong(picture_s, every_s):
    for seed in range(5):
        flips = Flips(picture_s, seed, busy=0.3)
        assert BitRate.WRONG not in flips.show(60, every_s)
        assert flips.judge.stretch == pytest.approx(1, abs=0.01)


@PICTURES
@pytest.mark.parametrize("stretch", [0.25, 0.5, 0.9, 0.975, 1.025, 1.125, 1.5, 2, 3])
def test_a_wrong_clock_is_never_taken_for_right_and_is_measured(picture_s, stretch):
    for seed in range(5):
        flips = Flips(picture_s, seed, busy=0.05)
        flips.stretch = stretch
        assert BitRate.RIGHT not in flips.show(30, 0.025)
        assert (flips.judge.rate, flips.judge.stretch) == (BitRate.WRONG, pytest.approx(stretch, rel=0.03))


@PACES
@pytest.mark.parametrize("picture_s", [0.005, 0.023])
@pytest.mark.parametrize("stretch", [0.5, 0.95, 1.05, 1.5, 2])
def test_a_clock_that_goes_wrong_under_a_show_is_found_and_so_is_its_return(picture_s, every_s, stretch):
    flips = Flips(picture_s, seed=1)
    assert flips.show(3, every_s)[-1] is BitRate.RIGHT
    flips.stretch = stretch
    assert flips.show(4, every_s)[-1] is BitRate.WRONG
    flips.stretch = 1
    assert flips.show(1, every_s)[-1] is BitRate.RIGHT

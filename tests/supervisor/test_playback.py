"""What the page has put on a chain, through saves of the mapping and a real-time process that does not answer."""

import math
import time

import pytest

from bridge.ipc.calls import Unanswered
from bridge.ipc.supervisor import Override
from bridge.network.advice.hints import Hints
from bridge.plan.looks import ColourLook
from bridge.render.patterns import Pattern
from bridge.supervisor.playback import Playback
from tests.support.mappings import load


def plan_of(looks="", **buses):
    lines = [
        f"  - {{name: {name}, chip: TC1903A, device: /dev/spidev{bus}.0, pixels: 1}}\n" for name, bus in buses.items()
    ]
    return load(f"{looks}\nchains:\n{''.join(lines)}")


class Process:
    """It takes each message, but may be too slow to say so."""

    def __init__(self, plan):
        self.layers, self.answers, self.log = [], True, []
        self.playback = Playback(self.tell, lambda: None, lambda level, line: self.log.append(line), Hints(print))
        self.load(plan)

    def tell(self, layers, end_identify, within_s):
        self.layers = layers
        if not self.answers:
            raise Unanswered

    def load(self, plan):
        self.layers, self.plan = self.playback.layers_for(plan), plan
        self.playback.loaded(plan)

    def show(self, look, chain=None, seconds=math.inf, keep="all"):
        self.playback.start_override(Override(look, chain, 1, seconds, keep), "a phone")

    def run_out(self):
        time.sleep(BRIEF_S)
        self.playback.tend(self.plan)

    @property
    def showing(self):
        return {layer.chain: layer.look for layer in self.layers if layer.chain}


BLACKOUT, FIND, BRIEF_S = Pattern("blackout"), Pattern("pixel"), 0.001


@pytest.mark.parametrize(
    ("after", "dark"),
    [
        ({"a": 2, "b": 1}, ["a"]),
        ({"a": 1, "b": 0}, ["a"]),
        ({"renamed": 0, "b": 1}, ["renamed"]),
        ({"renamed": 2, "b": 1}, ["renamed"]),
        ({"a": 0, "b": 1, "added": 2}, ["a"]),
        ({"b": 0}, []),
    ],
)
def test_a_blackout_follows_its_chain_to_another_device_or_name(after, dark):
    process = Process(plan_of(a=0, b=1))
    process.show(BLACKOUT, "a")
    process.load(plan_of(**after))
    assert process.showing == dict.fromkeys(dark, BLACKOUT)


def test_a_look_follows_its_edits_and_ends_for_good_when_it_is_deleted():
    red, blue = (plan_of(f"looks: {{mine: {{colour: {{{part}: 9}}}}}}", a=0) for part in "rb")
    process = Process(red)
    process.show("mine", "a")
    process.load(blue)
    assert process.showing["a"].colour == (0, 0, 9, 0)
    process.load(plan_of(a=0))
    process.show("mine", "a")  # from a page that has not seen the save yet
    assert process.showing == {}
    process.load(red)
    assert process.showing == {}


def test_an_override_that_was_not_answered_is_taken_back():
    process = Process(plan_of(a=0))
    process.answers = False
    with pytest.raises(Unanswered):
        process.show(BLACKOUT, "a")
    process.answers = True
    process.playback.tend(process.plan)
    assert process.showing == {}


@pytest.mark.parametrize(("keep", "after"), [("all", "ab"), ("others", "b"), ("nothing", "")])
def test_what_a_short_override_leaves_of_a_blackout(keep, after):
    process = Process(plan_of(a=0, b=1))
    process.show(BLACKOUT)
    process.show(FIND, "a", BRIEF_S, keep)
    assert process.showing["a"] == FIND
    process.run_out()
    assert process.showing == dict.fromkeys(after, BLACKOUT)


def test_a_blackout_of_all_covers_an_added_chain_until_it_has_been_ended_on_every_chain():
    process = Process(plan_of(a=0, b=1))
    process.show(BLACKOUT)
    process.playback.end_override("a phone", "a")
    process.load(plan_of(a=0, b=1, c=2))
    assert process.showing == dict.fromkeys("bc", BLACKOUT)
    for name in "bc":
        process.playback.end_override("a phone", name)
    process.load(plan_of(a=0, b=1, c=2, d=3))
    assert process.showing == {}


def test_a_level_changes_only_the_level_of_the_top_look():
    process = Process(plan_of(a=0, b=1, c=2))
    process.show(ColourLook("red", (255, 0, 0, 0)), seconds=60)
    process.show(FIND, "b", 10)
    before = process.layers
    process.playback.set_level("a", 0.2)
    process.playback.set_level("b", 0.2)
    assert process.layers == [each._replace(level=0.2) if each.chain == "a" else each for each in before]


def test_a_test_that_would_end_before_a_find_comes_back_when_the_find_is_ended():
    process = Process(plan_of(a=0))
    process.show(BLACKOUT, "a", 60)
    for _ in range(10):
        process.show(FIND, "a", 300)
    process.playback.end_override("a phone", "a", only="pixel")
    assert process.showing == {"a": BLACKOUT}


def test_no_script_can_pile_overrides_up():
    process = Process(plan_of(a=0))
    process.show(BLACKOUT, "a")
    for seconds in range(600, 500, -1):
        process.show(Pattern("chase"), "a", seconds)
    assert (len(process.layers), process.layers[0].look) == (5, BLACKOUT)


def test_the_log_says_where_an_override_is_and_when_and_why_it_ends():
    process = Process(plan_of(a=0, b=1, c=2))
    process.show(BLACKOUT)
    process.show(FIND, "a", BRIEF_S)
    process.run_out()
    process.load(plan_of(renamed=0, b=1))
    process.playback.end_override("a phone")
    assert process.log == [
        "a phone shows blackout in place of the console on all chains until it is ended, from the page",
        "a phone shows pixel in place of the console on chain a for 0.001 s, from the page",
        "pixel no longer overrides the console on a: its time is up",
        "blackout no longer overrides the console on c: the mapping no longer has its chain or its look",
        "blackout no longer overrides the console on b and renamed: a phone ended it, from the page",
    ]


def test_the_schedule_of_a_mapping_that_is_only_tried_is_not_logged():
    process = Process(plan_of(a=0))
    assert process.playback.layers_for(plan_of("schedule: [{look: rainbow}]", a=0))
    assert process.log == []


def test_a_look_follows_its_new_name_and_a_find_ends_the_one_before():
    process = Process(plan_of("looks: {interval: {colour: red}}", a=0, b=1))
    process.show("interval")
    for chain in "ab":
        process.show(FIND, chain, 60)
    process.load(plan_of("looks: {other: {colour: blue}, Interval: {colour: red}}", a=0, b=1))
    assert [look.name for look in process.showing.values()] == ["Interval", "pixel"]
    process.playback.end_override("a phone", only="pixel")
    assert [look.name for look in process.showing.values()] == ["Interval", "Interval"]

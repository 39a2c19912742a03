"""`scenes`, and the ways to call them, as they are written."""

import pytest

from bridge.board.board import BOARDS
from bridge.output.show import prepare
from bridge.plan.problems import MappingError
from tests.support.mappings import errors, load, one_chain

RUNS = "patch: [{name: sign, pixels: 1-2}, {name: shelf, pixels: 3-4}]"
ONE = "scenes: {a: {look: wave}}\n"


def test_a_run_beats_its_chain_and_its_chain_beats_look_in_whatever_order_they_are_written():
    plan = load(one_chain(RUNS, above="scenes: {a: {looks: {Sign: off, bar: chase}, look: wave, for: 2 min}}\n"))
    scene = plan.scenes["a"]
    assert [(pixels, look and look.name) for pixels, look in scene.looks["bar"]] == [
        (None, "wave"),
        (None, "chase"),
        ({0, 1}, None),
    ]
    assert (scene.level, scene.fade_s, scene.for_s, scene.then) == (1, 1, 120, "back")


@pytest.mark.parametrize(
    ("above", "words"),
    [
        ("scenes: {a: {look: wvae}}", "did you mean `wave`"),
        ("scenes: {a: {looks: {sgin: wave}}}", "no chain or run `sgin`; did you mean `sign`"),
        ("scenes: {late: {look: wave, for: 1, then: ltae}}", "did you mean `late`"),
        ("scenes: {a: {look: wave, for: 0, then: b}, b: {look: off, for: 0 s, then: a}}", "a → b → a with no time"),
        ("scenes: {a: {look: wave, then: a}}", "`then` needs a time"),
        ("scenes: {None: {look: wave}}", "cannot be called `None`"),
        ("scenes: {back: {look: wave}}", "cannot be called `back`"),
        ("scenes: {a: {look: wave, level: 60}}", "write 0% to 100%"),
        ("scenes: {a: wave}", "write keys below it: look"),
        (ONE + "schedule: [{scene: a, look: wave}]", "either a `look` or a `scene`"),
        (ONE + "scene_select: {universe: 1, address: 2, scenes: [a]}", "also a pixel of `bar`"),
        (ONE + "scene_select: {universe: 9, address: 1, scenes: {b: 1-9}}", "no scene `b`"),
        (ONE + "web: {scene_token: twelve-letters}", "add a `token`"),
        (ONE + "web: {token: twelve-letters, scene_token: twelve-letters}", "differs"),
        ("inputs: {osc: {port: 5568}}", "the same `port`"),
        ("inputs: {mqtt: {host: 'mqtt://broker'}}", "address or name alone"),
        ("inputs: {mqtt: {host: broker, topic: 'lights/#'}}", "write words with /"),
        ("inputs: {mqtt: {host: broker, password: x}}", "needs its `username`"),
        ("scenes: {" + ", ".join(f"s{n}: {{look: off}}" for n in range(501)) + "}", "more than 500 scenes"),
    ],
    ids=lambda value: value[:50],
)
def test_one_mistake_gets_one_error_with_its_fix(above, words):
    [line] = errors(one_chain(RUNS, above=f"{above}\n"))
    assert words in line


def test_scenes_need_no_console_and_no_idle_look():
    plan = load(one_chain("channels: none", above=f"{ONE}inputs: {{artnet: false, sacn: false, osc: true}}\n"))
    assert (plan.warnings, plan.inputs.ports, plan.osc_port) == ((), {}, 8000)
    assert load(one_chain("")).osc_port is None


def test_a_button_cannot_have_a_pin_that_has_another_job():
    with pytest.raises(MappingError, match="GPIO10 is SPI0's MOSI for chain bar, but also the button of a on line 2"):
        prepare(load(one_chain("", above=ONE + "buttons: [{pin: GPIO10, scene: a}]\n")), BOARDS["pi4"])


@pytest.mark.parametrize(("keys", "warned"), [("", True), (", universe: 2", False), (", channels: none", False)])
def test_a_run_whose_own_idle_look_a_desk_on_the_stage_would_end_gets_a_warning(keys, warned):
    plan = load(one_chain(f"patch: [{{name: stage, pixels: 1-2}}, {{name: foyer, pixels: 3-4, idle: wave{keys}}}]"))
    warnings = [each.message for each in prepare(plan, BOARDS["pi5"]).warnings]
    assert ["sends universe 1 for stage takes it over" in each for each in warnings] == [True] * warned

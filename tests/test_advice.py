"""Advice is tested by following it: the change is read from the message, made, and the fault must go."""

import ast
import re
from pathlib import Path

import pytest
import yaml

import bridge
from bridge.board.board import BOARDS
from bridge.health.judge import judge
from bridge.network.receiver import Receiver
from bridge.network.status import hint_status, universe_status, unpatched_status
from bridge.output.show import prepare
from bridge.plan.problems import MappingError, nearest
from tests.support import statuses
from tests.support.mappings import load, one_chain
from tests.support.node import BACKUP, MAIN, Node
from tests.support.packets import ddp

GAIN, TM = {"chip": "TC16714"}, {"chip": "TM1826"}
LOW = "presets: {low: 12.1}\n"


def two_chains(second, first=""):
    return one_chain(first) + f"  - {{{second}}}\n"


def said(text):
    try:
        return [each.message for each in prepare(load(text), BOARDS["pi5"], "pi-b").warnings]
    except MappingError as error:
        return [each.message for each in error.problems]


def follow(message, text):
    """Makes the first change that the message spells out, on the last chain or on the run that has the key."""
    if "did you mean" in message:
        words = re.findall("`([^`]+)`", message)
        return text.replace(next(word for word in words[:-1] if nearest(word, words[-1:])), words[-1])
    if match := re.search(r"`([^`]+)` is pixel.*?write `([^`]+)`", message):
        return re.sub(rf"{match[1]}(?=}})", match[2], text, count=1)
    tree = yaml.safe_load(text)
    chain = tree["chains"][-1]
    if match := re.search(r"(?:in place of|remove) `(max_current|fixtures)`", message):
        del chain[match[1]]
    if match := re.search(r"(?:write|add|as in) ((?:`\w+: [^`]+`(?:, )?)+)", message):
        for change in map(yaml.safe_load, re.findall("`([^`]+)`", match[1])):
            (tree if "inputs" in change else chain).update(change)
    elif match := re.search(r"such as `?(/dev/\w+\.\d)|use (/dev/\w+\.\d)", message):
        chain["device"] = match[1] or match[2]
    elif match := re.search(r"write an `(\w+)` like (\w+)|`(\w+)` needs .* write it like (\w+)", message):
        chain[match[1] or match[3]] = match[2] or match[4]
    elif match := re.search(r"remove `(\w+)`", message) or re.search(r"`(\w+)`[^`]*(?:`[^`]*`)?; remove it", message):
        del chain[match[1]]
    else:
        pytest.fail(f"no change is spelt out in: {message}")
    return yaml.safe_dump(tree, default_flow_style=None, sort_keys=False, width=1000)


# A mapping, and words of its message. Following that must leave no message at all.
SPELT_OUT = [
    (one_chain("univrse: 2"), "no key"),
    (one_chain("on_loss: fdae"), "`fdae`"),
    (one_chain("idle: wrm", above="looks: {warm: {colour: red}}\n"), "no look"),
    (one_chain("idle: warm", above="looks: {warm: {colour: gren}}\n"), "`gren`"),
    (one_chain("current: lwo", above=LOW, **GAIN), "no preset"),
    (one_chain("fade_time: 2"), "does nothing while"),
    (one_chain("current: 10"), "is fixed at"),
    (one_chain("current_select: {universe: 9, address: 1, presets: [low]}", above=LOW), "is fixed at"),
    (one_chain("ganged: true"), "cannot be ganged"),
    (one_chain("order: RGBW"), "has 3 outputs"),
    (one_chain("ganged: true, channels: RGB, inverter: true, current: 30", **TM), "one LED"),
    (one_chain("current: 10", **TM), "rests high"),
    (one_chain("max_current: 4 A"), "limits nothing"),
    (one_chain("white: extract"), "no white output"),
    (one_chain("white: extract, current: 10", **GAIN), "makes W from"),
    (one_chain("clock: 8 MHz"), "follows from its timing"),
    (one_chain("gain_order: WBGR"), "takes no gain"),
    (one_chain("gain_order: BGR, current: 10", **GAIN), "all four"),
    (one_chain("channels: none, idle: wave, address: 4"), "does nothing with"),
    (one_chain("patch: [{pixels: 60}, {pixels: 30}]", pixels=90), "pixel 60 alone"),
    (one_chain("patch: [{pixels: 1-60}, {pixels: 70}]", pixels=130), "pixel 70 alone"),
    (one_chain("current: dim, inverter: true", above="presets: {dim: 5}\n", **TM), "cannot set"),
    (one_chain("current: low, inverter: true, ganged: true", above=LOW, **TM), "sum of three"),
    (one_chain("current: low, presets: {lwo: 5}", above=LOW, **GAIN), "`lwo`"),
    (one_chain("output_volts: 2", chip="WS2812B"), "no heat limit"),
    (one_chain("fixtures: 2, inverter: true", pixels=100, **TM), "in the middle of a chip"),
    (one_chain("on_exit: hold", above="relay: {pin: GPIO17}\n"), "nothing can be held"),
    (two_chains("name: b, chip: TC1903A, pixels: 1, device: GPIO4, inverter: true"), "rests low, as GPIO4"),
    (two_chains("name: b, chip: TM1826, pixels: 4, device: GPIO4"), "but GPIO4 rests low"),
    (two_chains("name: b, chip: WS2801, pixels: 1, device: GPIO4"), "needs a clock wire"),
    (two_chains("name: b, chip: TC1903A, pixels: 1"), "missing here"),
    (two_chains("device: /dev/spidev3.0"), "missing here"),
    (two_chains("name: b, chip: TC1903A, pixels: 1, device: spi"), "write an SPI device"),
    (two_chains("name: b, chip: TC1903A, pixels: 1, device: /dev/spi0"), "not the name of"),
    (two_chains("name: b, chip: TC1903A, pixels: 1, device: /dev/spidev0.0"), "already the device"),
    (two_chains("name: b, chip: TC1903A, pixels: 1, device: /dev/spidev0.1"), "same MOSI"),
    (two_chains("name: b, chip: TC1903A, pixels: 1, device: /dev/spidev4.0"), "no SPI4"),
    (two_chains("name: b, chip: TC1903A, pixels: 1, device: /dev/spidev1.0, node: pi_b", "node: pi-b"), "are two"),
    (two_chains("name: b, chip: TC1903A, pixels: 1, device: /dev/spidev1.0, node: pi_b"), "not driven here"),
]

# The advice leaves the value to the user: a mapping, words of its message, and the text before and after the change.
CHIP_TYPE = "chip_types: {mine: {like: TC1903A, latch: 80 us}}\n"
PSU, PSU_LEFT = "supplies: {psu: {limit: 1 A}}\n", "supplies: {left: {limit: 20 A}}\n"
LEFT_OPEN = [
    (one_chain("", **GAIN), "add `current:`", "pixels: 4,", "pixels: 4, current: 10"),
    (one_chain("channels: none"), "add `idle` or `control`", "none", "none, idle: wave"),
    (one_chain("power_limit: 0.15 A", pixels=100), "raise `power_limit`", "0.15 A", "2 A"),
    (one_chain("patch: [{pixels: 1-5}]"), "raise the chain's `pixels`", "pixels: 4", "pixels: 5"),
    (one_chain("", above="web: {edit: true}\n"), "add a `token`", "edit:", "token: twelve-letters, edit:"),
    (one_chain("repairs: [{pixels: 2}]"), "add their `order`", "pixels: 2", "pixels: 2, order: GRB"),
    (one_chain("repairs: [{inserted: 2}]"), "`after: 0`", "inserted: 2", "inserted: 2, after: 0"),
    (one_chain("supply: psu", above=PSU), "write `fed_by`", "supply:", "fed_by:"),
    (one_chain("", above=PSU), "write `fed_by: psu`", "pixels: 4,", "pixels: 4, fed_by: psu"),
    (one_chain("fed_by: left"), "as in `supplies: {left: {limit: 20 A}}`", "chains:", f"{PSU_LEFT}chains:"),
    (one_chain("fed_by: psu", above=PSU.replace("1 A", "5 W")), "as in `volts: 5`", "5 W", "5 W, volts: 5"),
    (one_chain("fed_by: psu", above=PSU.replace("1 A", "5 mA")), "raise `limit`", "5 mA", "1 A"),
    (one_chain("fade: 2"), "write `on_loss: fade` on a chain", "fade: 2", "on_loss: fade, fade_time: 2"),
    (one_chain("", above=CHIP_TYPE), "remove it, or `latch`", ", latch: 80 us", ""),
    (
        one_chain("", above="looks: {a: {colour: red, speed: 2}}\n"),
        "add an `effect`",
        "colour:",
        "effect: fade, colours:",
    ),
    (
        one_chain("inverter: true", above="output_enable: {pin: GPIO2}\n", **TM),
        "add a `relay`",
        "chains:",
        "relay: {pin: GPIO17}\nchains:",
    ),
    (one_chain("node: pi-b", above="relay: {pin: GPIO17, node: pi-c}\n"), "write the `node`", "pi-c", "pi-b"),
    (one_chain("", above="scenes: {a: {level: 1}}\n"), "add `look: off`", "level: 1", "look: off"),
    (one_chain("", above="scenes: {a: {look: wave, once: true}}\n"), "write `for: 10 s`", "once: true", "for: 10 s"),
    (one_chain("", above="scenes: {a: {look: wave, then: back}}\n"), "add `for: 10 s`", "then:", "for: 10 s, then:"),
    (one_chain("", above="scenes: {a: {look: wave, for: 0, then: a}}\n"), "such as `for: 10 s`", "for: 0", "for: 10 s"),
    (
        one_chain("", above="buttons: [{pin: GPIO17, scene: a}]\n"),
        "add it under `scenes`",
        "buttons:",
        "scenes: {a: {look: wave}}\nbuttons:",
    ),
    (one_chain("", above="schedule: [{days: Fri}]\n"), "write one, or a `scene`", "days:", "look: wave, days:"),
    (one_chain("", above="presets: 10\n"), "write `name: value`", "10", "{low: 10}"),
    (one_chain("", above="name: a\n token:twelve-letters\n"), "write `token: ...`", " token:", "web:\n token: "),
    (one_chain("", above="name: a\n---\n"), "remove the `---`", "---\n", ""),
    (one_chain("", above="name:a\nversion: 1\n"), "write `name: a`", "name:a", "name: a"),
    (one_chain("", above="version: 1\nname a\n"), "write `key: value`, or", "name a", "name: a"),
    (one_chain("", above="? [a]\n: b\n"), "a key is missing", "? [a]\n:", "name:"),
    (one_chain("<<: a", above="x-a: &a {universe: 2}\n"), "write `<<: *name`", "<<: a", "<<: *a"),
    (
        two_chains("name: b, chip: TC1903A, pixels: 4, device: /dev/spidev1.0, universe: 1, address: 4"),
        "end at universe 1 address 12, so write a `universe` and `address` after",
        "address: 4",
        "address: 13",
    ),
]


@pytest.mark.parametrize(("text", "words"), SPELT_OUT, ids=[words for _, words in SPELT_OUT])
def test_a_change_that_a_message_spells_out_mends_the_mapping(text, words):
    for message in (messages := said(text)):
        text = follow(message, text)
    assert any(words in message for message in messages)
    assert said(text) == []


@pytest.mark.parametrize(("text", "words", "old", "new"), LEFT_OPEN, ids=[case[1] for case in LEFT_OPEN])
def test_a_change_that_a_message_describes_mends_the_mapping(text, words, old, new):
    assert any(words in message for message in said(text)), said(text)
    assert said(text.replace(old, new)) == []


class Controller(Node):
    """The receiver on a mapping, and the problems that the status would list."""

    def run(self, text, send):
        self.plan = plan = load(text)
        self.receiver = Receiver(self._emit, lambda *line: None, self._send)
        self.receiver.configure(plan.inputs, plan.patch(), self.now)
        return self.hear(send)

    def hear(self, send, seconds=3):
        self.wait(seconds, lambda: send(self))
        receiver = self.receiver
        status = statuses.status(
            chains=[statuses.chain(universes=chain.universes) for chain in self.plan.chains],
            universes=[universe_status(receiver, each, self.now) for each in receiver.node.universes.values()],
            unpatched=unpatched_status(receiver),
            hints=hint_status(receiver),
            allow=self.plan.inputs.allow,
        )
        return {each.code: f"{each.text}; {each.fix}" for each in judge(status) if each.severity != "info"}


def art(*addresses, channels=12):
    return lambda node: [node.artnet([9] * channels, address=address) for address in addresses]


def shrinking(node):
    node.artnet([9] * 12)
    node.artnet([9] * 6)


TWO = two_chains("name: b, chip: TC1903A, pixels: 4, device: /dev/spidev1.0, universe: 2")
DDP = one_chain("", above="inputs: {ddp: true}\n")
NETWORK = [  # a mapping, what is sent, and the code whose text has the change
    (TWO, art(1, 2), "universe_numbering"),
    (TWO, art(0, 2), "universe_numbering"),
    (one_chain(""), art(6), "universe_numbering"),
    (one_chain(""), lambda node: node.sacn([9] * 12, universe=7), "universe_numbering"),
    (one_chain(""), shrinking, "unusual_sender"),
    (DDP, lambda node: node.receive("ddp", ddp([9] * 12, offset=300)), "ddp_unpatched"),
    (DDP, lambda node: node.receive("ddp", ddp([9] * 16, data_type=0x1B)), "unusual_sender"),  # RGBW of 8 bits
]


@pytest.mark.parametrize(("text", "send", "code"), NETWORK)
def test_a_change_that_a_hint_spells_out_leaves_no_problem(text, send, code):
    assert Controller().run(follow(Controller().run(text, send)[code], text), send) == {}


@pytest.mark.parametrize("patched", range(1, 16))
def test_another_first_universe_is_never_advised_at_the_cost_of_a_universe_that_works(patched):
    numbers = [number for number in range(1, 5) if patched >> number - 1 & 1]
    text = one_chain(f"patch: [{', '.join(f'{{pixels: {n}-{n}, universe: {n}}}' for n in numbers)}]")
    for sent in range(1, 32):
        send, before, after = art(*(address for address in range(5) if sent >> address & 1)), Controller(), Controller()
        if "first_universe" in (hint := before.run(text, send).get("universe_numbering", "")):
            after.run(follow(hint, text), send)
            assert set(after.receiver.node.silent()) < set(before.receiver.node.silent())


def test_another_ddp_offset_is_not_advised_while_a_sender_reaches_the_mapping():
    def send(node):
        node.receive("ddp", ddp([9] * 12))
        node.receive("ddp", ddp([9] * 12, offset=300), BACKUP)

    assert "start_offset" not in Controller().run(DDP, send)["ddp_unpatched"]


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
def test_a_console_that_sends_too_few_channels_is_named_until_it_sends_them_all(protocol):
    node = Controller()
    problems = node.run(one_chain("", pixels=150), lambda node: getattr(node, protocol)([9] * 24))
    assert "has 24, but the mapping uses it up to address 450" in problems["channels_missing"]
    assert node.hear(lambda node: getattr(node, protocol)([9] * 450)) == {}


@pytest.mark.parametrize(("priority", "words"), [(100, "are mixed"), (150, f"at {BACKUP} takes universe 1 from")])
def test_a_second_sender_is_named_until_it_stops_or_the_real_ones_are_listed(priority, words):
    def send(node):
        node.sacn([9] * 12)
        node.sacn([7] * 12, BACKUP, cid=bytes(16), priority=priority)

    node = Controller()
    assert words in node.run(one_chain(""), send)["several_sources"]
    assert node.hear(lambda node: node.sacn([9] * 12)) == {}
    for real in MAIN, f"[{MAIN}, {BACKUP}]":
        assert Controller().run(one_chain("", above=f"inputs: {{allow: {real}}}\n"), send) == {}


def test_a_console_that_dies_beside_an_unpatched_universe_is_blamed_and_one_that_is_renumbered_is_not():
    node = Controller()
    assert node.run(one_chain(""), art(0, 5)) == {}
    assert node.hear(art(5), 12).keys() == {"console_lost"}
    node.receiver.configure(node.plan.inputs, node.plan.patch(), node.now)
    assert node.hear(art(5)).keys() == {"console_lost"}
    assert node.hear(art(1, 5)).keys() == {"wrong_universes", "universe_numbering"}


def test_no_advice_on_a_mapping_or_the_network_lacks_a_case_here():
    """It looks for the source's texts that tell the user to write, add, remove or raise something in backticks."""
    tried = [message for text, *_ in SPELT_OUT + LEFT_OPEN for message in said(text)]
    tried += [Controller().run(text, send)[code] for text, send, code in NETWORK]
    root, untried = Path(bridge.__file__).parent, []
    for path in *root.glob("mapping/**/*.py"), *root.glob("network/**/*.py"), root / "output/show.py":
        nodes = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                pieces = re.findall(r"\b(?:write|add|remove|raise) [^`;]{0,12}`[^`]*", node.value)
                untried += [f"{path.name}: {each}" for each in pieces if not any(each in text for text in tried)]
    assert untried == []

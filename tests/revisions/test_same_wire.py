"""Whatever `diff` calls unchanged gives the same wire: the whole mapping, and each fixture that it does not name.

Random mappings get random edits. Both get the same sACN or DDP, through the real-time process to the chip model.
"""

import itertools
import random
from collections import Counter, defaultdict
from contextlib import closing
from copy import deepcopy

import numpy as np
import pytest
import yaml

from bridge.formats.revisions.revision import Revision, differences
from bridge.network.settings import Protocol
from bridge.output.spi.bus import Bus
from bridge.plan.problems import MappingError
from bridge.simulator.picture import simulate
from tests.support.packets import ddp
from tests.support.rig import Controller

ROUNDS = 42
FREE = 30  # a universe that no pixel has
RUN_KEYS = {
    "universe": [1, 2, 3, 5],
    "address": [1, 4, 100, 490],
    "universe_size": [30, 512],
    "channels": ["RGB", "GBR", "W", "RGB16", "RGBW", "none"],
    "group": [1, 2],
    "zigzag": [2, 4],
    "matrix": [{"width": 2, "height": 2}, {"width": 4, "height": 2, "start": "bottom-left"}],
    "fixtures": [1, 2],
    "reverse": [True, False, "alternate"],
    "brightness": ["100%", "50%", 0.5, "49%"],
    "gamma": [1, 2.2],
    "balance": [{"g": 0.5}, {"r": 1}],
    "white": ["add", "extract", "off"],
    "order": ["RGB", "GRB", "BRG", "RGBW", "WRGB"],
    "current": ["low", "high", 12.1, 12.2, {"r": 12.1, "g": 20, "b": 30, "w": 15}],
    "presets": [{"high": 20}],
    "ganged": [True],
    "fed_by": ["left", "left", "left", "right"],
    "control": [{"universe": FREE, "address": 101}, {"universe": FREE, "address": 111, "looks": ["fade"]}],
}
CHAIN_KEYS = {
    **{key: values for key, values in RUN_KEYS.items() if key != "matrix"},
    "chip": ["TC1903A", "WS2812B", "APA102"],
    "node": ["a", "b"],
    "power_limit": ["150 mA", "0.15 A", "200 mA", "50 A"],
    "master_dimmer": [{"universe": FREE, "address": each} for each in (1, 2)],
    "current_select": [
        {"universe": FREE, "address": address, "presets": presets}
        for address in (10, 11)
        for presets in (["low", "high"], ["high", "low"], {"low": "0-127", "high": "128-255"})
    ],
    "gain_order": ["RGBW", "WBGR"],
    "current_dimming": [True],
    "dither": [True],
    "on_loss": ["hold", "blackout"],
    "repairs": [[{"removed": "1-4"}], [{"inserted": 4, "after": 4}], [{"pixels": "2-3", "brightness": "30%"}]],
}
TOP_KEYS = {
    "supplies": [{"left": {"limit": each}, "right": {"limit": "9 A"}} for each in ("200 mA", "0.2 A", "300 mA")],
    "presets": [{"low": 12.1, "high": 30.1}, {"low": 12.2, "high": 30.1}, {"low": 12.1, "high": 25}],
    "inputs": [{"ddp": True}, {"ddp": {"start_offset": 0}}, {"ddp": {"start_offset": 3}}],
    "master_dimmer": [{"universe": FREE, "address": 3}],
}


def lay(chain, counts):
    ends = np.cumsum(counts).tolist()
    chain["pixels"] = ends[-1]
    for run, count, end in zip(chain["patch"], counts, ends, strict=True):
        run["pixels"] = f"{end - count + 1}-{end}"


def new_chain(rng, index):
    chip = rng.choice(["TC1903A", "TC1903A", "TM1826", "TC16714"])
    chain = {"name": f"chain{index}", "chip": chip, "device": f"/dev/spidev{index}.0", "inverter": chip == "TM1826"}
    chain |= {"current": "low"} if chip != "TC1903A" else {}
    chain |= rng.choice([{}, {}, {"fed_by": "left"}, {"power_limit": "150 mA"}])
    names = rng.choices([None, "tube", f"left{index}", f"right{index}"], k=rng.randint(1, 3))
    chain["patch"] = [{"name": name} if name else {} for name in names]
    lay(chain, rng.choices([4, 8], k=len(names)))
    return chain


def edit(rng, mapping):
    chains = mapping["chains"]
    chain = rng.choice(chains)
    run = rng.choice(runs := chain["patch"])
    match rng.choice(["key"] * 8 + ["unset", "lower", "grow", "swap", "turn", "rename", "runs", "chains"]):
        case "key":
            keys, choices = rng.choice([(run, RUN_KEYS)] * 3 + [(chain, CHAIN_KEYS)] * 4 + [(mapping, TOP_KEYS)])
            key = rng.choice(list(choices))
            keys[key] = deepcopy(rng.choice(choices[key]))
        case "unset":
            keys = rng.choice([run, chain])
            keys.pop(rng.choice(list(keys)) if len(keys) > 1 else "", None)
        case "lower":  # the chain's defaults, written on each run
            for key in chain.keys() & {"order", "gamma", "channels", "group", "reverse", "control"}:
                value = chain.pop(key)
                for each in runs:
                    each.setdefault(key, deepcopy(value))
        case "grow":
            lay(chain, rng.choices([4, 8, 12], k=len(runs)))
        case "swap":
            rng.shuffle(rng.choice([runs, chains]))
        case "turn":
            run["pixels"] = "-".join(run.get("pixels", "").split("-")[::-1])
        case "rename":
            rng.choice([run, chain])["name"] = rng.choice(["tube", "sign", "chain1", "left0"])
        case "runs":
            runs.insert(rng.randint(0, len(runs)), rng.choice([{}, {"name": "tube"}, {"name": "new"}]))
            runs.remove(run) if rng.random() < 0.5 else None
            lay(chain, rng.choices([4, 8], k=len(runs)))
        case "chains":
            chains.remove(chain) if len(chains) > 1 and rng.random() < 0.5 else chains.insert(0, new_chain(rng, 3))


def edited(rng, mapping, times):
    """After so many edits that leave it a mapping, and its revision."""
    while times:
        edit(rng, trial := deepcopy(mapping))
        try:
            text = yaml.dump(trial, Dumper=yaml.CSafeDumper, default_flow_style=rng.random() < 0.5)
            revision = Revision.of(text.encode(), "show.yaml")
        except MappingError:
            continue
        if all("patch" in chain for chain in trial["chains"]):
            mapping, times = trial, times - 1
    return mapping, revision


def by_sacn(controller, plan):
    slots = {number: np.random.default_rng(number).integers(1, 256, 512).tolist() for number in plan.universes}
    slots.get(FREE, [0] * 512)[107:118:10] = 0, 0  # no strobe
    controller.hear(slots)


def by_ddp(controller, plan):
    data = np.random.default_rng(0).integers(1, 256, 1400).tolist()
    controller.receiver.receive(Protocol.DDP, ddp(data), ("10.0.0.1", 1), controller.clock.now)


class Strip:
    """An SPI device, with the chip model on it."""

    has_clock = False

    def __init__(self, chain):
        self.chips, self.last = simulate(chain), None

    def write(self, transfer, layout):
        self.last = bytes(transfer), layout.waveform.actual_hz
        self.chips.feed(transfer, layout.waveform.actual_hz)

    def close(self):
        pass


def shown(plan, send):
    """For each controller: each pin's last transfer, and what the chips of each fixture hold."""
    wires, fixtures = {}, defaultdict(dict)
    for node in ("a", "b") if plan.nodes else ["any"]:
        if not (ours := plan.for_node(node)).chains:
            continue
        strips = {chain.device: Strip(chain) for chain in ours.chains}

        def bus(output, at, strips=strips):
            return Bus(output, lambda path, hz: strips[path], at.report, at.clock)

        with closing(Controller(bus)) as controller:
            controller.load(ours)
            send(controller, ours)
            for _ in range(4):
                controller.turn(0.02)
        for chain, each in itertools.product(ours.chains, "ab" if node == "any" else node):
            strip = strips[chain.device]
            wires[each, chain.device] = strip.last
            held = strip.chips.levels, np.nan_to_num(strip.chips.currents_ma)
            built = [chain.wire.as_built(rows[: chain.wire.pixels]) for rows in held]
            for fixture in chain.fixtures:
                at = fixture.pixels
                fixtures[fixture.name][each] = chain.device, at.tolist(), [rows[at].tolist() for rows in built]
    return wires, fixtures


@pytest.mark.parametrize("seed", range(3))
def test_what_is_not_named_gives_the_same_wire(seed):
    rng, seen = random.Random(seed), Counter()
    for turn in range(ROUNDS):
        if turn % 6 == 0:
            first = {key: deepcopy(TOP_KEYS[key][0]) for key in ("presets", "inputs", "supplies")}
            mapping, old = edited(rng, first | {"chains": [new_chain(rng, n) for n in range(rng.randint(1, 3))]}, 8)
            before = {send: shown(old.plan, send) for send in (by_sacn, by_ddp)}
        changed, new = edited(rng, mapping, rng.choice([1, 1, 2]))
        found = differences(old, new)
        for send, apart in (by_sacn, {"ddp"}), (by_ddp, set()):
            # A fixture's number and a clip's channels are no excuse, and nor is its chain's length.
            told = [each for each in found if each.kind not in {"number", "clip", "length", *apart}]
            named = {each.fixture for each in told} | {each.old for each in told if each.kind == "renamed"}
            whole = {each.chain for each in told if not each.fixture and each.kind != "renamed"}
            (wires, fixtures), (new_wires, new_fixtures) = before[send], shown(new.plan, send)
            if not found:
                assert wires == new_wires, (mapping, changed)
            for each in new.plan.fixtures:
                if each.name not in named and each.chain not in whole:
                    assert fixtures.get(each.name) == new_fixtures[each.name], (each.name, send, mapping, changed)
                    seen["unnamed"] += bool(found)
            seen["other wire"] += wires != new_wires
        seen["other words"] += not found and changed != mapping
    assert min(seen[each] for each in ("unnamed", "other wire", "other words")) >= 3, seen

"""What `diff` says. The addresses are counted by hand: three channels a pixel, and 170 pixels a universe."""

import json
from dataclasses import dataclass, fields

import pytest
from click.testing import CliRunner

from bridge.cli.diff import command
from bridge.formats.revisions.revision import Revision, differences
from bridge.plan.chain import ChainPlan
from bridge.plan.diff.addresses import said_of_moves
from bridge.plan.diff.change import sentences
from bridge.plan.diff.compare import changes
from bridge.plan.diff.pairs import Pairs
from bridge.plan.plan import Plan
from tests.support.mappings import load

SECRETS = "correct-horse-battery", "staff-phones-only", "broker-password"
SHOW = f"""
web: {{token: {SECRETS[0]}, scene_token: {SECRETS[1]}}}
inputs: {{ddp: true, artnet: true, mqtt: {{host: broker, username: me, password: {SECRETS[2]}}}}}
presets: {{low: 12, high: 30, spare: 15}}
supplies: {{left: {{limit: 20 A}}}}
looks: {{warm: {{colour: red}}}}
scenes: {{dinner: {{looks: {{sign: warm}}}}}}
scene_select: {{universe: 9, address: 20, scenes: {{dinner: 10-19}}}}
chains:
  - name: bar
    node: pi-1
    chip: TC1903A
    device: GPIO4
    pixels: 170
    master_dimmer: {{universe: 9, address: 1}}
    patch:
      - {{name: tube, pixels: 1-120, fixtures: 4}}
      - {{name: sign, pixels: 121-170, control: {{universe: 9, address: 101}}}}
  - {{name: cove, node: pi-2, chip: TC1903A, device: GPIO4, pixels: 100, power_limit: 9 A}}
  - name: mast
    node: pi-2
    chip: TM1826
    device: /dev/spidev0.0
    inverter: true
    pixels: 8
    universe: 7
    fed_by: left
    current: low
    current_select: {{universe: 9, address: 2, presets: [low, high]}}
"""
CLIP = "Moves, in a clip with no universes of its own, the channels of"


def edited(*edits, text=SHOW):
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def said(new, old=SHOW):
    return sentences(differences(*(Revision.of(each.encode(), "show.yaml") for each in (old, new))))


def test_growing_one_chain_says_which_of_another_controllers_addresses_move():
    assert said(edited("pixels: 170", "pixels: 180", "121-170", "121-180")) == [
        "Resizes sign (chain bar on pi-1) from 50 pixels (1/361-510) to 60 pixels (1/361-2/30).",
        "Moves cove (chain cove on pi-2) from 2/1-300 to 2/31-330.",
        "Changes the fixture number of cove, mast, Master dimmer 9.1, sign control and 2 more (chains cove, mast and "
        "bar on pi-2 and pi-1) from 6-11 to 7-12.",
        f"{CLIP} cove and mast (chains cove and mast on pi-2) from 511-834 to 541-864.",
        "Changes the length of chain bar on pi-1 from 170 pixels to 180 pixels.",
    ]


BAR, COVE, MAST = "chain bar on pi-1", "chain cove on pi-2", "chain mast on pi-2"


@pytest.mark.parametrize(
    ("edits", "line"),
    [
        (("universe: 7", "universe: 8"), f"Moves mast ({MAST}) from 7/1-24 to 8/1-24."),
        (("name: tube", "name: pipe"), f"Renames tube 1-4 to pipe 1-4 ({BAR})."),
        (("name: cove", "name: ledge"), "Renames chain cove to ledge."),
        (("1-120, fixtures: 4", "1-90, fixtures: 3"), f"Takes out tube 4 ({BAR}): 1/271-360."),
        (
            ("fixtures: 4", "fixtures: 4, reverse: alternate"),
            f"Changes the pixels of tube 2 ({BAR}) from 31-60 to 60-31.",
        ),
        (("fixtures: 4", "fixtures: 4, order: GRB"), f"Changes the `order` of tube 1-4 ({BAR}) from RGB to GRB."),
        (("fixtures: 4", "fixtures: 4, channels: BGR"), f"Changes the `channels` of tube 1-4 ({BAR}) from RGB to BGR."),
        (
            ("sign,", "sign, balance: {g: 0.5},"),
            f"Changes the brightness of sign ({BAR}) from 100% to R 100%, G 50%, B 100%.",
        ),
        (("sign,", "sign, gamma: 2.2,"), f"Changes the `gamma` of sign ({BAR}) from 1 to 2.2."),
        (("sign,", "sign, at: [3, 4],"), f"Changes the place or the shape of sign ({BAR})."),
        (("address: 101", "address: 201"), f"Moves the control channels of sign ({BAR}) from 9/101-108 to 9/201-208."),
        (("address: 1}", "address: 3}"), f"Moves the `master_dimmer` of {BAR} from 9/1 to 9/3."),
        (("address: 2,", "address: 4,"), f"Moves the `current_select` of {MAST} from 9/2 to 9/4."),
        (("address: 20", "address: 21"), "Moves `scene_select` from 9/20 to 9/21."),
        (("10-19", "10-29"), "Changes the levels on `scene_select` from dinner 10-19 to dinner 10-29."),
        (
            ("artnet: true", "artnet: {first_universe: 1}"),
            "Moves all universes, and the first from Art-Net 0 to Art-Net 1.",
        ),
        (("pixels: 100", "pixels: 90"), f"Moves the DDP offsets of mast ({MAST}) from 300-323 to 270-293."),
        (
            ("ddp: true", "ddp: {start_offset: 6}"),
            f"Moves the DDP offsets of tube 1-4 and sign ({BAR}) from 0-509 to 6-515.",
        ),
        (("GPIO4", "GPIO5"), f"Changes the `device` of {BAR} from GPIO4 to GPIO5."),
        (("TC1903A", "WS2812B"), f"Changes the `chip` of {BAR} from TC1903A to WS2812B."),
        (("low: 12", "low: 30"), f"Changes the current of mast ({MAST}) from 12 mA to 30 mA."),
        (("high: 30", "high: 12"), f"Changes the current under the preset high of mast ({MAST}) from 30 mA to 12 mA."),
        (("spare: 15", "spare: 16"), "Changes in `presets`: spare."),
        (
            ("current: low", "current: low\n    max_current: 35"),
            f"Changes the `max_current` of {MAST} from none to 35 mA.",
        ),
        ((", power_limit: 9 A", ""), f"Changes the `power_limit` of {COVE} from 9 A to none."),
        (("9 A", "9 A, repairs: [{removed: 41-43}]"), f"Adds a repair to {COVE}: pixels 41-43 cut out."),
        (("9 A", "9 A, fed_by: left"), f"Changes the `fed_by` of cove ({COVE}) from none to left."),
        (("left: {limit: 20 A}", "left: {limit: 25 A}"), f"Changes the supply left of {MAST} from 20 A to 25 A."),
        (
            ("9 A", "9 A, fed_by: left", "20 A", "2 A"),
            "Changes the load on the supply left, which dims chains cove and mast on pi-2.",
        ),
        (("9 A", "9 A, on_loss: fade"), f"Changes the `on_loss` of {COVE} from hold to fade."),
        (("colour: red", "colour: blue"), "Changes in `looks`: warm."),
        (("sign: warm", "tube: warm"), "Changes in `scenes`: dinner."),
        (("chains:", "relay: {pin: GPIO17}\nchains:"), "Adds `relay` or `output_enable`."),
        (("chains:", "schedule: [{look: warm}]\nchains:"), "Adds `schedule`."),
        (("chains:", "chip_types: {mine: {like: TC1903A, current: 5}}\nchains:"), "Adds to `chip_types`: mine."),
        (
            ("chains:", "clip_layout: [{start_channel: 1001, universe: 1, universes: 7}]\nchains:"),
            f"{CLIP} mast ({MAST}) from 811-834 to 4073-4096.",
        ),
    ],
    ids=lambda each: each[1][-24:] if isinstance(each, tuple) else "",
)
def test_each_kind_of_change_is_told(edits, line):
    assert line in said(edited(*edits))


@pytest.mark.parametrize(
    "edits",
    [
        ("chains:", "# a remark\n\nchains:"),
        ("pixels: 100,", "pixels: 100, universe: 2, address: 1, order: RGB, brightness: 100%,"),
        ("9 A", "9000 mA"),
        ("121-170", "[121-130, 131-170]"),
        ("low: 12, high: 30", "high: 30 mA, low: 12 mA"),
        ("[low, high]", "{low: 0-127, high: 128-255}"),
        ("chip: TC1903A, device", "<<: *strip, device", "chains:", "x-strip: &strip {chip: tc1903a}\nchains:"),
    ],
    ids=range(7),
)
def test_other_words_for_the_same_are_no_change(edits):
    assert said(edited(*edits)) == []


def test_a_tube_that_is_added_renames_those_of_later_chains_and_moves_none():
    old = """chains:
      - {name: a, chip: TC1903A, device: GPIO4, pixels: 20, universe: 1, patch: [{name: tube, fixtures: 2}]}
      - {name: b, chip: TC1903A, device: GPIO5, pixels: 30, universe: 2, patch: [{name: tube, fixtures: 3}]}"""
    new = edited("pixels: 20", "pixels: 30", "fixtures: 2", "fixtures: 3", text=old)
    assert said(new, old)[:3] == [
        "Adds tube 3 (chain a): 1/61-90.",
        "Renames tube 3-5 to tube 4-6 (chain b).",
        "Changes the fixture number of tube 4-6 (chain b) from 3-5 to 4-6.",
    ]
    assert said_of_moves(load(old), load(new)) == []


def test_a_large_rig_is_told_in_a_few_lines():
    chains = (
        f"  - {{name: c{n}, node: pi-{n // 24}, chip: TC1903A, device: GPIO{4 + n % 24}, pixels: 100, fixtures: 10}}\n"
        for n in range(96)
    )
    old = "chains:\n" + "".join(chains)
    lines = said(edited("pixels: 100, fixtures: 10", "pixels: 110, fixtures: 11", text=old), old)
    assert len(lines) < 32
    assert "Moves c1 1-10 (chain c1 on pi-0) from 1/301-2/90 to 1/331-2/120." in lines
    rest = "chains c9, c10, c11, c12 and 83 more on pi-0, pi-1, pi-2 and pi-3"
    assert f"Likewise (moved) 870 more fixtures, in {rest}." in lines


def test_a_field_that_a_plan_gains_later_is_named():
    @dataclass(frozen=True, eq=False)
    class LaterChain(ChainPlan):
        heater: int = 0

    @dataclass(frozen=True, eq=False)
    class LaterPlan(Plan):
        weather: int = 0

    def later(value):
        plan = load(edited("GPIO4", f"GPIO{4 + value}"))
        chains = tuple(LaterChain(*(getattr(c, f.name) for f in fields(c)), heater=value) for c in plan.chains)
        return LaterPlan(**{f.name: getattr(plan, f.name) for f in fields(plan)} | {"chains": chains}, weather=value)

    assert sentences(changes(Pairs(later(1), later(2))))[1:] == [
        "Changes the `heater` of chains bar, cove and mast on pi-1 and pi-2.",
        "Changes `weather`.",
    ]


@pytest.fixture
def diff(tmp_path):
    def call(new, *options):
        (tmp_path / "old.yaml").write_text(SHOW)
        (tmp_path / "new.yaml").write_text(new)
        paths = [str(tmp_path / name) for name in ("old.yaml", "new.yaml")]
        return CliRunner().invoke(command, [*paths, *options], catch_exceptions=False)

    return call


def test_json_has_each_fixture_and_the_exit_code_says_whether_anything_changed(diff):
    same, moved = diff(SHOW, "--json"), diff(edited("universe: 7", "universe: 8"), "--json")
    assert (same.exit_code, json.loads(same.output)) == (0, {"changed": False, "changes": []})
    text = f"Moves mast ({MAST}) from 7/1-24 to 8/1-24."
    change = {"kind": "moved", "node": "pi-2", "chain": "mast", "fixture": "mast", "old": "7/1-24", "new": "8/1-24"}
    assert (moved.exit_code, json.loads(moved.output)) == (1, {"changed": True, "changes": [change | {"text": text}]})


@pytest.mark.parametrize("options", [(), ("--json",)])
def test_a_changed_secret_is_named_and_not_shown(diff, options):
    done = diff(edited(*(each + more for each in SECRETS for more in ("", "-again"))), *options)
    assert "Changes `web`: `token` and `scene_token`." in done.output
    assert "Changes `inputs`: mqtt." in done.output
    assert not any(secret[:8] in done.output for secret in SECRETS)

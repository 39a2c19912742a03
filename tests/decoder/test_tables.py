"""A clip lands on the pixels that it was made for: from the file, through the decoder, to each chain's levels."""

import random
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from bridge.ipc.realtime import Heard, HeardFrame
from bridge.plan.diff.addresses import moves
from bridge.plan.diff.pairs import Pairs
from bridge.realtime.clips import clip_players
from bridge.store.clips import clip_warnings
from bridge.supervisor.record.recording import Recording
from tests.decoder.conftest import NOW_S
from tests.support import fseq
from tests.support.mappings import errors, load

A, B = "name: a, universe: 1, address: 7", "name: b, universe: 1, address: 1"  # port 2 has 1-6, and port 1 has 7-12
NEW, NONE = "name: new, universe: 3", "name: logo, channels: none, idle: it"
LAYOUT = "clip_layout: [{start_channel: 1, universe: 1}]"
RAMP = bytes(range(1, 41))
AS_SENT = {"a": [*range(7, 13)], "b": [*range(1, 7)]}
IN_A_ROW = {"a": [*range(1, 7)], "b": [*range(7, 13)]}
DARK = [0] * 6


def mapping(rig, *chains, above="", look=""):
    rows = [
        f"  - {{chip: TC1903A, order: RGB, device: GPIO{4 + n}, pixels: 2, {keys}}}\n" for n, keys in enumerate(chains)
    ]
    return load(f"{above}\nlooks: {{it: {{clip: {rig.path}{look}}}}}\nchains:\n" + "".join(rows))


def shown(rig, plan, position_s=NOW_S):
    player = clip_players(rig.clips, plan)(plan.looks["it"])
    for chain in plan.chains:
        player.at(chain, position_s)
    rig.decode()
    return {chain.name: player.at(chain, position_s).levels.ravel().tolist() for chain in plan.chains}


def said(plan):
    return "".join(each.message.partition(".fseq ")[2] for each in clip_warnings(plan))


def record(rig, plan, slots=RAMP):
    rig.path.unlink(missing_ok=True)
    universes = tuple(plan.universes)
    with closing(Recording(plan, rig.path)) as recording:
        recording.add(Heard((HeardFrame(1, 5, universes, slots.ljust(512 * len(universes) + 1, b"\0")),), 5.1, False))
    return recording


def test_a_show_s_own_sequence_is_not_swapped_between_its_ports(rig):
    rig.path.write_bytes(fseq.version_2([RAMP[:12]]))
    without, plan = mapping(rig, A, B), mapping(rig, A, B, above=LAYOUT)
    assert shown(rig, without) == IN_A_ROW and "may light the wrong pixels" in said(without)
    assert "`clip_layout`" in said(without)
    assert (shown(rig, plan), said(plan)) == (AS_SENT, "")


@pytest.mark.parametrize("ranges", [(), [(5000, 9), (500, 20)]], ids=["whole", "sparse"])
def test_a_layout_counts_through_short_universes_and_from_an_address(rig, ranges):
    frame = random.Random(1).randbytes(5400)
    rig.path.write_bytes(fseq.version_2([frame], ranges=ranges))
    above = """clip_layout:
      - {start_channel: 5001, universe: 9, address: 101, channels: 300}
      - {start_channel: 1, universe: 1, universes: 4, channels: 510}"""
    plan = mapping(rig, "name: a, universe: 1, address: 508", "name: b, universe: 9, address: 104", above=above)
    assert (shown(rig, plan), said(plan)) == ({"a": [*frame[507:513]], "b": [*frame[5003:5009]]}, "")


@pytest.mark.parametrize("above", ["", "clip_layout: [{start_channel: 9, universe: 1}]"])
def test_no_change_that_keeps_the_addresses_moves_a_recording(rig, above):
    recording = record(rig, mapping(rig, A, NONE, B))
    swapped = mapping(rig, B, A, NONE, above=above)
    assert (shown(rig, swapped), said(swapped)) == ({**AS_SENT, "logo": DARK}, "")
    assert list(recording.faults(swapped)) == []
    grown = mapping(rig, NEW, A, B, above=above)
    assert shown(rig, grown) == {**AS_SENT, "new": DARK}
    assert said(grown) == (
        "has no channels for new, so those pixels stay dark: it was recorded without universe 3 address 1. "
        "Record it again"
    )
    assert ["the patch was changed" in fault for fault in recording.faults(grown)] == [True]
    ours = mapping(rig, f"{NEW}, node: far", A, B, above=above).for_node("near")
    assert (shown(rig, ours), said(ours)) == (AS_SENT, "")
    record(rig, grown)
    assert said(grown) == ""


def test_what_the_recording_bridge_did_not_hear_is_named_on_the_other_controller(rig):
    plan = mapping(rig, f"{NEW}, node: far", f"{A}, node: near")
    record(rig, near := plan.for_node("near"))
    assert (shown(rig, plan), said(near)) == ({"new": DARK, "a": AS_SENT["a"]}, "")
    assert said(plan.for_node("far")).endswith("address 1. Record it again, on a computer that runs no bridge")


@pytest.mark.parametrize("seed", range(20))
def test_a_recording_shows_what_the_console_would_in_any_other_patch(rig, seed):
    dice = random.Random(seed)

    def chains():
        kinds = "RGB", "GRB", "W", "RGB16"
        places = (f"universe: {dice.randint(1, 2)}, address: {dice.choice([1, 4, 5, 9, 503, 507])}" for _ in range(5))
        return [f"name: c{n}, channels: {dice.choice(kinds)}, {place}" for n, place in enumerate(places)]

    before, after = mapping(rig, *chains()), mapping(rig, *chains())
    sent = bytes(dice.choices(range(1, 256), k=512 * 3))
    record(rig, before, b"".join(sent[512 * (number - 1) : 512 * number] for number in before.universes))
    patched = {number for fixture in before.fixtures for number in fixture.numbers.ravel().tolist()}
    played, lacking = shown(rig, after), False
    for chain in after.chains:
        coarse, fine = (
            [sent[n] * (n in patched) for n in each.ravel().tolist()] for each in (chain.coarse, chain.fine)
        )
        wide = [high << 8 | low for high, low in zip(coarse, fine, strict=True)]
        assert played[chain.name] == (wide if chain.runs[0].wide else coarse)
        lacking |= 0 in coarse + fine
    assert ("stay dark" in said(after)) == lacking


def test_a_released_recording_keeps_to_the_row_in_a_mapping_that_gains_a_layout(rig):
    shutil.copy(Path(__file__).parents[1] / "released/d7b9aed/clip.fseq", rig.path)
    before = shown(rig, mapping(rig, A))
    plan = mapping(rig, A, above=LAYOUT)
    assert any(before["a"]) and (shown(rig, plan), said(plan)) == (before, "")
    rig.path.write_bytes(fseq.version_2([RAMP[:12]], headers=fseq.EARLY_RECORDING))
    plan = mapping(rig, A, B, above=LAYOUT)
    assert (shown(rig, plan, NOW_S + 1), said(plan)) == (IN_A_ROW, "")
    assert said(mapping(rig, A)).endswith("so it may light the wrong pixels. Record it again")


def test_a_start_channel_lays_the_runs_end_to_end_and_says_when_that_overrules_a_table(rig):
    rig.path.write_bytes(fseq.version_2([RAMP]))
    plan = mapping(rig, A, B, above=LAYOUT, look=", start_channel: 21")
    assert shown(rig, plan) == {"a": [*range(21, 27)], "b": [*range(27, 33)]}
    assert said(plan).startswith("gives a and b other channels than by `clip_layout`. Take out its start channel")
    record(rig, mapping(rig, B, A))
    plan = mapping(rig, A, B, look=", start_channel: 1")
    assert shown(rig, plan) == IN_A_ROW and "than by its own universes" in said(plan)
    assert said(mapping(rig, B, A, look=", start_channel: 1")) == ""
    readdressed = mapping(rig, "name: b, universe: 7", "name: a, universe: 8", look=", start_channel: 1")
    assert (shown(rig, readdressed), said(readdressed)) == (AS_SENT, "")


def test_a_clip_that_is_replaced_while_it_plays_brings_its_own_table(rig):
    plan = mapping(rig, A, B, above="clip_layout: [{start_channel: 21, universe: 1}]")
    record(rig, mapping(rig, B, A))
    assert shown(rig, plan) == AS_SENT
    record(rig, mapping(rig, A), RAMP[::-1])
    rig.decode()
    assert shown(rig, plan, NOW_S + 1) == {"a": [*range(34, 28, -1)], "b": DARK}
    rig.path.write_bytes(fseq.version_2([RAMP]))
    rig.decode()
    assert shown(rig, plan, NOW_S + 2) == {"a": [*range(27, 33)], "b": [*range(21, 27)]}


@pytest.mark.parametrize(
    ("channels", "layout", "chain", "levels", "words"),
    [
        (40, ", channels: 9", A, [7, 8, 9, 0, 0, 0], "part of a, so those pixels stay dark: `clip_layout` leaves out"),
        (9, "", A, [7, 8, 9, 0, 0, 0], "it lacks channel 10, where `clip_layout` puts universe 1 address 10"),
        (40, "", NEW, DARK, "for new, so those pixels stay dark: `clip_layout` leaves out universe 3 address 1"),
        (40, "", NONE, DARK, "for logo, so those pixels stay dark: `clip_layout` reaches only runs that have"),
    ],
)
def test_what_a_layout_does_not_reach_is_dark_and_is_named(rig, channels, layout, chain, levels, words):
    rig.path.write_bytes(fseq.version_2([RAMP[:channels]]))
    plan = mapping(rig, chain, B, above=f"clip_layout: [{{start_channel: 1, universe: 1{layout}}}]")
    assert list(shown(rig, plan).values()) == [levels, AS_SENT["b"]]
    assert words in said(plan)


def test_the_advice_for_a_larger_show_s_clip_lines_it_up(rig):
    rig.path.write_bytes(fseq.version_2([RAMP]))
    assert "`clip_layout`" in (advice := said(mapping(rig, A))) and "start_channel" not in advice
    plan = mapping(rig, A, above=LAYOUT)
    assert (shown(rig, plan), said(plan)) == ({"a": AS_SENT["a"]}, "")


def test_a_patch_too_scattered_for_a_table_is_recorded_as_a_row_and_says_so(rig, monkeypatch):
    monkeypatch.setattr("bridge.fseq.writer.MOST_SPANS", 1)
    plan = mapping(rig, A, B, above=LAYOUT)
    recording = record(rig, plan)
    assert shown(rig, plan) == AS_SENT
    assert ["too scattered" in each for each in recording.warnings()] == [True]
    assert ["the patch was changed" in each for each in recording.faults(mapping(rig, B, A))] == [True]


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ("{universe: 1}", "`start_channel` is missing"),
        ("{start_channel: 0, universe: 1}", "`start_channel`"),
        ("{start_channel: 1, universe: 1, address: 4, channels: 510}", "from address 4; write 509 or less"),
        ("{start_channel: 1, universe: 63999, universes: 2}", "reaches universe 64000"),
        ("{start_channel: 1, universe: 1, universes: 3}, {start_channel: 9000, universe: 3}", "also has universe 3"),
        (", ".join(["{start_channel: 1, universe: 1, universes: 40000}"] * 50), "more than 65536 universes"),
    ],
    ids=range(6),
)
def test_a_wrong_layout_is_refused(entries, words):
    text = f"clip_layout: [{entries}]\nchains: [{{name: a, chip: TC1903A, device: GPIO4, pixels: 2}}]"
    assert [words in line for line in errors(text)] == [True]


def test_entries_that_share_the_clip_s_channels_are_warned_of(rig):
    above = "clip_layout: [{start_channel: 1, universe: 1}, {start_channel: 511, universe: 2}]"
    assert ["the clip's channel 511" in each.message for each in mapping(rig, A, above=above).warnings] == [True]


@pytest.mark.parametrize(
    ("old", "new", "moved"),
    [
        (("", A, B), ("", A, B, NEW), []),
        (("", A, B), ("", B, A), ["b", "a"]),
        (("", A, B), ("", NONE, A, B), ["a", "b"]),
        (("", A, B), ("", "name: a, universe: 5", B), []),
        (("", A, B), (LAYOUT, A, B), ["a", "b"]),
        (("", B, A), (LAYOUT, B, A), []),
        ((LAYOUT, A, B), (LAYOUT, NEW, B, A), []),
        ((LAYOUT, A, B), (LAYOUT, "name: a, universe: 5", B), ["a"]),
    ],
)
def test_the_fixtures_that_are_said_to_move_are_those_that_show_something_else(rig, old, new, moved):
    rig.path.write_bytes(fseq.version_2([RAMP]))
    old, new = (mapping(rig, *chains, above=above) for above, *chains in (old, new))
    before, after = shown(rig, old), shown(rig, new)
    told = [each.fixture for each in moves(Pairs(old, new)) if each.kind == "clip" and "no universes" in each.lead]
    assert told == moved == [name for name in after if before.get(name, after[name]) != after[name]]


def test_a_renamed_fixture_is_known_by_its_channels(rig):
    old, renamed = mapping(rig, A, B, above=LAYOUT), B.replace("b", "c")
    new = mapping(rig, renamed, A, above=LAYOUT)
    told = [(each.fixture, "end to end" in each.lead) for each in moves(Pairs(old, new))]
    assert told == [("c", True), ("a", True)]

"""`scene_select` in every export, and in `send`."""

import csv
import io

import pytest

from bridge.cli.console import Programmer
from bridge.formats.exports.kinds import EXPORTS, Choices
from bridge.render.patterns import Pattern
from tests.formats.test_mvr import export, read
from tests.formats.test_qlcplus_update import Designer
from tests.support.mappings import load, one_chain
from tests.support.sheets import drafted, exported, imported

SCENES = "scenes: {dinner: {look: wave}, party: {look: sparkle}, closed: {look: off}}\n"


def show(ranges="{party: 20-29, dinner: 0-9}", universe=9):
    return one_chain("", above=f"{SCENES}scene_select: {{universe: {universe}, address: 100, scenes: {ranges}}}\n")


def test_mvr_and_gdtf_name_the_channel_and_its_ranges():
    fixture, _, mode = read(export(show()))[-1]
    [address] = fixture.addresses.addresses
    assert (fixture.name, address.universe, address.address) == ("Scenes", 9, 100)
    [channel] = mode.dmx_channels
    [function] = channel.logical_channels[0].channel_functions
    sets = [(each.name or "", each.dmx_from.value) for each in function.channel_sets]
    assert (sets, function.default.value) == ([("dinner", 0), ("", 10), ("party", 20), ("", 30)], 10)
    assert fixture.gdtf_spec in EXPORTS["gdtf"].write(load(show()), Choices()).beside


@pytest.mark.parametrize("kind", ["qlcplus", "mvr", "gdtf"])
def test_an_export_says_when_no_level_is_free(kind):
    def notes(text):
        return " ".join(EXPORTS[kind].write(load(text), Choices()).notes)

    assert "leave 0 free" in notes(show("[dinner, party]")) and "leave 0 free" not in notes(show())


def test_the_workspace_s_export_says_that_its_own_levels_would_hide_a_scene():
    def notes(text):
        return " ".join(EXPORTS["qlcplus"].write(load(text), Choices()).notes)

    assert "hides dinner and party" in notes(show())
    assert "hides" not in notes(show().replace("look:", "over_console: true, look:"))
    assert "hides" not in notes(show().replace("pixels:", "channels: none, pixels:"))


def test_the_patch_sheet_lists_the_scenes_and_its_import_says_that_it_leaves_them_out(tmp_path):
    sheet = exported(load(show()))
    rows = [row for row in csv.DictReader(io.StringIO(sheet.decode("utf-8-sig"))) if row["Universe"] == "9"]
    assert [(row["Use"], row["First address"], row["Channel count"]) for row in rows] == [
        ("scene party at 20 to 29", "100", "1"),
        ("scene dinner at 0 to 9", "100", ""),
    ]
    [note] = [each for each in drafted(tmp_path, sheet).notes if "left out" in each]
    assert "`scene_select`" in note and "universe 9 address 100: `party` 20-29, `dinner` 0-9" in note
    assert exported(imported(tmp_path, sheet)) == exported(load(one_chain("")))


def test_an_update_adds_the_scenes_and_keeps_each_cue_on_its_own_or_on_none(tmp_path):
    designer = Designer(tmp_path)
    designer.mapping.write_text(one_chain(""))
    designer.export("-o", designer.file)
    assert "Scenes is new, at 9.100" in designer.update((one_chain(""), show())).output
    fixture = designer.fixtures["Scenes"]
    for name, level in (90, 25), (91, 5), (92, 50):
        value = f'<FixtureVal ID="{fixture}">0,{level}</FixtureVal>'
        designer.add(f'<Function ID="{name}" Type="Scene" Name="cue {name}">{value}</Function>')
    said = designer.update(("{party: 20-29, dinner: 0-9}", "{party: 100-110, closed: 1-59}")).output
    levels = [designer.texts(f"*/Function[@ID='{name}']/FixtureVal")[0][1] for name in (90, 91, 92)]
    assert levels == ["0,105", "0,0", "0,0"]
    assert 'picked in "cue 91"; that is now no scene' in said
    assert [each.get("Caption") for each in designer.all(".//SoloFrame/Button")] == ["Scenes: party", "Scenes: closed"]
    designer.update((designer.mapping.read_text(), one_chain("")))
    assert "Scenes" not in designer.fixtures


def test_send_leaves_the_channel_out_or_at_a_level_that_calls_nothing():
    def sent(text):
        plan = load(text)
        return Programmer(plan.chains, scenes=plan.scene_select).slots(Pattern("rainbow"), 0)

    assert list(sent(show("[dinner, party]"))) == [1]
    assert sent(show(universe=1))[1][99] == 10

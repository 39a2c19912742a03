"""A run's `control`, and runs with no channels, in the patch sheet and in every export."""

import json
from xml.etree import ElementTree as ET

import pytest
from click.testing import CliRunner

from bridge.cli import check, send
from bridge.formats.exports.kinds import EXPORTS
from tests.formats.test_mvr import members
from tests.support.mappings import load, one_chain
from tests.support.sheets import exported, imported

SHOW = """
looks: {warm: {colour: "#ff8c28"}}
chains:
  - name: bar
    chip: TC1903A
    device: /dev/spidev0.0
    pixels: 40
    idle: warm
    patch:
      - {name: tube, pixels: 1-20, fixtures: 2, reverse: alternate, control: {universe: 4, address: 9}}
      - {name: logo, pixels: 36-21, channels: none, matrix: {width: 2, height: 2}, tiles: {across: 2, down: 2},
         control: {universe: 4, address: 1, looks: [warm, wave]}}
      - {name: step, pixels: 37-39, channels: none}
"""
ALONE = one_chain("channels: none, idle: rainbow")


def command(module, text, folder, *options):
    (folder / "show.yaml").write_text(text)
    return CliRunner().invoke(module.command, [str(folder / "show.yaml"), *options])


def test_check_lists_the_channels_and_the_looks(tmp_path):
    printed = command(check, SHOW, tmp_path).output
    assert "9 dimmer, 10 red, 11 green, 12 blue, 13 white, 14 look, 15 speed, 16 strobe" in printed
    assert "0-9 colour, 10-19 warm, 20-29 wave, 30-255 colour" in printed
    [chain] = json.loads(command(check, SHOW, tmp_path, "--json").stdout)["chains"]
    assert [(each["name"], each["universe"], each["address"], each["pixels"]) for each in chain["controls"]] == [
        ("tube control", 4, 9, "1-20"),
        ("logo control", 4, 1, "21-36"),
    ]
    assert (chain["dark_pixels"], chain["idle"], chain["idle_after_seconds"]) == ("40", "warm", 60)


def test_a_mapping_needs_no_universe(tmp_path):
    checked, sent = command(check, ALONE, tmp_path), command(send, ALONE, tmp_path, "--seconds", "0.1")
    assert (checked.exit_code, sent.exit_code) == (0, 1)
    assert "4 pixels, no universe" in checked.output
    assert "use `pixelbridge test`" in sent.output


@pytest.mark.parametrize("name", sorted(EXPORTS.keys() - {"schema"}))
def test_every_export_takes_a_mapping_with_no_universe(name):
    assert EXPORTS[name].make(load(ALONE)).startswith((b"PK", b"<?xml", b"\xef\xbb\xbfChain", b"<!DOCTYPE html"))


def test_qlcplus_names_the_bands():
    files = members(EXPORTS["qlcplus"].make(load(SHOW)))
    [logo] = [
        each
        for each in ET.fromstring(files["show.qxw"]).iterfind("{*}Engine/{*}Fixture")
        if each.findtext("{*}Name") == "logo control"
    ]
    assert [logo.findtext("{*}" + tag) for tag in ("Universe", "Address", "Channels", "ExcludeFade")] == [
        *("3", "0", "8", "5,7")
    ]
    definition = ET.fromstring(files[f"pixelbridge-{logo.findtext('{*}Model').replace(' ', '-')}.qxf"])
    bands = {
        channel.get("Name"): [
            (each.text, each.get("Min"), each.get("Max")) for each in channel.iterfind("{*}Capability")
        ]
        for channel in definition.iterfind("{*}Channel")
    }
    assert list(bands) == ["Dimmer", "Red", "Green", "Blue", "White", "Look", "Speed", "Strobe"]
    assert bands["Look"] == [("colour", "0", "9"), ("warm", "10", "19"), ("wave", "20", "29"), ("colour", "30", "255")]
    assert bands["Strobe"] == [("No strobe", "0", "0"), ("Strobe slow to fast", "1", "255")]


def test_the_sheet_comes_back_with_its_controls(tmp_path):
    before, after = load(SHOW).chains[0], imported(tmp_path, exported(load(SHOW))).chains[0]
    assert after.coarse.tolist() == before.coarse.tolist()
    assert after.in_clip.tolist() == before.in_clip.tolist()
    assert [(each.control.channel, each.pixels.tolist()) for each in after.controls] == [
        (3 * 512 + 8, list(range(20))),
        (3 * 512, list(range(20, 36))),
    ]

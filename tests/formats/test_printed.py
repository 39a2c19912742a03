import io

import lxml.html
import pymvr

from bridge.formats.exports.kinds import EXPORTS
from tests.support.mappings import load

SHOW = """
name: <script>alert(1)</script>
supplies: {bar & grill: {limit: 100 W, volts: 5}}
master_dimmer: {universe: 9, address: 1}
chains:
  - {name: tubes, chip: TC1903A, device: GPIO4, pixels: 90, universe: 1, fixtures: 3, node: a, fed_by: bar & grill,
     repairs: [{removed: 41-43}]}
  - name: far
    chip: TC1903A
    device: GPIO4
    pixels: 260
    node: b
    patch:
      - {name: "<b>long</b>", pixels: 1-200, universe: 2}
      - {name: echo, pixels: 201-230, universe: 1, address: 91}
      - {name: glow, pixels: 231-250, channels: none}
"""


def page():
    return lxml.html.fromstring(EXPORTS["print"].make(load(SHOW)))


def rows():
    return {(cells[1], cells[2]): cells for row in page().iter("tr") if (cells := [td.text for td in row.iter("td")])}


def test_the_numbers_and_addresses_are_those_that_a_console_reads_from_the_mvr():
    with pymvr.GeneralSceneDescription(io.BytesIO(EXPORTS["mvr"].make(load(SHOW)))) as mvr:
        fixtures = [each for layer in mvr.scene.layers for each in layer.child_list.fixtures]
    theirs = {(str(each.fixture_id), *vars_of(each.addresses.addresses[0])) for each in fixtures}
    ours = {(row[0], row[2], row[4].partition("-")[0]) for row in rows().values() if row[0].isdecimal()}
    assert ours == theirs
    assert len(theirs) == 6


def vars_of(address):
    return str(address.universe), str(address.address)


def test_a_fixture_that_follows_another_has_its_number():
    assert rows()["echo", "1"][:5] == ["2", "echo", "1", "0:0:0", "91-180"]
    assert rows()["glow", "-"][0] == "-"


def test_it_has_the_controllers_supplies_repairs_and_dark_pixels_and_names_stay_text():
    found = page()
    assert [each.text for each in found.iter("h2")] == ["Controller a", "Controller b"]
    assert not found.xpath("//script | //b | //*[@src or @href]")
    for words in "<script>alert(1)", "<b>long</b>", "20 A (100 W)", "pixels 41-43 cut out", "dark: pixels 251-260":
        assert words in found.text_content()
    assert rows()["tubes 2", "1"][-1] == "bar & grill"

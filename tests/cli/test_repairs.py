"""Three GRB pixels in tube 4, and what a console, a clip and the patch sheet see of them."""

import csv
import io
import json

import pytest

from bridge.formats.exports.kinds import EXPORTS
from tests.support.bench import Bench
from tests.support.mappings import load

TUBES = """\
inputs: {ddp: true}
chains:
  - name: tube
    chip: WS2811
    device: /dev/spidev0.0
    pixels: 240
    fixtures: 8
    reverse: alternate
"""
GRB = TUBES + "    repairs:\n      - {pixels: 100-102, order: GRB}\n"
MORE = GRB + "      - {removed: 1-3}\n      - {inserted: 2, after: 70}\n      - {pixels: 4-40, brightness: 80%}\n"
NEXT = "  - {name: next, chip: WS2811, device: GPIO4, pixels: 10}\n"


def test_three_grb_pixels_in_tube_4_show_the_consoles_red_and_nothing_else_changes():
    red = {1: [200, 0, 0] * 170, 2: [200, 0, 0] * 170}
    assert Bench(chain=load(GRB).chains[0]).show(red) == [[200, 0, 0]] * 99 + [[0, 200, 0]] * 3 + [[200, 0, 0]] * 138


@pytest.mark.parametrize("each_pixel", [False, True])
@pytest.mark.parametrize("kind", ["qlcplus", "mvr", "gdtf"])
def test_a_consoles_files_stay_the_same(kind, each_pixel):
    assert len({EXPORTS[kind].make(load(text + NEXT), each_pixel) for text in (TUBES, GRB, MORE)}) == 1


def test_the_patch_sheet_changes_only_in_its_figures_and_by_a_row_for_each_repair():
    def rows(text):
        found = csv.DictReader(io.StringIO(EXPORTS["csv"].make(load(text + NEXT)).decode("utf-8-sig")))
        return [{key: cell for key, cell in row.items() if not key.endswith(("(A)", "frames/s"))} for row in found]

    before, after = rows(TUBES), rows(MORE)
    assert [row for row in after if row in before] == before
    added = [row["Use"] for row in after if row not in before]
    assert added == ["replaced", "removed", "2 inserted after 70", "replaced"]


def test_rdm_ddp_and_clips_see_no_change():
    def seen(text):
        plan = load(text + NEXT)
        patch = plan.patch()
        fixtures = [fixture for universe in plan.universes for fixture in patch.fixtures(universe)]
        assert len(fixtures) > 8
        return fixtures, patch.stream, [chain.in_clip.tolist() for chain in plan.chains]

    assert seen(MORE) == seen(TUBES)


def test_check_lists_the_repairs_and_the_same_patch(cli):
    before, after = (json.loads(cli("check", "show.yaml", "--json", mapping=text).stdout) for text in (TUBES, MORE))
    [before], [after] = before["chains"], after["chains"]
    assert [after[key] for key in ("pixels", "patch", "light")] == [240, before["patch"], before["light"]]
    assert (before["repairs"], before["wire_pixels"], after["wire_pixels"]) == ([], 240, 239)
    assert [list(each.values())[:-1] for each in after["repairs"]] == [
        ["replaced", "100-102", 3, None, "GRB", None, ["tube 4"]],
        ["removed", "1-3", 3, None, None, None, ["tube 1"]],
        ["inserted", None, 2, 70, None, None, ["tube 3"]],
        ["replaced", "4-40", 37, None, None, 0.8, ["tube 1", "tube 2"]],
    ]
    assert [line for line in cli("check", "show.yaml").stdout.splitlines() if line.startswith(("Rep", "The wire"))] == [
        "Repair in tube 4: pixels 100-102 replaced: order GRB",
        "Repair in tube 1: pixels 1-3 cut out",
        "Repair in tube 3: 2 pixels put in after pixel 70, kept dark",
        "Repair in tube 1 and tube 2: pixels 4-40 replaced: brightness 80%",
        "The wire now has 239 pixels. They keep the numbers that they were built with",
    ]

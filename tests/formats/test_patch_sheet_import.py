"""Sheets as people type them and spreadsheets save them, and files that are no sheets."""

import csv
import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from bridge.formats.imports.draft import Refused
from bridge.mapping.load import load_mapping
from bridge.plan.problems import MappingError
from tests.support.mappings import addresses, load
from tests.support.sheets import drafted, exported, imported, with_part

RELEASED = Path(__file__).parents[1] / "released" / "7560f63"
TYPED = "Fixture,Universe,Address,Pixels,Reversed\nTübe A,1,1,30,\nTube B,1,101,30,yes\nSign,2,1,12,\n"
TYPED_PATCH = [("Tübe A", 1, 1, 1, 30), ("Tube B", 1, 101, 60, 31), ("Sign", 2, 1, 61, 72)]


def patch(plan):
    """Each fixture's name, universe, address, and first and last pixel."""
    return [
        (each.name, each.numbers[0, 0] // 512 + 1, each.numbers[0, 0] % 512 + 1, *(each.pixels[[0, -1]] + 1))
        for each in plan.fixtures
    ]


def workbook(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["A cover page"])
    sheet = book.create_sheet("Patch")
    for row in rows:
        sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        TYPED,
        TYPED.replace(",", ";").encode("cp1252"),
        TYPED.replace(",", "\t").encode("utf-16"),
        "sep=;\nFoyer, rev. 3\n\n" + TYPED.replace(",", ";").replace("\n", "\r") + "Total;;;72\r",
        "PIXEL COUNT,dmx,Name,Direction\n30,1/001,Tübe A,forward\n30,1.101,Tube B,reverse\n12,2-001,Sign,\n",
        "Label,Start channel,LEDs,Flip\nTübe A,1,30\nTube B,101,30,x\nSign,513,12\n",
        "Name,Uni,Addr,Pixels\nTübe A,0,1,1-30\nTube B,,101,60 thru 31\nSign,1,1,61 to 72\n",
        "Name,Art-Net universe,Address,First pixel,Last pixel\nTübe A,0,1,1,30\nTube B,0,101,60,31\nSign,1,1,61,72\n",
        "Name,Universe,Address,Mode,Footprint,Reverse\nTübe A,1,1,RGB,90\nTube B,1,101,RGB,90,1\nSign,2.0,1,RGB,36\n",
    ],
)
def test_a_typed_patch(tmp_path, content):
    assert patch(imported(tmp_path, content)) == TYPED_PATCH


def test_outputs_become_chains_and_a_quantity_becomes_fixtures(tmp_path):
    plan = imported(tmp_path, "Port,Name,Qty,Pixels,Universe\n1,tube,2,100,1\n,sign,1,5,7\n2,cove,,8,9\n")
    assert [(chain.name, chain.pixels) for chain in plan.chains] == [("output 1", 205), ("output 2", 8)]
    assert patch(plan)[1:] == [("tube 2", 2, 1, 101, 200), ("sign", 7, 1, 201, 205), ("cove", 9, 1, 1, 8)]


@pytest.mark.parametrize(
    ("date", "first", "last"),
    [
        ("12-Jan", 1, 12),
        ("01. Dez", 1, 12),
        ("Jan-60", 1, 60),
        ("8/5/2026", 5, 8),
        ("1960-01-01", 1, 60),
        ("1月12日", 1, 12),
        (datetime.date(2026, 1, 12), 1, 12),
    ],
)
def test_a_range_that_became_a_date_is_read_and_noted(tmp_path, date, first, last):
    rows = [["Name", "Pixels", "Pixel count"], ["a", date, last - first + 1]]
    content = "\n".join(",".join(map(str, row)) for row in rows) if isinstance(date, str) else workbook(*rows)
    assert patch(imported(tmp_path, content)) == [("a", 1, 1, first, last)]
    assert any("check the direction" in note for note in drafted(tmp_path, content).notes)


def test_our_sheet_after_a_german_spreadsheet_has_sorted_and_saved_it(tmp_path):
    plan = load("""
        chains:
          - {name: "1-2", chip: TC16714, device: /dev/spidev0.0, pixels: 300, at: [1.5, 2], pitch: 12.5 mm,
             current: {r: 20, g: 18, b: 18, w: 30}, reverse: true}
        """)
    headings, *rows = csv.reader(io.StringIO(exported(plan).decode("utf-8-sig")))
    rows = [[cell if cell.startswith("/") else cell.replace(".", ",") for cell in row] for row in reversed(rows)]
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(row[::-1] for row in [["Foyer"], list(map(str.upper, headings)), *rows])
    for content in text.getvalue(), workbook(["Foyer"], [], headings, *rows):
        [chain] = imported(tmp_path, content).chains
        assert (chain.name, addresses(chain)) == ("1-2", addresses(plan.chains[0]))
        assert np.array_equal(chain.codes, plan.chains[0].codes) and np.allclose(chain.places, plan.chains[0].places)


def test_a_sheet_of_the_release_imports(tmp_path):
    content = (RELEASED / "patch.csv").read_bytes()
    again = imported(tmp_path, content)
    for before, after in zip(load_mapping(RELEASED / "patch.yaml").chains, again.chains, strict=True):
        assert (after.name, addresses(after), after.select) == (before.name, addresses(before), before.select)
        assert np.array_equal(after.codes, before.codes) and after.master == before.master
    assert any("`power_limit`" in note for note in drafted(tmp_path, content).notes)


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n0,1\n1.5,0\n0,-1\n",
        "0;1\n1,5;0\n0;-1\n",
        "LED,Pos Y,Pos X\n2,-1,6.1E-17\n0,1,0\n1,0,1.5\n",
        'x,y\n0,"1,000.0"\n"1.500,0",0\n0,(1000)\n',
        "Name,X,Y\n,(mm),(mm)\nLED a,0,1\nLED b,1.5,0\nLED c,0,-1\n",
    ],
)
def test_a_sheet_of_positions(tmp_path, content):
    [fixture] = imported(tmp_path, content).fixtures
    from_first = fixture.places[:, :2] - fixture.places[0, :2]
    assert np.allclose(from_first / -from_first[1, 1], [[0, 0], [1.5, -1], [0, -2]])


def test_positions_keep_their_unit_and_their_addresses(tmp_path):
    [chain] = imported(tmp_path, "X (cm),Y (cm),Universe,Address\n0,0,3,10\n5,0,3,13\n5,5,4,1\n5,9,4,4\n").chains
    assert [pixel[0] for pixel in addresses(chain)] == [(3, 10), (3, 13), (4, 1), (4, 4)]
    assert np.allclose(chain.places[:, :2] - chain.places[0, :2], [[0, 0], [0.05, 0], [0.05, 0.05], [0.05, 0.09]])


def test_no_chip_or_current_is_guessed_and_what_is_left_out_is_listed(tmp_path):
    draft = drafted(tmp_path, "Name,Pixels,Current,Weight\nTruss 1\ntube,30,20,2 kg\n")
    assert (draft.chains[0].keys, draft.chains[0].runs[0].keys) == ({}, {"name": "tube", "pixels": "1-30"})
    for word in "`Weight`", "`Truss 1`", "the current was left out":
        assert word in " ".join(draft.notes)


@pytest.mark.parametrize("top", ["Chip,Pixels,Current (M A)", "Chip,Pixels,Current\n,-,mA", "Chip,Pixels,current_ma"])
def test_a_current_is_taken_where_it_is_said_to_be_in_milliamperes(tmp_path, top):
    assert drafted(tmp_path, f"{top}\nTM1826,4,30\n").chains[0].keys["current"] == 30


def test_a_run_with_no_current_does_not_get_its_neighbours(tmp_path):
    [chain] = imported(tmp_path, "Chip,Pixels,Current (mA)\nTM1826,4,30\nTM1826,4,\n").chains
    assert chain.currents_ma(chain.codes[0])[:, 0].tolist() == [30] * 4 + [10] * 4


GOOD = workbook(["Name", "Pixels"], ["a", 3])
ENTITY = b'<!DOCTYPE a [<!ENTITY b "c">]>'
REFUSALS = {
    "the file is empty": "",
    "no row of headings": "chains:\n  - {name: bar}\n",
    "no fixture or pixel": "Name,Pixels\n",
    "this is a PDF": "%PDF-1.7",
    "old Excel file": b"\xd0\xcf\x11\xe0\xa1",
    "larger than the limit of 16 MiB": b"," * (17 << 20),
    "more than 100000 rows": "Name,Pixels\n" + "a,1\n" * 100_001,
    "more than 500000 pixels": "Name,Pixels\n" + "a,1-100000\n" * 9,
    "is never closed": 'Name,Pixels\n"a,1\nb,2\n',
    "more cells than there are headings": "x,y\n1,5,2\n",
    ":2: `Address` is `600`; write a whole number from 1 to 512": "Universe,Address,Pixels\n1,600,3\n",
    "`1.1` can be read two ways": "Address,Pixels\n1.1,3\n",
    "it has become a date": "Pixels;Current (mA)\n3;19. Mrz\n",
    "this row has no pixels": "Name,Universe\na,1\n",
    "30 pixels are listed, but 31 counted": "Pixels,Pixel count\n1-30,31\n",
    "which pixels these are": "Use,Pixels,Pixel count\npixels,,3\n",
    "one chain has the chip": "Chip,Pixels\nTM1826,3\nTC1903A,3\n",
    "has several currents": "Chip,Pixels,Current (mA)\nTC16714,3,10\nTC16714,3,30\n",
    "pixel 1 is listed twice": "Pixel,x,y\n1,0,0\n1,1,1\n",
    "lacks its x or its y": "x,y\n0,0\n1,\n",
    "the workbook is damaged": GOOD[:900],
    "unpacks to more than 32 MiB": with_part(GOOD, "sheet2.xml", lambda xml: xml + b" " * (33 << 20)),
    "declares XML entities": with_part(GOOD, "sheet2.xml", lambda xml: ENTITY + xml[xml.index(b"<worksheet") :]),
    "B2 has no result": workbook(["Name", "Pixels"], ["a", "=1+2"]),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_the_cause(tmp_path, cause):
    with pytest.raises((MappingError, Refused)) as refusal:
        drafted(tmp_path, REFUSALS[cause])
    assert cause in str(refusal.value)

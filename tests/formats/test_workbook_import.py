"""What only a workbook has: hidden and struck rows, worksheets, formulas and merged cells."""

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.worksheet.filters import AutoFilter
from openpyxl.worksheet.table import Table

from tests.support.importing import BAR, ROWS, book, patch, refusal, saved
from tests.support.sheets import with_part


def strike(*cells):
    for cell in cells:
        cell.font = Font(strike=True)


WITH_OLD = "Output,Fixture,Pixels\n1,Old,10\n,Shelf,60\n,Front,90\n"


def test_hidden_and_struck_rows_are_left_out_but_their_output_holds(run):
    hidden, struck = book(WITH_OLD + "Total,,160"), book(WITH_OLD)
    hidden.active.row_dimensions[2].hidden = True
    strike(*struck.active[2][1:])
    for workbook, why in (hidden, "includes rows that are left out"), (struck, "row 2 (`Old`) left out: struck"):
        assert patch(result := run(workbook)) == BAR
        assert why in result[1] and result[0].chains[0].name == "output 1"


def test_a_cell_that_is_struck_through_in_part_or_alone(run):
    workbook = book("Fixture,Pixels\n" + ROWS)
    workbook.active["B2"] = CellRichText(TextBlock(InlineFont(strike=True), "48"), " 60")
    assert patch(run(workbook)) == BAR
    strike(workbook.active["A3"])
    assert ":3: `Fixture` is `Front`, struck through" in refusal(run(workbook))


@pytest.mark.parametrize("by", ["filter", "table", "folded group"])
def test_rows_that_only_the_view_hides_stop_the_import(run, by):
    sheet = (workbook := book(WITH_OLD)).active
    sheet.row_dimensions.group(2, 2, outline_level=int(by == "folded group"), hidden=True)
    (view := AutoFilter("A1:C4")).add_filter_column(1, ["Shelf", "Front"])
    if by == "filter":
        sheet.auto_filter = view
    elif by == "table":
        sheet.add_table(table := Table(displayName="Patch", ref="A1:C4"))
        table._initialise_columns()
        table.autoFilter = view
    assert f"a {by.replace('table', 'filter')} hides row 2" in refusal(run(workbook))


def test_a_hidden_column_gives_way_or_is_asked_about(run):
    workbook = book("Fixture,Address,Pixels,Address\nShelf,7,60,1\nFront,300,90,181")
    workbook.active.column_dimensions["B"].hidden = True
    assert patch(run(workbook)) == BAR
    workbook.active.column_dimensions["C"].hidden = True
    assert "the column `Pixels` is hidden" in refusal(run(workbook))
    assert patch(run(workbook, "--column", "Pixels=pixels")) == BAR


def test_which_worksheet_is_read(run):
    workbook = book("Fixture,Universe,Address,Pixels\nWas,1,1,5", "Rev A")
    book("Read me", "Cover", book("Fixture,Pixels\n" + ROWS, "Rev B", workbook))
    workbook.active = 1
    assert patch(result := run(workbook)) == BAR
    assert "`Rev B`, which was open" in result[1] and "`Rev A` was not read, though it holds a patch" in result[1]
    assert patch(run(workbook, "--sheet", "rev a")) == "Was 1-5 @1/1"
    assert "the workbook has `Rev A`, `Rev B` and `Cover`" in refusal(run(workbook, "--sheet", "C"))
    workbook.active = 2
    assert "`Rev A` and `Rev B` each hold a patch" in refusal(run(workbook))
    workbook["Rev A"].sheet_state = "hidden"
    assert patch(run(workbook)) == BAR
    workbook["Rev A"].sheet_state, workbook["Rev A"].title, workbook.active = "visible", "Patch (old)", 0
    assert "each hold a patch" in refusal(run(workbook))


def test_formulas(run):
    assert patch(run(book("Fixture,Pixels,Watts\nShelf,60,=B2*0.3\nFront,90,=B3*0.3\nBar,=SUM(B2:B3)"))) == BAR
    content = saved(book("Fixture,Universe,Pixels\nShelf,=0+1,60\nFront,,90"))
    assert "B2 has no result" in refusal(run(content))

    def stored(value):
        return with_part(
            content,
            "sheet1.xml",
            lambda xml: xml.replace(b" />", b"/>").replace(b"<v></v>", b"<v/>").replace(b"<v/>", b"<v>%d</v>" % value),
        )

    assert patch(run(stored(1))) == BAR
    assert "B2 has no result" in refusal(run(stored(0)))  # as XlsxWriter leaves every formula


def test_merged_cells(run):
    workbook = book("Output,Universe,Fixture,Pixels,Reversed\n1,4,a,10,yes\n,,b,20\n2,,c,5")
    for cells in "A2:A3", "B2:B4", "E2:E3":
        workbook.active.merge_cells(cells)
    assert patch(run(workbook)) == "a 10-1 @4/1, b 30-11 @4/31 | c 1-5 @4/91"
    workbook.active.merge_cells("D2:D3")
    assert ":3: `Pixels` is merged with the row above" in refusal(run(workbook))

"""Workbooks to import, and ways to read what the `run` fixture gives."""

import io

import openpyxl


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def book(text, title="Patch", into=None):
    workbook = into or openpyxl.Workbook()
    sheet = workbook.create_sheet() if into else workbook.active
    sheet.title = title
    for line in text.splitlines():
        sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    return workbook


def patch(result):
    """`name first-last pixel @ universe/address` for each fixture, with `|` between the chains."""
    plan, said = result
    assert plan, said
    return " | ".join(
        ", ".join(
            f"{each.name} {each.pixels[0] + 1}-{each.pixels[-1] + 1} @{at // 512 + 1}/{at % 512 + 1}"
            for each in chain.fixtures
            for at in [each.numbers[0, 0]]
        )
        for chain in plan.chains
    )


def refusal(result):
    plan, said = result
    assert not plan, said
    return said


BAR = "Shelf 1-60 @1/1, Front 61-150 @1/181"
ROWS = "Shelf,60\nFront,90\n"

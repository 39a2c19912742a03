"""One cell of a patch sheet, as people type it and spreadsheets change it. A reader raises Misread."""

import re
import unicodedata

from bridge.formats.imports.sheet.headings import UNIT_OF
from bridge.mapping.syntax import values
from bridge.mapping.syntax.quantities import METRES
from bridge.mapping.syntax.values import Misread, PerColour, plain
from bridge.plan import limits

_DECIMAL = r"[-+]?(?:[0-9]{1,15}(?:[.,][0-9]{0,30})?|[.,][0-9]{1,30})(?:e[-+]?[0-9]{1,2})?"
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:[,.' ’][0-9]{3})+")
_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}([,.' ’])[0-9]{3}(?:\1[0-9]{3})*(?!\1)[.,][0-9]+")  # 1,095.5 or 1.095,5
_MONTHS = (
    "jan|ene|gen", "feb|f[eé]v", "mar|mär|mrz|mrt", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ck]t|o[ut]t", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_NAMED_DATE = re.compile(r"(?:([0-9]{1,2})\W{0,2})?([^\W\d]{3,9})\W{0,2}([0-9]{2}|[0-9]{4}|[0-9])?")
_FULL_DATE = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{2}|[0-9]{4})(?:[ t]0?0:00(?::00)?)?")
_YES = {"x", "✓", "✔", "reverse", "reversed", "rev", "backward", "backwards", "wahr", "ja", "vrai", "oui"}
_NO = {"forward", "forwards", "fwd", "normal", "falsch", "nein", "faux", "non"}
# The first is our own byte order mark, from a spreadsheet that has opened the file as Latin-1.
_INVISIBLE = re.compile("^ï»¿|\x1b\\[[0-9;]*m|[\x00\x1a\u200b\u2060\ufeff\u00ad]")
_BREAKS = re.compile("[\x01-\x1f\x7f-\xa0\u2007\u2028\u2029\u202f]+")


def clean(cell: str) -> str:
    """On one line, with nothing invisible."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", _BREAKS.sub(" ", _INVISIBLE.sub("", cell))).strip()


def number(cell: str, unit: str = "") -> float:
    """With a decimal point or comma, and perhaps this unit. Accounts write -2 as (2) or 2-."""
    text = re.sub(r"^\((.+)\)$|^([^-]+)-$", r"-\1\2", plain(cell, "").lower().removesuffix(unit).strip())
    if re.fullmatch(r"-?[1-9][0-9]{0,2}([' ’][0-9]{3})+", text):
        text = re.sub("[' ’]", "", text)
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not re.fullmatch(_DECIMAL, text):
        raise Misread(cell, "it has become a date; format the column as text" if dates(cell) else "write a number")
    return float(text.replace(",", "."))


def whole(cell: str, low: int, high: int) -> int:
    text = plain(cell, "")
    value = float(re.sub("[^0-9]", "", text)) if _THOUSANDS.fullmatch(text) else number(cell)
    if re.fullmatch(r"[0-9]+[.,]000", text):
        if "." in text and value <= high:
            raise Misread(cell, f"that can be read two ways; write {value:.0f} or {value / 1000:.0f}")
        value = value if value <= high else value / 1000
    if not value.is_integer() or not low <= value <= high:
        raise Misread(cell, f"write a whole number from {low} to {high}")
    return int(value)


def count(cell: str, low: int = 0) -> int:
    """`60`, `60 px` or `4x`."""
    return whole(re.sub(r"(?i)(?<=\d) ?(px|pix|pixels?|leds?|nodes?|pcs?|x|off)\.?$", "", cell), low, limits.PIXELS)


def positive(cell: str) -> float:
    if (value := number(cell)) <= 0:
        raise Misread(cell, "write a number above 0")
    return value


def length(cell: str, unit: str) -> float:
    """In metres. `unit` holds if the cell has none, as `1.5 m` or `6' 6"` has."""
    text = plain(cell, "").lower().replace("′′", '"').replace("”", '"').replace("’", "'").replace("′", "'")
    feet = re.fullmatch(r"""(-?)(?:([\d.]+) *(?:'|ft))?[ -]{0,3}(?:([\d.]+) *(?:"|''|in))?""", text[:100])
    if feet and (feet[2] or feet[3]):
        inches = 12 * number(feet[2] or "0") + number(feet[3] or "0")
        return (-inches if feet[1] else inches) * METRES["in"]
    if (own := re.fullmatch(r"(.*?) *([a-z]+)\.?", text[:100])) and own[2] in UNIT_OF:
        text, unit = own[1], UNIT_OF[own[2]]
    if unit not in METRES:
        raise Misread(cell, "its heading has no known unit; use m, cm, mm, ft or in")
    try:
        return number(text) * METRES[unit]
    except Misread:
        return number(cell)  # whose error quotes the cell as it is written


def name(cell: str) -> str:
    """Without the apostrophe that keeps it text."""
    return cell.removeprefix("'").strip()


def flag(cell: str) -> bool:
    word = plain(cell, "").casefold().rstrip(".")
    return word in _YES or (word not in _NO and values.flag(word))


def per_colour(cell: str, unit: str) -> PerColour:
    """`20`, or `R 20, G 18, B 18`."""
    if not (each := re.findall(rf"\b([rgbw])[ :=]*({_DECIMAL})(?: *{unit})?", text := plain(cell, "").lower())):
        return number(cell, unit)
    if len(dict(each)) < len(each) or len(re.findall(_DECIMAL, text)) > len(each):
        raise Misread(cell, "write each colour once, such as R 20, G 18, B 18")
    return {colour: number(amount) for colour, amount in each}


def pixel_ranges(cell: str) -> tuple[range, ...]:
    """`1 to 30 and 60 to 31`, or as a mapping has them."""
    text = re.sub(r" *(?:\band\b|&|\+) *", "; ", plain(name(cell), "").lower())
    try:
        found = values.ranges(re.sub(r"thru|through|>", "to", re.sub(r"^([0-9]+)[.,]0$", r"\1", text)))
    except Misread:
        raise Misread(cell, "write pixels from 1, such as 1 to 30, or 60 to 31") from None
    if (
        sum(map(len, found)) > limits.CHAIN_PIXELS
        or max(max(each[0], each[-1]) for each in found) > limits.CHAIN_PIXELS
    ):
        raise Misread(cell, f"a chain has at most {limits.CHAIN_PIXELS} pixels")
    return found


def dates(cell: str) -> list[range]:
    """The ranges that a spreadsheet may have turned into this date, each rising: a date keeps no direction."""
    text = plain(cell, "").casefold()
    pairs = []
    if match := _NAMED_DATE.fullmatch(text):
        month = next((n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, match[2])), None)
        if month and (other := match[1] or match[3]):
            pairs = [(month, int(other) % 100)]
    elif match := re.fullmatch(r"([0-9]{1,2})月([0-9]{1,2})日", text):
        pairs = [(int(match[1]), int(match[2]))]
    elif match := _FULL_DATE.fullmatch(text):
        parts = [int(match[n]) for n in (1, 3, 4)]
        year = parts.pop(0 if len(match[1]) == 4 else 2)
        # `1-60` is no day, so it becomes the first of January 1960.
        pairs = [(parts[0], parts[1])] * (year >= 2000 or year < 100) + [(max(parts), year % 100)] * (1 in parts)
    return [range(min(pair), max(pair) + 1) for pair in pairs if min(pair) > 0]


def point_list(cell: str) -> list[list[float]]:
    """`(0 0) (1.5 2)`."""
    pairs = [each.split() for each in re.findall(r"\(([^()]*)\)", cell)]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise Misread(cell, "write each pixel's x and y in brackets, such as (0 0) (1.5 2)")
    return [[number(x), number(y)] for x, y in pairs]

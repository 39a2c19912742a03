"""xLights' XML, read within limits, and the numbers in its attributes."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from bridge.formats.imports.draft import Refused, read_bytes
from bridge.plan.problems import quoted

FILE_BYTES = 32 << 20
TAGS = 500_000
LARGEST_NUMBER = 999_999_999


def read_xml(path: Path) -> Element:
    content = read_bytes(path, FILE_BYTES)
    if content.count(b"<") > TAGS:
        raise Refused(f"{path.name} has more than the limit of {TAGS} XML tags; check that it is the right file")
    try:
        root: Element = fromstring(content.lstrip(b" \t\r\n"))  # until 2022 xLights wrote <!DOCTYPE html>
    except DefusedXmlException:
        raise Refused(f"{path.name} declares XML entities, which xLights never writes; save it from xLights") from None
    except (ParseError, ValueError, LookupError) as error:
        raise Refused(f"{path.name} is not XML, or is damaged ({error}); save it again from xLights") from None
    return root


def text(element: Element, *names: str) -> str:
    """The first of these attributes that is filled in. xLights has renamed many, so give the newest name first."""
    return next((value for name in names if (value := element.get(name, "").strip())), "")


def whole(element: Element, *names: str, default: int = 0) -> int:
    value = text(element, *names)
    if value and not re.fullmatch(r"[0-9]{1,9}(\.0*)?", value):
        raise _misread(element, names, f"a whole number from 0 to {LARGEST_NUMBER}")
    return int(value.partition(".")[0]) if value else default


def decimal(element: Element, *names: str, default: float) -> float:
    try:
        number = float(text(element, *names).replace(",", ".") or default)
    except ValueError:
        number = math.nan
    if not abs(number) <= LARGEST_NUMBER:
        raise _misread(element, names, "a number")
    return number


def wholes(element: Element, *names: str) -> list[int]:
    """A list such as `24,16,8`, without the signs."""
    parts = text(element, *names).replace(",", " ").split()
    if not all(re.fullmatch("-?[0-9]{1,9}", part) for part in parts):
        raise _misread(element, names, "a list of whole numbers")
    return [abs(int(part)) for part in parts]


def _misread(element: Element, names: tuple[str, ...], wanted: str) -> Refused:
    name = next(name for name in names if text(element, name))
    owner = text(element, "name", "Name") or element.tag
    return Refused(f"{name} of {quoted(owner)} is {quoted(text(element, name))}, not {wanted}; mend it in xLights")

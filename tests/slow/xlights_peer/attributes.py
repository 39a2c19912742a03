"""xLights reads numbers as C does: the digits at the start, or else 0."""

import re
from xml.etree.ElementTree import Element


def whole(text: str) -> int:
    found = re.match(r"\s*[-+]?\d+", text)
    return int(found[0]) if found else 0


def real(text: str) -> float:
    found = re.match(r"\s*[-+]?(\d+\.?\d*|\.\d+)", text)
    return float(found[0]) if found else 0


def number(element: Element, *names: str, default: int = 1) -> int:
    """The first of these attributes that is there."""
    return next((whole(element.attrib[name]) for name in names if name in element.attrib), default)

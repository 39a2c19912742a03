"""What every reader gives: a mapping that is not yet text, and what could not be carried into it."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bridge.plan import limits
from bridge.text import spans

MOST_POINTS = 20_000  # in one mapping, where each is three of its limited values

Keys = dict[str, Any]  # a mapping's keys, in the order to write them: text, numbers, flags, lists and dicts


class Refused(Exception):
    """A file cannot be imported. The text names the cause and the fix; the command puts the file's name before it.

    Further arguments are printed below it, a line each.
    """


@dataclass
class Run:
    """One entry of a chain's `patch`."""

    keys: Keys
    comment: str = ""


@dataclass
class Chain:
    """One chain. `keys` holds all but these fields, and `chip`, `device` and `current` only if the file states them."""

    name: str
    pixels: int
    runs: list[Run] = field(default_factory=list)
    keys: Keys = field(default_factory=dict)
    comment: str = ""
    port: int | None = None  # of its controller, from 1, if the file numbers them


@dataclass
class Draft:
    """A whole mapping. `origin` ends the sentence "Imported from ...", and `keys` are those of the top level."""

    origin: str
    chains: list[Chain] = field(default_factory=list)
    keys: Keys = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was not carried over, or must be checked
    understood: list[str] = field(default_factory=list)  # how the file was read: for the screen, not the mapping
    spoken: set[str] = field(default_factory=set)  # keys that the file has a say in, even where it gives none
    one_model: bool = False  # the file is no controller's whole patch


def read_bytes(path: Path, most: int) -> bytes:
    if not path.is_file():  # a pipe or a device may never end
        raise Refused(f"{path.name} is not there, or is not a plain file; check the path")
    with path.open("rb") as file:
        content = file.read(most + 1)
    if len(content) > most:
        raise Refused(f"{path.name} is larger than the limit of {most >> 20} MiB; check that it is the right file")
    return content


def as_name(text: str, fallback: str) -> str:
    """The nearest name that a mapping takes: on one line, and not too long."""
    line = "".join(c if unicodedata.category(c) not in ("Cc", "Cs") and c not in "\ufffe\uffff" else " " for c in text)
    return unicodedata.normalize("NFC", line).strip()[: limits.NAME_CHARACTERS].strip() or fallback


def as_ranges(pixels: Sequence[int]) -> int | str | list[int | str]:
    """A run's `pixels`: `7`, `1-40`, or a list of those."""
    parts = [int(part) if part.isdecimal() else part for part in spans(pixels, len(pixels)).split(", ")]
    return parts[0] if len(parts) == 1 else parts


def check_size(pixels: Sequence[int]) -> None:
    """Given each chain's pixels, before any work that grows with them."""
    for count, most, what in (
        (len(pixels), limits.CHAINS, "chains"),
        (max(pixels, default=0), limits.CHAIN_PIXELS, "pixels on one chain"),
        (sum(pixels), limits.PIXELS, "pixels"),
    ):
        if count > most:
            raise Refused(f"it has {count} {what}, past the limit of {most}; check its sizes, or divide it")

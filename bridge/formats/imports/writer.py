"""A draft as YAML that a designer can read and edit. Nothing from the imported file can become a key or a line."""

import re
import textwrap
from collections.abc import Iterator

from bridge.formats.imports.draft import Chain, Draft, Keys, Run
from bridge.formats.starter import HEADING
from bridge.text import decimal, printable

WIDTH = 116
NOTES_WRITTEN = 2000
_PLAIN = re.compile(r"[A-Za-z/][A-Za-z0-9_./-]*( [A-Za-z0-9_./-]+)*|[1-9][0-9]*-[0-9]+|[0-9.]+( mA| A|%)")
_NOT_TEXT = {"null", "true", "false", "yes", "no", "on", "off", "y", "n"}
_HINTS = {"chip": "REQUIRED: `pixelbridge chips` lists them. The wrong chip can burn LEDs"}


def to_yaml(draft: Draft) -> str:
    """A key whose value is None is left empty, for the designer to fill in."""
    lines = [*HEADING, *_comment(f"Imported from {draft.origin}.")]
    if draft.notes:
        lines += ["#", "# Not carried over, or to be checked:"]
        for note in draft.notes[:NOTES_WRITTEN]:
            lines += _comment(note, "# - ", "#   ")
        if len(draft.notes) > NOTES_WRITTEN:
            lines.append(f"# - and {len(draft.notes) - NOTES_WRITTEN} more")
    lines += ["version: 1", *_block(draft.keys, ""), "chains:"]
    for chain in draft.chains:
        lines += _chain(chain)
    return "\n".join(lines) + "\n"


def _chain(chain: Chain) -> Iterator[str]:
    yield from _comment(chain.comment, "  # ", "  # ")
    first: Keys = {key: chain.keys[key] for key in ("chip", "device") if key in chain.keys}
    yield from _entry({"name": chain.name, **first, "pixels": chain.pixels, **chain.keys}, "  ")
    if chain.runs:
        yield "    patch:"
    for run in chain.runs:
        yield from _run(run)


def _run(run: Run) -> Iterator[str]:
    yield from _comment(run.comment, "      # ", "      # ")
    line = f"      - {_flow(run.keys)}"
    lists = any(isinstance(value, list) for value in run.keys.values())
    yield from _entry(run.keys, "      ") if lists and len(line) > WIDTH else [line]


def _entry(keys: Keys, indent: str) -> Iterator[str]:
    lines = _block(keys, indent + "  ")
    yield f"{indent}- {next(lines).lstrip()}"
    yield from lines


def _block(keys: Keys, indent: str) -> Iterator[str]:
    for key, value in keys.items():
        start = f"{indent}{_flow(key)}:"
        if value is None:
            yield f"{start:24} # {_HINTS.get(key, 'REQUIRED')}"
        elif value and isinstance(value, list) and isinstance(value[0], dict):
            yield start
            yield from (f"{indent}  - {_flow(item)}" for item in value)
        elif len(line := f"{start} {_flow(value)}") <= WIDTH or not isinstance(value, list):
            yield line
        else:
            yield f"{start} ["
            yield from _rows([_flow(item) + "," for item in value], indent + "  ")
            yield f"{indent}]"


def _rows(items: list[str], indent: str) -> Iterator[str]:
    row = ""
    for item in items:
        if row and len(indent) + len(row) + len(item) > WIDTH:
            yield indent + row.rstrip()
            row = ""
        row += item + " "
    yield indent + row.rstrip()


def _flow(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return decimal(value, 6)
    if isinstance(value, int):
        return str(value)
    text = str(value)
    if _PLAIN.fullmatch(text) and text.lower() not in _NOT_TEXT:
        return text
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(character: str) -> str:
    """Letters stay readable. Other signs are escaped, since the mapping's reader straightens quotes and spaces."""
    if character in '"\\':
        return "\\" + character
    if " " <= character <= "~" or character.isalnum():
        return character
    return f"\\u{ord(character):04x}" if ord(character) < 0x10000 else f"\\U{ord(character):08x}"


def _comment(text: str, first: str = "# ", later: str = "# ") -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)

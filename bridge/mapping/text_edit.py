"""Changing a mapping's own text, so that every other byte stays. The caller checks what the result means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

import yaml

from bridge.mapping.syntax.spelling import clean_text, decode
from bridge.mapping.syntax.tree import events_of, fold
from bridge.plan.problems import Problems

Place = tuple[int, int]  # a line and a column of `text_of`, from 0
Edit = tuple[Place, Place, str]  # from, to, and the new text

LINE_END = re.compile("\r*\n|[\r\x85\u2028\u2029]")


def text_of(content: bytes) -> str:
    return clean_text(content, Problems(""))


def at(mark: Any) -> Place:
    return mark.line, mark.column


def editable(content: bytes) -> bytes:
    """UTF-16 becomes UTF-8."""
    return decode(content, Problems(""))[0].encode() if b"\0" in content else content


def splice(content: bytes, *edits: Edit) -> bytes:
    """The edits are in the order of the text. A line that is added below the last leaves it without an end."""
    raw, lines = content.decode(errors="surrogateescape"), text_of(content).split("\n")
    ends = list(LINE_END.finditer(raw))
    if len(ends) + 1 != len(lines):
        raise ValueError("the lines end in an unusual way")
    starts, stops = [0, *(end.end() for end in ends)], [*(end.start() for end in ends), len(raw)]
    newline = next((end[0] for end in ends if end[0].isascii()), "\n")

    def offset(line: int, column: int) -> int:
        if line == len(lines):
            return len(raw)
        return starts[line] + _raw_column(raw[starts[line] : stops[line]], lines[line], column)

    for start, stop, new in [(offset(*start), offset(*stop), new) for start, stop, new in reversed(edits)]:
        raw = raw[:start] + new.replace("\n", newline) + raw[stop:]
    return raw.encode(errors="surrogateescape")


def _raw_column(raw: str, clean: str, column: int) -> int:
    """Cleaning takes out invisible characters, and a code page may have two bytes for a letter."""
    if not column:
        return int(raw.startswith("\ufeff"))
    if len(raw) == len(clean) or column == len(clean):
        return len(raw) - len(clean) + column
    parts = SequenceMatcher(None, clean, raw, autojunk=False).get_opcodes()
    return next(to - (stop - column) * (how == "equal") for how, _, stop, _, to in parts if stop >= column)


def scalar(text: str, ascii_only: bool) -> str:
    """As it must be written for every YAML reader to take it as this text."""
    plain = re.fullmatch(r"[^\W\d_][\w -]*\w", text) and yaml.safe_load(text) == text
    if plain and (text.isascii() or not ascii_only):
        return text

    def escaped(letter: str) -> str:
        if letter.isprintable() and (letter.isascii() or not ascii_only):
            return "\\" * (letter in '"\\') + letter
        return f"\\u{ord(letter):04x}" if ord(letter) < 0x10000 else f"\\U{ord(letter):08x}"

    return f'"{"".join(map(escaped, text))}"'


@dataclass
class Node:
    """A value, and where it is written."""

    event: Any  # its first
    end: Place  # of its last character, where PyYAML's own nodes go on to the next key
    children: list["Node"]  # keys and values in turn. An alias has its anchor's node

    @property
    def meant(self) -> "Node":
        return self.children[0] if isinstance(self.event, yaml.AliasEvent) else self

    def find(self, key: str) -> "tuple[Node, Node] | None":
        """The block that has the key, which may be one that `<<` merges in, and the value."""
        pairs = zip(self.children[::2], self.children[1::2], strict=True)
        values = {fold(getattr(name.meant.event, "value", "")): value.meant for name, value in pairs}
        if key in values:
            return self, values[key]
        if not (merged := values.get("<<")):
            return None
        blocks = merged.children if isinstance(merged.event, yaml.SequenceStartEvent) else [merged]
        return next(filter(None, (block.meant.find(key) for block in blocks)), None)


def _nodes(events: Iterator[Any], anchors: dict[str, Node], ends: list[Any]) -> Iterator[Node]:
    """Up to the end of the collection, whose event is added to `ends`."""
    for event in events:
        if isinstance(event, yaml.CollectionEndEvent):
            ends.append(event)
            return
        if isinstance(event, yaml.AliasEvent):
            yield Node(event, at(event.end_mark), [anchors[str(event.anchor)]])
        elif isinstance(event, yaml.NodeEvent):
            node = Node(event, at(event.end_mark), [])
            if isinstance(event, yaml.CollectionStartEvent):
                node.children = list(_nodes(events, anchors, ends))
                node.end = at(ends[-1].end_mark) if event.flow_style else node.children[-1].end
            anchors[event.anchor or ""] = node
            yield node


def root_of(text: str) -> Node:
    return next(node for node in _nodes(events_of(text), {}, []) if isinstance(node.event, yaml.MappingStartEvent))


def with_entry(content: bytes, section: str, entry: str) -> bytes:
    """A good mapping's text with `entry`, a `name: value` on one line, as the last of a top key's entries."""
    lines = (text := text_of(content)).split("\n")
    root = root_of(text)
    if not (found := root.find(section)):
        whole = f"{section}: {{{entry}}}" if root.event.flow_style else f"{section}:\n  {entry}"
        return splice(content, *_appended(root, whole, lines))
    parent, block = found
    if isinstance(block.event, yaml.MappingStartEvent):
        return splice(content, *_appended(block, entry, lines))
    start = at(block.event.start_mark)  # of nothing, `~` or `null`
    start = start[0], len(lines[start[0]][: start[1]].rstrip())
    if parent.event.flow_style:
        return splice(content, (start, block.end if block.event.value else start, f" {{{entry}}}"))
    return splice(content, (start, block.end, ""), _below(block.end, _indent(parent) + 2, entry, lines))


def _appended(block: Node, entry: str, lines: list[str]) -> list[Edit]:
    if not block.children:
        inside = block.end[0], block.end[1] - 1
        return [(inside, inside, entry)]
    line, column = end = block.children[-1].end
    if not block.event.flow_style:
        return [_below(end, _indent(block), entry, lines)]
    key_line, indent = at(block.children[-2].event.start_mark)
    rest = "".join(each.partition("#")[0] for each in [lines[line][column:], *lines[line + 1 : block.end[0] + 1]])
    comma = lines[line][column:].lstrip().startswith(",")
    if line == block.end[0] or lines[key_line][:indent].strip() or (rest.lstrip().startswith(",") and not comma):
        return [(end, end, f", {entry}")]
    return [(end, end, "," * (not comma)), _below(end, indent, entry + "," * comma, lines)]  # one to a line


def _indent(block: Node) -> int:
    return at(block.event.end_mark if not block.event.anchor else block.children[0].event.start_mark)[1]


def _below(end: Place, indent: int, entry: str, lines: list[str]) -> Edit:
    """Comments that are indented further belong to the entry above, and stay with it."""
    line = end[0] - (end[1] == 0)  # a block of text ends at the start of the next line
    while line + 1 < len(lines) and re.match(f" {{{indent + 1},}}#", lines[line + 1]):
        line += 1
    place = line, len(lines[line])
    return place, place, "".join(f"\n{' ' * indent}{each}" for each in entry.split("\n"))

"""A mapping as dicts and lists that remember where they are written. `rewrite` turns their changes into text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

import yaml

from bridge.mapping.syntax.tree import Block, fold, read_tree
from bridge.mapping.text_edit import Node, Place, at, root_of
from bridge.plan.problems import Problems

MERGE = "<<"


class Pair(NamedTuple):
    """Where one `key: value` stands in the text."""

    key: str  # folded
    start: int
    colon: int  # where the key ends
    value: int
    end: int


@dataclass(eq=False)
class Written:
    """Where a block of keys or a list stands, and what it meant there. A block style ends with its comments."""

    text: str = field(repr=False)  # of the whole file
    start: int
    end: int
    flow: bool
    meant: Any
    pairs: list[Pair] = field(default_factory=list)
    merged: frozenset[str] = frozenset()  # the keys that `<<` brings
    items: list["Item"] = field(default_factory=list)

    def column(self, offset: int) -> int:
        return offset - self.text.rfind("\n", 0, offset) - 1


@dataclass(eq=False)
class Item:
    """Where an entry of a list stands, with the comments above it and after it."""

    of: Written
    value: Any
    above: int  # where its lines of comment begin. In a block style, that is the end of the line before
    start: int
    end: int
    after: int  # where its comments end


class Keys(dict[str, Any]):
    """A block, by folded keys. What an alias or `<<` brings is a copy, and is written nowhere."""

    written: Written | None = None
    item: Item | None = None

    def __init__(self, *content: Any) -> None:
        super().__init__(*content)
        self.spelled: dict[str, str] = {}

    def put(self, name: str, value: Any) -> None:
        self[fold(name)] = value
        self.spelled.setdefault(fold(name), name)


class Entries(list[Any]):
    """A list."""

    written: Written | None = None


def read_editable(text: str) -> Keys:
    """`text` is cleaned, and holds a block of keys."""
    found: Keys = _Reader(text).value(read_tree(text, Problems("")), root_of(text))
    return found


def inner_aliases(text: str, sections: set[str]) -> Iterator[tuple[int, int, Any]]:
    """Where each alias stands whose anchor is inside one of these top keys, and what it means."""
    reader, root = _Reader(text), root_of(text)
    pairs = zip(root.children[::2], root.children[1::2], strict=True)
    spans = [reader.span(value) for key, value in pairs if fold(getattr(key.event, "value", "")) in sections]
    waiting = [root]
    while waiting:
        if not isinstance((node := waiting.pop()).event, yaml.AliasEvent):
            waiting += node.children
        elif any(start <= reader.span(node.meant)[0] < end for start, end in spans):
            yield *reader.span(node), read_tree(yaml.emit(_document(node.meant)), Problems(""))


def _document(node: Node) -> list[yaml.Event]:
    def events(node: Node) -> Iterator[yaml.Event]:
        yield node.event
        for child in node.children:
            yield from events(child.meant)
        if isinstance(node.event, yaml.CollectionStartEvent):
            yield yaml.MappingEndEvent() if isinstance(node.event, yaml.MappingStartEvent) else yaml.SequenceEndEvent()

    ends = yaml.DocumentEndEvent(), yaml.StreamEndEvent()
    return [yaml.StreamStartEvent(), yaml.DocumentStartEvent(), *events(node), *ends]


class _Reader:
    """Walks the tree, which says what is meant, beside the nodes, which say where."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._lines = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]

    def _offset(self, place: Place) -> int:
        return min(self._lines[place[0]] + place[1], len(self._text))

    def _line_end(self, offset: int) -> int:
        return end if (end := self._text.find("\n", offset)) >= 0 else len(self._text)

    def _past(self, pattern: str, offset: int) -> int:
        return match.end() if (match := re.compile(pattern).match(self._text, offset)) else offset

    def span(self, node: Node) -> tuple[int, int]:
        start, end = self._offset(at(node.event.start_mark)), self._offset(node.end)
        while end > start and self._text[end - 1] in " \n":  # a block of text ends at the start of the next line
            end -= 1
        in_block_style = isinstance(node.event, yaml.CollectionStartEvent) and not node.event.flow_style
        return start, self._line_end(end) if in_block_style else end

    def value(self, meant: Any, node: Node | None) -> Any:
        if not isinstance(meant, dict | list):
            return meant
        written = None
        if node and isinstance(node.event, yaml.CollectionStartEvent):
            written = Written(self._text, *self.span(node), bool(node.event.flow_style), meant)
        children = node.children if node and written else []
        found = (
            self._keys(meant, children, written)
            if isinstance(meant, Block)
            else self._entries(list(meant), children, written)
        )
        found.written = written
        return found

    def _keys(self, meant: Block, children: list[Node], written: Written | None) -> Keys:
        own: dict[str, Node] = {}
        for name, value in zip(children[::2], children[1::2], strict=True):
            assert written
            key, (start, end) = fold(getattr(name.meant.event, "value", "")), self.span(value)
            if key not in meant and key != MERGE and written.pairs:  # the rest of `1-4, 9` inside braces
                written.pairs[-1] = written.pairs[-1]._replace(end=self.span(name)[1])
                continue
            written.pairs.append(Pair(key, *self.span(name), start, end))
            own[key] = value
            written.merged |= set(_merged(value)) if key == MERGE else set()
        keys = Keys({key: self.value(value, own.get(key)) for key, value in meant.items()})
        for index, pair in enumerate(written.pairs) if written else ():
            if written and (inner := getattr(keys.get(pair.key), "written", None)):
                written.pairs[index], written.end = pair._replace(end=inner.end), max(written.end, inner.end)
        keys.spelled = dict(meant.spelled)
        return keys

    def _entries(self, meant: list[Any], children: list[Node], written: Written | None) -> Entries:
        if not written or not all(isinstance(each, Block) for each in meant):
            return Entries(self.value(each, None) for each in meant)
        text, entries = self._text, Entries()
        above = text.index("[", written.start) + 1 if written.flow else self._above_first(written.start)
        for each, node in zip(meant, children, strict=True):
            entries.append(keys := self.value(each, node))
            start, end = (keys.written.start, keys.written.end) if keys.written else self.span(node)
            if written.flow:
                after = self._past(r" *,? *(?:#.*)?", end)
            else:  # comments that are indented further than its dash belong to it
                dash = written.column(self._past(r"(?:\n *(?:#.*)?)*", above))
                after = self._past(rf"(?:\n {{{dash + 1},}}#.*)*", self._line_end(end))
            keys.item = Item(written, keys, above, start, end, after)
            written.items.append(keys.item)
            above, written.end = after, max(written.end, after)
        return entries

    def _above_first(self, start: int) -> int:
        """The end of the line of the list's key."""
        if self._text[start] in "&!":
            return self._line_end(start)
        end = self._text.rfind("\n", 0, start)
        while re.fullmatch(r" *(#.*)?", self._text[(before := self._text.rfind("\n", 0, end)) + 1 : end]):
            end = before
        return end


def _merged(value: Node) -> Iterator[str]:
    for block in value.meant.children if isinstance(value.meant.event, yaml.SequenceStartEvent) else [value]:
        for name, inner in zip(block.meant.children[::2], block.meant.children[1::2], strict=True):
            yield from _merged(inner) if (key := fold(name.meant.event.value)) == MERGE else [key]

"""YAML text as a tree of strings that remembers its lines.

PyYAML's own conversions misread what designers type (`010` is 8, `no` is false, a repeated key wins in
silence), so only its parser is used, and the model converts.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import yaml

from bridge.plan import limits
from bridge.plan.page import SHORTEST_TOKEN
from bridge.plan.problems import Problems, quoted

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"blocks are nested more than {limits.NESTING} deep; look for unclosed brackets"
_COMMENT = re.compile(r"(?<![^\s\[])#(?P<colour>[0-9a-fA-F]{3,8} *[,\]}])?")
_NOTHING = {"", "~", "null", "Null", "NULL"}


class Block(dict[str, Any]):
    """A YAML mapping, by folded keys."""

    def __init__(self, line: int) -> None:
        self.line = line
        self.lines: dict[str, int] = {}
        self.spelled: dict[str, str] = {}
        self.anchored: set[str] = set()


class Items(list[Any]):
    """A YAML list, with the line of each entry."""

    def __init__(self) -> None:
        self.lines: list[int] = []
        self.decimal_comma = False  # as in [1,5, 2]: a bare comma between digits, and a spaced one beside it


def fold(word: str) -> str:
    """`On-Loss`, `on loss` and `on_loss` are one word."""
    return re.sub(r"[\s\-\u2010-\u2015]+", "_", unicodedata.normalize("NFKC", word).strip().casefold())


def events_of(text: str) -> Iterator[Any]:
    return iter(_Loader(text).get_event, None)


def read_tree(text: str, problems: Problems) -> Any:
    try:
        return _Reader(events_of(text), problems).document()
    except yaml.MarkedYAMLError as error:
        raise problems.fatal(*_explain(error, text.split("\n"))) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise problems.fatal(None, f"this is not YAML ({error}); save it as plain UTF-8 text") from None


class _Reader:
    """Builds the tree from the parser's events, within the limits on nesting and values."""

    def __init__(self, events: Iterator[Any], problems: Problems) -> None:
        self._events, self._problems = events, problems
        self._anchors: dict[str, tuple[Any, int]] = {}  # each with the values that it stands for
        self._values = 0

    def document(self) -> Any:
        root = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (node := self._node(event, 0)) is not None:
                if root is not None:
                    raise self._problems.fatal(_line(event), "a second document starts here; remove the `---`")
                root = node
        return root

    def _node(self, event: Any, depth: int) -> Any:
        before = self._values
        node: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._problems.fatal(
                    _line(event),
                    f"no finished block above is marked {quoted('&' + str(event.anchor))}; mark one, or put "
                    "quotes round a name that starts with *",
                )
            node, weight = self._anchors[str(event.anchor)]
            self._count(weight, event)
            return node
        if isinstance(event, yaml.ScalarEvent):
            self._count(1 + len(event.value) // 32, event)
            node = None if not event.style and event.value in _NOTHING else event.value
        elif depth >= limits.NESTING:
            raise self._problems.fatal(_line(event), _TOO_DEEP)
        else:
            self._count(1, event)
            node = self._block(event, depth) if isinstance(event, yaml.MappingStartEvent) else self._items(depth)
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - before
        return node

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > limits.VALUES:
            raise self._problems.fatal(
                _line(event),
                f"with its aliases expanded the file holds more than {limits.VALUES} values; use fewer "
                "aliases, and ranges like 1-500",
            )

    def _items(self, depth: int) -> Items:
        items = Items()
        end, bare, spaced = 0, False, False
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            node = self._node(event, depth + 1)
            if isinstance(node, str) and items and isinstance(items[-1], str):
                if event.start_mark.index != end + 1:
                    spaced = True
                elif not bare:
                    bare = node[:1].isdigit() and items[-1].lstrip("+-").isdigit()
            items.append(node)
            items.lines.append(_line(event))
            end = event.end_mark.index
        items.decimal_comma = bare and spaced
        return items

    def _block(self, start: Any, depth: int) -> Block:
        block = Block(_line(start))
        merged: list[Any] = []
        tails: dict[str, list[str]] = {}
        last_key, last_end = "", 0
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            spelled, line = self._node(event, depth + 1), _line(event)
            value = self._node(value_event := next(self._events), depth + 1)
            if not isinstance(spelled, str):
                self._problems.error(line, "a key is missing here; write `key: value`")
            elif spelled == "<<":
                merged += [(each, line) for each in (value if isinstance(value, list) else [value])]
            elif start.flow_style and value is None and spelled[:1].isdigit() and last_key:
                # Inside braces, YAML ends the value at the comma of `12,1` or of `1-4, 9`.
                tails.setdefault(last_key, []).extend(
                    ["," if event.start_mark.index == last_end + 1 else ", ", spelled]
                )
                last_end = event.end_mark.index
            elif (key := fold(spelled)) in block:
                self._problems.error(
                    line,
                    f"{quoted(spelled)} is already set on line {block.lines[key]}; remove one of them, or "
                    "start a new entry with `- `",
                )
            else:
                block[key], block.lines[key], block.spelled[key] = value, line, spelled
                if value_event.anchor and not isinstance(value_event, yaml.AliasEvent):
                    block.anchored.add(key)
                last_key, last_end = key if isinstance(value, str) else "", value_event.end_mark.index
        for key, tail in tails.items():
            block[key] += "".join(tail)
        for other, line in merged:
            if not isinstance(other, Block):
                self._problems.error(line, "`<<` takes a block of keys; write `<<: *name`")
                continue
            for key in [key for key in other if key not in block]:
                block[key], block.lines[key], block.spelled[key] = (
                    other[key],
                    other.lines[key],
                    other.spelled[key],
                )
        return block


def _line(event: Any) -> int:
    line: int = event.start_mark.line
    return line + 1


def _explain(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[int, str]:
    mark = error.problem_mark or error.context_mark
    line = min(mark.line + 1, len(lines)) if mark else 1
    context = error.context or ""
    opened = error.context_mark.line + 1 if error.context_mark else line
    for number in range(max(line - 1, 1), line + 1):
        if tight := re.match(r" *(?:- +)?(\w{1,40}) *(:(?=\S)|=) *(.{0,40})", lines[number - 1]):
            value = tight[3] if len(tight[3]) < SHORTEST_TOKEN else "..."  # a long one may be the token
            return number, f"a colon and a space must follow a key; write `{tight[1]}: {value}`"
    if "nesting" in (error.problem or ""):  # libyaml looks ahead, and meets its own limit first
        return line, _TOO_DEEP
    if "quoted scalar" in context:
        return opened, "a quote that opens here is not closed, or holds a stray \\; close it, or use '...'"
    if "flow" in context:
        for number in range(opened, line + 1):
            if (comment := _COMMENT.search(lines[number - 1])) and comment["colour"]:
                return number, 'the # starts a comment; put quotes round a colour, as in "#ff8c28"'
        return opened, "a bracket that opens here is not closed, or a comma is missing inside it; add it"
    if "simple key" in context:
        return opened, "this line has no colon; write `key: value`, or start a comment with #"
    if "block" in context or "mapping values" in (error.problem or ""):
        return line, (
            "this line does not fit the ones above; indent it like its neighbours, and put quotes round a "
            "value that holds a colon"
        )
    return (
        line,
        f"this is not valid YAML ({error.problem}); put quotes round a value that starts with a symbol",
    )

"""From an editable mapping back to text. What has not changed keeps its bytes, and entries keep their comments."""

import re
from collections.abc import Iterator
from typing import Any

from bridge.mapping.editable import MERGE, Entries, Item, Keys, Pair, Written, inner_aliases
from bridge.mapping.syntax.spelling import decode
from bridge.mapping.text_edit import LINE_END, scalar, text_of
from bridge.plan.problems import Problems

_PLAIN = re.compile(r"(?i)(?!null$)(?:-?[0-9]|[a-z/])(?:[a-z0-9_/.%+ -]*[a-z0-9_/.%+])?")
_LAST = "patch", "chains"  # new keys go above these


def rewrite(root: Keys) -> str:
    """The caller checks what the result means: a change to an anchor's block also reaches its aliases."""
    written = root.written
    assert written
    return written.text[: written.start] + _Writer(root).keys(root, written) + written.text[written.end :]


def without_aliases(text: str, sections: set[str]) -> str:
    """With what those aliases stand for, whose anchors are inside these top keys."""
    for start, end, meant in sorted(inner_aliases(text, sections), key=lambda alias: -alias[0]):
        text = text[:start] + flow(meant) + text[end:]
    return text


def dressed(text: str, content: bytes) -> bytes:
    """In UTF-8, with the line ends and the byte order mark of `content`, and with its lines as they were typed."""
    raw = decode(content, Problems(""))[0]
    mark, raw = "\ufeff" * raw.startswith("\ufeff"), raw.removeprefix("\ufeff")
    typed = dict(zip(text_of(content).split("\n"), LINE_END.split(raw), strict=False)) | {"": ""}
    newline = next((end for end in LINE_END.findall(raw) if end.isascii()), "\n")
    return (mark + newline.join(typed.get(line, line) for line in text.split("\n"))).encode()


def flow(value: Any) -> str:
    if isinstance(value, dict):
        spelled = getattr(value, "spelled", {})
        return "{" + ", ".join(f"{flow(spelled.get(key, key))}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    return "~" if value is None else value if _PLAIN.fullmatch(value) else scalar(value, ascii_only=not value.isalnum())


def _shifted(text: str, columns: int) -> str:
    """All lines but the first."""
    return (
        re.sub(r"\n( *)(?=[^ \n])", lambda line: "\n" + " " * max(len(line[1]) + columns, 0), text) if columns else text
    )


class _Writer:
    """Each method gives the text that takes the place of a `Written`."""

    def __init__(self, root: Keys) -> None:
        self._used = set(_items(root))

    def keys(self, keys: Keys, written: Written) -> str:
        text, meant = written.text, written.meant
        if keys == meant:
            return text[written.start : written.end]
        indent = written.column(written.pairs[0].start) if written.pairs else 0
        unmerge = not written.merged <= keys.keys()  # a key cannot be taken out of a template for one chain alone
        own = {pair.key for pair in written.pairs}
        added = [
            self._pair(keys, key, indent, written.flow)
            for key, value in keys.items()
            if key not in own and (unmerge or key not in meant or value != meant[key])
        ]
        bodies = [
            None
            if (unmerge if pair.key == MERGE else pair.key not in keys)
            else self._changed(keys, written, pair, indent)
            for pair in written.pairs
        ]
        if not written.flow:
            return _block(written, bodies, added, indent)
        return _braces(written, bodies, added) if written.pairs else flow(keys)

    def _changed(self, keys: Keys, written: Written, pair: Pair, indent: int) -> str:
        text, value = written.text, keys.get(pair.key)
        if pair.key == MERGE or value == written.meant[pair.key]:
            return text[pair.start : pair.end]
        inner: Written | None = getattr(value, "written", None)
        if inner and inner.text is text and inner.start == pair.value and value:
            if isinstance(value, Keys):
                return text[pair.start : pair.value] + self.keys(value, inner)
            if inner.items:
                return text[pair.start : _first(inner)] + self._entries(value, inner)
        return text[pair.start : pair.colon] + ":" + self._fresh(value, indent, written.flow)

    def _pair(self, keys: Keys, key: str, indent: int, in_flow: bool) -> str:
        return flow(keys.spelled.get(key, key)) + ":" + self._fresh(keys[key], indent, in_flow)

    def _fresh(self, value: Any, indent: int, in_flow: bool) -> str:
        """After the colon of a key at this column."""
        if isinstance(value, list) and value and all(isinstance(each, Keys) for each in value):
            if in_flow:
                return " " + self._brackets(value, indent, [])
            return "".join(self._dashed(each, indent + 2) for each in value)
        if (written := getattr(value, "written", None)) and written.flow and value == written.meant:
            line = written.text[written.start - written.column(written.start) : written.start]
            return " " + _shifted(
                written.text[written.start : written.end], indent - len(line) + len(line.lstrip(" -"))
            )
        return " " + flow(value)

    def _body(self, keys: Keys) -> str:
        if keys.written:
            return self.keys(keys, keys.written)
        item = keys.item
        unchanged = item and keys == item.of.meant[item.of.items.index(item)]
        return item.of.text[item.start : item.end] if item and unchanged else flow(keys)

    def _entries(self, entries: Entries, written: Written) -> str:
        text, items = written.text, written.items
        if [each.item for each in entries] == items:
            starts = [_first(written), *(item.end for item in items)]
            bodies = (
                text[start : item.start] + self._body(item.value) for start, item in zip(starts, items, strict=False)
            )
            return "".join(bodies) + text[items[-1].end : written.end]
        left: dict[Item | None, list[str]] = {}  # comments above entries that have gone, by the entry that followed
        following, ours = None, {each.item for each in entries}
        for item in reversed(items):
            if item in ours:
                following = item
            elif item not in self._used and (comments := _comments(item)):
                gone = f"# ({flow(item.value.get('name') or 'an entry')} was here, and has been taken out)"
                left[following] = [*comments, gone, *left.get(following, [])]
        if written.flow:
            line = text[written.start - written.column(written.start) : written.start]
            rest = re.findall("#.*", text[items[-1].after : written.end])
            comments = [*(each for group in left.values() for each in group), *rest]
            return text[written.start : items[0].above - 1] + self._brackets(
                entries, len(line) - len(line.lstrip(" -")), comments
            )
        dash = _dash(items[0])
        above = {item: "".join(f"\n{' ' * dash}{each}" for each in comments) for item, comments in left.items()}
        lines = (above.get(each.item, "") * bool(each.item) + self._dashed(each, dash) for each in entries)
        return "".join(lines) + above.get(None, "")

    def _dashed(self, keys: Keys, dash: int) -> str:
        """With the end of the line before it."""
        if (item := keys.item) and not item.of.flow:
            text = item.of.text
            whole = text[item.above : item.start] + self._body(keys) + text[item.end : item.after]
            return _shifted(whole, dash - _dash(item))
        margin = "\n" + " " * dash
        return "".join(margin + each for each in _comments(item)) + f"{margin}- {self._body(keys)}{_comment(item)}"

    def _brackets(self, entries: list[Keys], indent: int, comments: list[str]) -> str:
        lines = []
        for keys in entries:
            body, inner = self._body(keys), []
            if keys.written and not keys.written.flow:
                body, inner = flow(keys), re.findall(r"(?<!\S)#.*", body)
            lines += [*_comments(keys.item), *inner, f"{body},{_comment(keys.item)}"]
        if len(lines) == 1 and lines[0].endswith(",") and not comments:
            return f"[{lines[0][:-1]}]"
        return "[" + "".join(f"\n{' ' * (indent + 2)}{line}" for line in [*lines, *comments]) + f"\n{' ' * indent}]"


def _items(value: Any) -> Iterator[Item]:
    if isinstance(value, Keys) and value.item:
        yield value.item
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _items(inner)


def _first(written: Written) -> int:
    return written.start if written.flow else written.items[0].above


def _dash(item: Item) -> int:
    return len(re.findall(r"\n( *)-", item.of.text[item.above : item.start])[0])


def _comments(item: Item | None) -> list[str]:
    """Those above it."""
    return re.findall("#.*", item.of.text[item.above : item.start]) if item else []


def _comment(item: Item | None) -> str:
    """Those after it, on one line."""
    return "".join(f"  {each}" for each in re.findall("#.*", item.of.text[item.end : item.after])) if item else ""


def _block(written: Written, bodies: list[str | None], added: list[str], indent: int) -> str:
    """A key that goes leaves its comment."""
    text, margin, pairs = written.text, "\n" + " " * indent, written.pairs
    found, new = "", "".join(margin + each for each in added)
    done = pairs[0].start
    for pair, body in zip(pairs, bodies, strict=True):
        above = text[done : pair.start] or margin
        done = end if (end := text.find("\n", pair.end)) >= 0 else len(text)
        if pair.key in _LAST:
            found, new = found + new, ""
        rest = text[pair.end : done]
        if body is None:
            found += (above + rest.strip()).rstrip(" ").removesuffix("\n")
        elif rest.strip() and "\n" in body and "\n" not in text[pair.start : pair.end]:
            found += above + body.replace("\n", rest + "\n", 1)
        else:
            found += above + body + rest
    return text[written.start : pairs[0].start] + (found + new).removeprefix(margin)


def _braces(written: Written, bodies: list[str | None], added: list[str]) -> str:
    text, pairs = written.text, written.pairs
    found, gaps = "", ""
    for index, (pair, body) in enumerate(zip(pairs, bodies, strict=True)):
        gap = re.sub(r"(#.*)|,", r"\1", text[pairs[index - 1].end : pair.start]) if index else ""
        if body is not None:
            found += "," * bool(found) + (gaps + gap if found or "#" in gaps + gap else "") + body
        gaps = "" if body is not None else gaps + gap * ("#" in gap)
    found = ", ".join(filter(None, [found, *added]))
    return text[written.start : pairs[0].start] + found + gaps + text[pairs[-1].end : written.end]

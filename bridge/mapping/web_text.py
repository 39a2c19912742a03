"""Changing `web` in a mapping's own text, so that every other byte stays."""

from typing import Any

import yaml

from bridge.mapping.load import parse_mapping
from bridge.mapping.syntax.tree import fold, read_tree
from bridge.mapping.text_edit import Edit, at, editable, splice, text_of
from bridge.plan.page import Page
from bridge.plan.problems import MappingError, Problems


def with_page(content: bytes, page: Page) -> bytes:
    """A good mapping's text, with the page's address, token and `edit`. Raises ValueError if it cannot be done."""
    try:
        old = parse_mapping(content, "").page
        if old == page:
            return content
        new = editable(content)
        for key, value in _changes(old or Page(), page, _has_keys(new)).items():
            new = splice(new, _edit(text_of(new), key, value))
        if parse_mapping(new, "").page != page or not same_but_for_web(content, new):
            raise ValueError("the change would reach other keys")
    except (MappingError, yaml.YAMLError) as error:
        raise ValueError("the change would spoil the mapping") from error
    return new


def same_but_for_web(one: bytes, other: bytes) -> bool:
    """Whether two good mappings have the same keys and values, apart from `web`."""
    first, second = ({**read_tree(text_of(each), Problems("")), "web": None} for each in (one, other))
    return first == second


def _changes(old: Page, page: Page, has_keys: bool) -> dict[str, str]:
    changes = {}
    if (old.host, old.port) != (page.host, page.port) or not has_keys:
        changes["listen"] = f"'[{page.host}]:{page.port}'" if ":" in page.host else f"{page.host}:{page.port}"
    if page.token and page.token != old.token:
        changes["token"] = page.token
    if page.edit != old.edit:
        changes["edit"] = str(page.edit).lower()
    return changes


def _has_keys(content: bytes) -> bool:
    web = _entry(yaml.compose(text_of(content), yaml.SafeLoader), "web")
    return bool(web and isinstance(web[1], yaml.MappingNode))


def _entry(block: Any, key: str) -> Any:
    return next((pair for pair in block.value if isinstance(pair[0].value, str) and fold(pair[0].value) == key), None)


def _edit(text: str, key: str, value: str) -> Edit:
    root: Any = yaml.compose(text, yaml.SafeLoader)
    lines, pair = text.split("\n"), f"{key}: {value}"
    if not (found := _entry(root, "web")):
        if root.flow_style:
            return _first_in_braces(root, f"web: {{{pair}}}")
        line, column = at((_entry(root, "chains") or root.value[0])[0].start_mark)
        above = line
        while above and lines[above - 1].lstrip().startswith("#"):  # a comment stays with its key
            above -= 1
        place, indent = (above or line, 0), " " * column
        return place, place, f"{indent}web:\n{indent}  {pair}\n"
    name, web = found
    if not isinstance(web, yaml.MappingNode):
        if root.flow_style:
            return at(name.end_mark), at(web.end_mark), f": {{{pair}}}"
        # A comment after the old value goes along to the new line.
        return at(name.end_mark), at(web.end_mark), f":\n{' ' * name.start_mark.column}  {pair}"
    if old := _entry(web, key):
        return at(old[0].end_mark), at(old[1].end_mark), f": {value}"
    if web.flow_style:
        return _first_in_braces(web, pair)
    # After the last key that is on one line, or else first.
    plain = [each for each, its in web.value if its.end_mark.line == each.start_mark.line < len(lines) - 1]
    first = web.value[0][0].start_mark
    place = plain[-1].start_mark.line + 1 if plain else first.line, 0
    return place, place, f"{' ' * first.column}{pair}\n"


def _first_in_braces(block: Any, pair: str) -> Edit:
    if not block.value:
        return at(block.start_mark), at(block.end_mark), f"{{{pair}}}"
    place = at(block.value[0][0].start_mark)
    return place, place, f"{pair}, "

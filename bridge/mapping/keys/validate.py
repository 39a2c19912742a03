"""From the tree to the model, key by key, so that one wrong value hides no other mistake."""

import re
import types
from functools import cache
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin

from pydantic import PlainValidator

from bridge.mapping.keys.hints import key_hint
from bridge.mapping.keys.model import Web
from bridge.mapping.keys.secrets import kept_secret
from bridge.mapping.keys.section import Section, Switch
from bridge.mapping.syntax.tree import Block, Items, fold
from bridge.mapping.syntax.values import Misread, endpoint, flag
from bridge.plan.page import SHORTEST_TOKEN
from bridge.plan.problems import FREE_DEVICE, Problems, quoted

S = TypeVar("S", bound=Section)


def read_section(kind: type[S], block: Block, problems: Problems) -> S:
    shapes = _shapes(kind)
    values: dict[str, Any] = {}
    failed = set()
    for key, node in block.items():
        line = block.lines[key]
        if (british := key.replace("color", "colour")) in shapes and british not in block:
            key, block.lines[british] = british, line
        if key not in shapes:
            # An unknown key that only holds an anchor is a template for the chains below it.
            if not (key.startswith("x_") or ("chains" in shapes and key in block.anchored)):
                problems.error(line, _unknown(block.spelled[key], node, list(shapes)))
                failed.add(key_hint(key.partition(":")[0], shapes)[0] or key)
            continue
        if key == "repairs" and node in (None, []):  # the last is gone, or a chain does not take those of its `<<`
            continue
        try:
            values[key] = kept_secret(key, _read(shapes[key], node, problems), line, problems)
        except ValueError as error:
            problems.error(line, f"`{key}` {error}")
            failed.add(key)
    extra: Any = kind.model_config.get("json_schema_extra", {})
    if missing := [key for key in extra.get("required", ()) if key not in block and key not in failed]:
        keys = ", ".join(f"`{key}`" for key in missing)
        verb = "is" if len(missing) == 1 else "are"
        problems.error(block.line, f"{keys} {verb} missing here; add {_example(missing, block.line)}")
    section = cast(S, kind.model_construct(**values))
    return section.read_from({**block.lines, "": block.line}, frozenset({*failed, *missing}), problems)


def _example(keys: list[str], line: int) -> str:
    examples = {
        "name": f"chain-{line}",
        "chip": "TC1903A",
        "device": FREE_DEVICE,
        "pixels": "60",
        "pin": "GPIO17",
        "host": "192.168.1.5",
        "chains": "[...]",
    }
    return ", ".join(f"`{key}: {examples.get(key, '...')}`" for key in keys)


def _unknown(spelled: str, node: object, keys: list[str]) -> str:
    before, colon, after = spelled.partition(":")
    if colon and node is None:
        if len(after) >= SHORTEST_TOKEN and fold(before) not in keys:
            after = "..."  # it may be the token
        return f"a space must follow the colon; write {quoted(f'{before}: {after}')}"
    return f"there is no key {quoted(spelled)} here; {key_hint(spelled, keys)[1]}"


@cache
def _shapes(kind: type[Section]) -> dict[str, Any]:
    return {
        field.alias or name: _bare(Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation)
        for name, field in kind.model_fields.items()
    }


def _bare(shape: Any) -> Any:
    """`X | None` and `X | bool` without their second half. `list[X] | X` stays."""
    if get_origin(shape) not in (Union, types.UnionType):
        return shape
    first, second, *_ = get_args(shape)
    return shape if get_args(first) == (second,) else first


def _read(shape: Any, node: Any, problems: Problems) -> Any:
    origin, arguments = get_origin(shape), get_args(shape)
    if origin is Annotated:
        read: Any = next(part.func for part in arguments if isinstance(part, PlainValidator))
        return read(node)
    if origin is types.UnionType:  # a list, whose only entry may stand alone
        return _read(arguments[0], node, problems) if isinstance(node, Items) else [_read(arguments[1], node, problems)]
    if origin is list:
        if not isinstance(node, Items) or not node:
            raise Misread(node or None, "write a list below it, each entry starting with `- `")
        for item, line in zip(node, node.lines, strict=True):
            if not isinstance(item, Block):
                problems.error(line, f"this entry {Misread(item, 'write its keys, as in `- {pixels: ...}`')}")
        return [read_section(arguments[0], item, problems) for item in node if isinstance(item, Block)]
    if origin is dict:
        return _read_named(arguments[1], node, problems)
    if isinstance(node, Block):
        return read_section(shape, node, problems)
    if shape is Web and isinstance(node, str) and re.search("[0-9]{2}|[.:]", node):
        return Web.model_construct(listen=endpoint(node))
    if issubclass(shape, Switch):
        return flag(node) if node is not None else True
    raise Misread(node, f"write keys below it: {', '.join(_shapes(shape))}")


def _read_named(shape: Any, node: Any, problems: Problems) -> dict[str, Any]:
    """Entries that the user names. One that is wrong stays, as None, so that its uses are not errors too."""
    if node is None:
        return {}
    if not isinstance(node, Block):
        raise Misread(node, "write `name: value` lines below it")
    entries: dict[str, Any] = dict.fromkeys(node.spelled.values())
    for key, value in node.items():
        try:
            entries[node.spelled[key]] = _read(shape, value, problems)
        except ValueError as error:
            problems.error(node.lines[key], f"{quoted(node.spelled[key])} {error}")
    return entries

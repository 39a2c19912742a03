"""Whether two parts of a plan are the same, field by field, so that a field added later is never passed over."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def differing(old: Any, new: Any, besides: Collection[str] = ()) -> Iterator[str]:
    """The fields in which two dataclasses or named tuples of one type differ."""
    names = old._fields if isinstance(old, tuple) else [each.name for each in fields(old)]  # type: ignore[attr-defined]
    for name in names:
        if name != "line" and name not in besides and not alike(getattr(old, name), getattr(new, name)):
            yield name


def alike(old: Any, new: Any) -> bool:
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        return np.array_equal(old, new)
    if type(old) is not type(new):
        return isinstance(old, int | float) and isinstance(new, int | float) and old == new
    if is_dataclass(old) or hasattr(old, "_fields"):
        return next(differing(old, new), None) is None
    if isinstance(old, Mapping):
        return old.keys() == new.keys() and all(alike(value, new[key]) for key, value in old.items())
    if isinstance(old, tuple | list):
        return len(old) == len(new) and all(map(alike, old, new))
    return bool(old == new)

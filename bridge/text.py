"""Small pieces of wording that every layer needs."""

from collections.abc import Callable, Iterable
from typing import Literal

Level = Literal["info", "warning", "error", "crash"]  # a crash is an error that the status lists for a minute
Report = Callable[[Level, str], None]


def printable(text: str) -> str:
    """Text from a user or the network, with nothing left that could start a line or drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spans(numbers: Iterable[int], most: int = 8) -> str:
    """`1-3, 7`: the numbers in their own order, with each rising or falling stretch joined."""
    stretches: list[list[int]] = []
    for number in numbers:
        if stretches:
            first, last = stretches[-1]
            if abs(number - last) == 1 and (number - last) * (last - first) >= 0:
                stretches[-1][1] = number
                continue
        stretches.append([number, number])
    parts = [str(first) if first == last else f"{first}-{last}" for first, last in stretches]
    return ", ".join(parts if len(parts) <= most else [*parts[:most], "..."])


def decimal(number: float, places: int) -> str:
    """With no exponent, no zeros at the end, and never -0."""
    return f"{round(float(number), places) + 0.0:.{places}f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def universes_text(numbers: Iterable[int]) -> str:
    ordered = sorted(set(numbers))
    if not ordered:
        return "no universe"
    return f"universe{'' if len(ordered) == 1 else 's'} {spans(ordered)}"


def listed(names: Iterable[str], most: int = 4) -> str:
    """`a, b and c`, or `a, b, c, d and 20 more`."""
    *first, last = every = list(names)
    if len(every) > most + 1:
        first, last = every[:most], f"{len(every) - most} more"
    return f"{', '.join(first)} and {last}" if first else last

"""Pixels that a command or a request names, written as a mapping writes them."""

from bridge.mapping.syntax.values import Misread, ranges

MOST_RANGES = 100


def pixel_list(written: object, most: int) -> tuple[int, ...]:
    """Rising from 1 to `most`, each once. Raises ValueError, with the fix."""
    fix = "write a number from 1, a range such as 41-60, or several with commas between"
    try:
        found = ranges(str(written) if type(written) is int else written)
    except Misread:
        raise ValueError(fix) from None
    if len(found) > MOST_RANGES:
        raise ValueError(f"write at most {MOST_RANGES} ranges")
    if (last := max(max(each[0], each[-1]) for each in found)) > most:
        raise ValueError(f"write numbers from 1 to {most}: there is no pixel {last}")
    return tuple(sorted(set().union(*found)))

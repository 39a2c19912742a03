"""Waiting for a condition, so that no test has to guess how long something takes."""

import selectors
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

PATIENCE_S = 30.0  # only a failing test waits this long, so it can suit the slowest machine


def wait_until(
    condition: Callable[[], T],
    what: str | Callable[[], str] = "a condition",
    timeout_s: float = PATIENCE_S,
    interval_s: float = 0.02,
) -> T:
    """Return the first true value of `condition`. A callable `what` is asked only on failure."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout_s:g} s for {what() if callable(what) else what}")
        time.sleep(interval_s)
    return value


def readable(files, within_s=0):
    """Those that can be read. Unlike `select.select`, it takes a descriptor of any number."""
    with selectors.DefaultSelector() as selector:
        for each in files:
            selector.register(each, selectors.EVENT_READ)
        return [key.fileobj for key, _ in selector.select(within_s)]

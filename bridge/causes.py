"""One cause, one message: what many chains would each say is said once, for all of them.

Two sentences have one cause if they differ only in whom they name and in their figures.
"""

import re
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from bridge.text import listed, spans

MOST_APART = 4  # of things that are alike: so few are easier to read one by one
_FIGURE = re.compile(r"(?<![\w.])\d+(\.\d+)?")  # and not the digits of a name, such as GPIO14 or spidev1.0
_LINE = re.compile(r":\d+: ")  # after a mapping's file name
_SUBJECT = re.compile(r"^`[^`]+`(?= is )")  # a fixture's or a run's name


class Said(NamedTuple):
    """A sentence, which may name its chain as `chain NAME:`. One with no chain and no line stands alone."""

    chain: str | None
    text: str
    kind: Hashable = None  # sentences of two kinds are never joined
    line: int | None = None  # of the mapping, for one that has no chain


class Cause(NamedTuple):
    """The sentences of one cause, as one."""

    indexes: tuple[int, ...]
    chains: tuple[str, ...]
    text: str


def causes(sentences: Iterable[Said], exact: bool = False) -> list[Cause]:
    """In the order of each one's first sentence. With `exact`, other figures make another cause."""
    groups: dict[Hashable, dict[int, Said]] = {}
    for index, said in enumerate(sentences):
        words = _words(said) if exact else _FIGURE.sub("", _words(said))
        groups.setdefault((said.kind, bool(said.chain), words) if said.chain or said.line else index, {})[index] = said
    found = []
    for group in groups.values():
        if len(group) > MOST_APART or any(each.chain for each in group.values()):
            found.append(_joined(group))
        else:  # each has advice for its own line
            found += [_joined({index: said}) for index, said in group.items()]
    return sorted(found)


def chain_lines(texts: Iterable[tuple[str, str]], exact: bool = False) -> list[str]:
    """For the log: `chain NAME: text` for each chain and its text, with one line for each cause."""
    return [each.text for each in causes((Said(chain, f"chain {chain}: {text}") for chain, text in texts), exact)]


def _words(said: Said) -> str:
    return _LINE.sub("", _SUBJECT.sub("", said.text).replace(f"hain {said.chain}:", "", 1), count=1)


def _joined(group: dict[int, Said]) -> Cause:
    first, *others = group.values()
    chains, text = tuple(dict.fromkeys(each.chain for each in group.values() if each.chain)), first.text
    if len(chains) > 1:
        text = text.replace(f"hain {first.chain}:", f"hains {listed(chains)}:", 1)
    if others and not chains:
        text += f" (likewise at lines {spans(sorted({each.line or 0 for each in others}))})"
    elif any(_words(each) != _words(first) for each in others):
        text += f" (the figures are for {first.chain})"
    return Cause(tuple(group), chains, text)

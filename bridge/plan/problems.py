"""What is wrong with a mapping, where, and what to write instead."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from bridge.causes import Said, causes
from bridge.plan import limits
from bridge.text import printable

FREE_DEVICE = "\0device"  # in a message, it stands for a device that the mapping does not use yet
_PIECE = 6  # this many characters of a secret in a row are hidden, since a message may quote only a part
_MOST_CHOICES = 300  # searched for a near miss


@dataclass(frozen=True)
class Problem:
    """One error or warning, and its line in the mapping."""

    line: int | None
    message: str
    warning: bool = False
    chain: str | None = None  # its name, if this is about a chain's chips or wire, and not about the patch

    def for_json(self) -> dict[str, object]:
        return {"line": self.line, "message": self.message}

    def text(self, file: str) -> str:
        place = f"{file}:{self.line}" if self.line else file
        message = re.sub(r"(?i)(`token[^\w`])[^`]+", r"\1 ...", self.message)  # the page shows errors to anyone
        return printable(f"{place}: {'warning: ' * self.warning}{message}")


def gathered(problems: Sequence[Problem]) -> dict[Problem, list[Problem]]:
    """For people to read: one problem for each cause, at its first line, with those that it stands for."""
    said = (Said(each.chain, each.message, each.warning, each.line if each.warning else None) for each in problems)
    return {replace(problems[at[0]], message=text): [problems[each] for each in at] for at, _, text in causes(said)}


def for_editor(problems: Sequence[Problem]) -> list[dict[str, object]]:
    """Each has its own line to mark. Those of one cause share a `summary`, which is listed once."""
    summaries = {each: one.message for one, many in gathered(problems).items() if len(many) > 1 for each in many}
    return [each.for_json() | ({"summary": summaries[each]} if each in summaries else {}) for each in problems]


class MappingError(Exception):
    """A mapping is refused. Its text has a line for each cause."""

    def __init__(self, file: str, problems: Iterable[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line or 0)
        self.lines = [problem.text(file) for problem in gathered(self.problems)]
        super().__init__("\n".join(self.lines))


class Problems:
    """Collects a mapping's problems, so that one pass reports all."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.errors: dict[Problem, None] = {}
        self.warnings: dict[Problem, None] = {}
        self._repeats = 0
        self._find_secrets: Callable[[], tuple[Iterable[str], Iterable[str]]] | None = None
        self._secret_pieces: set[str] = set()
        self._secret_words: set[str] = set()
        self.free_device = ""
        self.secrets: dict[str, str] = {}  # the tokens and the password, by their keys

    def hide(self, find: Callable[[], tuple[Iterable[str], Iterable[str]]]) -> None:
        """`find` gives secrets to keep out of every message, and words, however short, to keep out of what is quoted.

        It is called for the first message, so a mapping that has none starts sooner.
        """
        self._find_secrets = find

    def error(self, line: int | None, message: str) -> None:
        if len(self.errors) >= limits.PROBLEMS:
            raise self.fatal(line, f"stopped after {limits.PROBLEMS} errors; mend those and check again")
        problem = Problem(line, self._masked(message))
        self._repeats += problem in self.errors
        self.errors[problem] = None
        if self._repeats > limits.REPEATS:
            self.raise_errors()

    def warn(self, line: int | None, message: str, chain: str | None = None) -> None:
        if len(self.warnings) < limits.PROBLEMS:
            self.warnings[Problem(line, self._masked(message), warning=True, chain=chain)] = None

    def fatal(self, line: int | None, message: str) -> MappingError:
        """An error past which nothing can be read."""
        return MappingError(self.file, [*self.errors, Problem(line, self._masked(message))])

    def _masked(self, message: str) -> str:
        def mask(word: re.Match[str]) -> str:
            if self._secret_pieces.isdisjoint(_pieces(word[0])):
                return word[0]
            return "`" * word[0].startswith("`") + "..." + "".join(re.findall("`?[;,?]?$", word[0]))

        def mask_quoted(quote: re.Match[str]) -> str:
            words = re.findall(r"[^\W_]+", quote[0].casefold())
            cut_short = quote[0].endswith("...`") and words and any(s.startswith(words[-1]) for s in self._secret_words)
            return "`...`" if cut_short or not self._secret_words.isdisjoint(words) else quote[0]

        if self._find_secrets:
            (secrets, short), self._find_secrets = self._find_secrets(), None
            self._secret_words.update(word.casefold() for word in short)
            self._secret_pieces.update(piece for secret in secrets for piece in _pieces(secret))
        message = re.sub(r"`.*?`(?![^\s;,?.:)])", mask_quoted, message) if self._secret_words else message
        message = message.replace(FREE_DEVICE, self.free_device)
        return re.sub(r"\S+", mask, message) if self._secret_pieces else message

    def raise_errors(self) -> None:
        if self.errors:
            raise MappingError(self.file, self.errors)


def _pieces(word: str) -> list[str]:
    word = word.casefold().replace("-", "_")  # as keys are folded
    return [word[at : at + _PIECE] for at in range(len(word) - _PIECE + 1)]


def quoted(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a block of keys"
    text = str(value)
    return f"`{text if len(text) <= 40 else text[:40] + '...'}`"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The one choice that `word` mistypes or cuts short."""
    by_letters = {letters_of(choice): choice for choice in itertools.islice(choices, _MOST_CHOICES)}
    word = letters_of(word)
    for slips in range(2 + (len(word) > 6)):
        if near := [choice for letters, choice in by_letters.items() if _mistypes(word, letters, slips)]:
            break
    else:
        near = [choice for letters, choice in by_letters.items() if len(word) > 2 and letters.startswith(word)]
    return near[0] if len(near) == 1 else None


def letters_of(word: str) -> str:
    return re.sub(r"[\W_]", "", word[:100].casefold())


def _mistypes(word: str, right: str, slips: int, begun: bool = False) -> bool:
    """Whether `slips` missing, added, wrong or swapped letters explain it. Another first letter makes another word."""
    if word == right or not slips or abs(len(word) - len(right)) > slips:
        return word == right
    if word[:1] == right[:1]:
        return _mistypes(word[1:], right[1:], slips, True)
    mended = [(word[2:], right[2:])] * (word[1::-1] == right[:2])
    mended += [(word[1:], right), (word, right[1:]), (word[1:], right[1:])] * begun
    return any(_mistypes(one, other, slips - 1, True) for one, other in mended)


def suggestion(word: str, choices: Iterable[str]) -> str:
    choices = list(itertools.islice(choices, _MOST_CHOICES))
    near = nearest(word, choices)
    return f"did you mean `{near}`?" if near else f"write one of {', '.join(choices[:40])}"

"""What every block of a mapping has: described keys, their lines, and a way to report one that is wrong."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field

from bridge.mapping.syntax.values import whole
from bridge.plan.problems import Problems

Port = Annotated[int, *whole(1, 65535)]


def key(description: str, default: Any = None) -> Any:
    return Field(default, description=description)


class Section(BaseModel):
    """Every key has a default, so that a section with a mistake in it can still be checked further."""

    model_config = ConfigDict(defer_build=True)

    # `read_from` sets these on each section. pydantic's private attributes would be too slow: every run reads them.
    key_lines: ClassVar[dict[str, int]] = {}
    wrong_keys: ClassVar[frozenset[str]] = frozenset()
    problems: ClassVar[Problems]

    def read_from(self, lines: dict[str, int], wrong: frozenset[str], problems: Problems) -> Self:
        vars(self).update(key_lines=lines, wrong_keys=wrong, problems=problems)
        return self

    def line(self, name: str = "") -> int:
        """The key's line, or the section's."""
        return self.key_lines.get(name) or self.key_lines.get("", 1)

    def failed(self, *names: str) -> bool:
        """Whether one of these keys was written but has been reported as wrong."""
        return not self.wrong_keys.isdisjoint(names)

    def error(self, name: str, message: str) -> None:
        """At the key's line, or with "" at the section's."""
        self.problems.error(self.line(name), message)

    def warn(self, name: str, message: str) -> None:
        self.problems.warn(self.line(name), message)


class Switch(Section):
    """A section that `true` or `false` may stand for."""


def requires(*names: str) -> ConfigDict:
    return ConfigDict(json_schema_extra={"required": list(names)})

"""Reading a mapping: bytes, text, tree, model, plan."""

from pathlib import Path

from bridge.mapping.compile.compiler import compile_plan
from bridge.mapping.keys.model import Mapping
from bridge.mapping.keys.secrets import possible_passwords, possible_tokens, secrets_of
from bridge.mapping.keys.validate import read_section
from bridge.mapping.syntax.spelling import clean_text
from bridge.mapping.syntax.tree import Block, read_tree
from bridge.plan import limits
from bridge.plan.pins import free_device
from bridge.plan.plan import Plan
from bridge.plan.problems import Problems


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        fix = "check the path, or start one with `pixelbridge init`"
        if isinstance(error, PermissionError):
            fix = "let this user read it"
        raise Problems(str(path)).fatal(None, f"cannot read the file: {error.strerror}; {fix}") from None


def parse_mapping(content: bytes, file: str) -> Plan:
    """Raises MappingError with every mistake that can be found."""
    mapping = read_mapping(content, file)
    return compile_plan(mapping, mapping.problems)


def read_mapping(content: bytes, file: str) -> Mapping:
    """Its keys, with their mistakes in `problems`. Raises MappingError only if no key can be read."""
    problems = Problems(file)
    text = clean_text(content, problems)
    problems.hide(lambda: (possible_tokens(text), possible_passwords(text)))
    problems.free_device = free_device(text)
    tree = read_tree(text, problems)
    if not isinstance(tree, Block):
        what = "the file is empty" if tree is None else "this is not a mapping"
        sheet = "" if tree is None else ". To make a mapping from a spreadsheet, use `pixelbridge import`"
        raise problems.fatal(1, f"{what}; start with `chains:` and list the chains below it{sheet}")
    problems.secrets = secrets_of(tree)
    return read_section(Mapping, tree, problems)


def load_mapping(path: Path) -> Plan:
    return parse_mapping(read_file(path), str(path))

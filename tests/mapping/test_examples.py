"""Every mapping that the project shows to its users loads."""

import re
from pathlib import Path

import pytest

from bridge.board.board import BOARDS
from bridge.chips.catalogue import BY_NAME
from bridge.mapping.load import load_mapping
from bridge.output.show import prepare
from tests.support.mappings import load, one_chain

ROOT = Path(__file__).parents[2]
FIRST_FIVE = {BY_NAME[name] for name in ("TC26703", "TC1903A", "MBC7600", "TC16714", "TM1826")}
EXAMPLES = [
    pytest.param(match[1], id=f"{page.name}:{match.string.count(chr(10), 0, match.start()) + 1}")
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    for match in re.finditer(r"^```ya?ml\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
]


@pytest.mark.parametrize("path", sorted(ROOT.glob("mappings/*.yaml")), ids=lambda path: path.name)
def test_an_example_file_runs_on_a_pi_5_with_no_warning(path):
    show = prepare(load_mapping(path), BOARDS["pi5"])
    assert (show.refusals, show.warnings) == ([], [])


def test_the_facade_runs_on_a_pi_4_too():
    show = prepare(load_mapping(ROOT / "mappings/facade.yaml"), BOARDS["pi4"])
    assert (show.refusals, show.warnings, len(show.devices)) == ([], [], 24)


def test_each_of_the_first_five_chips_has_an_example_and_a_place_in_the_mixed_show():
    for chip in FIRST_FIVE:
        assert load_mapping(ROOT / f"mappings/{chip.name.lower()}.yaml").chains[0].chip == chip
    assert {chain.chip for chain in load_mapping(ROOT / "mappings/foyer.yaml").chains} == FIRST_FIVE


@pytest.mark.parametrize("text", EXAMPLES)
def test_an_example_in_the_docs_loads_with_no_warning(text):
    show = prepare(load(text if "chains:" in text else one_chain("", above=text)), BOARDS["pi5"])
    assert (show.refusals, show.plan.warnings) == ([], ())

"""After any revisions of a sheet, the patch is that of a fresh import, and each run still has what was added to it."""

import random

import pytest

from bridge.formats.revisions.into import take_into
from bridge.formats.revisions.lineup import Choices
from tests.support.mappings import load
from tests.support.sheets import drafted, imported

START = """# kept
chains:
  - name: c0
    chip: TC1903A
    device: GPIO4
    pixels: 8
    power_limit: 3 A  # kept
    patch:
      - {name: anchor, pixels: 1-4, gamma: 2}  # kept
      - {name: r0, pixels: 5-8}
"""


def revise(rng, rows, number):
    """The first row stays, in a chain that may be renamed."""
    row, chains = rng.choice(rows), sorted({each["Chain"] for each in rows})
    match rng.randrange(7):
        case 0:
            row["Pixels"] = rng.choice([4, 30, 200])
        case 1:
            column = rng.choice(list(BLANK))
            row[column] = rng.choice(BLANK[column])
        case 2 | 3:
            chain = rng.choice([*chains, f"c{number}"])
            rows.insert(
                rng.randint(1, len(rows)),
                dict.fromkeys(row, "") | {"Chain": chain, "Fixture": f"r{number}", "Pixels": 10},
            )
        case 4 if row is not rows[0]:
            rows.remove(row)
        case 5 if row is not rows[0]:
            row["Chain"] = rng.choice(chains)
        case 6:
            for each in [each for each in rows if each["Chain"] == row["Chain"]]:
                each["Chain"] = f"c{number}"


BLANK = {"Reversed": ["", "yes"], "Quantity": ["", 2], "Channels": ["", "RGB", "GRB16"], "Universe": ["", "", 40, 50]}


def give_chip(draft):
    for chain in draft.chains:
        chain.keys["chip"] = "TC1903A"


def patch(plan):
    return {each.name: (each.chain, each.pixels.tolist(), each.numbers.tolist()) for each in plan.fixtures}


@pytest.mark.parametrize("seed", range(6))
def test_revision_after_revision(seed, tmp_path):
    rng, content = random.Random(seed), START.encode()
    rows = [{"Chain": "c0", "Fixture": name, "Pixels": 4, **dict.fromkeys(BLANK, "")} for name in ("anchor", "r0")]
    for revision in range(1, 6):
        for step in range(3):
            revise(rng, rows, revision * 3 + step)
        sheet = "\n".join(",".join(map(str, each)) for each in [rows[0].keys(), *(row.values() for row in rows)])
        content = take_into(content, "show.yaml", drafted(tmp_path, sheet), Choices(give_chip)).content
        plan = load(content)
        assert patch(plan) == patch(imported(tmp_path, sheet)), sheet
        assert take_into(content, "show.yaml", drafted(tmp_path, sheet), Choices(give_chip)).content == content
        anchor = plan.fixtures[0]
        assert plan.chains[0].run_grade.gamma[anchor.pixels].min() == 2
        assert content.count(b"# kept") >= 2

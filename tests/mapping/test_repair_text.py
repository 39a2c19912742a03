"""A repair goes into a mapping of any style, and all else stays."""

import random

import pytest

from bridge.mapping.load import parse_mapping
from bridge.mapping.repair_text import with_repair
from bridge.plan.repairs import Repair

KEYS = "name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 20"
BLOCK = "chains:\n  - " + KEYS.replace(", ", "\n    ") + "  # counted\n"
OTHER = "  - {name: rail, chip: TC1903A, device: /dev/spidev1.0, pixels: 20}\n"
HEIR = "  - {<<: *bar, name: rail, device: /dev/spidev1.0"
CUT, ENTRY = Repair("removed", 0, (4, 5, 6)), "{removed: 5-7}"
# What is added stands between « and ».
STYLES = {
    "none yet": f"{BLOCK}«    repairs:\n      - @\n»  # by the door\n{OTHER}",
    "with a patch": f"{BLOCK}«    repairs:\n      - @\n»    patch:\n      - {{pixels: 1-20}}\nname: Café\n",
    "no last newline": f"{BLOCK.rstrip()}«\n    repairs:\n      - @»",
    "empty": f"{BLOCK}    Repairs:  # none\n«      - @\n»    universe: 3\n",
    "empty and first": f"{BLOCK}".replace("- name", "- repairs:\n«      - @\n»    name"),
    "block": f"{BLOCK}    repairs:\n      - removed: 1  # May\n        # by Jo\n«      - @\n»{OTHER}",
    "not indented": f"{BLOCK}    repairs:\n    - {{removed: 1}}\n«    - @\n»",
    "anchored": f"{BLOCK}    repairs: &ours\n      -\n        removed: 1\n«      - @\n»",
    "flow on lines": f"{BLOCK}    repairs: [\n      {{removed: 1}},  # May\n«      @,\n»    ]\n",
    "flow chain": f"chains:\n{OTHER}  - {{{KEYS}«, repairs: [@]»}}  # bar\n",
    "a template for another": f"chains:\n  - &bar {{{KEYS}«, repairs: [@]»}}\n{HEIR}«, repairs: []»}}\n",
}


@pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)
@pytest.mark.parametrize(("start", "end"), [("", "\n"), ("\ufeff", "\r\n")], ids=["LF", "CRLF"])
def test_only_the_repair_is_added_and_only_once(style, start, end):
    parts = (start + style).replace("@", ENTRY).replace("\n", end).replace("»", "«").split("«")
    before, after = "".join(parts[::2]).encode(), "".join(parts).encode()
    assert with_repair(before, "bar", CUT) == after
    assert with_repair(after, "bar", CUT) == after
    assert [chain.name for chain in parse_mapping(after, "").chains if CUT in chain.repairs] == ["bar"]


@pytest.mark.parametrize(
    ("before", "repair", "after"),
    [
        ("\n      - {removed: 6}", CUT, "\n      - {removed: 6}\n      - {removed: [5, 7]}"),
        (" [{inserted: 2, after: 9}]", Repair("inserted", 0, inserted=3, after=9), " [{inserted: 3, after: 9}]"),
        (" [{inserted: 2, after: 9}, {removed: 1}]", Repair("inserted", 0, after=9), " [{removed: 1}]"),
        (
            "\n      - {pixels: 1-9, order: GRB}",
            Repair("replaced", 0, (4,), brightness=0.8),
            "\n      - {pixels: [1-4, 6-9], order: GRB}\n      - {pixels: 5, brightness: 80%}",
        ),
        (
            "\n      - pixels: 5  # May\n        order: GRB  # from Jo",
            Repair("replaced", 0, (4, 5), order="BGR"),
            "\n      - pixels: 5-6  # May\n        order: BGR  # from Jo",
        ),
    ],
)
def test_a_repair_takes_the_place_of_an_earlier_one_at_its_pixels(before, repair, after):
    assert with_repair(f"{BLOCK}    repairs:{before}\n".encode(), "bar", repair).decode() == (
        f"{BLOCK}    repairs:{after}\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        f"x-t: &t {{repairs: [removed: 1]}}\nchains:\n  - {{<<: *t, {KEYS}}}\n{OTHER.replace('{', '{<<: *t, ')}",
        f"chains:\n  - &bar {{{KEYS}, repairs: [removed: 1]}}\n{HEIR}}}\n",
        f"{BLOCK}    repairs: &both [removed: 1]\n{OTHER.replace('}', ', repairs: *both}')}",
    ],
    ids=["a template's", "merged", "an alias"],
)
def test_a_list_that_two_chains_share_changes_for_one(text):
    chains = parse_mapping(with_repair(text.encode(), "bar", CUT), "").chains
    assert [chain.wire.pixels for chain in chains] == [16, 19]


@pytest.mark.parametrize("seed", range(6))
def test_after_any_series_of_repairs_the_mapping_says_what_hangs_there(seed):
    dice, text = random.Random(seed), (BLOCK if seed % 2 else f"chains: [{{{KEYS}}}]").encode()
    orders, extra = dict.fromkeys(range(20)), {}
    for _ in range(10):
        at = dice.randrange(len(orders))
        piece, kind = tuple(orders)[at : at + dice.randint(1, 6)], dice.choice(["removed", "inserted", "replaced"])
        if kind == "removed":
            repair = Repair(kind, 0, piece[:1])
            del orders[piece[0]]
        elif kind == "inserted":
            repair = Repair(kind, 0, inserted=dice.randrange(3), after=at % 2)
            extra[repair.after] = repair.inserted
        else:
            repair = Repair(kind, 0, piece, order=dice.choice(["GRB", "BGR", None]))
            orders.update(dict.fromkeys(piece, repair.order))
        chain = parse_mapping(text := with_repair(text, "bar", repair), "").chains[0]
        written = {pixel: each.order for each in chain.repairs if each.order for pixel in each.pixels}
        assert {pixel: written.get(pixel) for pixel in chain.wire.built.tolist() if pixel >= 0} == orders
        assert chain.wire.pixels == len(orders) + sum(extra.values())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"chains:\n{OTHER}", "no chain `bar`"),
        (BLOCK + "    univers: 1\n", "mend that first"),
    ],
)
def test_a_wrong_chain_or_mapping_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        with_repair(text.encode(), "bar", CUT)

"""A mapping's text is changed in any of YAML's styles, and PyYAML reads back what was wanted."""

import random
import re

import pytest
import yaml

from bridge.mapping.editable import Keys, read_editable
from bridge.mapping.rewrite import dressed, rewrite, without_aliases
from bridge.mapping.text_edit import text_of

STYLES = {
    "block": """# top
name: x  # named
chains:   # all
  # first
  - name: a  # c1
    pixels: 4
    # c2
    patch:
      - {name: r, pixels: 1-2}  # c3
      # c4
      - name: s
        pixels: 3-4  # c5
          # c6

  - name: b
    matrix:
      width: 2  # c7
      height: 2
    pixels: 4
# c8
idle: y
""",
    "dashes at the margin": """chains:
- name: a
  patch:
  - name: r
  -   name: s  # c1
      pixels: 1
-
  name: b""",
    "flow": """chains: [  # c1
  {name: a, pixels: 4, patch: [{name: r}, {name: s, pixels: [1, 3]}]},  # c2
  # c3
  {name: b,  # c4, with a comma
   pixels: 4},
  # c5
]
""",
    "json": '{"chains": [{"name": "a", "patch": [{"name": "r", "pixels": "1-2"}]}, {"name": "b", "pixels": 4}]}',
    "templates": """x-run: &run {name: r, pixels: 1}
x-runs: &runs
  - {name: s}  # c1
x-bay: &bay
  pixels: 4  # c2
  patch: *runs
chains:
  - {<<: *bay, name: a}
  - <<: [*bay]
    name: b
  - name: >-
      c
    patch: [*run, {<<: *run, name: t}]
""",
    "anchors on chains": """chains:
  - &one
    name: a
    patch: &runs
      - {name: r}
  - {<<: *one, name: b}
  - {name: c, patch: *runs}
""",
}
NAMES = ["plain", "null", "a: b # c", "Bühne", '"', "1-4", "- x", "{"]


def read(text):
    def strings(value):
        if isinstance(value, dict):
            return {key.replace("-", "_"): strings(each) for key, each in value.items()}
        return [strings(each) for each in value] if isinstance(value, list) else str(value)

    return strings(yaml.safe_load(text))


def change(rng, root):
    """Returns whether anything was taken out."""
    chain = rng.choice(chains := root["chains"])
    entries = rng.choice([chains, chain.get("patch") or chains])
    keys, what = rng.choice(entries), rng.randrange(7)
    if what == 0:
        keys[rng.choice(["name", "pixels", "order"])] = rng.choice(NAMES)
    elif what == 1 and len(keys) > 1:
        return keys.pop(rng.choice(list(keys))) is not None
    elif what == 2:
        rng.shuffle(entries)
    elif what == 3 and len(entries) > 1:
        return entries.pop(rng.randrange(len(entries))) is not None
    elif what == 4:
        fresh = read_editable("chains:\n  - name: new\n    patch:\n      - {name: n}\n")["chains"][0]
        entries.insert(rng.randint(0, len(entries)), fresh if entries is chains else fresh["patch"][0])
    elif what == 5 and entries is not chains and len(entries) > 1:
        rng.choice(chains).setdefault("patch", []).append(entries.pop())
    elif what == 6:
        rng.choice([root, keys])["at"] = rng.choice([["1", "2"], Keys({"x": "1"})])
    return False


@pytest.mark.parametrize("style", STYLES)
def test_any_change_reads_back_and_no_comment_is_lost_unless_its_entry_goes(style):
    text = without_aliases(STYLES[style], {"chains"})
    assert (rewrite(read_editable(text)), read(text)) == (text, read(STYLES[style]))
    for seed in range(120):
        rng, root = random.Random(seed), read_editable(text)
        cut = [change(rng, root) for _ in range(rng.randint(1, 4))]
        assert read(new := rewrite(root)) == root, (seed, new)
        assert any(cut) or set(re.findall(r"# c\d", new)) == set(re.findall(r"# c\d", text)), (seed, new)


def test_a_list_of_ranges_inside_braces_is_one_value():
    root = read_editable("chains: [{pixels: 1-4, 9, name: a}]")
    root["chains"][0]["pixels"] = "1-5"
    assert rewrite(root) == "chains: [{pixels: 1-5, name: a}]"


@pytest.mark.parametrize(("encoding", "mark"), [("utf-8", ""), ("utf-8-sig", "\ufeff"), ("cp1252", ""), ("utf-16", "")])
def test_lines_stay_as_they_were_typed(encoding, mark):
    typed = "# Café\r\nname:\u00a0“Bühne”\r\nchains:\r\n  - {pixels: 4}\r\n"
    root = read_editable(text_of(content := typed.encode(encoding)))
    root["chains"][0]["pixels"] = "5"
    assert dressed(rewrite(root), content) == (mark + typed.replace("4", "5")).encode()

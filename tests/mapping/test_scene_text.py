"""A new scene goes into a mapping of any style, and all else stays. PyYAML's own loader says what the result means."""

import pytest
import yaml

from bridge.mapping.load import parse_mapping
from bridge.mapping.scene_text import Colour, NewScene, with_scene

CHAIN = "{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 3}"
CHAINS = f"chains:\n  - {CHAIN}  # by the door\n"
NEW, ENTRY = NewScene("late", "wave", {}), "late: {look: wave}"
# What is added stands between « and ».
STYLES = {
    "none yet": f"# a bar\n{CHAINS}«scenes:\n  @\n»\n# the end\n",
    "no last newline": f"{CHAINS.rstrip()}«\nscenes:\n  @»",
    "block": f"scenes:  # ours\n    a:\n      look: off  # dark\n      # fade: 2\n«    @\n»\n# wiring\n{CHAINS}",
    "block last": f"{CHAINS}Scenes:\n  a: {{look: off}}«\n  @»",
    "empty": f"scenes:  # later\n«  @\n»{CHAINS}",
    "empty last": f"{CHAINS}scenes:«\n  @»",
    "empty braces": f"scenes: {{«@»}}  # later\n{CHAINS}",
    "flow": f"'scenes': {{café: {{look: off}}«, @» }} # 1\n{CHAINS}",
    "flow with a comma": f"scenes: {{a: {{look: off}}«, @»,}}\n{CHAINS}",
    "flow on lines": f"scenes: {{\n  a: {{look: off}}«,»  # dark, {{\n«  @\n»}}\n{CHAINS}",
    "flow on lines with commas": f"scenes: {{\n  a: {{look: off}},  # dark\n«  @,\n»}}\n{CHAINS}",
    "commas first": f"scenes: {{\n  a: {{look: off}}«, @»\n  ,\n}}\n{CHAINS}",
    "all flow": f"{{name: Café, chains: [{CHAIN}]«, scenes: {{@}}»}}",
    "all flow and empty": f"{{scenes:« {{@}}» , chains: [{CHAIN}]}}",
    "indented": f"---\n  chains: [{CHAIN}]\n«  scenes:\n    @\n»...\n",
    "alias last": f"scenes:\n  a: &a {{look: off}}\n  b: *a\n«  @\n»{CHAINS}",
    "anchored": f"scenes: &all\n  &k a: {{look: off}}\n«  @\n»{CHAINS}",
    "an alias": f"x_scenes: &s\n  a: {{look: off}}\n«  @\n»scenes: *s\n{CHAINS}",
    "merged": f"x_base: &base\n  scenes:\n    a: {{look: off}}\n«    @\n»<<: [*base]\n{CHAINS}",
    "text last": f"{CHAINS}x_notes: |\n  one\n  # two\n«scenes:\n  @\n»",
    "list last": f"chains:\n- {CHAIN}\n«scenes:\n  @\n»",
}


def before_and_after(style):
    parts = style.replace("@", ENTRY).replace("»", "«").split("«")
    return "".join(parts[::2]), "".join(parts)


@pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)
@pytest.mark.parametrize(("start", "end"), [("", "\n"), ("\ufeff", "\r\n"), ("", "\r")], ids=["LF", "CRLF", "CR"])
def test_only_the_scene_is_added(style, start, end):
    before, after = ((start + each.replace("\n", end)).encode() for each in before_and_after(style))
    assert with_scene(before, NEW) == after
    assert list(parse_mapping(after, "").scenes)[-1] == "late"


@pytest.mark.parametrize("nothing", ["~", "null"])
def test_a_written_nothing_gives_way(nothing):
    after = with_scene(f"scenes: {nothing}  # later\n{CHAINS}".encode(), NEW)
    assert after.decode() == f"scenes:  # later\n  {ENTRY}\n{CHAINS}"


@pytest.mark.parametrize(
    ("name", "encoding"), [("a\u200bb", "utf-8"), ("“Jo's”", "utf-8"), ("café", "cp1252"), ("さくら", "cp932")]
)
def test_odd_characters_on_the_same_line_stay(name, encoding):
    before = f"scenes: {{{name}: {{look: off}}}}  # {name}\n{CHAINS}"
    written = "thé" if encoding == "utf-8" else r'"th\u00e9"'
    after = before.replace("}}", f"}}, {written}: {{look: wave}}}}")
    assert with_scene(before.encode(encoding), NEW._replace(name="thé")) == after.encode(encoding)


NAMES = ["no", "null", "~", "010", "1.5", "12:30", "2026-01-01", "a: b", "a, b", "#1", "a #1", "*x", "&x", "!x", "- x"]
NAMES += ["Jo's", 'the "big" one', "“curly”", "a\\n", "{a}", "[a]", "%", "a  b", "Süd 🎉", "=", "x" * 100, "off"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("style", ["none yet", "all flow"])
def test_a_name_stays_text(name, style):
    after = with_scene(before_and_after(STYLES[style])[0].encode(), NewScene(name, Colour("#102030"), {}))
    assert list(yaml.safe_load(after)["scenes"]) == list(parse_mapping(after, "").scenes) == [name]


def test_each_colour_becomes_one_look_with_a_free_name():
    red, runs = Colour("#ff0000"), "patch: [{name: '1', pixels: 1}, {name: 'on', pixels: 2}, {name: c, pixels: 3}]"
    before = f"looks:\n  Late-Colour: {{colour: blue}}\n{CHAINS.replace('3}', f'3, {runs}}}')}"
    after = with_scene(before.encode(), NewScene("late", red, {"1": "off", "on": Colour("#00ff00"), "c": red}, 40, 0))
    assert yaml.safe_load(after) == yaml.safe_load(before) | {
        "looks": {
            "Late-Colour": {"colour": "blue"},
            "late colour 2": {"colour": "#ff0000"},
            "late colour 3": {"colour": "#00ff00"},
        },
        "scenes": {
            "late": {
                "look": "late colour 2",
                "looks": {"1": False, "on": "late colour 3", "c": "late colour 2"},
                "level": "40%",
                "fade": "0 s",
            }
        },
    }
    scene = parse_mapping(after, "").scenes["late"]
    assert (scene.level, scene.fade_s) == (0.4, 0)


@pytest.mark.parametrize(
    ("text", "name", "why"),
    [
        (f"scenes: {{Late-Night: {{look: off}}}}\n{CHAINS}", "late night", "already a scene `Late-Night`"),
        ("chains: [", "late", "mend that first"),
        (f"scenes: &both {{}}\nlooks: *both\n{CHAINS}", "late", "without changing other keys"),
        (CHAINS, "<<", "choose another name"),
    ],
)
def test_what_would_change_anything_else_is_refused(text, name, why):
    with pytest.raises(ValueError, match=why):
        with_scene(text.encode(), NEW._replace(name=name))

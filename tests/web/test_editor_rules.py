"""The editor's merge, line ends and completion, called in Chromium. What they must give is built apart from them."""

import json
import random
import shutil
from pathlib import Path

import pytest
import yaml
from playwright.sync_api import sync_playwright

from bridge.web.files import STATIC
from bridge.web.mapping import _schema
from tests.support.browser import QUICKEST, QUIET
from tests.support.needs import need

MAPPINGS = sorted((Path(__file__).parents[1] / "released" / "7560f63" / "mappings").glob("*.yaml"))
COMPLETE = """async ([schema, before, after]) => {
    const { placeAt } = await import("./editor/yaml.js");
    const { suggestions } = await import("./editor/schema.js");
    const place = placeAt(before + after, before.length);
    return place ? suggestions(JSON.parse(schema), place, before + after).map(({ insert }) => insert) : [];
}"""


@pytest.fixture(scope="module")
def page():
    """Every request is answered from the folder, so nothing is sent anywhere."""
    need("chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which(QUICKEST), args=QUIET).new_page()
        page.route("**/*", lambda route: route.fulfill(body="", content_type="text/html"))
        page.route("**/*.js", lambda route: route.fulfill(path=STATIC / route.request.url.split("/", 3)[3]))
        page.goto("http://127.0.0.1/")
        yield page


def call(page, module, function, cases):
    script = f"""async cases => {{
        const module = await import("./editor/{module}.js");
        return JSON.stringify(JSON.parse(cases).map(each => module.{function}(...each)));
    }}"""
    return json.loads(page.evaluate(script, json.dumps(cases)))


def longest_common(a, b):
    row = [0] * (len(b) + 1)
    for line in a:
        before = row[:]
        for j, other in enumerate(b):
            row[j + 1] = before[j] + 1 if line == other else max(before[j + 1], row[j])
    return row[-1]


def test_changes_are_right_and_as_few_as_can_be(page):
    rng = random.Random(1)
    cases = [[rng.choices("abc", k=rng.randrange(12)) for _ in "ab"] for _ in range(2000)]
    for (a, b), edits in zip(cases, call(page, "diff", "changes", cases), strict=True):
        made = a[:]
        for edit in reversed(edits):
            made[edit["from"] : edit["to"]] = edit["lines"]
        assert made == b
        assert len(a) - sum(edit["to"] - edit["from"] for edit in edits) == longest_common(a, b)


def test_a_merge_loses_no_new_line_and_brings_no_deleted_one_back(page):
    rng = random.Random(2)
    base = [f"line {number}" for number in range(12)]

    def edited(side):
        choices = ([[line], [], [f"{side} {line}"], [line, f"{side} {line}"]] for line in base)
        return [line for each in choices for line in rng.choices(each, [12, 1, 1, 1])[0]]

    cases = [[base, edited("mine"), edited("theirs")] for _ in range(1000)]
    clean = 0
    for (_, mine, theirs), parts in zip(cases, call(page, "diff", "merge", cases), strict=True):
        for side, lines in ("mine", mine), ("theirs", theirs):
            chosen = [line for part in parts for line in part.get("lines", part.get(side))]
            assert [line for line in chosen if line.startswith(side)] == [line for line in lines if line not in base]
            assert set(mine) & set(theirs) <= set(chosen)
            assert set(chosen) & set(base) <= set(lines)
        clean += all("lines" in part for part in parts)
    assert 300 < clean < 900


@pytest.mark.parametrize(
    ("mine", "theirs", "merged"),
    [
        ("aXcd", "abYd", "aXYd"),  # neighbours, each rewritten in place
        ("aXcd", "aXcd", "aXcd"),
        ("Xabcd", "abcdY", "XabcdY"),
        ("aXcd", "aYcd", None),
        ("abXcd", "abYcd", None),
        ("abcXd", "ad", None),  # a key added to a chain that the other has deleted
    ],
)
def test_which_edits_overlap(page, mine, theirs, merged):
    [parts] = call(page, "diff", "merge", [[list("abcd"), list(mine), list(theirs)]])
    clean = all("lines" in part for part in parts)
    assert ("".join(line for part in parts for line in part["lines"]) if clean else None) == merged


def test_untouched_lines_keep_their_ends(page):
    cases = {
        ("a\nX\nc\n", "\ufeffa\r\nb\r\nc\r\n"): "\ufeffa\r\nX\r\nc\r\n",
        ("X\na\nb\nc\nd", "a\r\nb\nc\r\nd"): "X\r\na\r\nb\nc\r\nd",
        ("a\nb\n", "a"): "a\nb\n",
        ("a\nc", "a\rb\rc"): "a\rc",
    }
    assert call(page, "file", "dressed", list(cases)) == list(cases.values())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cha|", ["chains: "]),
        ("chains:\n- name: a\n  dev|", ["device: "]),
        ("chains:\n  - dev|\n", ["device: "]),
        ("chains:\n  - dev|\n    device: x", []),
        ("chains:\n  - device: x\n  - dev|ise: y", ["device"]),
        ("chains:\n  - patch:\n      - {pixels: 1}\n    power|", ["power_limit: "]),
        ("chains:\n  - patch:\n      - {pixels: 1, power|}", []),
        ("chains:\n  - {name: 'a, b: {',\n     matrix: {along: |}}", ["rows", "columns"]),
        ("chains: [{chip: ws280|", ["WS2801"]),
        ("inputs: {sacn: {\nsched|", ["schedule: "]),
        ("looks:\n  sea:\n    effect: ra|", ["rainbow"]),
        ("looks:\n  sea: {colour: |}", ['"#ff8c28"', *"red green blue yellow cyan magenta white black".split()]),  # noqa: SIM905
        ("chains:\n  - control: {looks: [fade, s|]}\nlooks: {sea: {}}", ["sea", "sparkle"]),
        ("presets: {'a, b': 1}\nchains:\n  - current_select:\n      presets:\n        - |", ['"a, b"']),
        ("chains:\n  - name: bar\n    patch: [{name: bay}]\nschedule:\n  - chains: [b|]", ["bar"]),
        ("chip_types:\n  mine: {}\nchains:\n  - chip: mi|", ["mine"]),
        ("relay:\n  set|", ["settle: "]),
        ("relay:\n  - off|", ["off_after: "]),
        ("relay: [{pin: GPIO3}, {active: |}]", ["high", "low"]),
        ("output_enable: {|}", ["pin: ", "active: ", "node: "]),
        ("output_enable:\n  - pin: GPIO2\n    |", ["active: ", "node: "]),
        ("output_enable: {pin: GPIO27|}", ["GPIO27"]),
        ("relay: {pin: GPIO2|}\nchains: [device: gpio20, device: BCM21]", [f"GPIO{n}" for n in (2, *range(22, 28))]),
        ("relay: {pin: GPIO2}  # pin: GPIO21\nchains: [{device: GPIO2|}]", [f"GPIO{n}" for n in range(20, 28)]),
        ("relay: [{pin: GPIO4}]\nchains: [{device: GPIO4|}]", []),
        ("chains: [{device: /dev/spidev0.0}]\nrelay: {pin: GPIO9|}", []),  # SPI0's MISO
        ("chains: [{device: GPIO20}, {device: /dev/spidev1|}]", []),  # SPI1's MOSI
        ("chains: [{device: GPIO22}, {device: /dev/spidev1|}]", ["/dev/spidev1.0"]),
        ("# cha|", []),
        ("constructor:\n  |", []),
    ],
)
def test_completion_knows_where_the_cursor_is(page, text, expected):
    assert page.evaluate(COMPLETE, [_schema().decode(), *text.split("|")]) == expected


def test_the_place_of_every_key_is_the_one_that_pyyaml_finds(page):
    def keys(node, path):
        if isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                yield key.end_mark.index, path
                if value.start_mark.index > key.start_mark.index:  # else it is an alias
                    yield from keys(value, [*path, key.value])
        elif isinstance(node, yaml.SequenceNode):
            for item in node.value:
                yield from keys(item, [*path, 0])

    texts = [path.read_text() for path in MAPPINGS]
    texts += [yaml.dump(yaml.safe_load(text), default_flow_style=flow) for text in texts for flow in (True, False)]
    found = [(text, offset, path) for text in texts for offset, path in keys(yaml.compose(text), [])]
    places = call(page, "yaml", "placeAt", [[text, offset] for text, offset, _ in found])
    assert len(found) > 500
    assert [place["keyOf"] for place in places] == [path for _, _, path in found]

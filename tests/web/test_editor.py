"""The Mapping view in headless Chromium, against the installed bridge."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import PATIENCE_S, wait_until

EVIL = "<img src=x onerror=document.title=1>"
TOKEN = "correct-horse-battery"
WEB = f"web: {{token: {TOKEN}, edit: true}}\n"
SHOW = f"""# The café's foyer
{WEB}looks:
  warm: {{colour: "#ff8c28"}}
chains:
  - name: cove
    chip: TC1903A
    device: /dev/spidev0.0
    pixels: 2   # over the door
    universe: 7
    power_limit: 2 A
  - {{name: rail, chip: TC16714, device: /dev/spidev1.0, pixels: 10, universe: 2, current: 10}}
"""
expect.set_options(timeout=PATIENCE_S * 1000)


class Editor:
    """One browser, with the Mapping view open."""

    def __init__(self, page):
        self.page, self.text = page, page.get_by_label("Mapping text")
        self.problems, self.options = page.locator("#mapping-problems"), page.get_by_role("option").locator("code")

    def unlock(self):
        self.page.get_by_label("Token", exact=True).fill(TOKEN)
        self.page.keyboard.press("Enter")
        expect(self.page.locator("#mapping-verdict")).to_have_text(re.compile("error|warning"))
        self.select("chains")
        expect(self.page.locator("#mapping-help code")).to_have_text("chains")  # so the schema has come
        return self

    def select(self, old):
        self.text.evaluate(
            """(area, old) => {
                const at = area.value.indexOf(old);
                if (at < 0) throw new Error(`the text has no ${old}`);
                area.focus();
                area.setSelectionRange(at, at + old.length);
            }""",
            old,
        )

    def type_after(self, old, keys):
        self.select(old)
        self.page.keyboard.press("ArrowRight")
        for index, part in enumerate(keys.split("\t")):
            if index:
                self.page.keyboard.press("Tab")
            self.page.keyboard.type(part)

    def change(self, old, new):
        self.select(old)
        self.page.keyboard.insert_text(new)

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def wait_until_saved(self):
        expect(self.page.locator("#mapping-state")).to_have_text("Saved")

    def save(self, moves=False):
        self.click("Save")
        if moves:
            self.click("Save anyway")
        self.wait_until_saved()


@pytest.fixture
def browse(board):
    need("chromium")
    errors = []
    with chromium(board) as browser:

        def open_it(width=1280):
            page = browser.new_page(viewport={"width": width, "height": 800})
            page.on("pageerror", lambda error: errors.append(error))
            page.on("console", lambda said: "Content Security Policy" in said.text and errors.append(said.text))
            page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:8080/") or errors.append(sent.url))
            page.goto("http://127.0.0.1:8080/#mapping")
            return Editor(page)

        yield open_it
    assert errors == []


def start(board, content=SHOW):
    path = board.folder / "show.yaml"
    path.write_bytes(content.encode())
    bridge = board.run(path)
    bridge.wait_for_status("page")
    return bridge


def test_an_error_is_mended_and_the_save_reaches_the_wire_and_can_be_taken_back(board, browse):
    windows = "\ufeff" + SHOW.replace("\n", "\r\n")
    bridge, editor = start(board, windows), browse().unlock()
    page, cove = editor.page, board.strip("0.0", "TC1903A", 2)
    expect(editor.text).to_have_value(SHOW)
    editor.change("universe: 7", "universe: one")
    expect(page.locator(".code-row.fault .code-number")).to_have_text("10")
    editor.click("Save")
    expect(page.locator("#notice")).to_contain_text("Not saved")
    editor.select("foyer")
    editor.problems.get_by_role("button", name="Line 10").click()
    page.keyboard.press("Shift+End")
    page.keyboard.type("universe: 1\n# mended")
    expect(page.locator("#mapping-preview .fixtures .of-universe").nth(1)).to_have_text("1")
    expect(page.locator(".code-row.fault")).to_have_count(0)
    assert bridge.mapping.read_bytes() == windows.encode()

    with board.sending((sacn_data(1, [10, 20, 30] * 2), LOCAL_SACN), (sacn_data(7, [70] * 6), LOCAL_SACN)):
        cove.wait_for(70)
        page.keyboard.press("Control+s")
        editor.click("Save anyway")
        cove.wait_for([[10, 20, 30]] * 2)
        editor.wait_until_saved()
        assert bridge.mapping.read_bytes() == windows.replace("universe: 7", "universe: 1\r\n    # mended").encode()

        editor.click("Versions")
        expect(page.locator("#mapping-versions ins")).to_have_text(["+ universe: 7"])
        editor.click("Restore")
        editor.click("Save anyway")
        cove.wait_for(70)
        editor.wait_until_saved()
        assert bridge.mapping.read_bytes() == windows.encode()


def test_the_preview_follows_the_text(board, browse):
    bridge, editor = start(board), browse().unlock()
    preview = editor.page.locator("#mapping-preview")
    cove, stage = preview.locator("tbody tr").first, preview.get_by_role("img", name="The stage")
    expect(cove).to_contain_text("limit 2.00 A")
    editor.change("pixels: 2 ", "pixels: 100 ")
    expect(cove.locator("td").last).to_have_text("2.00 Adimmed by its limit")
    editor.change("limit: 2 A", "limit: 5 A")
    expect(cove.locator("td").last).to_have_text("3.80 Alimit 5.00 A")  # the datasheet's 100 * (3 * 12 mA + 2 mA)
    expect(preview.locator(".fixtures td.of-address")).to_have_text(["1-300", "1-40"])
    as_a_line = stage.bounding_box()["height"]
    editor.change("# over the door", "\n    matrix: {width: 10, height: 10}")
    wait_until(lambda: (stage.bounding_box() or {"height": 0})["height"] > 1.5 * as_a_line, "a square on the stage")
    editor.change("pixels: 100", "pixels: many")
    expect(preview).to_contain_text("As it was before the errors")
    expect(cove).to_contain_text("3.80 A")
    assert bridge.mapping.read_text() == SHOW


def test_a_risky_save_asks_first(board, browse):
    bridge, editor = start(board), browse().unlock()
    editor.change("current: 10", "current: 20")
    editor.change("limit: 2 A", "limit: 5 A")
    editor.click("Save")
    expect(editor.page.locator("#mapping-risks li")).to_have_count(2)
    expect(editor.page.locator("#mapping-risks")).to_contain_text("rail")
    editor.page.keyboard.press("Enter")  # which must not agree
    expect(editor.page.locator("#mapping-risks")).to_have_count(0)
    assert bridge.mapping.read_text() == SHOW
    editor.click("Save")
    editor.click("Save anyway")
    editor.wait_until_saved()
    assert "current: 20" in bridge.mapping.read_text()


def test_keys_and_values_are_completed_and_the_keyboard_works(board, browse):
    start(board)
    editor = browse().unlock()
    keyboard = editor.page.keyboard
    editor.select("power_limit")
    expect(editor.page.locator("#mapping-help")).to_contain_text("may draw from its supply")
    editor.type_after("2 A", "\non_l")
    expect(editor.options).to_have_text(["on_loss"])
    keyboard.press("Enter")
    expect(editor.options).to_have_text(["hold", "blackout", "fade"])
    keyboard.type("f")
    keyboard.press("Tab")
    expect(editor.text).to_have_value(SHOW.replace("2 A", "2 A\n    on_loss: fade"))
    for _ in range(20):
        keyboard.press("Control+z")
    expect(editor.text).to_have_value(SHOW)

    editor.type_after("current: 10", ", idle: wa")
    expect(editor.options).to_have_text(["warm", "wave"])
    editor.options.last.click()
    editor.type_after("2 A", "\nmatrix:\nwi\t2\nheight: 1")
    changed = SHOW.replace("10}", "10, idle: wave}").replace("2 A", "2 A\n    matrix:\n      width: 2\n      height: 1")
    expect(editor.text).to_have_value(changed)
    editor.select("width: 2\n      height")
    for key, lines in (
        ("Tab", "        width: 2\n        height"),
        ("Control+/", "        # width: 2\n        # height"),
    ):
        keyboard.press(key)
        expect(editor.text).to_have_value(changed.replace("      width: 2\n      height", lines))
    keyboard.press("Escape")
    keyboard.press("Tab")
    expect(editor.text).not_to_be_focused()


def test_two_browsers_lose_nothing(board, browse):
    bridge, anna, ben = start(board), browse().unlock(), browse().unlock()
    anna.change("universe: 7", "universe: 8")
    ben.change("pixels: 2 ", "pixels: 3 ")  # the line above hers
    anna.save(moves=True)
    ben.click("Save")
    expect(ben.page.locator("#mapping-merge ins")).to_have_text(["+ universe: 8", "+ pixels: 3 # over the door"])
    assert "pixels: 2 " in bridge.mapping.read_text()
    ben.click("Merge and save")
    ben.wait_until_saved()
    both = SHOW.replace("universe: 7", "universe: 8").replace("pixels: 2 ", "pixels: 3 ")
    wait_until(lambda: bridge.mapping.read_text() == both, "both edits in the file")
    expect(anna.text).to_have_value(both)

    anna.change("universe: 8", "universe: 9")
    ben.change("limit: 2 A", "limit: 1 A")  # beside the line that both change
    anna.change("foyer", "hall")
    ben.change("universe: 8", "universe: 10")
    ben.save(moves=True)
    anna.click("Merge…")
    expect(anna.page.locator(".clash .diff")).to_have_text(["universe: 9", "universe: 10"])
    expect(anna.page.get_by_role("button", name="Merge and save")).to_be_disabled()
    anna.click("Cancel")
    assert "universe: 9" in anna.text.input_value()
    anna.click("Save")
    anna.page.get_by_label("Keep mine").check()
    anna.click("Merge and save")
    anna.click("Save anyway")
    expect(ben.text).to_have_value(
        both.replace("universe: 8", "universe: 9").replace("foyer", "hall").replace("2 A", "1 A")
    )


def test_a_late_answer_is_dropped_and_a_draft_outlives_a_reload_and_a_restart(board, browse):
    bridge, editor = start(board), browse().unlock()
    page, held, questions = editor.page, [], []
    page.route("**/check", lambda route: held.append(route))
    editor.change("universe: 7", "universe: one")
    wait_until(lambda: page.title() and held, "the first check")
    editor.change("universe: one", "universe: 3")
    held[0].continue_()
    wait_until(lambda: page.title() and len(held) == 2, "the second check")
    assert page.locator("#view-mapping .fault").count() == 0
    page.unroute("**/check")

    page.on("dialog", lambda dialog: (questions.append(dialog.type), dialog.accept()))
    page.reload()
    assert questions == ["beforeunload"]
    draft = SHOW.replace("universe: 7", "universe: 3")
    expect(editor.text).to_have_value(draft)
    assert page.evaluate("localStorage.length") == 0  # which would keep the token after the tab is closed
    expect(page.locator("#mapping-save")).to_be_enabled()
    bridge.stop()
    editor.click("Save")
    expect(page.locator("#notice")).to_contain_text("Your edits are still here")
    board.run(bridge.mapping).wait_for_status("page")
    editor.save(moves=True)
    assert bridge.mapping.read_text() == draft
    assert page.evaluate("Object.keys(sessionStorage)") == ["token"]


def test_the_advice_turns_editing_on_and_names_stay_text_on_a_phone(board, browse):
    show = SHOW.replace(WEB, "").replace("warm", f'"{EVIL}"').replace("cove", f'"{EVIL}"')
    bridge, editor = start(board, show), browse(width=360)
    page = editor.page
    expect(page.locator("#mapping-off")).to_contain_text(str(bridge.mapping))
    expect(page.locator("#mapping-off")).to_contain_text("sudo pixelbridge install")
    bridge.mapping.write_text(show + re.sub('".*"', TOKEN, page.locator("#mapping-off pre").inner_text()))
    editor.unlock()
    expect(page.locator("#mapping-preview b").first).to_have_text(EVIL)
    editor.type_after("2 A", "\nidle: ")
    page.get_by_role("option", name=EVIL).click()
    editor.save()
    assert f'idle: "{EVIL}"' in bridge.mapping.read_text()
    editor.change("TC1903A", f'"{EVIL}"')
    expect(editor.problems).to_be_in_viewport(ratio=1)
    expect(editor.problems).to_contain_text(f"there is no chip {EVIL}")
    editor.click("Discard")
    expect(page.locator("#mapping-changes ins")).to_contain_text(EVIL)
    assert page.locator("main img, dialog img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator("#mapping-changes").get_by_role("button", name="Discard").click()
    expect(editor.text).to_have_value(bridge.mapping.read_text())


def test_a_long_mapping_paints_only_what_is_in_view(board, browse):
    runs = "".join(f"      - pixels: {pixel}\n        # socket {pixel}\n\n\n\n" for pixel in range(1, 1001))
    chain = "  - name: wall\n    chip: TC1903A\n    device: /dev/spidev0.0\n    pixels: 1000\n    universe: 1\n"
    start(board, f"{WEB}chains:\n{chain}    patch:\n{runs}")
    editor = browse().unlock()
    editor.type_after("# socket 1000", "\nrev\tsideways")
    editor.page.locator(".code").evaluate("code => code.scrollTo(0, 0)")
    editor.problems.get_by_role("button", name="Line 5006").click()
    expect(editor.page.locator(".code-row.fault .yaml-key")).to_have_text("reverse")
    expect(editor.page.locator(".code-row.fault .code-number")).to_be_in_viewport()
    assert editor.page.locator(".code-row").count() < 200

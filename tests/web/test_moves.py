"""A save that moves addresses says which: on the page before it runs, and in the log."""

from playwright.sync_api import expect

from tests.support.editing import TOKEN, WEB, Editor
from tests.support.waiting import wait_until

SHOW = f"""{WEB}chains:
  - {{name: bar, node: here, chip: TC1903A, device: /dev/spidev0.0, pixels: 170}}
  - {{name: "<b>cove", node: pi-2, chip: TC1903A, device: /dev/spidev0.0, pixels: 100}}
"""
GROWN = SHOW.replace("170", "340")
MOVED = "<b>cove (chain <b>cove on pi-2) from 2/1-300 to 3/1-300"


def test_a_script_is_not_asked_and_the_log_says_what_a_save_or_a_reload_moves(board):
    bridge, editor = board.run(SHOW, "--node", "here"), Editor(board)
    bridge.wait_for_status("page")
    checked = editor.check(GROWN)
    assert (checked["risks"], checked["moves"]) == ([], [f"Moves {MOVED}."])
    asked = editor.ask("PUT", "?ask=moves", GROWN, If_Match=editor.etag)
    assert (asked.status, asked.json["moves"], bridge.mapping.read_text()) == (409, checked["moves"], SHOW)
    assert editor.save(GROWN).status == 200
    bridge.wait_for_log(f"the new mapping moves {MOVED}")
    bridge.mapping.write_text(SHOW)
    bridge.wait_for_log("on pi-2) from 3/1-300 to 2/1-300")


def test_a_phone_is_asked_once_although_the_answer_is_slow_and_it_taps_twice(open_page):
    bridge, page = open_page(SHOW.replace("node: here, ", "").replace("0.0, pixels: 100", "1.0, pixels: 100"), 360)
    before, held = bridge.mapping.read_text(), []
    page.goto("http://127.0.0.1:8080/#mapping")
    page.get_by_label("Token", exact=True).fill(TOKEN)
    page.keyboard.press("Enter")
    expect(text := page.get_by_label("Mapping text")).to_have_value(before)
    text.fill(grown := before.replace("170", "340"))
    expect(page.locator("#mapping-problems")).to_contain_text(MOVED)
    page.route("**/api/mapping?*", lambda route: held.append(route))
    question = page.locator("#mapping-risks")

    def tap_twice(name):
        page.get_by_role("button", name=name, exact=True).dblclick()
        expect(page.locator("#mapping-state")).to_have_text("Saving…")
        wait_until(lambda: page.evaluate("1") and held, "the request")
        [route] = held
        held.clear()
        route.continue_()

    tap_twice("Save")
    expect(question.locator("li")).to_have_text([f"Moves {MOVED}."])
    assert question.evaluate("node => node.scrollWidth <= node.clientWidth && node.offsetWidth <= 360")
    question.get_by_role("button", name="Cancel").click()
    expect(page.locator("#mapping-state")).to_have_text("Unsaved edits")
    tap_twice("Save")
    expect(question).to_be_visible()
    assert bridge.mapping.read_text() == before
    tap_twice("Save anyway")
    expect(page.locator("#mapping-state")).to_have_text("Saved")
    expect(page.locator("#mapping-problems")).not_to_contain_text("Moves")
    assert (bridge.mapping.read_text(), held) == (grown, [])

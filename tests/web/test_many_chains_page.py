"""The page with the 24 chains of mappings/facade.yaml, in headless Chromium."""

import json
from pathlib import Path

from playwright.sync_api import expect

from tests.support.browser import chromium, request
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

TOKEN = "correct-horse-battery"
FACADE = (Path(__file__).parents[2] / "mappings/facade.yaml").read_text().replace("idle: evening", "")
SHOW = f"{FACADE}web: {{token: {TOKEN}, edit: true}}\n"
RED_SPAN = """canvas => {  // the first and the last column that has red, as shares of the width
    const {data, width} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height), xs = [];
    for (let i = 0; i < data.length; i += 4) if (data[i] > 250 && !data[i + 1]) xs.push((i / 4) % width / width);
    return xs.length ? [Math.min(...xs), Math.max(...xs)] : null;
}"""


def test_each_chain_is_a_line_that_opens_and_other_views_get_no_pictures(board):
    need("chromium")
    board.run(SHOW, "--simulate").wait_for_status("page")
    last_line, errors, updates = (sacn_data(120, [255, 0, 0] * 160), LOCAL_SACN), [], []
    with chromium(board) as browser, board.sending(last_line, rate_hz=5):
        page = browser.new_page(viewport={"width": 360, "height": 800})
        page.on("pageerror", lambda error: errors.append(error))
        page.on("websocket", lambda socket: socket.on("framereceived", lambda text: updates.append(json.loads(text))))
        page.goto("http://127.0.0.1:8080/")
        rows = page.locator(".chain-row")
        expect(rows).to_have_count(24)
        assert wait_until(lambda: rows.last.locator(".strip").evaluate(RED_SPAN)) == [640 / 800, 799 / 800]
        assert rows.first.locator(".strip").evaluate(RED_SPAN) is None
        stage = page.locator("#stage canvas")
        left, right = wait_until(lambda: stage.evaluate(RED_SPAN))
        assert 0.9 < left <= right < left + 0.02
        assert page.locator("#chains").bounding_box()["height"] < 24 * 60
        assert page.evaluate("document.documentElement.scrollWidth") == 360

        size = stage.bounding_box()
        stage.click(position={"x": right * size["width"], "y": size["height"] / 2})
        expect(rows.last.locator("output")).to_contain_text("universe 120")
        expect(page.locator(".chain")).to_have_count(1)
        assert page.locator(".chain canvas").bounding_box()["height"] < 100  # on its side

        page.get_by_role("link", name="Looks").click()
        expect(page.locator(".now dt")).to_have_text(["west-1, west-2 and 21 more", "east-8"])
        wait_until(lambda: page.wait_for_timeout(50) or "pictures" not in updates[-1])

        page.get_by_role("link", name="Mapping").click()
        page.get_by_label("Token", exact=True).fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("#mapping-verdict")).to_have_text("No errors")
        page.get_by_label("Mapping text").fill(SHOW.replace("power_limit: 16", "dither: true\n  power_limit: 18"))
        expect(page.locator("#mapping-problems li")).to_contain_text(
            ["and 20 more: the power limit rises from 16 A to 18 A", "and 20 more: dither will flicker"]
        )
        expect(page.locator("#mapping-verdict")).to_have_text("2 warnings")
        page.get_by_role("button", name="Save", exact=True).click()
        page.locator("dialog[open] .primary").click()

        def limits():
            return {each["power_limit_amperes"] for each in json.loads(request(board, "/api/status")[1])["chains"]}

        wait_until(lambda: page.wait_for_timeout(50) or limits() == {18})
    assert errors == []

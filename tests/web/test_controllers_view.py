from playwright.sync_api import expect

from bridge.plan.controllers import Controller
from tests.support.mappings import one_chain
from tests.support.pages import Pages, fleet_mapping


def test_a_phone_sees_each_controller_while_others_are_slow_or_dead(board, open_page):
    with Pages(board) as pages:
        fleet = [
            pages.add_silent("slow"),
            Controller("dead", "127.0.0.1", 9),
            pages.add("west", scene="<b>warm</b>", mapping_digest="another"),
        ]
        chain = "  - {name: own, chip: TC1903A, device: /dev/spidev1.0, pixels: 10, universe: 9}\n"
        bridge, page = open_page(fleet_mapping(fleet) + chain, width=360)
        tab = page.get_by_role("link", name="Controllers")
        expect(tab).to_be_visible()
        assert pages.asked == [], "nobody has looked yet"

        tab.dblclick()
        slow, dead, west = (page.locator("li.controller").nth(index) for index in range(3))
        expect(west).to_contain_text("<b>warm</b>")
        expect(west).to_contain_text("Its mapping differs")
        expect(dead).to_contain_text("no page is open at 127.0.0.1:9")
        expect(west.get_by_role("link")).to_have_attribute("href", f"http://{fleet[2].address}/")
        expect(slow).not_to_contain_text("0.3.0")
        pages.released.set()
        expect(slow).to_contain_text("0.3.0")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.set_viewport_size({"width": 1200, "height": 800})
        columns = "rows => rows.map(row => getComputedStyle(row).gridTemplateColumns)"
        assert page.locator(".controller.headings").evaluate_all(columns) == west.evaluate_all(columns)

        bridge.mapping.write_text(one_chain(""))
        expect(tab).to_be_hidden()
        expect(page.locator("#view-live")).to_be_visible()

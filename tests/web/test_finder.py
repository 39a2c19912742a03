"""Finding a break from a phone, over a slow network. The technician answers from the wire, up to where it is broken."""

import re
import time
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect

from bridge.web.wiring import wiring_of
from tests.support.browser import chromium, request
from tests.support.editing import TOKEN, WEB
from tests.support.mappings import chain_with
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.relay import URL, Relay
from tests.support.waiting import wait_until

TUBES = f"""{WEB}chains:
  - name: bar  # over the door
    chip: TC1903A
    device: /dev/spidev0.0
    pixels: 9
    patch: [{{name: tube, pixels: 1-9, universe: 1, fixtures: 3, reverse: alternate}}]
    repairs:
      - {{removed: 2-3}}  # in May
"""
AUTH = {"Authorization": f"Bearer {TOKEN}"}


class Technician:
    """`works` is how many pixels on the wire get their data."""

    def __init__(self, page, relay, strip, works):
        self.page, self.relay, self.strip, self.works = page, relay, strip, works
        self.dialog = page.locator("#finder")
        self.title = self.dialog.locator("h3")

    def button(self, name):
        return self.dialog.get_by_role("button", name=name, exact=True)

    def tap_twice(self, name):
        expect(self.button(name)).to_be_enabled()
        box = self.button(name).bounding_box()
        assert box["height"] >= 56
        for pause_s in 0.15, 0:
            self.page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            time.sleep(pause_s)

    def sees(self):
        """Once the page asks: the levels of the last blink."""
        expect(self.dialog.locator(".answers button").first).to_be_enabled()
        return next(frame.levels for frame in reversed(self.strip.frames) if frame.levels.any())

    def search(self):
        """Returns how many questions it took."""
        expect(self.title).to_contain_text("blinking")
        questions = 0
        while "blinking" in self.title.inner_text():
            self.tap_twice("Yes" if self.sees()[: self.works].any() else "No")
            questions += 1
        return questions

    def wait_for_lit(self, *pixels):
        wait_until(lambda: [at for at, levels in enumerate(self.strip.levels, 1) if any(levels)] == list(pixels))


@contextmanager
def on_a_ladder(board, strip, works):
    need("chromium")
    errors = []
    with chromium(board) as browser, closing(Relay(board)) as relay:
        page = browser.new_page(viewport={"width": 360, "height": 640}, has_touch=True)
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(URL)
        page.evaluate("token => sessionStorage.setItem('token', token)", TOKEN)
        expect(page.locator(".chain").first).to_be_attached()
        relay.delay_s = 0.1
        page.get_by_role("button", name="Find a break").tap()
        yield Technician(page, relay, strip, works)
    assert errors == []


@pytest.mark.long
def test_a_second_break_is_found_and_cut_out_and_the_show_comes_back(board):
    bridge = board.run(TUBES)
    bridge.wait_for_status("page")
    strip, shorter = board.strip("0.0", "TC1903A", 7), board.strip("0.0", "TC1903A", 6)
    console = sacn_data(1, [level for pixel in range(1, 10) for level in (0, 0, pixel)]), LOCAL_SACN
    with board.sending(console), on_a_ladder(board, strip, works=3) as tech:  # pixels 1, 4 and 5
        assert tech.sees().tolist() == [[0] * 3] * 3 + [[102, 32, 0]] * 4
        tech.tap_twice("Yes")  # by mistake
        expect(tech.dialog).to_contain_text("Pixels 8–9")
        tech.relay.delay_s = 0
        tech.page.reload()
        tech.button("Back").tap()
        tech.relay.delay_s = 0.1
        expect(tech.dialog).to_contain_text("Pixels 6–9")
        tech.sees()
        request(board, "/api/override", "POST", {"pattern": "pixel", "on_top": True}, **AUTH)
        expect(tech.dialog).to_contain_text("Someone else")
        expect(tech.button("No")).to_be_disabled()
        tech.button("Light it again").tap()

        assert tech.search() == 3
        expect(tech.dialog.locator("dl")).to_have_text(
            re.compile(r"failsPixel 6tube 2, pixel 1 \(number 3 from its input\).*blinksPixel 5tube 2, pixel 2$")
        )
        tech.wait_for_lit(3)
        for label in "Repair…", "Cut pixels out":
            tech.button(label).press("Enter")
        tech.relay.loses_replies_to = b"POST /api/mapping"
        tech.page.evaluate("() => { const real = AbortSignal.timeout; AbortSignal.timeout = () => real(1500); }")
        tech.button("Save").press("Enter")
        expect(tech.dialog.locator("li")).to_have_text(["Pixels 2-3 cut out", "Pixel 6 cut out"])
        assert bridge.mapping.read_text() == TUBES + "      - {removed: 6}\n"
        tech.button("Close").tap()
        wait_until(lambda: shorter.levels == [[0, 0, level] for level in (1, 6, 5, 7, 8, 9)])


@pytest.mark.long
def test_with_editing_off_a_new_chip_s_order_is_found_and_its_line_shown(board):
    chain = "{name: bar, chip: TM1826, device: /dev/spidev0.0, inverter: true, pixels: 12, current: 13 mA}"
    board.run(f"web: {{token: {TOKEN}}}\nchains: [{chain}]").wait_for_status("page")
    strip = board.strip("0.0", "TM1826", 12, inverter=True)
    request(board, "/api/override", "POST", {"pattern": "solid", "colour": "blue", "minutes": 2}, **AUTH)
    with on_a_ladder(board, strip, works=0) as tech:
        assert tech.search() == 2
        expect(tech.dialog).to_contain_text(re.compile(r"Nothing lights.*Chip 1 \(pixels 1.4\)"))
        for label in "Repair…", "Replaced pixels", "Next":
            tech.button(label).press("Enter")
        for _ in range(2):
            tech.tap_twice(["Green", "Blue", "Red"][tech.sees()[0].argmax()])
        expect(tech.dialog).to_contain_text(re.compile(r"Editing is off.*- \{pixels: 1-4, order: GBR\}", re.DOTALL))
        expect(tech.button("Save")).to_have_count(0)
        tech.button("Close").tap()
        strip.wait_for([0, 0, 128])


@pytest.mark.parametrize(
    ("keys", "places"),
    [
        ("", [""] * 4),
        ("zigzag: 2", ["column 1, row 1", "column 2, row 1", "column 2, row 2", "column 1, row 2"]),
        (
            "patch: [{name: sign, pixels: 3-2}]",
            [
                "in no run",
                "sign, pixel 2 (number 1 from its input)",
                "sign, pixel 1 (number 2 from its input)",
                "in no run",
            ],
        ),
    ],
)
def test_a_pixel_is_named_as_it_can_be_counted(keys, places):
    assert wiring_of(chain_with(keys))["places"] == places


def test_a_wrong_repair_is_refused_and_the_file_stays(board):
    (bridge := board.run(TUBES)).wait_for_status("page")
    unread = [{}, {"removed": "1}, {x"}, {"removed": 1, "after": 1}, {"inserted": 1}, {"pixels": 1, "order": "RGX"}]
    unfit = [{"removed": 10}, {"inserted": 1, "after": 10}, {"pixels": 2, "percent": 50}, {"removed": "1-9"}]

    def status(repair, **headers):
        return request(board, "/api/mapping/repairs", "POST", {"chain": "bar", "repair": repair}, **headers)[0]

    assert [status(each, **AUTH) for each in unread + unfit] == [400] * len(unread) + [422] * len(unfit)
    assert (status({"removed": 1}), bridge.mapping.read_text()) == (401, TUBES)

"""The page on a phone, in Chromium and in Firefox, over a network that is slow and loses things."""

import re
import time
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect

from tests.support import browser
from tests.support.editing import TOKEN, WEB
from tests.support.fseq import version_2
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.relay import URL, Relay
from tests.support.waiting import wait_until

SHOW = f"""{WEB}presets: {{30mA: 30}}
looks: {{warm: {{colour: "#c86400"}}, film: {{clip: film.fseq}}}}
chains:
  - name: truss 1
    chip: TC1903A
    device: /dev/spidev0.0
    pixels: 12
    universe: 1
    patch: [{{name: tube, pixels: 3-10, fixtures: 8}}, {{name: ends, pixels: [1-2, 11-12]}}]
  - name: truss 2
    chip: TC1903A
    device: /dev/spidev1.0
    pixels: 1
    universe: 2
"""
BLUE, HALF = [0, 0, 200], [128] * 3
CONSOLE = (sacn_data(1, BLUE * 12), LOCAL_SACN), (sacn_data(2, BLUE), LOCAL_SACN)
SECOND_CLICK = """([clientX, clientY]) => document.elementFromPoint(clientX, clientY)
  .dispatchEvent(new MouseEvent("click", { bubbles: true, cancelable: true, detail: 2, clientX, clientY }))"""
NO_LONG_TIMERS = "() => { const start = setTimeout; setTimeout = (then, ms = 0) => ms < 1000 && start(then, ms); }"
pytestmark = pytest.mark.long


class Phone:
    def __init__(self, board, bridge, page, relay):
        self.board, self.bridge, self.page, self.relay = board, bridge, page, relay
        self.one, self.two = board.strip("0.0", "TC1903A", 12), board.strip("1.0", "TC1903A", 1)
        self.text, self.state = page.locator("#mapping-text"), page.locator("#mapping-state")

    def open(self, view):
        self.page.get_by_role("link", name=view).click()
        return self.page.locator(f"#view-{view.lower()}")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def double_tap(self, button, pause_s=0.35):
        button.click(trial=True)
        box = button.bounding_box()
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        if self.page.context.browser.browser_type.name == "chromium":
            self.page.touchscreen.tap(*middle)
            time.sleep(pause_s)
            self.page.touchscreen.tap(*middle)
        else:  # on a desktop, Firefox makes no click of a touch, and its driver counts every click as a first one
            self.page.mouse.click(*middle)
            time.sleep(pause_s)
            self.page.evaluate(SECOND_CLICK, middle)
        time.sleep(pause_s)

    @contextmanager
    def pressing(self, target):
        """The page's clock does not count the press as a long one, however slow this machine is."""
        self.page.evaluate(NO_LONG_TIMERS)
        target.hover()
        self.page.mouse.down()
        yield
        self.page.mouse.up()

    def overrides(self):
        return [chain.override for chain in self.bridge.wait_for_status().chains]

    def type_over(self, old, keys):
        self.text.evaluate(
            "(area, old) => (area.focus(), area.setSelectionRange(area.value.indexOf(old), area.value.indexOf(old) + old.length))",  # noqa: E501
            old,
        )
        self.page.keyboard.type(keys)


@pytest.fixture(params=["chromium", "firefox"])
def phone(request, board):
    need("chromium" if request.param == "chromium" else "firefox-esr")
    (board.folder / "film.fseq").write_bytes(
        version_2([bytes([200, 0, 0] * 13)] * 20 + [bytes([0, 200, 0] * 13)] * 4000)
    )
    bridge, errors = board.run(SHOW), []
    with getattr(browser, request.param)(board) as program, board.sending(*CONSOLE), closing(Relay(board)) as relay:
        bridge.wait_for_status("page")
        page = program.new_page(viewport={"width": 360, "height": 740}, has_touch=True)
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(URL)
        page.evaluate("token => sessionStorage.setItem('token', token)", TOKEN)
        expect(page.locator(".chain")).to_have_count(2)
        relay.delay_s = 0.15
        yield Phone(board, bridge, page, relay)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert errors == []


def test_tests_and_finds_leave_a_blackout_and_nothing_happens_unasked(phone):
    page, one, two = phone.page, phone.one, phone.two
    on, length = page.locator("#view-live select").all()
    page.get_by_label("Colour for Solid").fill("#ff0000")
    on.select_option("truss 1")
    length.select_option("until ended")
    before = phone.button("blackout").evaluate("node => node.offsetTop")
    phone.double_tap(phone.button("blackout"))
    expect(page.locator("#override")).to_contain_text("Blackout overrides the console on truss 1 until")
    assert phone.button("blackout").evaluate("node => node.offsetTop") == before
    one.wait_for(0)
    assert all(frame.shows(0) or frame.shows(BLUE) for frame in one.frames + two.frames)

    on.select_option("truss 2")
    phone.button("solid").click()
    two.wait_for([128, 0, 0])
    phone.button("Give truss 2 back to the console").click()
    two.wait_for(BLUE)
    assert one.frames[-1].shows(0)

    page.locator(".chain canvas").first.click(position={"x": 4, "y": 4})
    page.get_by_label("Pixel", exact=True).first.press_sequentially("3")  # after the 1
    page.get_by_label("Pixel", exact=True).first.fill("13")
    phone.button("Find this pixel").click()
    expect(page.locator(".chain output").first).to_have_text("Type a pixel from 1 to 12.")

    patch = phone.open("Patch")
    patch.get_by_label("Filter the fixtures").fill("truss 2")
    expect(patch.locator("td.of-chain")).to_have_text(["truss 2"])
    patch.get_by_label("Filter the fixtures").fill("truss 1 ends")
    assert [each and each.pattern for each in phone.overrides()] == ["blackout", None]
    patch.get_by_role("button", name="Find ends").click()
    one.wait_for([HALF] * 2 + [[0] * 3] * 8 + [HALF] * 2)
    expect(page.locator("#override")).to_contain_text(re.compile("pixels 1–2, 11–12 .* “blackout” is back in"))

    phone.double_tap(phone.button("End Find"))
    expect(page.locator("#override")).to_contain_text("Blackout overrides the console on truss 1 until")
    one.wait_for(0)

    phone.open("Live")
    phone.bridge.mapping.write_text(SHOW.replace("truss 2", "cyc"))
    expect(on).to_have_value("cyc")
    phone.double_tap(page.locator("#release"))
    one.wait_for(BLUE)


def test_level_dims_what_shows_and_a_double_tap_does_not_stop_a_recording(phone):
    page, one, two, view = phone.page, phone.one, phone.two, phone.open("Looks")
    on, length = (view.get_by_role("combobox").nth(index) for index in (0, 1))
    view.get_by_label("Pick a colour").fill("#102030")
    on.select_option("truss 1")
    view.locator(".clips li").get_by_role("button", name="Try").click()
    one.wait_for([0, 100, 0])  # past its red start
    assert all(frame.shows(0) or frame.shows(BLUE) for frame in two.frames)
    theirs = {"look": "warm", "chain": "truss 2", "percent": 100, "keep_others": True}
    browser.request(phone.board, "/api/override", "POST", theirs, Authorization=f"Bearer {TOKEN}")

    page.reload()
    on.select_option("truss 2")
    expect(view.get_by_label("Level")).to_have_value("100")
    on.select_option("all chains")
    left, since = phone.overrides()[0].seconds_left, len(one.frames)
    length.select_option("1 hour")
    view.get_by_label("Level").fill("10")
    one.wait_for([0, 20, 0])
    two.wait_for([20, 10, 0])
    assert phone.overrides()[0].seconds_left <= left
    assert not any(frame.levels[0, 0] for frame in one.frames[since:])

    expect(view.locator(".clips")).to_contain_text("film.fseq")
    phone.double_tap(phone.button("Record"))
    expect(view.locator(".recorder")).to_contain_text(re.compile(r"Recording: [1-9]"))
    expect(page.locator("#notice")).to_be_hidden()
    phone.button("Stop").click()
    expect(view.locator(".clips")).to_contain_text("take-1.fseq")


def test_a_tap_while_the_page_is_cut_off_never_fires(phone):
    page = phone.page
    phone.button("blackout").click()
    phone.one.wait_for(0)
    phone.relay.passing.clear()
    phone.button("flash").click()
    expect(page.locator("#notice")).to_contain_text("If this has not happened by now, it will not")
    expect(page.locator("#gone")).to_be_visible()
    phone.relay.passing.set()
    expect(page.locator("#gone")).to_be_hidden()
    page.locator("#release").click()
    phone.one.wait_for(BLUE)
    assert "flash" not in phone.bridge.log


def test_a_press_counts_although_news_comes_during_it(phone):
    page = phone.page
    expect(page.locator("#universes .source")).to_have_count(2)
    page.evaluate("document.documentElement.style.overflowAnchor = 'none'")  # or the browser may scroll after the row
    with phone.pressing(page.locator("#universes summary").first):
        phone.bridge.mapping.write_text(
            SHOW + "  - {name: cyc, chip: TC1903A, device: /dev/spidev3.0, pixels: 1, universe: 3}\n"
        )
        wait_until(lambda: len(phone.bridge.wait_for_status().chains) == 3, "the new chain")
        time.sleep(1.5)  # for its card to come, which takes the list's place
    expect(page.get_by_title("Address 3", exact=True)).to_have_text("200")
    expect(page.locator(".chain h3").last).to_have_text("cyc")

    phone.open("Mapping")
    expect(phone.state).to_have_text("Saved")
    phone.type_over("TC1903A", "TC1930A")
    problem = page.locator("#mapping-problems button").filter(has_text="TC1930A")
    expect(problem).to_be_visible()
    with phone.pressing(problem):
        phone.type_over("TC1930A", "TC1940A")
        phone.text.evaluate("area => area.setSelectionRange(0, 0)")
        time.sleep(2)  # for the check's reply, which replaces the button
    assert phone.text.evaluate("area => area.value.slice(area.selectionStart)").lstrip().startswith("chip: TC1940A")
    expect(page.locator("#mapping-problems")).to_contain_text("TC1940A")


def test_a_press_that_never_ends_does_not_freeze_the_page(phone):
    phone.page.locator("#universes summary").first.hover()
    phone.page.mouse.down()
    phone.bridge.mapping.write_text(SHOW.replace("truss 2", "cyc"))
    expect(phone.page.locator(".chain h3").last).to_have_text("cyc")


def test_the_level_follows_its_slider_while_it_is_held(phone):
    slider = phone.open("Scenes").get_by_label("Master level")
    expect(slider).to_be_enabled()
    box = slider.bounding_box()
    with phone.pressing(slider):
        for percent in 0, 100:
            phone.page.mouse.move(box["x"] + box["width"] * percent / 100, box["y"] + box["height"] / 2)
            wait_until(lambda wanted=percent: phone.bridge.wait_for_status().level == wanted, f"level {percent}")


def test_the_editor_loses_nothing_and_says_what_is_so(phone):
    page, file, state, text = phone.page, phone.bridge.mapping, phone.state, phone.text
    phone.open("Mapping")
    expect(state).to_have_text("Saved")

    def restore(index):
        phone.button("Versions").click()
        page.locator(".version-list button").nth(index).click()
        phone.button("Restore").click()

    phone.type_over("universe: 2", "universe: 2\nbrightness: 50%")
    phone.button("Save").click()
    phone.two.wait_for([0, 0, 100])
    expect(state).to_have_text("Saved")
    dim = file.read_text()
    phone.type_over("50%", "40%")
    restore(1)
    page.locator("#mapping-risks").get_by_role("button", name="Cancel").click()
    expect(state).to_have_text("Unsaved edits")
    assert (text.input_value(), file.read_text()) == (dim.replace("50%", "40%"), dim)

    for harm in lambda: file.write_text("chains: ["), lambda: file.write_bytes(b"\xff"), file.unlink:
        harm()
        expect(page.locator("#mapping-alert")).to_be_visible()
        expect(state).not_to_have_text("Saved")
        restore(0)
        expect(state).to_have_text("Saved")
        assert (text.input_value(), file.read_text(), phone.bridge.wait_for_status().mapping_errors) == (dim, dim, ())

    file.write_text(dim.replace("spidev1.0", "spidev9.0"))  # which no check can know to be missing
    expect(state).to_have_text("Not running")
    expect(page.locator("#mapping-verdict")).to_contain_text("1 error")


def test_suggestions_help_and_a_save_with_no_reply_ends(phone):
    page, text, options = phone.page, phone.text, phone.page.locator(".suggestions code")
    phone.open("Mapping")
    expect(phone.state).to_have_text("Saved")
    phone.type_over("/dev/spidev1.0", "x")
    expect(page.locator("#mapping-problems")).to_contain_text("such as /dev/spidev1.0")
    phone.button("Suggest").click()
    pins = [f"GPIO{pin}" for pin in range(4, 28) if not 8 <= pin <= 11]  # the other chain's SPI0 has those
    expect(options).to_have_text([*(f"/dev/spidev{bus}.0" for bus in (1, 3, 5, 2)), *pins])
    options.first.click()
    phone.type_over("TC1903A", "TC1930A")
    expect(page.locator("#mapping-problems")).to_contain_text("did you mean TC1903A")
    phone.button("Suggest").click()
    expect(options.first).to_have_text("TC1903A")
    options.first.click()
    phone.type_over("universe: 2", "universe: 2\ncurrent: 3")
    expect(options).to_have_text(["30mA"])
    page.keyboard.press("Enter")
    expect(text).to_have_value(SHOW.replace("universe: 2", "universe: 2\n    current: 3\n    "))

    phone.type_over("current: 3", "# lost")
    page.evaluate(
        "{ const { timeout } = AbortSignal; AbortSignal.timeout = (ms) => timeout.call(AbortSignal, ms / 10); }"
    )
    phone.relay.loses_replies_to = b"PUT"
    phone.button("Save").click()
    wait_until(lambda: "# lost" in phone.bridge.mapping.read_text())
    phone.type_over("# lost", "# typed on")
    expect(page.locator("#notice")).to_contain_text("did not answer")
    expect(phone.state).to_have_text("Unsaved edits")
    phone.relay.loses_replies_to = None
    expect(page.locator("#mapping-verdict")).to_have_text("No errors")
    time.sleep(1)  # in which the page reads the file, and finds its own save
    phone.button("Save").click()
    expect(phone.state).to_have_text("Saved")
    assert "# typed on" in phone.bridge.mapping.read_text()

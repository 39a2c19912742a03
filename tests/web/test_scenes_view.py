"""The Scenes view on a phone, in Chromium and in Firefox, over a slow network."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.support import browser
from tests.support.editing import TOKEN, Editor
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.relay import URL, Relay
from tests.support.waiting import wait_until
from tests.web.test_phone import Phone

STAFF = 'for<the>"staff"&co'
SHOW = f"""web: {{token: {TOKEN}, scene_token: '{STAFF}', edit: true}}
looks:
  warm: {{colour: "#c86400"}}  # like candles
  cold: {{colour: "#0000c8"}}
idle: cold
scenes:
  dinner: {{look: warm, fade: 0 s}}
  closed: {{look: off, fade: 0 s}}
  <b>late: {{looks: {{foyer: warm}}, fade: 0 s}}
chains:
  - name: room
    chip: TC1903A
    device: /dev/spidev0.0
    pixels: 12
    universe: 1
    patch: [{{name: bar, pixels: 1-4}}, {{name: wall, pixels: 5-12}}]
  - {{name: foyer, chip: TC1903A, device: /dev/spidev1.0, pixels: 1, universe: 2}}
"""
WARM, COLD = [200, 100, 0], [0, 0, 200]
pytestmark = pytest.mark.long


class Staff(Phone):
    def tile(self, name):
        return self.page.locator(".scene-tiles button").filter(has=self.page.get_by_text(name, exact=True))

    def expect_now(self, title, note=""):
        expect(self.page.locator("#scene-now")).to_have_text(title)
        expect(self.page.locator("#scene-note")).to_contain_text(note)

    def give(self, token):
        self.page.get_by_label("Token", exact=True).fill(token)
        self.button("Continue").click()

    def elsewhere(self, method, path, body):
        assert browser.request(self.board, path, method, body, Authorization=f"Bearer {TOKEN}")[0] == 200


@pytest.fixture
def board(make_board):
    return make_board(dpi=True)  # which has pins


@pytest.fixture
def phone(request, board):
    name = getattr(request, "param", "chromium")
    need("chromium" if name == "chromium" else "firefox-esr")
    bridge, errors = board.run(SHOW), []
    with getattr(browser, name)(board) as program, closing(Relay(board)) as relay:
        bridge.wait_for_status("page")
        page = program.new_context(viewport={"width": 360, "height": 740}, has_touch=True).new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"{URL}#scenes")
        relay.delay_s = 0.15
        yield Staff(board, bridge, page, relay)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert errors == []


@pytest.mark.parametrize("phone", ["chromium", "firefox"], indirect=True)
def test_staff_type_their_token_once_and_see_what_shows(phone):
    page, level = phone.page, phone.page.get_by_label("Master level")
    phone.expect_now("Idle look cold", "No scene is chosen")
    phone.tile("closed").click()
    phone.give(STAFF)
    phone.one.wait_for(0)
    expect(page.get_by_role("navigation")).to_be_hidden()

    page.evaluate("sessionStorage.clear()")  # as when the tab is closed
    page.goto(f"{URL}?again#mapping")
    expect(phone.tile("closed")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("main > section:visible")).to_have_id("view-scenes")
    expect(phone.button("New scene…")).to_be_hidden()
    phone.relay.delay_s = 0.8
    phone.double_tap(phone.tile("dinner"), 0.1)
    phone.relay.delay_s = 0.15
    phone.expect_now("dinner")
    level.drag_to(page.locator(".dock .field"), target_position={"x": 5, "y": 24})
    phone.expect_now("dinner", "The level is at 0%")
    for percent in "90", "10", "50":
        level.fill(percent)
    phone.one.wait_for([100, 50, 0])
    assert phone.bridge.log.count("called the scene dinner") == 1

    phone.elsewhere("PUT", "/api/level", {"percent": 100})
    phone.elsewhere("POST", "/api/scene", {"name": "<b>late"})
    expect(level).to_have_value("100")
    phone.expect_now("<b>late, dinner")
    place = phone.tile("closed").bounding_box(), level.bounding_box()
    with phone.board.sending((sacn_data(2, [9, 9, 9]), LOCAL_SACN)):
        phone.expect_now("dinner, The console", "A console has foyer. “<b>late” shows when it stops")
        expect(phone.tile("<b>late")).to_have_attribute("data-mark", "Waiting")
        assert (phone.tile("closed").bounding_box(), level.bounding_box()) == place
    phone.button("Back to normal").click()
    phone.one.wait_for(COLD)

    phone.relay.passing.clear()
    phone.expect_now("Not known", "cannot be reached")
    expect(phone.tile("dinner")).to_be_disabled()
    phone.relay.passing.set()
    phone.bridge.mapping.write_text(SHOW.replace(STAFF, "newer-for-the-staff"))
    wait_until(lambda: phone.bridge.log.count("the page is at") == 2)
    page.reload()
    phone.tile("dinner").click()
    expect(page.get_by_role("dialog")).to_contain_text("The token has changed")
    expect(page.get_by_role("navigation", include_hidden=True)).to_be_hidden()
    phone.give(TOKEN)
    phone.one.wait_for(WARM)
    expect(page.get_by_role("navigation")).to_be_visible()
    assert TOKEN not in page.evaluate("JSON.stringify(localStorage)")


def test_a_link_carries_the_token_and_a_hundred_scenes_stay_in_reach(phone):
    page, long = phone.page, "Wedding" * 14
    page.goto(f"{URL}?link#scenes={STAFF}")
    expect(page.get_by_role("navigation")).to_be_hidden()
    assert page.url.endswith("#scenes")
    more = "".join(f"  {name}: {{look: warm, fade: 0 s}}\n" for name in [*(f"cue {n}" for n in range(96)), long])
    phone.bridge.mapping.write_text(SHOW.replace("chains:", f"{more}chains:"))
    phone.tile(long).click()
    phone.expect_now(long)
    expect(page.get_by_label("Master level")).to_be_in_viewport()
    page.get_by_label("Find a scene").fill("CLO")
    expect(page.locator(".scene-tiles button:visible")).to_have_text(["closed"])
    phone.button("Forget the token").click()
    phone.button("Forget").click()
    expect(page.get_by_role("navigation")).to_be_visible()
    assert page.evaluate("localStorage.length + sessionStorage.length") == 0


def test_a_scene_is_made_without_yaml_and_an_open_edit_is_kept(phone):
    page, form = phone.page, phone.page.locator("#scene-form")
    phone.open("Mapping")
    phone.give(TOKEN)
    expect(phone.state).to_have_text("Saved")
    phone.type_over("like candles", "like a fire")
    phone.open("Scenes")
    phone.button("New scene…").click()
    form.get_by_label("Name").fill("Dinner")
    form.get_by_label("Look of Everything").select_option("Stays as it is")
    for place in "foyer", "bar", "wall":
        form.get_by_label("Add a chain or run").select_option(place)
    form.get_by_label("Remove foyer").click()
    form.get_by_label("Colour of bar").fill("#00c800")
    form.get_by_label("Look of wall").select_option("warm")
    form.get_by_label("Level").fill("50")
    form.get_by_label("Fade").fill("0.2")
    save = form.get_by_role("button", name="Save")
    save.click()
    expect(form.get_by_role("alert")).to_contain_text("already a scene dinner")
    form.get_by_label("Name").fill("12:30")
    phone.double_tap(save, 0.1)
    expect(page.locator("#notice")).to_contain_text("Saved")
    phone.tile("12:30").click()
    phone.one.wait_for([[0, 100, 0]] * 4 + [[100, 50, 0]] * 8)
    assert phone.two.frames[-1].shows(COLD)
    look = '  "12:30 colour": {colour: "#00c800"}\n'
    scene = '  "12:30": {looks: {bar: "12:30 colour", wall: warm}, level: 50%, fade: 0.2 s}\n'
    saved = SHOW.replace("idle:", f"{look}idle:").replace("chains:", f"{scene}chains:")
    assert Editor(phone.board).versions() == [saved.encode(), SHOW.encode()]

    phone.open("Mapping")
    phone.button("Merge…").click()
    phone.button("Merge and save").click()
    expect(phone.state).to_have_text(re.compile("^Saved"))
    assert phone.bridge.mapping.read_text() == saved.replace("like candles", "like a fire")


def test_it_says_what_hides_the_scene_that_was_called(phone):
    more = "  film: {look: film}\nbuttons: [{pin: GPIO27, scene: closed, held: true}]\nchains:"
    phone.bridge.mapping.write_text(SHOW.replace("chains:", more).replace("idle:", "  film: {clip: gone.fseq}\nidle:"))
    phone.tile("film").click()
    phone.give(STAFF)
    phone.expect_now("Idle look cold", "“film” cannot play its clip")
    phone.board.pins.set_contact(27, True)
    phone.tile("dinner").click()
    phone.expect_now("closed", "A switch is holding “closed”. “dinner” shows when it opens")
    expect(phone.tile("dinner")).to_have_attribute("data-mark", "Waiting")
    expect(phone.tile("closed")).to_have_attribute("data-mark", "On")
    phone.board.pins.set_contact(27, False)
    expect(phone.tile("dinner")).to_have_attribute("data-mark", "On")
    phone.elsewhere("POST", "/api/override", {"pattern": "blackout"})
    phone.expect_now("Test pattern blackout", "“dinner” shows when it ends")

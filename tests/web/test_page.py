"""The page in headless Chromium, against the installed bridge."""

import signal

import pytest
from playwright.sync_api import expect

from tests.support.packets import LOCAL_ARTNET, LOCAL_SACN, art_dmx, sacn_data
from tests.support.waiting import wait_until

EVIL = "<img src=x onerror=document.title=1>"
SHOW = f"""
presets: {{house: 20}}
chains:
  - {{name: panel, chip: MBC7600, device: /dev/spidev0.0, pixels: 4, universe: 1, order: GRB,
     matrix: {{width: 2, height: 2, start: bottom-left}}}}
  - {{name: "{EVIL}", chip: TM1826, device: /dev/spidev3.0, inverter: true, pixels: 200, universe: 2, current: house}}
"""
CORNERS = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [200, 100, 0]]  # as the console counts: row by row
LOOK = sacn_data(1, sum(CORNERS, []), name=EVIL), LOCAL_SACN  # noqa: RUF017
READ_CORNERS = """canvas => [[1, 1], [3, 1], [1, 3], [3, 3]].map(([x, y]) =>
    [...canvas.getContext("2d").getImageData(x * canvas.width / 4, y * canvas.height / 4, 1, 1).data.slice(0, 3)])"""
LIT_CORNERS = """canvas => {  // of the box around all that is coloured, which leaves out the grey names
    const {data, width} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height), xs = [], ys = [];
    for (let i = 0; i < data.length / 4; i++)
        if (Math.abs(data[4 * i] - data[4 * i + 1]) + Math.abs(data[4 * i] - data[4 * i + 2]) > 200)
            xs.push(i % width), ys.push(Math.floor(i / width));
    const ends = all => all.length ? [Math.min(...all) + 3, Math.max(...all) - 3] : [];
    return ends(ys).flatMap(y => ends(xs).map(x =>
        ({at: {x, y}, rgb: [...data.subarray(4 * (y * width + x)).slice(0, 3)]})));
}"""


def wait_for_corners(page):
    wait_until(lambda: page.locator("canvas").first.evaluate(READ_CORNERS) == CORNERS, "the look on the page")


def test_a_senders_colours_appear_at_the_right_pixels_and_channels(board, open_page):
    _, page = open_page(SHOW)
    with board.sending(LOOK, (art_dmx(1, [0] * 15 + [255, 2, 3]), LOCAL_ARTNET)):
        wait_for_corners(page)
        page.locator("canvas").first.hover(position={"x": 24, "y": 24})
        expect(page.locator("output").first).to_contain_text("Pixel 2: chip 2, universe 1, address 10")
        page.locator(".chain canvas").last.hover(position={"x": 4, "y": 4})
        page.get_by_label("Pixel", exact=True).last.fill("6")
        details = "Pixel 6: chip 2, universe 2, address 16 R 254 at 20 mA · G 2 at 20 mA · B 3 at 20 mA"
        expect(page.locator(".chain output").last).to_have_text(details)  # 254: it is read back from the wire
        expect(page.locator(".chain").last).to_contain_text("house")
        page.locator("#universes summary", has_text=EVIL).click()  # until a status names the sender, 1-3 are one row
        expect(page.get_by_title("Address 11", exact=True)).to_have_text("100")


def test_patterns_reach_the_wire_under_a_banner(board, open_page):
    _, page = open_page(SHOW)
    panel = board.strip("0.0", "MBC7600", 4)
    console = [[0, 0, 255], [100, 200, 0], [255, 0, 0], [0, 255, 0]]  # along the wire, as G R B
    with board.sending(LOOK):
        panel.wait_for(console)
        page.get_by_role("button", name="ruler").click()
        panel.wait_for([[128] * 3, [0, 0, 16], [0, 0, 16], [128] * 3])
        expect(page.locator("#override")).to_contain_text("“ruler” overrides the console on all chains. It ends in")
        page.locator("canvas").first.click(position={"x": 8, "y": 8})
        page.get_by_role("button", name="Find this pixel").click()
        panel.wait_for([[0] * 3] * 3 + [[255] * 3])
        page.get_by_role("button", name="fixtures").click()
        panel.wait_for([[128] * 3, [0, 128, 0], [128] * 3, [128, 0, 0]])
        page.get_by_label("Colour for Solid").fill("#ff4000")
        page.get_by_role("button", name="sweep").click()
        left_column = [[128] * 3, [0] * 3, [0] * 3, [128] * 3]
        wait_until(lambda: any(frame.shows(left_column) for frame in panel.frames), "the sweep")
        page.get_by_role("button", name="solid", exact=True).click()
        panel.wait_for([[32, 128, 0]] * 4)
        page.get_by_role("button", name="blackout").click()
        panel.wait_for(0)
        page.locator("#release").click()
        panel.wait_for(console)
        expect(page.locator("#override")).to_be_hidden()


def test_names_stay_text_and_fit_a_phone(board, open_page):
    bridge, page = open_page(SHOW, width=360)
    with board.sending(LOOK):
        expect(page.locator(".source .name")).to_have_text(EVIL)
        expect(page.locator(".chain h3").last).to_have_text(EVIL)
        bridge.mapping.write_text(SHOW.replace("MBC7600", f'"{EVIL}"'))
        expect(page.locator("#diagnosis")).to_contain_text("The last save has an error")
        expect(page.locator("#notes")).to_contain_text(f"show.yaml:4: there is no chip {EVIL};")
        assert page.locator("main img").count() == 0
        assert page.title() == "pixelbridge · pixelbridge"
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_page_says_when_the_bridge_is_gone_and_recovers(board, open_page):
    bridge, page = open_page(SHOW)
    expect(page.locator(".chain")).to_have_count(2)
    expect(page.locator("#gone")).to_be_hidden()
    bridge.stop(signal.SIGKILL)
    expect(page.locator("#gone")).to_be_visible()
    wait_until(lambda: not any(b"bridge." in open(f"/proc/{pid}/cmdline", "rb").read() for pid in board.pids()))  # noqa: SIM115
    board.run("name: Again" + SHOW)
    expect(page.locator("h1")).to_have_text("Again")
    expect(page.locator("#gone")).to_be_hidden()
    with board.sending(LOOK):
        wait_for_corners(page)


def test_the_page_tells_desk_network_patch_and_wire_apart(board, open_page):
    _, page = open_page(SHOW)
    trouble = page.locator("#diagnosis :is(.fault, .warning:not(:last-child)) h3")  # a busy machine makes Wire warn
    expect(trouble).to_have_text(["Console"])
    with board.sending(LOOK):
        expect(trouble).to_have_text(["Network"])
        with board.sending((sacn_data(2, [1] * 512), LOCAL_SACN), (sacn_data(3, [1] * 512), LOCAL_SACN)):
            expect(trouble).to_have_count(0)
            board.device("0.0").fail()
            expect(trouble).to_have_text(["Wire"])
            expect(page.locator(".chain .problem").first).to_contain_text("Input/output error")
            board.device("0.0").heal()
        with board.sending((sacn_data(3, [1] * 512), LOCAL_SACN), (sacn_data(4, [1]), LOCAL_SACN)):
            expect(trouble).to_have_text(["Patch"])
            expect(page.locator("#unpatched")).to_contain_text("not patched")


def test_the_token_is_typed_on_the_page(board, open_page):
    _, page = open_page("web: {listen: '0.0.0.0:8080', token: correct-horse-battery}" + SHOW)
    page.get_by_role("button", name="ruler").click()
    page.locator("#token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("That token was not right")
    page.locator("#token").fill("correct-horse-battery")
    page.get_by_role("button", name="Continue").click()
    expect(page.locator("#override")).to_be_visible()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("master_dimmer: {universe: 1, address: 99}", "master dimmer of panel is at zero"),
        ("address: 99", "only at other addresses"),
    ],
)
def test_a_chain_that_is_dark_under_a_live_console_says_why(keys, words, board, open_page):
    _, page = open_page(SHOW.replace("order: GRB", keys))
    with board.sending(LOOK):
        expect(page.locator("#diagnosis")).to_contain_text(words)


def test_a_wall_on_two_chains_is_one_picture(board, open_page):
    _, page = open_page(f"""
x-wall: &wall {{chip: MBC7600, pixels: 2, matrix: {{width: 1, height: 2}}, tiles: {{across: 2, turn: [0, 180]}}}}
chains:
  - {{<<: *wall, name: left, device: /dev/spidev0.0}}
  - {{<<: *wall, name: right, device: /dev/spidev3.0, patch: [{{name: "{EVIL}", pixels: 1-2}}]}}
""")
    stage = page.locator("#stage").get_by_label("The stage")
    with board.sending(LOOK):
        wait_until(lambda: [dot["rgb"] for dot in stage.evaluate(LIT_CORNERS)] == CORNERS, "the look on the stage")
        stage.click(position=stage.evaluate(LIT_CORNERS)[1]["at"])
        expect(page.locator("#stage .stage")).to_contain_text(f"{EVIL}, pixel 1")
        expect(page.locator(".chain output").last).to_contain_text(
            f"Pixel 2: chip 2, universe 1, address 4 · {EVIL}, pixel 1"
        )

"""What the four cards, the labels and the Log view say, in headless Chromium."""

import re
from importlib.metadata import version

from playwright.sync_api import expect

from tests.support.packets import LOCAL_SACN, sacn_data

BAR = "chains:\n  - {name: bar, chip: MBC7600, device: /dev/spidev0.0, pixels: 4, universe: 1}\n"
NO_INVERTER = BAR.replace("MBC7600", "TM1826, current: 10")
LOOK = sacn_data(1, [255] * 12), LOCAL_SACN
ALARM, HEAT = "/sys/class/hwmon/hwmon1/in0_lcrit_alarm", "/sys/class/thermal/thermal_zone0/temp"


def card(page, name):
    return page.locator("#diagnosis li", has=page.get_by_role("heading", name=name))


def sense(board, path, value):
    board.path(path).parent.mkdir(parents=True, exist_ok=True)
    board.path(path).write_text(f"{value}\n")


def test_the_mappings_and_the_boards_troubles_come_and_go_on_a_phones_first_screens(board, open_page):
    sense(board, "/sys/class/hwmon/hwmon1/name", "rpi_volt")
    sense(board, HEAT, 81000)
    bridge, page = open_page(NO_INVERTER)
    notes = page.locator("#notes")
    expect(card(page, "Wire")).to_contain_text("Warning")
    expect(notes).to_contain_text("The controller is hot")
    expect(page.locator(".chain.warning .problem")).to_contain_text("inverter: true")

    page.set_viewport_size({"width": 390, "height": 664})
    sense(board, ALARM, 1)
    expect(card(page, "Wire")).to_contain_text("FaultThe controller's supply is too weak")
    last_test = page.get_by_role("button", name="blackout").bounding_box()
    assert last_test["y"] + last_test["height"] < 2 * 664  # what Safari leaves of a screen of 390 by 844
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    page.locator("#more-notes").click()
    expect(notes).to_contain_text(re.compile(r"set upshow.yaml:2: .*inverter: true"))
    sense(board, ALARM, 0)
    sense(board, HEAT, 50000)
    bridge.mapping.write_text(NO_INVERTER.replace("pixels", "inverter: true, pixels"))
    expect(notes).not_to_contain_text(re.compile("inverter|is hot"))
    expect(page.locator(".chain")).not_to_contain_text("inverter")
    bridge.mapping.write_text(BAR)  # on a busy machine, a TM1826 rightly has a warning of its pauses
    expect(page.locator(".chain")).to_contain_text("MBC7600")
    expect(page.locator(".chain.warning")).to_have_count(0)
    expect(notes).to_contain_text("under-voltage in the last minute")

    page.get_by_role("link", name="Log").click()
    expect(page.locator("#view-log")).to_contain_text(f"Version{version('pixelbridge')}")
    expect(page.locator("#view-log")).to_contain_text(re.compile(r"Running for\d+ (s|min).*Temperature50 °C"))
    expect(page.locator(".log .warning").last).to_contain_text("inverter: true")
    expect(page.locator(".log")).to_contain_text("reloaded")


def test_a_lone_source_wins_nothing_and_its_held_look_is_a_fault(board, open_page):
    _, page = open_page(BAR)
    with board.sending(LOOK):
        expect(page.locator(".source .name")).to_have_text("Test desk")
        expect(page.locator(".source .tag")).to_have_count(0)
        expect(page.locator(".chain .figures")).to_contain_text(
            re.compile(r"Frame rate\d+ a secondthe wire allows \d+Calculated current")
        )
        with board.sending((sacn_data(1, [9], cid=bytes(16), name="Backup", priority=90), LOCAL_SACN)):
            expect(page.locator(".source .tag")).to_have_text(["in control", "standby"])
    expect(card(page, "Console")).to_contain_text("FaultThe console has gone, and its last picture is held")
    with board.sending((sacn_data(2, [1]), LOCAL_SACN)):
        expect(page.locator("#notes")).to_contain_text("off by one")  # a hint


def test_dropped_frames_warn_only_while_they_are_dropped(board, open_page):
    _, page = open_page(BAR.replace("pixels: 4", "pixels: 1500, group: 10"))  # 30 frames a second at most
    with board.sending(LOOK, rate_hz=200):
        expect(page.locator("#notes")).to_contain_text("Frames are being dropped on bar")
        expect(card(page, "Wire")).to_contain_text("Warning")
    expect(page.locator(".chain .figures")).to_contain_text(re.compile(r"Dropping framesno\d+ since the start"))
    expect(page.locator("#view-live")).not_to_contain_text("Frames are being dropped", use_inner_text=True)


def test_malformed_packets_warn_only_while_they_come(board, open_page):
    _, page = open_page(BAR)
    with board.sending(LOOK):
        with board.sending((LOOK[0][:120], LOCAL_SACN)):
            expect(card(page, "Network")).to_contain_text("Malformed packets are arriving")
        expect(card(page, "Network")).to_contain_text("OK")


def test_universes_that_are_alike_fold_and_an_odd_one_stands_out(board, open_page):
    chain = "  - {{name: bus{0}, chip: MBC7600, device: /dev/spidev{0}.0, pixels: 1190, universe: {1}}}\n"
    _, page = open_page("chains:\n" + "".join(chain.format(bus, 1 + 7 * bus) for bus in range(4)))
    rows = page.locator("#universes > details > summary b")
    with board.sending(*[(sacn_data(number, [1]), LOCAL_SACN) for number in range(1, 29) if number != 9], rate_hz=5):
        expect(rows).to_have_text(["1\N{EN DASH}8, 10\N{EN DASH}28", "9"])
        with board.sending((sacn_data(9, [1]), LOCAL_SACN), rate_hz=5):
            expect(rows).to_have_text(["1\N{EN DASH}28"])
            page.locator(".fold > summary").click()
            expect(page.locator(".fold .universe:visible")).to_have_count(28)

"""Contacts on the stand-in board's pins, down to the wire."""

import time

import pytest

from bridge.supervisor.cues.buttons import BURST, EVERY_S
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

DINNER, PARTY, ALARM = 17, 22, 27
RED, GREEN, BLUE, WHITE = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255]
SHOW = """
looks: {red: {colour: red}, green: {colour: green}, blue: {colour: blue}, white: {colour: white}}
scenes:
  dinner: {look: red, fade: 0 s}
  party: {look: green, fade: 0 s}
  alarm: {look: white, over_console: true, fade: 0 s}
buttons:
  - {pin: GPIO17, scene: dinner}
  - {pin: GPIO22, scene: party}
  - {pin: GPIO27, scene: alarm, held: true}
chains: [{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 2, order: RGB, idle: blue}]
"""


@pytest.fixture
def board(make_board):
    return make_board(dpi=True)


def start(board, *arguments, text=SHOW):
    bridge = board.run(text, "--no-web", *arguments)
    bridge.wait_for_status()
    return bridge, board.strip("0.0", "TC1903A", 2)


def press(board, gpio):
    """With the bounces of a real contact."""
    board.pins.set_contact(gpio, True, False, True, False, True)
    board.pins.set_contact(gpio, False, True, False)


def save(bridge, old, new):
    reloads, text = bridge.wait_for_status().reloads, bridge.mapping.read_text()
    assert old in text
    bridge.mapping.write_text(text.replace(old, new))
    wait_until(lambda: bridge.wait_for_status().reloads > reloads, lambda: bridge.log)


def colours(strip):
    """All that the first pixel has shown, without repeats and the dark before the first look."""
    shown = [frame.levels[0].tolist() for frame in strip.frames if frame.levels.any()]
    return [each for index, each in enumerate(shown) if not index or each != shown[index - 1]]


def test_a_press_calls_its_scene_and_a_held_contact_beats_the_console(board):
    board.pins.set_rise(PARTY, 0.015)  # its cable holds it low at first, which is no press
    bridge, strip = start(board)
    strip.wait_for(BLUE)
    board.pins.set_contact(PARTY, True, False)  # nor is a spike
    for gpio, colour in (DINNER, RED), (PARTY, GREEN):
        press(board, gpio)
        strip.wait_for(colour)
    with board.sending((sacn_data(1, [9] * 6), LOCAL_SACN)):
        strip.wait_for(9)
        board.pins.set_contact(ALARM, True)
        strip.wait_for(WHITE)
        board.pins.set_contact(ALARM, False)
        strip.wait_for(9)
    assert colours(strip)[:6] == [BLUE, RED, GREEN, [9] * 3, WHITE, [9] * 3]
    assert bridge.stop() == 0
    assert bridge.log.count("called the scene") == 2


def test_closed_contacts_count_at_boot_and_a_reload_leaves_them_as_they_are(board):
    for gpio in DINNER, ALARM:
        board.pins.set_contact(gpio, True)
    bridge, strip = start(board)
    bridge.wait_for_log("the button on GPIO17 called the scene dinner")
    save(bridge, "name: bar", "name: room")
    strip.wait_for_frames(2)
    assert colours(strip) == [WHITE]
    board.pins.set_contact(ALARM, False)
    strip.wait_for(RED)

    press(board, PARTY)
    strip.wait_for(GREEN)
    save(bridge, "{pin: GPIO22,", "{pin: GPIO23,")
    wait_until(lambda: board.pins.consumer(23) and not board.pins.consumer(PARTY))
    board.pins.set_contact(ALARM, True)
    strip.wait_for(WHITE)
    save(bridge, "  - {pin: GPIO27, scene: alarm, held: true}\n", "")
    strip.wait_for(GREEN)
    assert colours(strip) == [WHITE, RED, GREEN, WHITE, GREEN]


def test_a_chattering_contact_is_heard_seldom_and_its_last_state_wins(board):
    bridge, strip = start(board)
    began = time.monotonic()
    for move in range(61):
        board.pins.set_contact(ALARM, move % 2 == 0)
    press(board, PARTY)
    press(board, DINNER)
    wait_until(lambda: "called the scene dinner" in bridge.log, lambda: bridge.log)
    assert bridge.wait_for_status().scene == "alarm"
    board.pins.set_contact(ALARM, False)
    strip.wait_for(RED)
    assert len(colours(strip)) <= 3 + BURST + (time.monotonic() - began) / EVERY_S


def test_a_busy_pin_and_a_missing_chip_are_problems_until_they_are_mended(board):
    chip, aside = board.path("/dev/gpiochip4"), board.path("/dev/aside")
    chip.rename(aside)
    board.pins.set_consumer(ALARM, "gpio-fan")
    board.pins.set_contact(ALARM, True)
    bridge, strip = start(board)

    def faults():
        return [each.text for each in bridge.wait_for_status().problems if each.code == "button_unread"]

    strip.wait_for(BLUE)
    assert faults() and all("no GPIO pins" in each for each in faults())
    aside.rename(chip)
    wait_until(lambda: len(faults()) == 1 and "GPIO27 is in use by gpio-fan" in faults()[0], faults)
    press(board, DINNER)
    strip.wait_for(RED)
    board.pins.set_consumer(ALARM, None)
    strip.wait_for(WHITE)
    wait_until(lambda: not faults(), faults)


def test_a_pin_passes_from_a_relay_to_a_button_but_not_straight_back(board):
    button, relay = "  - {pin: GPIO22, scene: party}\n", "relay: {pin: GPIO22, settle: 0 s}\n"
    with_relay = relay + SHOW.replace(button, "")
    bridge, strip = start(board, text=with_relay)
    board.pins.wait_for(PARTY, "output", 1)
    save(bridge, with_relay, SHOW)
    board.pins.wait_for(PARTY, "input", 1)
    board.pins.set_contact(PARTY, True)
    strip.wait_for(GREEN)
    assert "does nothing" not in bridge.log
    bridge.mapping.write_text(with_relay)
    assert "save once without that button" in bridge.wait_for_status("mapping_errors").mapping_errors[0]
    assert board.pins.state(PARTY) == ("input", 0)


def test_a_simulation_and_a_test_pattern_touch_no_pin(board):
    bridge, _ = start(board, "--simulate")
    assert not [each for each in bridge.wait_for_status().problems if each.code == "button_unread"]
    assert bridge.stop() == 0
    assert board.cli("test", bridge.mapping, "--seconds", "0.1").returncode == 0
    assert not board.pins.changes()

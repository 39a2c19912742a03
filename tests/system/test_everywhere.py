"""Cues on three controllers of a 192.168 network, of which one is dead."""

import json
from contextlib import ExitStack

import pytest

from tests.support.board import PIXELBRIDGE
from tests.support.browser import request
from tests.support.network import CONSOLE, Host, Switch
from tests.support.waiting import wait_until

RED, GREEN, BLUE, WHITE = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255]
TOKEN = "twelve-letters-or-more"
SHOW = f"""
web: {{listen: 0.0.0.0:8080, token: {TOKEN}}}
controllers: {{a: 192.168.1.21, b: 192.168.1.22, dead: 192.168.1.23}}
looks: {{red: {{colour: red}}, green: {{colour: green}}, blue: {{colour: blue}}, white: {{colour: white}}}}
scenes:
  own: {{look: red, fade: 0 s}}
  party: {{look: green, fade: 0 s, everywhere: true}}
  alarm: {{look: white, fade: 0 s, everywhere: true}}
buttons: [{{pin: GPIO27, scene: alarm, held: true, node: a}}]
chains: [{{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 2, idle: blue}}]
"""


class Site:
    def __init__(self, make_board, stack):
        switch, self.laptop = stack.enter_context(Switch()), stack.enter_context(Host())
        switch.connect(self.laptop, CONSOLE)
        self.boards = make_board(dpi=True), make_board()
        for number, board in enumerate(self.boards, 21):
            switch.connect(board, f"192.168.1.{number}")
        self.bridges = [board.run(SHOW, "--node", node) for board, node in zip(self.boards, "ab", strict=True)]
        self.strips = [board.strip("0.0", "TC1903A", 2) for board in self.boards]
        for board, bridge in zip(self.boards, self.bridges, strict=True):
            bridge.wait_for_status("page")
            request(board, "/api/status")

    def shows(self, *colours):
        for strip, colour in zip(self.strips, colours, strict=True):
            strip.wait_for(colour)

    def go(self, *arguments):
        return self.laptop.call([PIXELBRIDGE, "go", "--all", self.bridges[0].mapping, *arguments], check=False)


@pytest.fixture
def site(make_board):
    with ExitStack() as stack:
        yield Site(make_board, stack)


def test_go_all_reaches_the_living_and_names_the_dead(site):
    done = site.go("Own", "--level", "20")
    assert (done.returncode, done.stdout) == (1, "The cue reached only a and b\n")
    assert done.stderr == "dead: 192.168.1.23:8080 does not answer; check its power and cable\n"
    site.shows(*[[51, 0, 0]] * 2)
    assert "did you mean `party`?" in site.go("prty").stderr

    site.bridges[1].mapping.write_text(SHOW.replace(TOKEN, "a-token-of-its-own"))
    site.bridges[0].mapping.write_text(SHOW.replace(", dead: 192.168.1.23", ""))
    for board, bridge in zip(site.boards, site.bridges, strict=True):
        wait_until(lambda bridge=bridge: bridge.log.count("the page is at") == 2)
        request(board, "/api/status")
    assert "b: it has another token than this mapping" in site.go("--release", "--level", "100").stderr
    site.shows(BLUE, [51, 0, 0])


def test_a_scene_that_is_everywhere_comes_and_goes_on_all_and_another_stays_at_home(site):
    a, b = site.boards
    a.cli("go", "own")
    site.shows(RED, BLUE)
    assert b.cli("go", "party").stdout.startswith("Scene party")
    site.shows(GREEN, GREEN)
    site.bridges[1].wait_for_log("a cue did not reach dead")
    a.cli("go", "--release")
    site.shows(BLUE, BLUE)
    a.pins.set_contact(27, True)
    site.shows(WHITE, WHITE)
    a.pins.set_contact(27, False)
    site.shows(BLUE, BLUE)
    assert [each.log.count("called the scene party") for each in site.bridges] == [1, 1]
    assert json.loads(request(b, "/api/status")[1])["scene"] is None

"""Looks, colours and fixtures through `/api/override`, on the running bridge."""

import json
import os
import signal

import pytest

from tests.support import processes
from tests.support.browser import request
from tests.support.fseq import version_2
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

LOOKS = 'looks: {warm: {colour: "#c86400"}, white: {colour: "#ffffff"}, film: {clip: film.fseq}}\n'
CHAINS = """
chains:
  - {name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 4, universe: 1}
  - {name: rail, chip: TC1903A, device: /dev/spidev3.0, pixels: 4, universe: 2}
"""
BLUE = [(sacn_data(universe, [0, 0, 255] * 4), LOCAL_SACN) for universe in (1, 2)]


def start(board, text=LOOKS + CHAINS):
    (board.folder / "film.fseq").write_bytes(version_2([bytes([255] * 24)] * 40))
    bridge = board.run(text)
    bridge.wait_for_status("page")
    return bridge, board.strip("0.0", "TC1903A", 4), board.strip("3.0", "TC1903A", 4)


def show(board, **body):
    status, text, _ = request(board, "/api/override", "POST", body)
    assert status == 200, text
    return json.loads(text)


def first_chain(board):
    return json.loads(request(board, "/api/status")[1])["chains"][0]


def test_a_look_a_colour_and_a_fixture_reach_their_chain_at_their_level(board):
    _, bar, rail = start(board)
    with board.sending(*BLUE):
        assert show(board, look="warm", chain="bar", minutes=90) == {"pattern": "warm", "seconds": 5400}
        bar.wait_for([100, 50, 0])
        rail.wait_for([0, 0, 255])
        assert 5000 < first_chain(board)["override"]["seconds_left"] <= 5400
        show(board, colour="#00c864", chain="rail", percent=25, keep_others=True)
        rail.wait_for([0, 50, 25])
        bar.wait_for([100, 50, 0])
        assert show(board, pattern="pixel", chain="rail", pixel=2, last_pixel=3) == {"pattern": "pixel", "seconds": 60}
        rail.wait_for([[0] * 3, [128] * 3, [128] * 3, [0] * 3])
        bar.wait_for([0, 0, 255])
        show(board, pattern="solid", colour="red", chain="rail", pixels="1, 3-4")
        rail.wait_for([[128, 0, 0], [0] * 3, [128, 0, 0], [128, 0, 0]])
        show(board, look="fade")
        wait_until(lambda: len({frame.levels.tobytes() for frame in bar.frames}) > 15, "an effect that moves")

    wrong = [{"look": name} for name in ("cold", "film.fseq", [], {}, None)] + [{"colour": "mauve"}]
    keys = [("percent", 0), ("percent", 101), ("percent", 0.5), ("minutes", 1441), ("seconds", None)]
    keys += [("until_ended", 1), ("keep_others", "yes"), ("pattern", "warm")]
    wrong += [{"look": "warm", key: value} for key, value in keys]
    wrong += [{"look": "warm", "seconds": 5, "until_ended": True}, {"pattern": "pixel", "pixel": 3, "last_pixel": 2}]
    wrong += [{"pattern": "pixel", "pixels": each} for each in ("3-5", "0-2", "", None, True, {}, "1-999999999")]
    wrong += [{"pattern": "pixel", "pixels": "1-2", "pixel": 1}, {"colour": "red", "pixels": "1-2"}]
    assert [body for body in wrong if request(board, "/api/override", "POST", body)[0] != 400] == []
    assert first_chain(board)["override"]["pattern"] == "fade"


def test_an_endless_look_says_so_outlasts_a_reload_and_goes_with_its_look(board):
    bridge, bar, _ = start(board)
    with board.sending(*BLUE):
        assert show(board, look="warm", percent=100, until_ended=True)["seconds"] is None
        bar.wait_for([200, 100, 0])
        chain = first_chain(board)
        assert (chain["override"]["seconds_left"], "until it is ended" in chain["showing"]["why"]) == (None, True)
        assert "until it is ended" in board.cli("status").stdout
        bridge.mapping.write_text(LOOKS.replace("c86400", "6400c8") + CHAINS)
        bar.wait_for([100, 0, 200])
        bridge.mapping.write_text(LOOKS.replace("warm", "cold") + CHAINS)
        bar.wait_for([0, 0, 255])
        wait_until(lambda: not first_chain(board)["override"])
        bridge.mapping.write_text(LOOKS + CHAINS.replace("universe: 1", "universe: 1, brightness: 20%"))
        bar.wait_for([0, 0, 51])


def test_all_that_the_page_shows_keeps_to_the_brightness_and_the_limit_as_a_console_does(board):
    limited = CHAINS.replace("universe: 1", "universe: 1, power_limit: 0.1 A")
    token = {"Authorization": "Bearer correct-horse-battery"}
    text = "web: {token: correct-horse-battery, edit: true}\n" + LOOKS + limited
    _, bar, rail = start(board, text.replace("universe: 2", "universe: 2, brightness: 20%"))
    with board.sending(*((sacn_data(universe, [255] * 12), LOCAL_SACN) for universe in (1, 2))):
        rail.wait_for(51)
        by_console = wait_until(lambda: bar.frames[-1].levels.any() and bar.levels)
    assert max(map(max, by_console)) < 255
    asked = [{"look": "white"}, {"look": "film"}, {"colour": "white"}, {"pattern": "solid"}]
    for path, body in *(("/api/override", each) for each in asked), ("/api/clips/film.fseq/play", {}):
        with board.sending(*((sacn_data(universe, [0] * 12, priority=200), LOCAL_SACN) for universe in (1, 2))):
            request(board, "/api/override", "DELETE", **token)
            bar.wait_for(0)
            rail.wait_for(0)
            request(board, path, "POST", {**body, "percent": 100}, **token)
            bar.wait_for(by_console)
            rail.wait_for(51)


def test_a_near_miss_of_a_key_does_nothing_and_any_other_unknown_key_is_named(board):
    start(board)
    misses = {"chains": "chain", "precent": "percent", "Seconds": "seconds", "keep-others": "keep_others"}
    for key, meant in misses.items():
        status, text, _ = request(board, "/api/override", "POST", {"colour": "white", key: 5})
        assert (status, text.endswith(f"Did you mean {meant}?")) == (400, True)
    assert first_chain(board)["override"] is None
    assert show(board, color="white", cue=7)["ignored"] == ["cue"]
    for method, path in ("DELETE", "/api/override?chains=rail"), ("GET", "/api/exports/mvr?each-pixel=true"):
        assert request(board, path, method)[0] == 400
    assert first_chain(board)["override"]


@pytest.mark.parametrize("slow", ["supervisor", "bridge.realtime.main"])
def test_an_override_that_is_answered_with_503_never_shows(board, slow):
    bridge, bar, _ = start(board)
    show(board, pattern="blackout")
    os.kill(pid := processes.member(bridge.pid, slow) or bridge.pid, signal.SIGSTOP)
    status = request(board, "/api/override", "POST", {"colour": "red"})[0]
    os.kill(pid, signal.SIGCONT)
    show(board, colour="green", chain="rail", keep_others=True)
    show(board, colour="blue")
    bar.wait_for([0, 0, 128])
    assert (status, any(frame.levels[:, 0].any() for frame in bar.frames)) == (503, False)

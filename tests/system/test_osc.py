"""liblo's oscsend calls scenes on the wire."""

import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.browser import request
from tests.support.cues import BLUE, GREEN, RED, dropped, mapping, problems, reload, start, wait_for_problem
from tests.support.needs import need
from tests.support.network import BRIDGE, CONSOLE
from tests.support.waiting import wait_until

LOCAL = "127.0.0.1", 8000


@pytest.fixture
def oscsend(board):
    need("oscsend")
    return lambda words, to=LOCAL, host=board: host.call(["oscsend", *map(str, to), *f"/pixelbridge/{words}".split()])


def listening(board, inputs="osc: true"):
    bridge, strip = start(board, inputs)
    bridge.wait_for_log("listening for OSC")
    return bridge, strip


@contextmanager
def frozen(bridge):
    """All that is sent meanwhile arrives faster than it is read, on any machine."""
    bridge.process.send_signal(signal.SIGSTOP)
    tasks = Path(f"/proc/{bridge.pid}/task")
    wait_until(lambda: all(") T " in each.read_text() for each in tasks.glob("*/stat")), "it to stop")
    yield
    bridge.process.send_signal(signal.SIGCONT)


def test_each_address_and_type_changes_the_wire(board, oscsend):
    bridge, strip = listening(board)
    for words, shown in [
        ("scene/red", RED),
        ("scene s green", GREEN),
        ("scene/red f 1", RED),
        ("level f 0.4", [102, 0, 0]),
        ("level d 0.2", [51, 0, 0]),
        ("level i 60", [153, 0, 0]),
        ("level s 0.8", [204, 0, 0]),
        ("level i 1", RED),
        ("scene/green T", GREEN),
        ("release", BLUE),
        ("scene/RED i 1", RED),
    ]:
        oscsend(words)
        strip.wait_for(shown)
    for words in "scene/green f 0", "scene/green F", "release i 0", "scene si green 0", "scene/gren", "level f 0.4":
        oscsend(words)
    strip.wait_for([102, 0, 0])
    bridge.wait_for_log("OSC from 127.0.0.1 was dropped: there is no scene `gren`; did you mean `green`?")
    assert (bridge.wait_for_status().scene, dropped(bridge)) == ("red", {"OSC unknown_scene": 1})
    assert problems(bridge).keys() == {"cue_dropped"}
    assert bridge.stop() == 0


def test_a_flood_is_counted_and_neither_loses_another_senders_cue_nor_fills_the_log(board, oscsend):
    bridge, strip = listening(board)
    reload(bridge, mapping("osc: true").replace("web: false", ""))
    flooder = board.socket()
    for count in 1000, 40000:  # the second is more than a queue holds
        with frozen(bridge):
            for number in range(count):
                flooder.sendto(b"junk %d" % number, LOCAL)
            oscsend("scene/red" if count == 1000 else "scene/green")
        strip.wait_for(RED if count == 1000 else GREEN)
    wait_until(lambda: sum(dropped(bridge).values()) == 41000, lambda: f"41000 in {dropped(bridge)}")
    assert dropped(bridge).keys() == {"OSC malformed", "OSC too_fast"}
    bridge.wait_for_log("was dropped", 2)
    assert bridge.log.count("was dropped") == 2
    bridge.wait_for_status("page")
    line = f'dropped_packets_total{{protocol="OSC",reason="malformed"}} {dropped(bridge)["OSC malformed"]}'
    assert line in request(board, "/metrics")[1]
    with pytest.raises(OSError, match="in use"):  # the flooder's own queue has not opened the port to sharing
        board.socket(*LOCAL)


def test_it_obeys_allow_and_listen_through_reloads(board, switch, host, oscsend):
    switch.connect(board, BRIDGE)
    switch.connect(host, CONSOLE)
    bridge, strip = listening(board, f"osc: true, allow: {CONSOLE}")
    oscsend("scene/red")
    wait_for_problem(bridge, "cue_dropped", "OSC from 127.0.0.1 was dropped: if that sender is yours, add it")
    assert (dropped(bridge), bridge.wait_for_status().scene) == ({"OSC not_allowed": 1}, None)
    oscsend("scene/green", (BRIDGE, 8000), host)
    strip.wait_for(GREEN)

    reload(bridge, mapping("osc: true"))
    wait_until(lambda: not problems(bridge), "the problem to go")
    oscsend("scene/red")
    strip.wait_for(RED)
    assert bridge.log.count("listening for OSC") == 1

    reload(bridge, mapping(f"osc: {{port: 9000}}, listen: {BRIDGE}"))
    bridge.wait_for_log("listening for OSC on port 9000")
    assert board.call(["ss", "-Huln", "sport = 8000 or sport = 9000"]).stdout.split()[3::5] == [f"{BRIDGE}:9000"]
    oscsend("scene/green", (BRIDGE, 9000), host)
    strip.wait_for(GREEN)

    reload(bridge, mapping(""))
    wait_until(lambda: ":9000" not in board.call(["ss", "-Huln"]).stdout, "the port to close")


def test_a_program_on_the_port_is_named_and_the_port_is_taken_when_it_goes(board, oscsend):
    rival = board.start(["oscdump", "8000"])
    wait_until(lambda: ":8000" in board.call(["ss", "-Huln"]).stdout, "oscdump")
    bridge, strip = start(board, "osc: true")
    strip.wait_for(BLUE)
    wait_for_problem(bridge, "osc_unheard", f"oscdump (process {rival.pid}) has that port; stop it")
    rival.stop()
    bridge.wait_for_log("listening for OSC")
    oscsend("scene/red")
    strip.wait_for(RED)
    assert problems(bridge) == {}


def test_nothing_of_it_runs_until_a_mapping_asks(board, oscsend):
    bridge = board.run(mapping(""), env={"PYTHONPROFILEIMPORTTIME": "1"})
    reload(bridge, mapping("", "more: {look: b}"))
    assert "bridge.supervisor.supervisor" in bridge.log
    assert [name for name in ("pythonosc", "paho", "cues.intake") if name in bridge.log] == []
    reload(bridge, mapping("osc: true"))
    bridge.wait_for_log("listening for OSC")
    oscsend("scene/red")
    board.strip("0.0", "TC1903A", 1).wait_for(RED)
    assert ("pythonosc" in bridge.log, "paho" in bridge.log) == (True, False)

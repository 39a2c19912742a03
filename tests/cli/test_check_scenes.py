import json
import re

import pytest

SHOW = """
looks: {warm: {colour: "#ff8c28"}, opening: {clip: opening.fseq}}
scenes:
  dinner: {look: warm, level: 60%, fade: 3 s}
  party: {looks: {room: rainbow, wall: sparkle}}
  late: {look: off, looks: {bar: warm}, for: 20 min}
  show: {look: opening, once: true, fade: 0 s, then: dinner}
  alarm: {look: warm, over_console: true}
buttons: [{pin: GPIO17, scene: party}, {pin: GPIO27, scene: alarm, held: true}]
scene_select: {universe: 9, address: 500, scenes: {dinner: 10-19, party: 20-29}}
inputs: {osc: {port: 8001}, mqtt: {host: 127.0.0.1, username: bar, password: hunter22, tls: true}}
chains:
  - name: room
    chip: TC1903A
    device: /dev/spidev0.0
    pixels: 160
    patch: [{name: bar, pixels: 1-100, universe: 1}, {name: wall, pixels: 101-160, universe: 2, idle: warm}]
"""


def test_check_prints_the_scenes_and_what_calls_them(cli):
    done = cli("check", "show.yaml", mapping=SHOW)
    lines = [re.sub("  +", " | ", line.strip()) for line in done.stdout.splitlines()]
    assert not {
        "wall, pixels 101-160, while no console sends to it (idle): warm",
        "dinner | warm | 60% | 3 s | - | -",
        "party | rainbow on room, sparkle on wall | 100% | 1 s | - | -",
        "late | off, warm on bar | 100% | 1 s | 20 min | back",
        "show | opening | 100% | 0 s | once | dinner",
        "alarm | warm, over the console | 100% | 1 s | - | -",
        "The button on GPIO17 calls party",
        "The button on GPIO27 shows alarm while it is closed",
        "Universe 9 (0:0:8) address 500 calls a scene:",
        "10-19 dinner, 20-29 party",
        "OSC on UDP port 8001",
        "MQTT to 127.0.0.1 port 8883 with TLS as bar, under pixelbridge/ and the node's name",
    }.difference(lines)
    assert "hunter22" not in done.stdout + done.stderr and "hides" not in done.stderr


def test_the_json_has_them_too(cli):
    text = cli("check", "show.yaml", "--json", mapping=SHOW).stdout
    found = json.loads(text)
    assert found["scenes"][2] == {
        "name": "late",
        "look": "off",
        "looks": {"bar": "warm"},
        "level_percent": 100,
        "fade_seconds": 1,
        "once": False,
        "for_seconds": 1200,
        "then": "back",
        "over_console": False,
    }
    assert found["buttons"][1] == {"pin": "GPIO27", "scene": "alarm", "held": True, "node": None}
    assert found["scene_select"]["scenes"][0] == {"name": "dinner", "from": 10, "to": 19}
    assert (found["osc_port"], found["mqtt"]["port"], "hunter22" in text) == (8001, 8883, False)
    assert found["chains"][0]["idle_runs"] == [{"name": "wall", "pixels": "101-160", "idle": "warm"}]


@pytest.mark.parametrize("over_console", [False, True])
def test_a_scene_select_in_a_chain_s_universe_hides_its_scenes(cli, over_console):
    text = SHOW.replace("universe: 9", "universe: 1")
    if over_console:
        text = re.sub(r"(?m)^(  (?:dinner|party|late|show): \{)", r"\1over_console: true, ", text)
    done = cli("check", "show.yaml", mapping=text)
    assert (done.returncode, "hides" in done.stderr) == (0, not over_console)
    assert over_console or "hides dinner, party, late and show; give" in done.stderr


def test_send_refuses_where_it_could_only_call_a_scene(cli):
    text = SHOW.replace("universe: 9", "universe: 1").replace("{dinner: 10-19, party: 20-29}", "[dinner, party]")
    done = cli("send", "show.yaml", "--to", "127.0.0.1", "--seconds", "0.1", mapping=text)
    assert (done.returncode, "leave 0 free" in done.stderr, done.stdout) == (1, True, "")

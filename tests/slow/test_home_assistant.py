"""The real Home Assistant finds the light and drives it, down to the wire."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.support.cues import BLUE, DARK, GREEN, RED, Broker, mapping, reload, start
from tests.support.needs import need
from tests.support.waiting import PATIENCE_S, wait_until

pytestmark = pytest.mark.timeout(1800)

PACKAGES = "homeassistant==2026.2.3", "paho-mqtt==2.1.0"  # the second is what its MQTT integration asks for
MQTT = "mqtt: {host: 127.0.0.1}"
LIGHT, SENSOR = "light.pixelbridge_bar", "binary_sensor.pixelbridge_bar_problem"
ODD = '{{ 1 / 0 }} "#+é"'


@pytest.fixture(scope="session")
def python(pytestconfig):
    """Home Assistant needs a newer Python than the bridge does. It is installed once, into pytest's cache."""
    venv = pytestconfig.cache.mkdir("home-assistant")
    if not (venv / "bin/python").exists():
        need(newer := os.environ.get("HASS_PYTHON", "python3.13"))
        subprocess.run([newer, "-m", "venv", venv], check=True)
    subprocess.run([venv / "bin/python", "-m", "pip", "install", "-q", *PACKAGES], check=True)
    return venv / "bin/python"


class HomeAssistant:
    def __init__(self, board, python, name):
        self._folder = board.folder / name
        self._folder.mkdir()
        (self._folder / "states.json").write_text("{}")
        # If discovery has to load two platforms at once, they race for a lock, and Home Assistant warns of itself.
        (self._folder / "configuration.yaml").write_text("mqtt: {light: [], binary_sensor: []}")
        with (self._folder / "log").open("w") as log:
            command = [python, Path(__file__).with_name("home_assistant.py"), self._folder]
            self._process = board.popen(command, stdin=subprocess.PIPE, stderr=log, text=True)

    @property
    def log(self):
        return (self._folder / "log").read_text()

    def wait_for(self, entity, **wanted):
        def states():
            assert self._process.poll() is None, self.log
            return json.loads((self._folder / "states.json").read_text())

        wait_until(lambda: wanted.items() <= states().get(entity, {}).items(), lambda: f"{states()}\n{self.log}", 120)

    def call(self, service, **data):
        print(json.dumps([service, {"entity_id": LIGHT, **data}]), file=self._process.stdin, flush=True)

    def stop(self):
        self._process.communicate(timeout=PATIENCE_S)
        assert [line for line in self.log.splitlines() if "mqtt" in line.lower()] == []


def test_it_discovers_the_light_and_drives_it(python, board):
    broker = Broker(board)
    bridge, strip = start(board, MQTT)
    hass = HomeAssistant(board, python, "first")
    hass.wait_for(LIGHT, state="on", brightness=255, effect="none", effect_list=["none", "red", "green"])
    hass.wait_for(SENSOR, state="off", device_class="problem")
    for service, data, shown, state in [
        ("turn_on", {"effect": "red"}, RED, {"effect": "red"}),
        ("turn_on", {"brightness_pct": 40}, [102, 0, 0], {"brightness": 102}),
        ("turn_off", {}, DARK, {"state": "off"}),
        ("toggle", {}, [102, 0, 0], {"state": "on", "brightness": 102, "effect": "red"}),
        ("turn_on", {"effect": "green", "brightness": 255}, GREEN, {"effect": "green", "brightness": 255}),
        ("turn_on", {"effect": "none"}, BLUE, {"effect": "none"}),
    ]:
        hass.call(service, **data)
        strip.wait_for(shown)
        hass.wait_for(LIGHT, **state)
    board.cli("go", "green", "--level", "20")
    hass.wait_for(LIGHT, effect="green", brightness=51)

    bridge.mapping.write_text("chains: 3")
    hass.wait_for(SENSOR, state="on")
    reload(bridge, mapping(MQTT, f"'{ODD}': {{look: r, fade: 0}}"))
    hass.wait_for(LIGHT, effect_list=["none", "red", "green", ODD])
    hass.wait_for(SENSOR, state="off", problems=[])
    hass.call("turn_on", effect=ODD)
    strip.wait_for([51, 0, 0])
    hass.wait_for(LIGHT, effect=ODD)
    hass.stop()

    for topic in broker.topics():  # so only its birth message can bring the light back
        broker.publish(topic, "", "-r")
    hass = HomeAssistant(board, python, "second")
    hass.wait_for(LIGHT, state="on", effect=ODD)
    assert bridge.stop() == 0
    hass.wait_for(LIGHT, state="unavailable")
    hass.stop()

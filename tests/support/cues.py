"""A one-pixel show with scenes, and a real mosquitto on the stand-in board's loopback."""

import json
import socket
from contextlib import suppress

from tests.support.mappings import one_chain
from tests.support.needs import need
from tests.support.waiting import wait_until

RED, GREEN, BLUE, DARK = [255, 0, 0], [0, 255, 0], [0, 0, 255], [0, 0, 0]


def mapping(inputs, scenes=""):
    """Blue when idle. With no gamma, a level of 40 % is 102."""
    above = f"""
looks: {{r: {{colour: "#ff0000"}}, g: {{colour: "#00ff00"}}, b: {{colour: "#0000ff"}}}}
scenes: {{red: {{look: r, fade: 0}}, green: {{look: g, fade: 0}}, {scenes}}}
inputs: {{{inputs}}}
web: false
"""
    return one_chain("order: RGB, idle: b, gamma: 1", pixels=1, above=above)


def start(board, inputs, scenes="", node="bar"):
    return board.run(mapping(inputs, scenes), "--node", node), board.strip("0.0", "TC1903A", 1)


def reload(bridge, text):
    before = bridge.wait_for_status().reloads
    bridge.mapping.write_text(text)
    wait_until(lambda: bridge.wait_for_status().reloads > before, "the reload")


def dropped(bridge):
    return {f"{each.protocol} {each.reason}": each.packets for each in bridge.wait_for_status().dropped}


def problems(bridge):
    return {each.code: each.text for each in bridge.wait_for_status().problems}


def wait_for_problem(bridge, code, words):
    wait_until(lambda: words in problems(bridge).get(code, ""), lambda: f"{words!r} in {problems(bridge)}")


class Broker:
    """`settings` are more lines of mosquitto.conf. The test's own clients use a second port, with no login."""

    def __init__(self, board, settings="allow_anonymous true"):
        need("mosquitto", "mosquitto_pub", "mosquitto_sub")
        self._board, self._file = board, board.folder / "mosquitto.conf"
        self._file.write_text(
            "user root\nper_listener_settings true\n"
            f"listener 1883 127.0.0.1\n{settings}\nlistener 1884 127.0.0.1\nallow_anonymous true\n"
        )
        self.start()

    def start(self):
        """It has forgotten all that was retained."""
        self.program = self._board.start(["mosquitto", "-c", self._file])
        wait_until(self._listens, lambda: f"mosquitto, after\n{self.program.log}")
        self._listener = self._board.start(["mosquitto_sub", *self._at, "-t", "#", "-F", "%t\t%p"])
        wait_until(lambda: self.publish("ready", "yes") or self.heard("ready"), "mosquitto_sub")

    def stop(self):
        self._listener.stop()
        self.program.stop()

    _at = "-h", "127.0.0.1", "-p", "1884"

    def _listens(self):
        with self._board.entered(), suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", 1884)):
            return True
        return False

    def publish(self, topic, payload, *options):
        """`-l` makes a message of each line."""
        (file := self._board.folder / "payload").write_text(payload)
        how = options if "-l" in options else (*options, "-s" if payload else "-n")
        with file.open() as stdin:
            self._board.call(["mosquitto_pub", *self._at, "-q", "1", "-t", topic, *how], stdin=stdin)

    def _messages(self):
        return [line.split("\t", 1) for line in self._listener.output.split("\n")[:-1]]

    def heard(self, topic):
        return [payload for name, payload in self._messages() if name == topic]

    def topics(self):
        return {name for name, _ in self._messages()} - {"ready"}

    def wait_for(self, topic, payload):
        wait_until(lambda: self.heard(topic)[-1:] == [payload], lambda: f"{payload!r} after {self.heard(topic)}")

    def retained(self, topic):
        """What a client that comes now is told."""
        return self._board.call(["mosquitto_sub", *self._at, "-t", topic, "-C", "1", "-W", "30", "-N"]).stdout

    def announced(self, kind):
        """Each discovery message of this kind so far."""
        found = (payload for name, payload in self._messages() if name.startswith(f"homeassistant/{kind}/"))
        return [json.loads(payload) if payload else None for payload in found]

"""A real mosquitto calls scenes on the wire, and is told the state."""

import json
import re
import signal
import socket
import subprocess

import pytest

from tests.support.cues import (
    BLUE,
    DARK,
    GREEN,
    RED,
    Broker,
    dropped,
    mapping,
    problems,
    reload,
    start,
    wait_for_problem,
)
from tests.support.needs import need
from tests.support.waiting import PATIENCE_S, wait_until

MQTT, BAR = "mqtt: {host: 127.0.0.1}", "pixelbridge/bar"


@pytest.fixture
def broker(board):
    return Broker(board)


@pytest.fixture
def show(board, broker):
    bridge, strip = start(board, MQTT)
    broker.wait_for(f"{BAR}/online", "true")
    return bridge, strip


def test_commands_change_the_wire_and_the_state_is_retained_until_the_will(board, broker, show):
    bridge, strip = show
    for topic, payload, shown in [
        ("scene", "red", RED),
        ("level", "40", [102, 0, 0]),
        ("light", '{"state": "OFF"}', DARK),
        ("light", '{"state": "ON"}', [102, 0, 0]),
        ("light", '{"state": "ON", "brightness": 100, "effect": "green"}', GREEN),
        ("scene", "none", BLUE),
    ]:
        broker.publish(f"{BAR}/{topic}/set", payload)
        strip.wait_for(shown)
    board.cli("go", "green", "--level", "12.5")
    broker.wait_for(f"{BAR}/level", "12.5")
    assert [broker.retained(f"{BAR}/{each}") for each in ("scene", "level", "online")] == ["green", "12.5", "true"]
    bridge.stop(signal.SIGKILL)
    broker.wait_for(f"{BAR}/online", "false")
    assert broker.retained(f"{BAR}/online") == "false"


def test_bad_and_flooding_commands_are_counted_and_the_last_level_stays(broker, show):
    bridge, strip = show
    broker.publish(f"{BAR}/scene/set", "gren")
    for topic, payload in ("level", "101"), ("level", "nan"), ("light", "[" * 1000), ("scene", "red" + " " * 2000):
        broker.publish(f"{BAR}/{topic}/set", payload)
    broker.publish(f"{BAR}/scene/set", "x" * 5_000_000)  # the broker keeps this one from the bridge
    broker.publish(f"{BAR}/level/set", "".join(f"{50 + n % 50}\n" for n in range(500)) + "40\n", "-l")
    strip.wait_for([0, 0, 102])
    counts = dropped(bridge)
    assert (counts["MQTT malformed"], counts["MQTT unknown_scene"], bridge.wait_for_status().scene) == (4, 1, None)
    bridge.wait_for_log("MQTT was dropped: there is no scene `gren`; did you mean `green`?")
    assert broker.heard(f"{BAR}/online") == ["true"]


def test_a_retained_command_is_obeyed_when_it_is_sent_and_never_again(board, broker, show):
    bridge, strip = show
    broker.publish(f"{BAR}/scene/set", "red", "-r")
    strip.wait_for(RED)
    board.cli("go", "green")
    reload(bridge, mapping("mqtt: {host: 127.0.0.1, port: 1884}"))
    wait_until(lambda: dropped(bridge) == {"MQTT retained": 1}, "the retained command")
    broker.publish(f"{BAR}/scene/set", "", "-r")
    broker.publish(f"{BAR}/level/set", "40")
    strip.wait_for([0, 102, 0])
    assert (dropped(bridge), problems(bridge)) == ({"MQTT retained": 1}, {})
    assert broker.heard(f"{BAR}/online") == ["true", "false", "true"]


def test_the_show_goes_on_while_the_broker_is_down_or_stalled_and_it_is_told_all_when_it_is_back(board, broker, show):
    bridge, strip = show
    broker.stop()
    wait_for_problem(bridge, "mqtt_down", "Connection refused; check `host` and `port`")
    board.cli("go", "red")
    strip.wait_for(RED)
    broker.start()
    broker.wait_for(f"{BAR}/online", "true")
    assert (broker.retained(f"{BAR}/scene"), len(broker.announced("light")), problems(bridge)) == ("red", 1, {})

    broker.program.process.send_signal(signal.SIGSTOP)
    board.cli("go", "green")
    strip.wait_for(GREEN)
    reload(bridge, mapping("mqtt: {host: 127.0.0.1, tls: true, port: 1883}"))  # its handshake gets no answer
    board.cli("go", "red")
    strip.wait_for(RED)
    assert bridge.stop() == 0
    strip.wait_for(DARK)


def test_discovery_follows_reloads_and_home_assistants_restarts(broker, show):
    bridge, _ = show
    assert (broker.announced("light")[0]["effect_list"], broker.heard(f"{BAR}/problem")) == (
        ["none", "red", "green"],
        ["OFF"],
    )
    reload(bridge, mapping(MQTT, "late: {look: b}").replace("green:", "lime:"))
    wait_until(lambda: broker.announced("light")[-1]["effect_list"] == ["none", "red", "lime", "late"], "the scenes")
    broker.publish("homeassistant/status", "online")
    wait_until(lambda: [len(broker.announced(each)) for each in ("light", "binary_sensor")] == [3, 2], "both again")
    assert bridge.log.count("connected to the MQTT broker") == 1

    bridge.mapping.write_text("chains: 3")
    broker.wait_for(f"{BAR}/problem", "ON")
    assert {each["code"] for each in json.loads(broker.heard(f"{BAR}/problems")[-1])["problems"]} == {"mapping_error"}
    reload(bridge, mapping(MQTT))
    broker.wait_for(f"{BAR}/problem", "OFF")

    reload(bridge, mapping(""))
    broker.wait_for(f"{BAR}/online", "")
    assert broker.announced("light")[-1] is broker.announced("binary_sensor")[-1] is None


def test_odd_names_stay_out_of_topics(board, broker):
    odd, base = 'a/#+ {{ 1 }} "é"', "pixelbridge/pi_____1__"
    _, strip = start(board, MQTT, f"'{odd}': {{look: r, fade: 0}}", node="pi/#+{{1}}")
    broker.wait_for(f"{base}/online", "true")
    broker.publish(f"{base}/scene/set", odd)
    strip.wait_for(RED)
    broker.wait_for(f"{base}/scene", odd)
    assert broker.announced("light")[0]["effect_list"][-1] == odd
    allowed = rf"{base}/\w+(/set)?|homeassistant/\w+/[a-zA-Z0-9_-]+/config"
    assert [topic for topic in broker.topics() if not re.fullmatch(allowed, topic)] == []


def test_tls_and_a_login_and_each_way_to_get_them_wrong(board):
    need("openssl", "mosquitto_passwd")
    folder, secret = board.folder, "open-sesame-42"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker -keyout key.pem"
    for command in (
        f"{request} -addext subjectAltName=IP:127.0.0.1 -out ca.pem",
        f"mosquitto_passwd -c -b passwords lights {secret}",
    ):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    broker = Broker(board, f"certfile {folder}/ca.pem\nkeyfile {folder}/key.pem\npassword_file {folder}/passwords")
    right = f"mqtt: {{host: 127.0.0.1, port: 1883, tls: true, ca_file: ca.pem, username: lights, password: {secret}}}"
    bridge, strip = start(board, right)
    broker.wait_for(f"{BAR}/online", "true")
    broker.publish(f"{BAR}/scene/set", "red")
    strip.wait_for(RED)
    said = ""
    for old, new, words in [
        (secret, secret + "3", "it refuses the login; check `username` and `password`"),
        ("ca_file: ca.pem,", "", "its certificate is not trusted"),
        ("ca.pem", "gone.pem", "gone.pem: No such file"),
        ("127.0.0.1", "localhost", "Hostname mismatch"),
        ("ca.pem", "passwords", "it holds no certificate"),
        ("tls: true, ca_file: ca.pem,", "", "is for MQTT without `tls`"),
        ("1883", "1884", "is for MQTT with `tls`"),
    ]:
        reload(bridge, mapping(right.replace(old, new)))
        wait_for_problem(bridge, "mqtt_down", words)
        said += repr(bridge.wait_for_status())
    assert broker.heard(f"{BAR}/online") == ["true", "false"]
    assert secret not in said + bridge.log
    assert bridge.stop() == 0

    board.run(mapping(right.replace("ca_file: ca.pem,", "")), "--node=bar", env={"SSL_CERT_FILE": f"{folder}/ca.pem"})
    broker.wait_for(f"{BAR}/online", "true")  # by the system's authorities


def test_a_broker_without_mqtt_5_gets_3_1_1_and_one_that_refuses_the_subscription_is_a_problem(board):
    """The bytes are those of MQTT 3.1.1, 3.1.2, 3.2 and 3.9."""

    def packet(file):
        kind, length, shift = file.read(1), 0, 0
        while (byte := file.read(1)[0]) > 127:
            length, shift = length | (byte & 127) << shift, shift + 7
        return kind, file.read(length | byte << shift)

    with board.entered(), socket.create_server(("127.0.0.1", 1883)) as server:
        server.settimeout(PATIENCE_S)
        bridge, _ = start(board, MQTT)
        with server.accept()[0] as first, first.makefile("rb") as file:
            assert packet(file)[1][:7] == b"\0\4MQTT\5"
            first.sendall(b"\x20\2\0\1")
        with server.accept()[0] as second, second.makefile("rb") as file:
            assert packet(file)[1][:7] == b"\0\4MQTT\4"
            second.sendall(b"\x20\2\0\0")
            kind, body = packet(file)
            assert kind == b"\x82"
            second.sendall(b"\x90\6" + body[:2] + b"\x80" * 4)
            wait_for_problem(bridge, "mqtt_down", f"let this user subscribe to {BAR}/#")

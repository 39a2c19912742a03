"""The routes and their guards."""

import contextlib
import json
import os
import re
import signal
import socket
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import processes
from tests.support.browser import LOCAL, connect, request, text_frame, websocket
from tests.support.mappings import errors, load, one_chain
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

SHOW = one_chain("power_limit: 2 A", pixels=1).replace("name: bar", """name: 'b"a\\r'""")
BLACKOUT = {"pattern": "blackout"}
TOKEN = "correct-horse-battery"
LOOK = sacn_data(1, [255, 0, 0]), LOCAL_SACN
BRIDGE = "10.77.0.1", 8080


def start(board, above="", *arguments):
    bridge = board.run(above + SHOW, *arguments)
    bridge.wait_for_status("page")
    return bridge


def overridden(board):
    return bool(json.loads(request(board, "/api/status")[1])["chains"][0]["override"])


def closed(sock):
    with contextlib.suppress(ConnectionError):
        while sock.recv(65536):
            pass
    return True


def test_status_metrics_and_health(board):
    start(board)
    foreign = 'pixelbridge_dropped_packets_total{protocol="sACN",reason="foreign"}'
    assert f"{foreign} 0.0" in request(board, "/metrics")[1]
    board.socket().sendto(*LOOK)
    board.socket().sendto(b"junk", LOCAL_SACN)
    wait_until(lambda: json.loads(request(board, "/api/status")[1])["chains"][0]["amperes"] == 0.014)
    wait_until(lambda: f"{foreign} 1.0" in request(board, "/metrics")[1])
    families = list(text_string_to_metric_families(request(board, "/metrics")[1]))
    samples = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert samples["pixelbridge_chain_current_amperes", 'b"a\\r'] == 0.014
    assert samples["pixelbridge_chain_timing_margin_seconds", 'b"a\\r'] == 50e-9
    assert samples["pixelbridge_universe_packets_total", "1"] == 1
    assert samples["pixelbridge_dropped_packets_total", "sACN", "foreign"] == 1
    rules = (Path(__file__).parents[2] / "docs/alerts.yml").read_text()
    assert set(re.findall(r"pixelbridge_\w+", rules)) <= {name for name, *_ in samples} | {f.name for f in families}

    assert request(board, "/healthz")[:2] == (200, "ok\n")
    board.device("0.0").fail()
    wait_until(lambda: request(board, "/healthz")[0] == 503)


def test_an_override_ends_by_itself_even_if_the_page_has_died(board):
    bridge, strip = start(board), board.strip("0.0", "TC1903A", 1)
    board.socket().sendto(*LOOK)
    strip.wait_for([255, 0, 0])
    assert request(board, "/api/override", "POST", {**BLACKOUT, "seconds": 2})[0] == 200
    os.kill(processes.member(bridge.pid, "bridge.web.server"), signal.SIGKILL)
    wait_until(lambda: any(frame.shows(0) for frame in strip.frames[2:]))
    strip.wait_for([255, 0, 0])
    bridge.wait_for_log("the page's process ended")
    assert (overridden(board), "real-time" in bridge.log) == (False, False)


def test_a_taken_port_leaves_the_output_running_and_is_tried_again(board):
    with board.entered(), socket.create_server(LOCAL):
        bridge = board.run(SHOW)
        bridge.wait_for_log("cannot serve the page")
        board.socket().sendto(*LOOK)
        board.strip("0.0", "TC1903A", 1).wait_for([255, 0, 0])
    bridge.wait_for_status("page")
    assert request(board, "/")[0] == 200


@pytest.mark.parametrize(("above", "arguments"), [("web: false\n", []), ("", ["--no-web"])])
def test_the_page_can_be_turned_off(above, arguments, board):
    bridge = board.run(above + SHOW, *arguments)
    bridge.wait_for_status()
    assert json.loads(board.cli("status", "--json").stdout)["page"] is None
    assert len(processes.family(bridge.pid)) == 2


def test_nobody_asks_the_real_time_process_anything_while_nobody_looks(board):
    bridge, strip = start(board), board.strip("0.0", "TC1903A", 1)
    request(board, "/api/status")
    counters = Path(f"/proc/{processes.member(bridge.pid, 'bridge.realtime.main')}/io")

    def bytes_read():
        return counters.read_text().split()[1]

    before = bytes_read()
    strip.wait_for_frames(len(strip.frames) + 3)
    assert bytes_read() == before
    request(board, "/api/status")
    assert bytes_read() != before


def test_by_default_only_this_machine_can_reach_it(board, host, switch):
    switch.connect(board, BRIDGE[0])
    switch.connect(host, "10.77.0.2")
    start(board)
    with pytest.raises(ConnectionRefusedError):
        request(host, "/", to=BRIDGE)


def test_off_loopback_a_change_needs_a_token(board, host, switch):
    switch.connect(board, BRIDGE[0])
    switch.connect(host, "10.77.0.2")
    bridge = start(board, "", "--web", "0.0.0.0:8080")

    def change(method="POST", **headers):
        return request(host, "/api/override", method, BLACKOUT, to=BRIDGE, **headers)[0]

    assert (change(), change(Authorization="Bearer None"), overridden(board)) == (403, 403, False)
    bridge.mapping.write_text(f"web: {{token: {TOKEN}}}\n{SHOW}")
    bridge.wait_for_log("the page is at", count=2)
    assert [change(), change("DELETE"), change(Authorization=f"Bearer {TOKEN}x")] == [401] * 3
    assert not overridden(board)
    assert (change(Authorization=f"Bearer {TOKEN}"), overridden(board)) == (200, True)
    assert all(TOKEN not in text for text in (bridge.log, request(host, "/api/status", to=BRIDGE)[1]))


@pytest.mark.parametrize("web", ["{token: secret one}", "{token:secretsecret}", "\n  token:secretsecret\n  listen: 80"])
def test_an_error_does_not_repeat_a_token(web):
    assert "secret" not in "".join(errors(one_chain("", above=f"web: {web}\n")))


@pytest.mark.parametrize(
    ("web", "url", "local"),
    [
        ("9000", "http://127.0.0.1:9000/", True),
        ("0.0.0.0", "http://0.0.0.0:8080/", False),
        ("localhost:81", "http://127.0.0.1:81/", True),
        ("{listen: '[::1]:81', hosts: rig.example}", "http://[::1]:81/", False),
    ],
)
def test_ways_to_write_the_address(web, url, local):
    page = load(one_chain("", above=f"web: {web}\n")).page
    assert (page.url(page.host), page.local) == (url, local)


def test_other_origins_and_foreign_hosts_are_refused(board):
    start(board)
    foreign = [
        {"Host": "rebound.example:8080"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "192.0.2.1:8080"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:8081"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
    ]
    for headers in foreign:
        assert request(board, "/api/status", **headers)[0] == 403, headers
        assert request(board, "/api/override", "POST", BLACKOUT, **headers)[0] == 403, headers
    assert request(board, "/api/override", "POST", b'{"pattern": "blackout"}', Content_Type="text/plain")[0] == 415
    assert [websocket(board, f"Origin: http://{name}")[0] for name in ("other.example", "127.0.0.1:8080")] == [403, 101]
    assert not overridden(board)
    status, _, headers = request(board, "/", Host="localhost:8080")
    assert (status, "frame-ancestors 'none'" in headers["Content-Security-Policy"]) == (200, True)


def test_a_pattern_and_its_colour_may_be_spelled_the_american_way(board):
    start(board)
    assert request(board, "/api/override", "POST", {"pattern": "colors"})[0] == 200
    assert request(board, "/api/override", "POST", {"pattern": "solid", "color": "yellow"})[0] == 200
    board.strip("0.0", "TC1903A", 1).wait_for([[128, 128, 0]])


def test_wrong_and_oversized_requests(board):
    bridge = start(board)
    bodies = [[], {}, {"pattern": []}, *({**BLACKOUT, key: value} for key, value in [
        ("seconds", 601), ("seconds", "1"), ("pixel", 2), ("chain", "gone"), ("chain", {}),
    ])]  # fmt: skip
    bodies += [{"pattern": "solid", "colour": colour} for colour in ("mauve", "#fff", 7, None, [])]
    assert {request(board, "/api/override", "POST", body)[0] for body in bodies} == {400}
    assert request(board, "/api/override", "POST", b"[" * 4000, Content_Type="application/json")[0] == 400
    assert request(board, "/api/override", "POST", {**BLACKOUT, "x": "x" * 5000})[0] == 413
    assert request(board, "/" + "x" * 5000)[0] == request(board, "/", X_Long="x" * 9000)[0] == 400
    assert request(board, "/static/../server.py")[0] in (403, 404)
    for message in "x" * 5000, "[]", '{"pixel": "a"}':
        _, sock = websocket(board)
        sock.sendall(text_frame(message))
        assert closed(sock)
    assert (overridden(board), len(bridge.log.splitlines())) == (False, 2)


def test_viewers_and_connections_are_limited_and_idle_ones_lock_nobody_out(board):
    bridge = start(board)
    viewers = [websocket(board) for _ in range(17)]
    assert [status for status, _ in viewers] == [101] * 16 + [503]
    idle = [connect(board) for _ in range(150)]
    assert request(board, "/healthz")[0] == 200
    assert closed(idle[0])
    assert processes.count(processes.member(bridge.pid, "bridge.web.server"), "fd") < 64 + 30
    viewers[0][1].sendall(text_frame("{}"))
    assert b"pictures" in viewers[0][1].recv(65536)
    viewers[1][1].close()
    wait_until(lambda: websocket(board)[0] == 101)

"""Calling and making scenes over HTTP, what the scene token allows, and who can read the secrets."""

import io
import json
import re
import zipfile

import pytest
from aiohttp import web

from bridge.formats.exports.kinds import EXPORTS
from bridge.web import server
from tests.support.browser import request
from tests.support.editing import TOKEN, Editor
from tests.support.mappings import one_chain
from tests.support.waiting import wait_until

STAFF, PASSWORD = "Zq7xKv93LmWp2Rt8", "Hy4b Nc61"
SCENES = """looks: {warm: {colour: "#c86400"}, cold: {colour: "#0000c8"}}  # ours
idle: cold
scenes:
  Dinner: {look: warm, fade: 0 s}
  1: {look: off, fade: 0 s}
"""
SHOW = f"web: {{token: {TOKEN}, scene_token: {STAFF}, edit: true}}\n{SCENES}{one_chain('', pixels=1)}"
ALLOWED = {("POST", "/api/scene"), ("DELETE", "/api/scene"), ("PUT", "/api/level"), ("POST", "/api/token")}


@pytest.fixture
def bridge(board):
    (running := board.run(SHOW)).wait_for_status("page")
    return running


def cue(board, method, path, body=None, token=STAFF, **headers):
    return request(board, path, method, body, **({"Authorization": f"Bearer {token}"} if token else {}), **headers)[:2]


def state(board):
    status = json.loads(request(board, "/api/status")[1])
    return status["scene"], status["called_scene"], status["level"]


def test_a_scene_and_the_level_reach_the_wire_the_status_and_the_metrics(board, bridge):
    strip = board.strip("0.0", "TC1903A", 1)
    assert cue(board, "POST", "/api/scene", {"name": "dinner"}) == (200, '{"scene": "Dinner"}')
    strip.wait_for([200, 100, 0])
    assert cue(board, "PUT", "/api/level", {"percent": 50}, TOKEN) == (200, '{"percent": 50}')
    strip.wait_for([100, 50, 0])
    assert state(board) == ("Dinner", "Dinner", 50)
    lines = {'pixelbridge_scene{scene="Dinner"} 1.0', 'pixelbridge_scene{scene="1"} 0.0', "pixelbridge_level_ratio 0.5"}
    lines.add('pixelbridge_chain_showing{chain="bar",source="scene"} 1.0')
    assert lines <= set(request(board, "/metrics")[1].splitlines())
    assert cue(board, "POST", "/api/scene", {"name": 1})[0] == 200
    strip.wait_for(0)
    assert cue(board, "DELETE", "/api/scene") == (200, '{"scene": null}')
    strip.wait_for([0, 0, 100])
    assert state(board) == (None, None, 50)


def test_a_cue_that_is_refused_or_late_changes_nothing(board, bridge):
    assert cue(board, "POST", "/api/scene", {"name": "diner"}) == (
        400,
        "There is no scene `diner`; did you mean `Dinner`?",
    )
    for body in {}, {"name": None}, {"name": ["Dinner"]}, {"nmae": "Dinner"}, {"name": "\ud800"}, {"name": ""}, []:
        assert cue(board, "POST", "/api/scene", body)[0] == 400
    for percent in -1, 101, "40", True, None, float("nan"), 10**400, {}:
        status, text = cue(board, "PUT", "/api/level", {"percent": percent})
        assert (status, "from 0 to 100" in text) == (400, True)
    for method, path, body in ("POST", "/api/scene", {"name": "Dinner"}), ("PUT", "/api/level", {"percent": 1}):
        assert cue(board, method, path, body, None)[0] == 401
        assert cue(board, method, path, body, Origin="http://other.example")[0] == 403
        assert cue(board, method, path, json.dumps(body).encode())[0] == 415
        assert cue(board, method, path, {**body, "notes": "x" * 5000})[0] == 413
        assert cue(board, method, path, body, Not_After="1")[0] == 503
    assert (state(board), "bug" in bridge.log) == ((None, None, 100), False)


def every_route():
    """Of each module that the server has, so that a new route is among them."""
    tables = [
        each.routes for each in vars(server).values() if isinstance(getattr(each, "routes", 0), web.RouteTableDef)
    ]
    return {(route.method, re.sub("{.*}", "1", route.path)) for table in tables for route in table}


def test_the_scene_token_opens_no_other_route(board, bridge):
    routes = every_route()
    routes |= {("HEAD", path) for method, path in routes if method == "GET"}
    guarded = {route for route in routes if cue(board, *route, token=None)[0] == 401}
    assert {route for route in routes if route[0] not in ("GET", "HEAD")} | {("GET", "/api/mapping")} <= guarded
    assert {route for route in guarded if cue(board, *route)[0] != 403} == ALLOWED
    assert [route for route in guarded if cue(board, *route, token=TOKEN)[0] in (401, 403)] == []


def test_a_new_scene_token_ends_the_old_one(board, bridge):
    editor, text = Editor(board), SHOW.replace(STAFF, "another-for-staff")
    assert "staff's phones" in editor.save(text).json["risks"][0]
    assert editor.save(text, confirm=True).status == 200

    def answer(token):
        try:
            return cue(board, "DELETE", "/api/scene", token=token)[0]
        except ConnectionError:  # the page's process is being replaced
            return None

    wait_until(lambda: answer("another-for-staff") == 200)
    assert answer(STAFF) == 401


def test_only_the_editing_token_reads_the_secrets(board):
    broker = f"inputs:\n  mqtt: {{host: 127.0.0.1, username: bar, password: {PASSWORD}}}\n"
    (bridge := board.run(SHOW + broker)).wait_for_status("page")
    assert all(each.encode() in Editor(board).ask("GET").body for each in (STAFF, PASSWORD))
    bridge.mapping.write_text(SHOW.replace("scene_token: ", "scene_token:") + broker.replace("password: ", "password="))
    wait_until(lambda: bridge.wait_for_status().mapping_errors)
    paths = [path for method, path in every_route() if method == "GET"] + [f"/api/exports/{each}" for each in EXPORTS]
    said = [bridge.log.encode()]
    for path in paths:
        body = Editor(board, STAFF).ask("GET", route=path).body
        archive = zipfile.ZipFile(io.BytesIO(body)) if body.startswith(b"PK") else None
        said += [archive.read(name) for name in archive.namelist()] if archive else [body]
    assert b"there is no key" in said[0]
    assert [part for part in (STAFF[:6], STAFF[-6:], *PASSWORD.split()) if part.encode() in b"".join(said)] == []


def test_a_save_keeps_the_ca_file_inside_the_folder(board):
    def naming(file):
        return f"{SHOW}inputs: {{mqtt: {{host: 127.0.0.1, tls: true, ca_file: '{file}'}}}}\n"

    (folder := board.folder / "show").mkdir()
    (folder / "link.pem").symlink_to("../other.pem")
    (mapping := folder / "show.yaml").write_text(naming("../ours.pem"))
    board.run(mapping).wait_for_status("page")
    editor = Editor(board)
    for file in board.folder / "other.pem", "../other.pem", "link.pem":
        assert "not in the mapping's folder" in editor.save(naming(file)).json["errors"][0]["message"]
    assert [editor.save(naming(file) + "# kept\n").status for file in ("../ours.pem", "ca.pem")] == [200, 200]


def test_a_new_scene_is_saved_as_any_edit_is(board, bridge):
    def add(token=TOKEN, **keys):
        return cue(board, "POST", "/api/mapping/scenes", {"name": "no", "look": {"colour": "#00c800"}, **keys}, token)

    editor = Editor(board)
    etag = editor.etag
    refusals = {
        "already a scene `Dinner`": {"name": "dinner"},
        "cannot be called": {"name": "back"},
        "a name of 1 to 100": {"name": " "},
        "did you mean `warm`": {"look": "wram"},
        "no chain or run": {"looks": {"wall": "warm"}},
        "shows nothing": {"look": None},
        "Send a colour": {"look": {"colour": "#12"}},
        "from 0 to 100": {"percent": 101},
        "from 0 to 86400": {"fade_s": "1"},
        "choose another name": {"name": "a\ud800\n b"},
    }
    for why, keys in refusals.items():
        status, text = add(**keys)
        assert (status in (400, 422), why in text) == (True, True), text
    assert (add(STAFF)[0], bridge.mapping.read_text()) == (403, SHOW)

    assert add(percent=50, fade_s=0)[0] == 200
    scene = '  "no": {look: no colour, level: 50%, fade: 0 s}\n'
    after = SCENES.replace("}}  # ours", '}, no colour: {colour: "#00c800"}}  # ours') + scene
    assert editor.versions() == [bridge.mapping.read_bytes(), SHOW.encode()]
    assert bridge.mapping.read_text() == SHOW.replace(SCENES, after)
    assert editor.save(SHOW, etag).status == 412
    assert cue(board, "POST", "/api/scene", {"name": "no"})[0] == 200
    board.strip("0.0", "TC1903A", 1).wait_for([0, 100, 0])

    bridge.mapping.write_text("chains: [")
    assert ("mend that first" in add(name="other")[1], bridge.mapping.read_text()) == (True, "chains: [")

"""What stands in the way of a push, and what its routes refuse."""

import base64
import hashlib
import json
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.editing import Editor
from tests.support.pushing import CLIPS, Fleet, clip
from tests.support.waiting import wait_until


@pytest.mark.long
def test_a_staged_push_keeps_out_a_second_one_and_a_save_and_the_routes_refuse_bad_input(host, board, tmp_path):
    with closing(Fleet(host, {"east": board}, tmp_path)) as fleet:
        (east,), editor = fleet.nodes, Editor(board, fleet.nodes[0].token)
        before, etag, sent = east.files(), editor.etag, clip(7)

        def stage(name=CLIPS[1], body=sent, editor=editor, **fields):
            clips = {name: {"bytes": len(sent), "sha256": hashlib.sha256(sent).hexdigest()}}
            text = base64.b64encode(before["show.yaml"] + b"# staged\n").decode()
            manifest = json.dumps({"node": "EAST", "mapping": text, "clips": clips, "sent": [name]} | fields).encode()
            headers = {"If_Match": etag, "Manifest_Length": str(len(manifest))}
            return editor.ask("POST", "", manifest + body, route="/api/changes", **headers)

        for name in (
            "../out.fseq",
            str(tmp_path / "out.fseq"),
            "show.yaml",
            "a//b.fseq",
            "a/" * 9 + "b.fseq",
            "\0",
            "\ud800",
        ):
            assert stage(name).status == 400, name
        for fields in {"mapping": "?"}, {"clips": []}, {"sent": ["other.fseq"]}, {"node": 1}, {"body": clip(8)}:
            assert stage(**fields).status == 400, fields
        assert [stage(**each).status for each in ({"node": "west"}, {"sent": []})] == [421, 412]
        assert stage(editor=Editor(board, None)).status == 401
        wait_until(lambda: east.files() == before, "nothing to be left")

        ticket = stage().json["ticket"]
        assert editor.save(before["show.yaml"] + b"# saved\n").status == 423
        refused = fleet.push()
        assert (refused.returncode, "A push from 127.0.0.1 is under way" in refused.stdout) == (1, True)
        assert editor.ask("DELETE", f"/{ticket}", route="/api/changes").status == 204
        assert editor.ask("POST", f"/{ticket}/activate", route="/api/changes").status == 412
        assert east.files() == before

        # The page knows the name under `controllers` only once it has the mapping.
        (hosts := tmp_path / "hosts").write_text("127.0.0.1 east.example\n")
        host.call(["mount", "--bind", hosts, "/etc/hosts"])
        fleet.edit("127.0.0.1", "east.example")
        assert (fleet.push().returncode, fleet.is_in_step()) == (0, True)
        assert "dawn.fseq does not exist" not in east.bridge.log


def test_an_older_release_and_a_dead_controller_are_named_and_get_no_token(host, tmp_path):
    heard = []

    class Released(BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append((self.path, self.headers["Authorization"]))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b'{"node": "old", "version": "0.1.0"}')

    fleet = Fleet(host, {}, tmp_path)
    fleet.edit("controllers:", "controllers: {old: '127.0.0.1:8080', dead: '127.0.0.1:8081'}")
    fleet.edit("chains:", "chains: [{name: all, chip: TC1903A, device: /dev/spidev0.0, pixels: 1}]")
    with host.entered():
        server = HTTPServer(("127.0.0.1", 8080), Released)
    with server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        rows = fleet.push("--partial").stdout.splitlines()[1:]
    assert rows[0] == "old   NOT CHANGED: its pixelbridge (0.1.0) is too old to take a push; upgrade it"
    assert rows[1].startswith("dead  NOT CHANGED: no page is open at 127.0.0.1:8081")
    assert "whether the bridge runs" in rows[1]
    assert (rows[2:], heard) == (["No controller has changed."], [("/api/status", None)])

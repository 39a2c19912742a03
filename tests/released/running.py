"""What a bridge on the stand-in board answers: to `status`, over HTTP and over RDM."""

import base64
import json
import re

from prometheus_client.parser import text_string_to_metric_families

from tests.released.public import BROKEN, keys
from tests.support.browser import request
from tests.support.editing import TOKEN, WEB, Editor
from tests.support.fseq import version_2
from tests.support.network import BRIDGE, CONSOLE
from tests.support.packets import ARTNET_PORT, LOCAL_SACN, art_rdm, art_tod_request, sacn_data
from tests.support.waiting import PATIENCE_S, wait_until

ROUTES = "GET /", "GET /healthz", "GET /metrics", "GET /api/status", "POST /api/override", "DELETE /api/override"


def wait_for_page(board):
    def answers():
        try:
            return request(board, "/healthz")[0] == 200
        except ConnectionError:
            return False

    wait_until(answers, lambda: f"a healthy bridge\n{board.logs()}", interval_s=0.1)


def described(label, answer):
    """A line for the answer's status and type, and one for each key of its JSON."""
    code, text, headers = answer
    kind = headers.get_content_type()
    return {f"{label} {code} {kind}"} | (keys(json.loads(text), f"{label} ") if kind == "application/json" else set())


def monitored(board, mapping, state):
    """Runs a bridge with a console, an unpatched universe, a dropped packet and a test pattern, so no list is empty."""
    board.run(mapping, "--state-dir", str(state))
    wait_for_page(board)
    board.socket().sendto(b"junk", LOCAL_SACN)

    def heard_all():
        status = json.loads(request(board, "/api/status")[1])
        return status["unpatched"] and status["dropped"] and all(each["sources"] for each in status["universes"])

    with board.sending((sacn_data(1, [255] * 512), LOCAL_SACN), (sacn_data(7, [1]), LOCAL_SACN)):
        wait_until(heard_all)
        answers = {}
        for route in ROUTES:
            method, path = route.split()
            body = {"pattern": "pixel", "chain": "bar", "pixel": 2, "seconds": 90} if method == "POST" else None
            answers[route] = request(board, path, method, body)
            if method == "POST":
                status = json.loads(board.cli("status", "--json").stdout)
    routes = set().union(*(described(route, answer) for route, answer in answers.items()))
    metrics = {
        f"{family.type} {sample.name}{{{','.join(sorted(sample.labels))}}}"
        for family in text_string_to_metric_families(answers["GET /metrics"][1])
        for sample in family.samples
    }
    return {"status": status, "routes": sorted(routes), "metrics": sorted(metrics)}


EDITED = f"""{WEB}looks: {{show: {{clip: used.fseq}}}}
chains:
  - {{name: bar, chip: TC16714, device: /dev/spidev0.0, pixels: 3, universe: 1, current: 10}}
"""
CLIP = version_2([bytes(12)])
OVERRIDE = "POST /api/override"
PUSHED = {"node": "pi", "mapping": base64.b64encode(f"name: Pushed\n{EDITED}".encode()).decode(), "clips": {}}
MANIFEST, BACKUP = json.dumps(PUSHED), object()
STAGE = "POST /api/changes?confirm=true", "", MANIFEST, {"Manifest_Length": str(len(MANIFEST))}
# Each case in turn: its route, what is special about it, its body, and headers in place of the right ones.
SCRIPT = [
    ("GET /api/mapping", "", None, {}),
    ("GET /api/mapping", "no token", None, {"Authorization": ""}),
    ("GET /api/status", "another host", None, {"Host": "elsewhere.invalid"}),
    ("POST /api/mapping/check", "", EDITED.replace("current: 10", "current: 30"), {}),
    ("POST /api/mapping/check", "broken", BROKEN, {}),
    ("PUT /api/mapping", "", f"name: Foyer\n{EDITED}", {}),
    ("PUT /api/mapping", "stale", EDITED, {"If_Match": '"stale"'}),
    ("PUT /api/mapping", "no If-Match", EDITED, {"If_Match": None}),
    ("PUT /api/mapping", "broken", BROKEN, {}),
    ("PUT /api/mapping", "more current", EDITED.replace("current: 10", "current: 30"), {}),
    ("PUT /api/mapping?confirm=true", "", EDITED.replace("current: 10", "current: 30"), {}),
    ("GET /api/mapping/versions", "", None, {}),
    ("GET /api/mapping/versions/1", "", None, {}),
    ("GET /api/mapping/versions/99", "", None, {}),
    ("PUT /api/clips/used.fseq", "", CLIP, {}),
    ("PUT /api/clips/spare.fseq", "", CLIP, {}),
    ("PUT /api/clips/spare.fseq", "again", CLIP, {}),
    ("PUT /api/clips/spare.fseq?replace=true", "", CLIP, {}),
    ("PUT /api/clips/damaged.fseq", "", CLIP[:-1], {}),
    ("GET /api/clips", "", None, {}),
    ("GET /api/clips/spare.fseq", "", None, {}),
    ("DELETE /api/clips/spare.fseq", "", None, {}),
    ("DELETE /api/clips/used.fseq", "", None, {}),
    ("GET /api/clips/spare.fseq", "deleted", None, {}),
    ("GET /api/exports/qlcplus?protocol=artnet&to=192.168.1.20&from=192.168.1.10", "", None, {}),
    *((f"GET /api/exports/{kind}", "", None, {}) for kind in ("mvr", "gdtf?each_pixel=true", "csv")),
    (OVERRIDE, "look", {"look": "rainbow", "chain": "bar", "keep_others": True, "minutes": 1440}, {}),
    (OVERRIDE, "colour", {"colour": "#ff8c28", "percent": 10, "until_ended": True}, {}),
    (OVERRIDE, "pixels", {"pattern": "pixel", "pixel": 1, "last_pixel": 2, "seconds": 600}, {}),
    (OVERRIDE, "too long", {"pattern": "pixel", "seconds": 601}, {}),
    (OVERRIDE, "too large", {"pattern": "x" * 5000}, {}),
    (OVERRIDE, "no token", {"pattern": "blackout"}, {"Authorization": ""}),
    ("PUT /api/mapping", "scenes", f"{EDITED}scenes: {{dinner: {{look: wave}}}}\n", {}),
    ("POST /api/scene", "", {"name": "dinner"}, {}),
    ("POST /api/scene", "unknown", {"name": "diner"}, {}),
    ("PUT /api/level", "", {"percent": 40}, {}),
    ("DELETE /api/scene", "", None, {}),
    ("GET /manual/", "from source", None, {}),
    # TICKET and ID stand for the last that an answer gave, and BACKUP for the file that was downloaded.
    ("POST /api/changes/check", "", MANIFEST, {}),
    STAGE,
    ("POST /api/changes/TICKET/keep", "", None, {}),
    ("DELETE /api/changes/TICKET", "", None, {}),
    ("POST /api/changes/TICKET/activate", "aborted", None, {}),
    STAGE,
    ("POST /api/changes/TICKET/activate", "", None, {}),
    ("GET /api/backup", "", None, {}),
    ("POST /api/restore", "cut", b"PK", {}),
    ("POST /api/restore", "", BACKUP, {}),
    ("DELETE /api/restore/ID", "", None, {}),
    ("POST /api/restore", "", BACKUP, {}),
    ("POST /api/restore/ID", "", None, {}),
]


def scripted(board):
    """The answers to a script that edits the mapping and its clips, and makes each mistake that the manual names."""
    board.run(EDITED, "--node", "pi")
    wait_for_page(board)
    lines, given = set(), {}
    for route, case, body, special in SCRIPT:
        method, path = route.split()
        headers = {"Authorization": f"Bearer {TOKEN}", "If_Match": Editor(board).etag} | special
        headers = {name: value for name, value in headers.items() if value}
        path = "/".join(given.get(part.lower(), part) if part.isupper() else part for part in path.split("/"))
        body = Editor(board).ask("GET", route="/api/backup").body if body is BACKUP else body
        answer = request(board, path, method, body.encode() if isinstance(body, str) else body, **headers)
        given |= dict(re.findall(r'"(ticket|id)": "(\w+)"', answer[1]))
        lines |= described(f"{route} ({case})" if case else route, answer)
    return sorted(lines)


FIXTURES = """
inputs: {artnet: {first_universe: 1}}
chains:
  - {name: tube, chip: TC1903A, device: /dev/spidev0.0, pixels: 6, universe: 1, fixtures: 3, reverse: true}
  - {name: bar, chip: TC1903A, device: /dev/spidev1.0, pixels: 200, universe: 1, address: 101}
"""


def rdm_uids(board, host, switch):
    """The UID of each fixture, by its label, on a controller with a fixed machine ID and name."""
    switch.connect(board, BRIDGE)
    switch.connect(host, CONSOLE)
    (board.folder / "machine-id").write_text("0123456789abcdef0123456789abcdef\n")
    board.call(["mount", "--bind", board.folder / "machine-id", "/etc/machine-id"])
    board.run(FIXTURES, "--node", "pi", "--no-web").wait_for_log("running")
    console = host.socket(CONSOLE, ARTNET_PORT)
    console.settimeout(PATIENCE_S)

    def ask(packet):
        console.sendto(packet, (BRIDGE, ARTNET_PORT))
        return console.recv(1500)

    found = {}
    for port_address in 1, 2:
        table = ask(art_tod_request(port_address))[28:]
        for uid in (table[at : at + 6] for at in range(0, len(table), 6)):
            label = ask(art_rdm(port_address, uid, 0x20, 0x82))[47:-2]
            found[label.decode()] = uid.hex()
    return found

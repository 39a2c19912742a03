"""A repair that is saved while the installed command runs."""

import base64
import json

from tests.support import fseq
from tests.support.browser import request, text_frame, websocket
from tests.support.mappings import one_chain
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

SHOW = one_chain("idle: show", above="looks: {show: {clip: show.fseq}}\n")
REPAIRS = "repairs: [{inserted: 2, after: 1}, {removed: 2}, {pixels: 4, order: GRB}], idle:"


def status(board):
    return json.loads(request(board, "/api/status")[1])["chains"][0]


def page_sees(board, pixel):
    with websocket(board)[1] as sock, sock.makefile("rb") as stream:
        sock.sendall(text_frame(json.dumps({"pixel": pixel - 1})))
        assert stream.read(2) == b"\x81\x7e", "a text whose length takes two bytes"
        return json.loads(stream.read(int.from_bytes(stream.read(2))))


def test_a_clip_the_console_the_status_and_the_page_follow_a_repair(board):
    (board.folder / "show.fseq").write_bytes(fseq.version_2([bytes(range(1, 13))] * 10))
    bridge, strip = board.run(SHOW), board.strip("0.0", "TC1903A", 5)
    strip.wait_for([[1, 2, 3], [4, 5, 6], [7, 8, 9], [10, 11, 12], [0, 0, 0]])
    bridge.mapping.write_text(SHOW.replace("idle:", REPAIRS))
    strip.wait_for([[1, 2, 3], [0, 0, 0], [0, 0, 0], [7, 8, 9], [11, 10, 12]])
    bridge.wait_for_status("page")
    with board.sending((sacn_data(1, [255, 0, 0] * 4), LOCAL_SACN)):
        strip.wait_for([[255, 0, 0], [0, 0, 0], [0, 0, 0], [255, 0, 0], [0, 255, 0]])
        picture = base64.b64encode(bytes([255, 0, 0, 0, 0, 0, 255, 0, 0, 255, 0, 0])).decode()
        wait_until(lambda: page_sees(board, 1)["pictures"] == [picture], "the picture of the chain as built")
        wait_until(lambda: status(board)["amperes"] == (5 * 2 + 3 * 12) / 1000, "five chips and three lit LEDs")
        assert status(board)["pixels"] == 4
        cut, new = page_sees(board, 2), page_sees(board, 4)["pixel"]
        assert cut["layout"]["chains"][0]["removed"] == [1]
        assert [cut["pixel"][key] for key in ("address", "outputs", "repairs")] == [4, [], ["pixel 2 cut out"]]
        assert (new["address"], new["outputs"][0]) == (10, {"colour": "R", "level": 255, "ma": 12})
        bridge.mapping.write_text(SHOW)
        strip.wait_for([[255, 0, 0]] * 4 + [[0, 0, 0]])

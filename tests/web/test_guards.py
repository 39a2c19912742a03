"""What keeps editing safe: the switch, the token, the mapping's folder and the limits."""

import os
import signal
import time
from pathlib import Path

import pytest

from tests.support import processes
from tests.support.browser import request
from tests.support.editing import TOKEN, WEB, Editor, answer_of
from tests.support.fseq import version_2
from tests.support.mappings import errors, one_chain
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import readable, wait_until

RED, BLUE = [255, 0, 0], [0, 0, 255]
PRIVATE = "words-of-another-file"
ROUTES = [("GET", path) for path in ("", "/schema", "/versions", "/versions/1")]
ROUTES += [("HEAD", ""), ("PUT", "?confirm=true"), ("POST", "/check")]


def show(universe=1, web=WEB, clip=None):
    return one_chain(f"universe: {universe}", pixels=1, above=web) + f"looks: {{a: {{clip: '{clip}'}}}}\n" * bool(clip)


def start(board, mapping=None):
    bridge = board.run(mapping or show())
    bridge.wait_for_status("page")
    return bridge, Editor(board)


def every_route(editor, etag='"any"'):
    return [editor.ask(method, path, show(2) * method.startswith("P"), If_Match=etag) for method, path in ROUTES]


@pytest.mark.parametrize("web", ["", f"web: {{token: {TOKEN}}}\n"], ids=["default", "token"])
def test_editing_is_off_unless_the_mapping_turns_it_on(web, board):
    bridge, editor = start(board, show(web=web))
    answers = every_route(editor)
    assert ({answer.status for answer in answers}, b"edit: true" in answers[0].body) == ({403}, True)
    assert bridge.mapping.read_text() == show(web=web)


def test_editing_cannot_be_turned_on_without_a_token():
    assert "token" in errors(show(web="web: {edit: true}\n"))[0]


def test_reading_and_saving_need_the_token_on_loopback_too(board):
    bridge, editor = start(board)
    etag = editor.etag
    refused = [*every_route(Editor(board, token=None), etag), Editor(board, TOKEN[:-1]).ask("GET")]
    refused.append(Editor(board, token=None).ask("GET", f"?token={TOKEN}", If_None_Match=etag))
    assert {(answer.status, answer.headers["ETag"]) for answer in refused} == {(401, None)}
    assert editor.ask("PUT", "", show(2), If_Match=etag, Origin="http://other.example").status == 403
    assert bridge.mapping.read_text() == show()
    assert {editor.ask("GET", path).headers["Cache-Control"] for path in ("", "/versions/1")} == {"no-store"}
    assert [answer.status for answer in every_route(editor, etag)] == [200] * len(ROUTES)


def test_wrong_tokens_are_slowed_and_do_not_lock_the_right_one_out(board):
    _, editor = start(board)
    editor.ask("GET")
    wrong, began = Editor(board, "a-mistyped-token", source="127.0.0.2"), time.monotonic()
    sent = [wrong.send("GET") for _ in range(40)]

    def answered():
        return len(readable([each.sock for each in sent]))

    wait_until(lambda: answered() >= 3)
    assert answered() <= 2 * (time.monotonic() - began)  # two a second, as docs/web.md says
    assert (editor.ask("GET").status, request(board, "/healthz")[0]) == (200, 200)
    assert answered() < len(sent)  # it did not queue behind them
    for each in sent:
        each.close()
    assert Editor(board, source="127.0.0.2").ask("GET").status == 200


def test_no_clip_or_device_in_a_save_leads_out_of_the_folder_or_shows_another_file(board):
    (folder := board.folder / "show").mkdir()
    (private := board.folder / "private.fseq").write_text(PRIVATE * 9)
    (board.folder / "shared.fseq").write_bytes(version_2([bytes(3)]))
    (folder / "notes.txt").write_text(PRIVATE * 9)
    (folder / "link.fseq").symlink_to(private)
    (folder / "dangling.fseq").symlink_to("../new.fseq")
    (folder / "up").symlink_to("..")
    os.mkfifo(folder / "pipe.fseq")
    (mapping := folder / "show.yaml").write_text(before := show(clip="../shared.fseq"))
    (bridge := board.run(mapping)).wait_for_status("page")
    editor, names = Editor(board), sorted(os.listdir(folder))

    clips = private, "../private.fseq", "../none.fseq", "link.fseq", "dangling.fseq", "up/private.fseq", "a/../../b"
    devices = private, f"/dev/..{private}", "/dev/null", "/dev/spidev0.0/../null", "notes.txt"
    texts = {show(clip=clip): "not in the mapping's folder" for clip in clips}
    texts |= {show().replace("/dev/spidev0.0", f"'{device}'"): "such as /dev/spidev0.0" for device in devices}
    texts[show().replace("/dev/spidev0.0", r'"/dev/spidev0.0\0"')] = ""
    for text, why in texts.items():
        refused = editor.save(text, confirm=True)
        assert (refused.status, why in refused.json["errors"][0]["message"]) == (422, True), refused.body
        assert editor.check(text)["errors"] == refused.json["errors"]
    assert mapping.read_text() == before

    assert editor.save(show(2, clip="../shared.fseq")).status == 200  # it was written on the controller
    for clip in "notes.txt", "pipe.fseq", "show.yaml", ".":
        saved = editor.save(show(clip=clip))
        assert (saved.status, len(saved.json["warnings"])) == (200, 1), saved.body
        said = saved.body.decode() + request(board, "/api/status")[1] + bridge.log
        assert [word for word in (PRIVATE[:4], TOKEN[:7], "bug") if word in said] == []
    assert (sorted(os.listdir(folder)), private.read_text()) == (names, PRIVATE * 9)


def test_a_mapping_that_is_a_link_is_edited_only_inside_its_folder(board):
    (folder := board.folder / "show").mkdir()
    (outside := board.folder / "outside.yaml").write_text(show())
    (inside := folder / "tonight.yaml").write_text(show())
    (mapping := folder / "show.yaml").symlink_to(outside)
    board.run(mapping).wait_for_status("page")
    editor = Editor(board)
    for refused in editor.ask("GET"), editor.save(show(2), '"any"'):
        assert (refused.status, b"leads out of its folder" in refused.body) == (403, True)
    (folder / "next").symlink_to(inside.name)
    (folder / "next").replace(mapping)
    assert editor.save(show(2)).status == 200
    assert (mapping.is_symlink(), inside.read_text(), outside.read_text()) == (True, show(2), show())


def test_a_huge_or_slow_mapping_holds_up_neither_the_show_nor_the_status(board):
    (bridge, editor), strip = start(board), board.strip("0.0", "TC1903A", 1)
    request(board, "/healthz")
    page = processes.member(bridge.pid, "bridge.web.server")
    for method, path in ("PUT", ""), ("POST", "/check"):
        assert editor.ask(method, path, If_Match=editor.etag, Content_Length=str(4 * 2**20 + 1)).status == 413
        assert editor.ask(method, path, "x", If_Match=editor.etag, Content_Encoding="gzip").status == 415
    aliases = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
    for text in aliases + show(), "chains: " + "[" * 100_000, show().replace("pixels: 1", "pixels: 999999999"):
        assert editor.save(text).status == 422

    slow = editor.send("PUT", "", show() + "notes:\n" + "- [1, 2, 3]\n" * 300_000, If_Match=editor.etag)
    assert (request(board, "/healthz")[0], readable([slow.sock])) == (200, [])
    assert {os.getpriority(os.PRIO_PROCESS, int(task)) for task in os.listdir(f"/proc/{page}/task")} == {10}
    assert Path(f"/proc/{page}/oom_score_adj").read_text() == "1000\n"  # if memory runs out, the kernel ends this one
    os.kill(page, signal.SIGSTOP)  # a check that never ends
    with board.sending((sacn_data(1, RED), LOCAL_SACN), (sacn_data(2, BLUE), LOCAL_SACN)):
        strip.wait_for(RED)
        bridge.mapping.write_text(show(2))
        strip.wait_for(BLUE)
        os.kill(page, signal.SIGKILL)
        with pytest.raises(ConnectionError):
            answer_of(slow)
        bridge.wait_for_log("the page's process ended")
        assert editor.save(show()).status == 200
        strip.wait_for(RED)
    assert [word for word in ("real-time", "bug") if word in bridge.log] == []

"""Saving the mapping through the page, against a running bridge."""

import contextlib
import json
import os
import signal
import stat

import pytest

from bridge.store import mapping_file
from tests.support import processes
from tests.support.browser import request
from tests.support.editing import TOKEN, WEB, Editor, answer_of
from tests.support.mappings import one_chain
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import readable, wait_until

RED, BLUE = [255, 0, 0], [0, 0, 255]
CONSOLE = (sacn_data(1, RED), LOCAL_SACN), (sacn_data(2, BLUE), LOCAL_SACN)


def show(universe=1, web=WEB, keys=""):
    return one_chain(f"universe: {universe}{keys}", pixels=1, above=web)


def start(board, mapping=None):
    bridge = board.run(mapping or show(), "--state-dir", str(board.folder / "state"))
    bridge.wait_for_status("page")
    return bridge, Editor(board)


def status(board):
    return json.loads(request(board, "/api/status")[1])


def universes(board):
    return [each["universe"] for each in status(board)["universes"]]


def last_good(board):
    return (board.folder / "state/last-good.yaml").read_text()


def test_a_save_reaches_the_wire_once_and_the_version_before_can_be_restored(board):
    (bridge, editor), strip = start(board), board.strip("0.0", "TC1903A", 1)
    os.chown(bridge.mapping, 1234, 4321)
    bridge.mapping.chmod(0o640)
    with board.sending(*CONSOLE), bridge.mapping.open() as held:
        strip.wait_for(RED)
        draft = editor.check(show(2))
        assert (draft["errors"], draft["risks"], draft["preview"]["chains"][0]["name"]) == ([], [], "bar")
        assert (draft["preview"]["fixtures"][0]["parts"], universes(board)) == ([[2, 1, 3, 3]], [1])
        saved = editor.save(show(2))
        assert (saved.status, saved.json) == (200, {"etag": editor.etag, "warnings": []})
        assert (bridge.mapping.read_text(), last_good(board), universes(board)) == (show(2), show(2), [2])
        assert held.read() == show()  # the old file was replaced, not written over
        strip.wait_for(BLUE)
        assert editor.save(editor.versions()[1]).status == 200
        strip.wait_for(RED)
    found = bridge.mapping.stat()
    assert (found.st_uid, found.st_gid, stat.S_IMODE(found.st_mode)) == (1234, 4321, 0o640)
    assert editor.ask("GET", If_None_Match=editor.etag).status == 304
    assert "edit" in editor.ask("GET", "/schema").json["$defs"]["Web"]["properties"]
    strip.wait_for_frames(len(strip.frames) + 2)
    assert (status(board)["reloads"], list(board.folder.glob(".show*"))) == (2, [])

    for encoded in (
        f"\ufeff# Bühne\n{show()}".replace("\n", "\r\n").encode(),
        f"# Bühne\n{show()}".encode("cp1252"),
        f"# Bühne\n{show()}".encode("utf-16"),
    ):
        assert editor.save(encoded).status == 200
        assert bridge.mapping.read_bytes() == editor.ask("GET").body == editor.versions()[0] == encoded


def test_a_text_that_does_not_run_changes_nothing(board):
    bridge, editor = start(board)
    wrong = show(2).replace("TC1903A", "TC9")
    assert [error["line"] for error in editor.check(wrong)["errors"]] == [3]
    assert editor.check(wrong)["preview"] is None
    no_device = show(2).replace("spidev0.0", "spidev3.1")  # which only the real-time process finds out
    assert editor.check(no_device)["errors"] == []
    for text, said in (wrong, "TC9"), ("", "empty"), (no_device, "no such device"):
        refused = editor.save(text, confirm=True)
        assert (refused.status, said in refused.json["errors"][0]["message"]) == (422, True)
    cut = editor.send("PUT", "", show(2), If_Match=editor.etag, Content_Length=str(len(show(2)) + 9))
    cut.close()
    assert editor.ask("PUT", "", show(2)).status == editor.save(show(2), "*").status == 428
    assert editor.versions() == [show().encode()]
    assert (bridge.mapping.read_text(), last_good(board), universes(board)) == (show(), show(), [1])
    assert (status(board)["mapping_errors"], list(board.folder.glob(".show*"))) == ([], [])
    assert "bug" not in bridge.log


def test_of_two_saves_at_once_one_wins_and_an_edit_on_the_controller_is_never_replaced(board):
    bridge, editor = start(board)
    etag = editor.etag
    sent = {universe: editor.send("PUT", "", show(universe), If_Match=etag) for universe in (2, 3)}
    won = {answer_of(connection).status: universe for universe, connection in sent.items()}
    assert (sorted(won), bridge.mapping.read_text()) == ([200, 412], show(won[200]))

    etag = editor.etag
    bridge.mapping.write_text("chains: [\n")
    assert (editor.save(show(4), etag).status, editor.ask("GET").body) == (412, b"chains: [\n")
    wait_until(lambda: status(board)["mapping_errors"])
    with bridge.mapping.open("a") as still_open:
        print("# more to come", file=still_open, flush=True)
        assert editor.save(show(4)).status == 412
    assert (editor.save(show(4)).status, status(board)["mapping_errors"]) == (200, [])


def test_an_edit_during_the_take_up_wins_and_a_slow_save_holds_up_no_other_question(board):
    bridge, editor = start(board)
    etag, realtime = editor.etag, processes.member(bridge.pid, "bridge.realtime.main")
    editor.check(show(2))
    os.kill(realtime, signal.SIGSTOP)
    try:
        saving = editor.send("PUT", "", show(2), If_Match=etag)
        wait_until(lambda: list(board.folder.glob(".show*")))
        assert editor.ask("GET", "/versions").status == 200
        assert readable([saving.sock]) == []
        bridge.mapping.write_text("chains: [\n")
    finally:
        os.kill(realtime, signal.SIGCONT)
    assert answer_of(saving).status == 412
    assert (bridge.mapping.read_text(), last_good(board), universes(board)) == ("chains: [\n", show(), [1])
    assert editor.versions() == [show().encode()]


def test_a_bridge_that_is_killed_during_a_save_restarts_as_it_was_and_clears_the_text_away(board):
    bridge, editor = start(board)
    etag, family = editor.etag, processes.family(bridge.pid)
    os.kill(processes.member(bridge.pid, "bridge.realtime.main"), signal.SIGSTOP)
    with contextlib.closing(editor.send("PUT", "", show(2), If_Match=etag)):
        wait_until(lambda: list(board.folder.glob(".show*/show.yaml")))
        for pid in family:
            with contextlib.suppress(ProcessLookupError):  # the page's process ends with the supervisor
                os.kill(pid, signal.SIGKILL)
    wait_until(lambda: not bridge.running)
    bridge, editor = start(board, bridge.mapping)
    assert (bridge.mapping.read_text(), last_good(board), editor.versions()) == (show(), show(), [show().encode()])
    assert (universes(board), list(board.folder.glob(".show*"))) == ([1], [])


def test_an_edit_between_the_last_look_and_the_rename_is_put_back(tmp_path, monkeypatch):
    file, staged, look = tmp_path / "show.yaml", tmp_path / "new", mapping_file.holds
    file.write_text("old")
    staged.write_text("ours")

    def look_and_be_overtaken(path, content):
        found = look(path, content)
        if path == file:
            file.write_text("theirs")
        return found

    monkeypatch.setattr(mapping_file, "holds", look_and_be_overtaken)
    assert (mapping_file.replace_if_unchanged(file, staged, b"old"), file.read_text()) == (False, "theirs")


def test_a_disk_that_takes_no_save_is_named_and_the_show_still_matches_the_file(board):
    (folder := board.folder / "small").mkdir()
    board.call(["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", folder])
    mapping, filler = board.path(str(folder / "show.yaml")), board.path(str(folder / "filler"))
    mapping.write_text(show())
    board.run(folder / "show.yaml", env={"INVOCATION_ID": "1"}).wait_for_status("page")

    def refusal():
        answer = Editor(board).save(show(2))
        assert (answer.status, mapping.read_text(), universes(board)) == (507, show(), [1])
        assert not list(mapping.parent.glob(".*"))
        return answer.body.decode()

    with contextlib.suppress(OSError):
        filler.write_bytes(bytes(100_000))
    assert "Free some space" in refusal()
    filler.unlink()
    board.call(["mount", "-o", "remount,ro", folder])
    assert "sudo pixelbridge install" in refusal()
    board.call(["mount", "-o", "remount,rw", folder])
    board.call(["mount", "--bind", folder / "show.yaml", folder / "show.yaml"])  # the rename fails, after the take-up
    assert "Mount its folder" in refusal()


def test_a_raised_limit_and_a_change_to_the_page_itself_are_asked_about_and_answered(board):
    bridge, editor = start(board, show(keys=", power_limit: 2 A"))
    asked = editor.save(show())
    assert (asked.status, asked.json) == (409, {"risks": ["Chain bar: the power limit of 2 A is lifted."]})
    assert "power_limit" in bridge.mapping.read_text()
    assert editor.save(show(), confirm=True).status == 200

    nowhere = editor.save(show(web=WEB.replace("{", "{listen: '192.0.2.1:8080', ")), confirm=True)
    assert (nowhere.status, "cannot be served" in nowhere.json["errors"][0]["message"]) == (422, True)
    moved = show(web=f"web: {{token: new-{TOKEN}, edit: true, listen: 8081}}\n")
    assert len(editor.save(moved).json["risks"]) == 2
    assert editor.save(moved, confirm=True).status == 200
    bridge.wait_for_log("the page is at", count=2)
    assert Editor(board, to=("127.0.0.1", 8081)).ask("GET").status == 401
    editor = Editor(board, f"new-{TOKEN}", ("127.0.0.1", 8081))
    assert "turns the page off" in editor.save(show(web="web: false\n")).json["risks"][0]
    assert editor.save(show(web="web: false\n"), confirm=True).status == 200
    wait_until(lambda: len(processes.family(bridge.pid)) == 2)
    assert TOKEN not in bridge.log


@pytest.mark.parametrize("state", [True, False])
def test_the_last_ten_versions_that_ran_are_kept(state, board):
    arguments = ["--state-dir", str(board.folder / "state")] * state
    bridge, editor = board.run(show(), *arguments), Editor(board)
    bridge.wait_for_status("page")
    for universe in range(2, 12):
        assert editor.save(show(universe)).status == 200
    bridge.mapping.write_text(show(12))
    wait_until(lambda: editor.versions()[0] == show(12).encode())
    if state:
        assert bridge.stop() == 0
        board.run(bridge.mapping, *arguments).wait_for_status("page")
        folder = board.folder / "state/versions"
        assert [stat.S_IMODE(each.stat().st_mode) for each in (folder, *folder.iterdir())] == [0o700] + [0o600] * 10
    assert editor.versions() == [show(universe).encode() for universe in range(12, 2, -1)]
    assert editor.ask("GET", "/versions").json[0]["summary"] == "1 line changed, at line 3"
    assert {editor.ask("GET", f"/versions/{name}").status for name in ("1", "..%2Flast-good", "x")} == {404}

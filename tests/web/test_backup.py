"""Backups on the page."""

import io
import zipfile

from playwright.sync_api import expect

from tests.support import fseq
from tests.support.editing import TOKEN, WEB, Editor
from tests.support.mappings import one_chain
from tests.support.waiting import wait_until

SHOW = """
inputs: {mqtt: {host: 127.0.0.1, tls: true, ca_file: ca.pem}}
looks: {opening: {clip: acts/opening.fseq}}
scenes: {show: {look: opening, fade: 0 s}}
chains: [{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: 5}]
"""
FILES = {"acts/opening.fseq": fseq.version_2([bytes([200, 100, 50])] * 4), "ca.pem": b"a certificate"}
# Each answer of these routes comes late.
SLOW = """() => {
  const quick = fetch;
  window.fetch = async (path, options) => {
    const response = await quick(path, options);
    if (/backup|restore/.test(path)) await new Promise((resolve) => setTimeout(resolve, 600));
    return response;
  };
}"""


def test_a_backup_is_downloaded_and_restored_on_a_phone_with_slow_replies_and_second_taps(open_page, board, tmp_path):
    (board.folder / "acts").mkdir()
    for name, content in FILES.items():
        (board.folder / name).write_bytes(content)
    bridge, page = open_page(WEB + SHOW, width=360)
    board.cli("go", "show", "--level", "50")
    page.evaluate(f"sessionStorage.setItem('token', '{TOKEN}'); location.hash = 'mapping'")
    page.evaluate(SLOW)
    card = page.locator("#mapping-backup")
    with page.expect_download() as download:
        card.get_by_role("button", name="Download a backup").dblclick()
    download.value.save_as(backup := tmp_path / "backup.zip")
    expect(card).to_contain_text("1 clip, the ca_file, 1 version")

    board.cli("go", "--release", "--level", "100")
    assert Editor(board).save(spare := WEB + one_chain("", pixels=1), confirm=True).status == 200
    (board.folder / "acts/opening.fseq").write_bytes(b"another")
    (board.folder / "ca.pem").unlink()
    (cut := tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:-30])
    card.locator("input").set_input_files(cut)
    expect(card).to_contain_text("Nothing was restored: it is cut short")
    question = page.locator("#mapping-restore")
    for answer in "Cancel", "Restore":
        assert bridge.mapping.read_text() == spare
        card.locator("input").set_input_files(backup)
        expect(question).to_contain_text("will be LOST: acts/opening.fseq")
        expect(question).to_contain_text("5/1")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        question.get_by_role("button", name=answer).dblclick()
        expect(card).to_contain_text({"Cancel": "Nothing was restored.", "Restore": "Restored backup.zip"}[answer])
    board.strip("0.0", "TC1903A", 1).wait_for([[100, 50, 25]])
    expect(page.locator(".code textarea")).to_have_value(WEB + SHOW)
    assert {name: (board.folder / name).read_bytes() for name in FILES} == FILES
    assert [bridge.log.count(words) for words in ("downloaded a backup", "restored a backup")] == [1, 1]
    wait_until(lambda: not list(board.folder.glob(".show*")))


def test_a_restore_does_not_warn_of_a_clip_that_it_brings(board):
    (film := board.folder / "film.fseq").write_bytes(FILES["acts/opening.fseq"])
    looks = "looks: {film: {clip: ./film.fseq}, lost: {clip: lost.fseq}}\n"
    board.run(WEB + looks + one_chain("", pixels=1)).wait_for_status("page")
    backup = (editor := Editor(board)).ask("GET", route="/api/backup").body
    film.unlink()
    question = editor.ask("POST", "", backup, route="/api/restore").json
    warnings = str(editor.ask("POST", f"/{question['id']}", route="/api/restore").json["warnings"])
    assert ("lost.fseq does not exist" in warnings, "film.fseq" in warnings, film.exists()) == (True, False, True)


def test_the_routes_need_the_token_and_editing_and_the_backups_token_holds_afterwards(board):
    staff = "web: {token: %s, scene_token: only-for-the-staff, edit: %s}\n" + one_chain("").replace("%", "%%")
    bridge = board.run(staff % (TOKEN, "true"))
    bridge.wait_for_status("page")
    routes = ("GET", "/api/backup"), ("POST", "/api/restore"), ("POST", "/api/restore/0"), ("DELETE", "/api/restore/0")

    def answers(token):
        return {Editor(board, token).ask(method, route=route).status for method, route in routes}

    assert (answers(None), answers("only-for-the-staff")) == ({401}, {403})
    backup = Editor(board).ask("GET", route="/api/backup").body
    assert TOKEN.encode() in zipfile.ZipFile(io.BytesIO(backup)).read("show/show.yaml")

    def serves(token, status):
        wait_until(lambda: status_for(token) == status)

    def status_for(token):
        try:
            return Editor(board, token).ask("GET").status
        except OSError:
            return None

    bridge.mapping.write_text(staff % ("the-spares-own-token", "true"))
    serves("the-spares-own-token", 200)
    spare = Editor(board, "the-spares-own-token")
    question = spare.ask("POST", "", backup, route="/api/restore").json
    assert "This changes the token" in question["risks"][0]
    assert spare.ask("POST", f"/{question['id']}", route="/api/restore").status == 200
    serves(TOKEN, 200)
    bridge.mapping.write_text(staff % (TOKEN, "false"))
    serves(TOKEN, 403)
    assert answers(TOKEN) == {403}

"""`backup` and `restore`, from the installed commands to the decoded wire."""

import json
import signal
import stat
import sys
import zipfile

import pytest

from tests.support import fseq
from tests.support.board import BOARD_PROGRAMS, Board
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

TOKEN = "the-old-controllers"
SHOW = f"""
web: {{token: {TOKEN}, edit: true}}
looks: {{opening: {{clip: acts/one/opening.fseq}}}}
scenes: {{show: {{look: opening, fade: 0 s}}}}
chains:
  - {{name: bar, node: east, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: 1, order: BGR}}
  - {{name: sign, node: west, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: 2}}
"""
STARTER = """
web: {token: the-spares-own-token}
chains: [{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: 7}]
"""
CLIP = fseq.version_2([bytes([200, 100, 50, 1, 1, 1])] * 4)
DIMMED = [[25, 50, 100]]  # the clip's first pixel as BGR, at half the level


def files_in(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def start(board, name, text, node="east"):
    (folder := board.folder / name).mkdir(exist_ok=True)
    (folder / "show.yaml").write_text(text)
    bridge = board.run(folder / "show.yaml", "--no-web", "--node", node, "--state-dir", f"{name}-state")
    bridge.wait_for_status()
    return bridge


def wire_of(board):
    """The bytes of the scene, and then those of a console's frame."""
    strip, wire = board.strip("0.0", "TC1903A", 1), board.wire("0.0")
    frames = [strip.wait_for(DIMMED)]
    with board.sending((sacn_data(1, [20, 40, 60]), LOCAL_SACN)):
        wait_until(lambda: strip.levels != DIMMED and strip.levels[0][0] == 3 * strip.levels[0][2] > 0)
        frames.append(strip.frames[-1])
    sent = {each.start_ns: each.data for each in wire.transfers}  # of which some only measure the clock
    return [sent[frame.start_ns] for frame in frames]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The backup of a controller whose file has just been broken, what the command said, and its wire."""
    need(*BOARD_PROGRAMS, root=True)
    with Board(tmp_path_factory.mktemp("old")) as board:
        (board.folder / "show/acts/one").mkdir(parents=True)
        for name in "acts/one/opening.fseq", "unused.fseq":
            (board.folder / "show" / name).write_bytes(CLIP)
        bridge = start(board, "show", "# the first\n" + SHOW)
        bridge.mapping.write_text(SHOW)
        bridge.wait_for_status("reloads")
        board.cli("go", "show", "--level", "50")
        bridge.mapping.write_text("chains: [")
        bridge.wait_for_status("mapping_errors")
        done = board.cli("backup", "-o", "east.zip")
        assert done.returncode == 0, done.stderr
        again = board.cli("backup", "-o", "east.zip")
        assert (again.returncode, "already exists; pass --force" in again.stderr) == (2, True)
        return board.folder / "east.zip", done, wire_of(board)


def test_a_backup_is_a_private_zip_of_what_runs(made):
    path, done, _ = made
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert ("tokens and passwords" in done.stdout, "last good mapping" in done.stderr) == (True, True)
    assert TOKEN not in done.stdout + done.stderr
    with zipfile.ZipFile(path) as archive:
        held = {name: archive.read(name) for name in archive.namelist()}
    assert json.loads(held.pop("backup.json"))["node"] == "east"
    assert held == {
        "show/show.yaml": SHOW.encode(),
        "show/acts/one/opening.fseq": CLIP,
        "show/unused.fseq": CLIP,
        "versions/1.yaml": f"# the first\n{SHOW}".encode(),
        "versions/2.yaml": SHOW.encode(),
        "not-running.yaml": b"chains: [",
    }


def test_restored_on_a_fresh_install_it_gives_the_same_wire(made, board):
    card = board.folder / "card"
    done = board.cli("restore", made[0], "--root", card, "--yes")
    assert done.returncode == 0, done.stderr
    unit = (card / "etc/systemd/system/pixelbridge.service").read_text()
    (command,) = (line.split()[2:] for line in unit.splitlines() if line.startswith("ExecStart="))
    mapping, *arguments = (f"{card}{word}" if word[0] == "/" else word for word in command)
    assert (card / "etc/systemd/system/pixelbridge.service.d/editing.conf").exists()
    board.run(card / mapping, *arguments, "--no-web")
    assert wire_of(board) == made[2]

    assert board.cli("backup", "-o", "card.zip", "--root", card).returncode == 0
    with zipfile.ZipFile(board.folder / "card.zip") as archive:
        about, names = json.loads(archive.read("backup.json")), archive.namelist()
        assert f"# the first\n{SHOW}".encode() in map(archive.read, names)
    assert (about["node"], about["scene"]["level"]) == ("east", 50)


def test_a_running_spare_is_asked_first_keeps_its_mapping_and_goes_on_after_a_restart(made, board):
    bridge = start(board, "spare", STARTER)
    folder = bridge.mapping.parent
    (folder / "unused.fseq").write_bytes(b"the spare's own")
    before = files_in(folder)
    asked = board.cli("restore", made[0])
    assert (asked.returncode, "pass --yes" in asked.stderr, files_in(folder)) == (1, True, before)
    for words in "will be LOST: unused.fseq", "7/1", "tokens give way", "scene becomes show":
        assert words in asked.stdout

    done = board.cli("restore", made[0], "--yes")
    assert "show runs, as the node east. Scene show, master level 50%" in done.stdout, done.stdout + done.stderr
    assert wire_of(board) == made[2]
    assert (folder / "show.yaml.1.bak").read_text() == STARTER
    assert not (folder / "show.yaml").stat().st_mode & stat.S_IROTH
    assert list(board.folder.glob("spare*/.*")) == []
    bridge.stop(signal.SIGKILL)
    assert wait_until(lambda: start(board, "spare", SHOW).wait_for_status("scene")).level == 50


def test_a_bridge_that_would_drive_another_nodes_chains_is_refused(made, board):
    bridge = start(board, "spare", STARTER, node="west")
    done = board.cli("restore", made[0], "--yes")
    assert (done.returncode, "start that with --node east" in done.stderr) == (1, True)
    assert files_in(bridge.mapping.parent) == {"show.yaml": STARTER.encode()}


def test_no_other_user_gets_the_holdings(board):
    bridge = start(board, "spare", STARTER)
    ask = (
        "import os, socket, sys; os.setuid(int(sys.argv[1])); s = socket.socket(socket.AF_UNIX); "
        f"s.connect('\\0pixelbridge/{bridge.pid}/holdings'); print(s.makefile().read())"
    )
    answers = [board.call([sys.executable, "-c", ask, uid]).stdout for uid in ("0", "65534")]
    assert ("the-spares-own-token" in answers[0], answers[1]) == (True, "\n")


# The command, whose first process is killed at the call of this number that syncs or renames a file.
KILLED = """
import itertools, os, sys
from bridge.cli.main import main
calls, first, at = itertools.count(), os.getpid(), int(sys.argv.pop(1))
def killing(call):
    return lambda *a, **k: (next(calls) == at and os.kill(first, 9), call(*a, **k))[1]
os.fsync, os.replace = killing(os.fsync), killing(os.replace)
main()
"""


@pytest.mark.parametrize(("call", "restored"), [(1, False), (10, True)])
def test_a_restore_that_is_killed_changes_all_or_nothing(made, board, call, restored):
    (folder := board.folder / "card/etc/pixelbridge").mkdir(parents=True)
    (folder / "show.yaml").write_text(STARTER)
    command = [sys.executable, "-c", KILLED, str(call), "restore", made[0], "--root", board.folder / "card", "--yes"]
    assert board.call(command, check=False).returncode in (-9, 137)
    seen = {name: content for name, content in files_in(folder).items() if content and name[0] != "."}
    new = {"show.yaml": SHOW.encode(), "acts/one/opening.fseq": CLIP, "unused.fseq": CLIP}
    assert seen == ({**new, "show.yaml.1.bak": STARTER.encode()} if restored else {"show.yaml": STARTER.encode()})
    assert (board.folder / "card/etc/systemd/system/pixelbridge.service").exists() == restored
    assert board.cli(*command[4:]).returncode == 0
    assert list(folder.glob(".*")) == []


def test_a_subfolder_on_another_disk_is_refused_before_anything_moves(made, board):
    board.path(acts := "/run/card/etc/pixelbridge/acts").mkdir(parents=True)
    board.call(["mount", "-t", "tmpfs", "tmpfs", acts])
    done = board.cli("restore", made[0], "--root", "/run/card", "--yes")
    assert ("another disk" in done.stderr, files_in(board.path(acts).parent)) == (True, {"acts": False})


@pytest.mark.parametrize("full", ["etc/pixelbridge", "var/lib/pixelbridge"])
def test_a_full_disk_changes_nothing(made, board, full):
    for place in "etc/pixelbridge", "var/lib/pixelbridge":
        board.path(f"/run/card/{place}").mkdir(parents=True)
    board.call(["mount", "-t", "tmpfs", "-o", "size=4k", "tmpfs", f"/run/card/{full}"])
    board.path("/run/card/etc/pixelbridge/show.yaml").write_text(STARTER)
    board.call(["sh", "-c", f"echo > /run/card/{full}/filler"], check=False)
    before = files_in(board.path("/run/card"))
    done = board.cli("restore", made[0], "--root", "/run/card", "--yes")
    assert (done.returncode, "Nothing was changed" in done.stderr) == (1, True), done.stderr
    assert files_in(board.path("/run/card")) == before

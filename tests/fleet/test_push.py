"""`push`, from a laptop to real bridges in namespaces."""

import os
import pty
import threading
from contextlib import closing

import pytest

from bridge.fleet.parcel import Parcel
from bridge.mapping.digest import mapping_digest
from bridge.plan.problems import MappingError
from tests.support.board import PIXELBRIDGE
from tests.support.editing import Editor
from tests.support.mappings import one_chain
from tests.support.pushing import CLIPS, SHARED, Fleet, clip
from tests.support.waiting import PATIENCE_S


@pytest.fixture
def fleet(host, make_board, tmp_path):
    with closing(Fleet(host, {name: make_board() for name in ("east", "west")}, tmp_path)) as made:
        yield made


def typed(fleet, *answers, last="Every controller runs this mapping.", status=0):
    """What a terminal shows of a push, where each answer is typed after its question."""
    ours, theirs = pty.openpty()
    program = fleet.laptop.popen(
        ["setsid", "--ctty", "--wait", PIXELBRIDGE, "push", fleet.file], stdin=theirs, stdout=theirs, stderr=theirs
    )
    os.close(theirs)
    shown, seen = "", 0
    with open(ours, "r+b", buffering=0) as terminal:
        for question, answer in (*answers, (last, "")):
            while question not in shown[seen:] or (answer and not shown.endswith(": ")):
                shown += terminal.read(4096).decode()
            seen = len(shown)
            terminal.write(f"{answer}\n".encode())
        assert program.wait(PATIENCE_S) == status
    return shown


@pytest.mark.long
def test_a_fleet_as_install_leaves_it(fleet):
    east, west = fleet.nodes
    fleet.tokens.write_text("")
    refused = fleet.push()
    assert (refused.returncode, refused.stdout.count("--tokens")) == (1, 2)
    asked = ("token of east", east.token), ("token of west", "a slip"), ("token of west", west.token), ("[y/N]", "y")
    shown = typed(fleet, *asked)
    assert fleet.is_in_step()
    assert [shown.count(words) for words in ("All: This changes the token", "west: Moves west", "[y/N]")] == [1, 1, 1]
    assert not any(secret in shown for secret in (east.token, west.token, SHARED))
    assert not any(other.token.encode() in sent for one, other in ((east, west), (west, east)) for _, sent in one.heard)
    east.board.strip("0.0", "TC1903A", 1).wait_for([[1, 1, 1]])
    assert "does not exist" not in east.bridge.log + west.bridge.log

    # Only what differs is sent. No request passes until both have made it, so none waits for the other's answer.
    together = threading.Barrier(2, timeout=PATIENCE_S)
    for node in fleet.nodes:
        node.heard.clear()
        node.at_gate = lambda step, moment: moment == "before" and step != "keep" and together.wait() < 0
    (fleet.file.parent / CLIPS[1]).write_bytes(clip(200))
    assert (fleet.push().returncode, fleet.is_in_step()) == (0, True)
    assert [step for step in east.steps() if step != "keep"] == ["status", "check", "stage", "activate"]
    assert [clip(level) in dict(east.heard)["stage"] for level in (200, 1)] == [True, False]
    east.board.strip("0.0", "TC1903A", 1).wait_for([[200, 200, 200]])

    # A clip that is changed on one shows in its status, and only that one is changed again.
    west.at_gate = east.at_gate = lambda *_: False
    (west.file.parent / CLIPS[0]).write_bytes(clip(99))
    assert west.status("clips_digest").clips_digest != east.status("clips_digest").clips_digest
    assert "east  runs this mapping already\nwest  runs this mapping\n" in fleet.push().stdout
    assert fleet.is_in_step()


@pytest.mark.long
def test_if_one_refuses_none_changes_unless_the_push_is_partial(fleet):
    east, west = fleet.nodes
    before = [node.files() for node in fleet.nodes]
    swapped = f"east: {west.address}\n  west: {east.address}"
    for old, new, why in (
        (f"east: {east.address}\n  west: {west.address}", swapped, f"the controller at {east.address} is east"),
        ("0.0.0.0", "'0.0.0.0:9090'", "its page would move to port 9090"),
        ("west, chip: TC1903A, device: /dev/spidev0.0", "west, chip: TC1903A, device: /dev/spidev4.0", "spidev4.0"),
    ):
        fleet.revise()
        fleet.edit(old, new)
        refused = fleet.push()
        assert (refused.returncode, why in refused.stdout.partition("west  NOT CHANGED")[2]) == (1, True), (
            refused.stdout
        )
        assert [node.files() for node in fleet.nodes] == before
        assert "0.0.0.0" in old or "spidev" in old or east.steps() == ["status"]  # no token goes to the wrong one
    west.file.write_text(west.installed(edit="false"))
    west.bridge.wait_for_log("the page is at", 2)
    assert Editor(west.board, west.token).ask("GET").status == 403
    fleet.revise()
    assert "east  NOT CHANGED: it has a token of its own" in typed(fleet, last="No controller has changed.", status=1)
    partly = fleet.push("--partial")
    assert (partly.returncode, east.files(), west.status().name) == (1, fleet.files(), "installed")
    assert "east  runs this mapping\nwest  NOT CHANGED: editing is off; on it, run `sudo pixelbridge" in partly.stdout


@pytest.mark.long
def test_a_clip_that_the_laptop_lacks_is_named_for_each_controller_that_lacks_it_too(fleet):
    fleet.edit(CLIPS[0], "recorded.fseq")
    (fleet.nodes[0].file.parent / "recorded.fseq").write_bytes(clip(1))
    said = fleet.push().stdout
    assert "  west: Lacks recorded.fseq too" in said
    assert said.splitlines()[-3:] == [
        "east  runs this mapping",
        "west  runs this mapping, but LACKS recorded.fseq",
        "Every controller runs this mapping, but not with all its clips.",
    ]


@pytest.mark.long
def test_a_lost_answer_is_asked_for_again_and_a_cut_is_put_right(fleet):
    west, lost = fleet.nodes[1], [("activate", "answered")]
    west.at_gate = lambda *point: point in lost and not lost.clear()
    pushed = fleet.push()  # its page has restarted with the new token meanwhile
    assert (pushed.returncode, lost, fleet.is_in_step()) == (0, [], True), pushed.stdout
    fleet.tokens.write_text(f"east: {SHARED}\nwest: {SHARED}\n")
    fleet.cut("command", "stage", "answered")
    fleet.cut("controller", "activate", "before")


@pytest.mark.parametrize(
    "web",
    ["", "web: false", "web: 0.0.0.0:8080", "web: {token: T, edit: true}", "web: {listen: 0.0.0.0, token: T}"],
)
def test_a_mapping_that_would_close_the_page_is_refused(web, tmp_path):
    (file := tmp_path / "show.yaml").write_text(one_chain("node: east", above=web.replace("T", SHARED) + "\n"))
    with pytest.raises(MappingError, match="would close") as refused:
        Parcel(file)
    advice = "listen: 0.0.0.0", "edit: true"
    assert all(f"`{each}`" in str(refused.value) for each in advice)
    file.write_text(one_chain("node: east", above=f"web: {{{', '.join(advice)}, token: {SHARED}}}\n"))
    assert Parcel(file).page.edit


def test_the_digest_of_a_mapping_tells_nothing_of_its_secrets():
    def digest(token="a" * 12, scene="b" * 12, password="c", pixels=1):
        above = f"web: {{token: {token}, scene_token: {scene}}}  # {token}\n"
        above += f"inputs: {{mqtt: {{broker: broker.local, username: me, Password: {password}}}}}\n"
        return mapping_digest(one_chain("", pixels=pixels, above=above).encode())

    assert digest() == digest(token="x" * 20) == digest(scene="y" * 20) == digest(password="z") != digest(pixels=2)

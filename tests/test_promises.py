"""The promises: what a release made public keeps working, and every file that it accepted or wrote still opens.

tests/released/README.md says what was recorded, and how.
"""

import json
import re
import shutil
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from bridge.status import Status
from tests.released import public, running, scenes
from tests.support.board import PIXELBRIDGE, Program
from tests.support.editing import Editor
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import PATIENCE_S, wait_until

FIRST, SECOND = RELEASES = [Path(__file__).with_name("released") / commit for commit in ("7560f63", "d7b9aed")]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


STATUS = recorded(FIRST, "status")


def lost(released, today):
    assert released
    return sorted(set(released) - set(today))


def as_released(today, released):
    """Today's JSON without the keys that have been added since."""
    if isinstance(today, dict) and isinstance(released, dict):
        return {key: as_released(value, released[key]) for key, value in today.items() if key in released}
    if isinstance(today, list) and isinstance(released, list) and len(today) == len(released):
        return list(map(as_released, today, released))
    return today


@pytest.mark.parametrize(
    ("mapping", "patch"),
    [
        pytest.param(release / "mappings" / name, patch, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, patch in recorded(release, "patches").items()
    ],
)
def test_a_released_mapping_gives_the_same_patch(mapping, patch):
    assert patch["ok"]
    assert as_released(public.check(mapping), patch) == patch


@each_release
def test_every_command_and_flag_remains(release):
    assert lost(recorded(release, "names")["commands"], public.commands()) == []


@each_release
def test_the_json_keys_of_check_remain(release, tmp_path):
    assert lost(recorded(release, "names")["check"], public.check_keys(release.glob("mappings/*"), tmp_path)) == []


@each_release
def test_the_schema_keeps_its_keys(release):
    assert lost(recorded(release, "names")["schema"], public.schema_keys()) == []


@each_release
def test_the_csv_keeps_its_columns_in_their_places(release):
    headings = recorded(release, "names")["csv"]
    assert public.csv_rows(release / "mappings/foyer.yaml")[0][: len(headings)] == headings


def test_a_released_patch_sheet_imports_as_it_did(tmp_path):
    patch = recorded(SECOND, "imported")
    assert as_released(public.imported(SECOND / "patch.csv", tmp_path), patch) == patch


def test_a_new_mvr_file_updates_the_fixtures_of_a_released_one(tmp_path):
    uuids = recorded(SECOND, "names")["uuids"]
    assert uuids and public.fixture_uuids(SECOND / "mappings/foyer.yaml", tmp_path) == uuids


def test_the_status_keys_routes_and_metrics_remain(board, tmp_path):
    today = running.monitored(board, (FIRST / "state/last-good.yaml").read_text(), tmp_path)
    for release in RELEASES:
        names = recorded(release, "names")
        assert lost(public.keys(recorded(release, "status")), public.keys(today["status"])) == []
        assert lost(names["routes"], today["routes"]) == []
        assert lost(names["metrics"], today["metrics"]) == []


def test_a_script_that_edits_gets_the_same_answers(board):
    assert lost(recorded(SECOND, "names")["script"], running.scripted(board)) == []


def test_every_documented_route_is_held_to_its_answer():
    manual = "".join(page.read_text() for page in Path(__file__).parents[1].glob("docs/**/*.md"))
    documented = re.findall(r"^\| `([A-Z]+ /\S*)`", manual, re.MULTILINE)
    asked = [route.partition("?")[0] for route in (*running.ROUTES, *(route for route, *_ in running.SCRIPT))]
    patterns = {route: re.sub("(ID|NAME|KIND)$", "[^/]+", route) for route in documented}
    assert documented
    assert [route for route in documented if not any(re.fullmatch(patterns[route], each) for each in asked)] == []


def test_the_fixtures_keep_their_rdm_uids(board, host, switch):
    uids = recorded(SECOND, "names")["uids"]
    assert uids and running.rdm_uids(board, host, switch) == uids


def test_the_first_releases_last_good_mapping_boots(board, tmp_path):
    shutil.copy(FIRST / "state/last-good.yaml", tmp_path)
    board.run(public.BROKEN, "--state-dir", str(tmp_path))
    with board.sending((sacn_data(1, [255, 0, 0, 0, 0, 255, *[0] * 505, 255]), LOCAL_SACN)):
        board.strip("0.0", "TC1903A", pixels=2).wait_for([[255, 0, 0], [0, 0, 255]])


def test_the_released_versions_are_listed_and_one_can_be_restored(board):
    shutil.copytree(SECOND / "state", board.folder / "kept")
    shutil.copy(SECOND / "clip.fseq", board.folder)
    first, second, third = ((SECOND / f"state/versions/{number}.yaml").read_bytes() for number in (1, 2, 3))
    board.run(third.decode(), "--state-dir", "kept")
    running.wait_for_page(board)
    editor = Editor(board)
    assert editor.versions() == [third, second, first]
    assert editor.save(editor.ask("GET", "/versions/1").body).status == 200
    wait_until(lambda: editor.versions() == [first, third, second, first], "a fourth version")


@pytest.mark.parametrize("name", scenes.SCENES)
def test_the_wire_carries_the_released_bytes(make_board, name):
    scene, wire = scenes.SCENES[name], recorded(SECOND, "wire")[name]
    with ExitStack() as cleanup:
        show = scenes.Show(make_board(scene.model), scene, cleanup)
        for step in scene.steps:
            step.act(show)
            for device, released in wire[step.name].items():
                expect_transfers(show, device, step, released)


def expect_transfers(show, device, step, released):
    today = []

    def arrived():
        today.extend(show.news(device))
        if step.keep == scenes.LAST:
            return [show.picture.get(device)] == released
        if step.keep == scenes.CYCLE:  # a round and its return to the start
            return any(today[at : at + len(released) + 1] == released + released[:1] for at in range(len(today)))
        assert today == released[: len(today)], f"spidev{device} in the step {step.name!r}"
        return today == released

    wait_until(arrived, lambda: f"spidev{device} in the step {step.name!r} to carry\n{released}, not\n{today[-20:]}")


def status_of(host, tmp_path, answer, *options):
    """Runs `pixelbridge status` beside a bridge that gives this answer, on the socket that the releases listen on."""
    with host.entered():
        listener = socket.socket(socket.AF_UNIX)
    with listener:
        listener.bind("\0pixelbridge/1")
        listener.listen()
        listener.settimeout(PATIENCE_S)
        program = Program(host, [PIXELBRIDGE, "status", *options], tmp_path / "status")
        with listener.accept()[0] as client:
            client.sendall(answer.encode())
        program.wait()
    return program


@each_release
def test_status_reads_a_released_bridge_that_still_runs(host, tmp_path, release):
    status = recorded(release, "status")
    assert as_released(json.loads(status_of(host, tmp_path, json.dumps(status), "--json").output), status) == status
    assert "test pattern" in status_of(host, tmp_path, json.dumps(status)).output


def test_status_passes_over_the_keys_of_a_later_version():
    assert Status.from_json(json.dumps({**STATUS, "later": 1})) == Status.from_json(json.dumps(STATUS))


@pytest.mark.parametrize("text", ["", "null", "[]", "{}", json.dumps({**STATUS, "chains": [1]})], ids=range(5))
def test_what_is_not_a_status_is_refused(text):
    with pytest.raises(ValueError):
        Status.from_json(text)

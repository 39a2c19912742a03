import json
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner

from bridge.cli.status import command
from bridge.fleet.survey import Answer, Digests, rows, survey
from bridge.fleet.watch import EVERY_S, STALE_S, Watch
from bridge.mapping.digest import mapping_digest
from bridge.plan.controllers import Controller
from tests.cli.test_laptop import PROGRAM as LAPTOP
from tests.support import statuses
from tests.support.pages import Pages, fleet_mapping
from tests.support.waiting import PATIENCE_S, wait_until

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture
def pages():
    with Pages() as made:
        yield made


@pytest.fixture
def status_all(tmp_path):
    def run(controllers, *options, more=""):
        (path := tmp_path / "show.yaml").write_text(fleet_mapping(controllers) + more)
        return CliRunner().invoke(command, ["--all", str(path), *options], catch_exceptions=False)

    return run


def test_twenty_are_asked_at_once_and_the_silent_share_one_timeout(pages, monkeypatch):
    all_asked = threading.Barrier(20, timeout=PATIENCE_S)
    living = [pages.add(f"n{number}", wait=all_asked.wait) for number in range(20)]
    assert all(isinstance(each, Answer) for each in survey(living).values())
    monkeypatch.setattr("bridge.fleet.survey.WITHIN_S", 0.05)
    silent = [pages.add_silent("a"), pages.add_silent("b")]
    assert ["does not answer" in str(each) for each in survey(silent).values()] == [True, True]


def test_each_row_says_what_differs(pages):
    same = {"mapping_digest": "m", "clips_digest": "c"}
    fleet = [
        pages.add("well", scene="warm", level=50, **same),
        pages.add("stale", mapping_digest="old", clips_digest="c"),
        pages.add("clips", mapping_digest="m", clips_digest="old"),
        pages.add("late", ahead_s=-3600, **same),
        pages.add("alone", universes=(statuses.universe(state="lost"),), **same),
    ]
    found = rows(survey(fleet), Digests("m", "c"))
    assert [(row.health, row.mapping, row.clips) for row in found] == [
        ("ok", "same", "same"),
        ("warning", "differs", "same"),
        ("warning", "same", "differs"),
        ("warning", "same", "same"),
        ("fault", "same", "same"),
    ]
    assert (found[0].scene, found[4].console) == ("warm at 50%", "lost")
    assert found[3].offset.least <= -3600 <= found[3].offset.most


def test_clocks_that_agree_are_well_whatever_the_laptops_says(pages, status_all):
    done = status_all([pages.add("a", ahead_s=900), pages.add("b", ahead_s=900, older=True)], "--check")
    assert (done.exit_code, "median" in done.output) == (0, True)


@pytest.mark.parametrize("release", ["7560f63", "d7b9aed"])
def test_an_older_release_has_a_row(pages, release):
    sent = json.loads((RELEASED / release / "status.json").read_text())
    [row] = rows(survey([pages.add(sent["node"], sent, older=True)]), Digests("m", "c"))
    assert (row.version, row.mapping, row.clips) == (sent["version"], "unknown", "unknown")


def test_json_has_each_status_or_error_and_no_token_is_sent(pages, status_all):
    well = json.loads(statuses.status(node="EAST").to_json()) | {"of_a_later_release": 1}
    odd = [[], {}, well | {"node": 5}, well | {"node": "odd3", "level": "x"}, well | {"node": "odd4", "chains": [1]}]
    fleet = [pages.add("east", well), pages.add("west", node="north\x1b[2J")]
    fleet += [pages.add(f"odd{number}", sent) for number, sent in enumerate(odd)]
    done = status_all(fleet, "--json", more="web: {token: a-long-secret-token}\n")
    found = json.loads(done.stdout)
    assert (done.exit_code, list(found)) == (0, [each.node for each in fleet])
    assert found.pop("east").items() >= well.items()
    assert all(list(each) == ["error"] for each in found.values())
    assert "answers as" in found["west"]["error"]
    assert not any("secret" in str(headers) or "Authorization" in headers for _, headers in pages.asked)
    printed = status_all(fleet, "--check")
    assert (printed.exit_code, "\x1b" in printed.output) == (1, False)


def test_the_mapping_is_compared_with_the_file_and_absent_clips_with_nothing(pages, status_all):
    sent = json.loads(statuses.status(node="a", clips_digest="c").to_json())
    fleet, looks = [pages.add("a", sent)], "looks: {intro: {clip: intro.fseq}}\n"
    sent["mapping_digest"] = mapping_digest((fleet_mapping(fleet) + looks).encode())
    done = status_all(fleet, "--check", more=looks)
    assert (done.exit_code, "lacks intro.fseq" in done.stderr) == (0, True)
    assert status_all(fleet, "--check", more=looks + "name: other\n").exit_code == 1


def test_it_needs_none_of_linuxs_calls(pages, tmp_path):
    (tmp_path / "show.yaml").write_text(fleet_mapping([pages.add("east"), pages.add("west")]))
    line = [sys.executable, "-c", LAPTOP, "status", "--check", "--all", "show.yaml"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr, done.stdout.count(" ok ")) == (0, "", 2)


@pytest.mark.parametrize(("state", "plain", "checked"), [("live", 0, 0), ("lost", 0, 1)])
def test_only_check_makes_a_problem_the_exit_status(monkeypatch, state, plain, checked):
    own = statuses.status(universes=(statuses.universe(state=state),), level=0)  # a level of 0 is only a hint
    monkeypatch.setattr("bridge.supervisor.sockets.running_bridges", lambda: [1])
    monkeypatch.setattr("bridge.supervisor.sockets.ask_status", lambda pid: own)
    assert [CliRunner().invoke(command, options).exit_code for options in ([], ["--check"])] == [plain, checked]


def test_a_watch_never_waits_and_asks_no_oftener_for_more_viewers(pages):
    now = [0.0]
    watch, fleet = Watch(lambda: now[0]), [pages.add_silent("slow"), pages.add("quick"), Controller("odd", "", 1)]
    slow, quick, odd = fleet
    wait_until(lambda: (seen := watch.look(fleet))[quick] and seen[odd] and len(pages.asked) == 2)
    assert [watch.look(fleet)[slow] for _ in range(50)] == [None] * 50
    before = watch.look(fleet)[quick]
    now[0] += EVERY_S
    wait_until(lambda: watch.look(fleet)[quick] is not before)
    assert sorted(name for name, _ in pages.asked) == ["quick", "quick", "slow"]


def test_an_answer_from_before_a_pause_is_not_shown(pages):
    now, turns = [0.0], threading.Semaphore(1)
    watch, one = Watch(lambda: now[0]), pages.add("a", wait=turns.acquire)
    wait_until(lambda: watch.look([one])[one])
    now[0] += STALE_S + 1
    assert watch.look([one]) == {one: None}
    turns.release()

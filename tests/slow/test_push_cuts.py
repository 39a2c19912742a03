"""A push that is cut at each of its steps. tests/fleet/test_push.py has a few of these."""

import base64
import threading
import time
from contextlib import closing

import pytest

from bridge.ipc.supervisor import STAGED_S
from tests.support.board import PIXELBRIDGE
from tests.support.pushing import MOMENTS, Fleet
from tests.support.waiting import PATIENCE_S, wait_until


@pytest.fixture
def fleet(host, make_board, tmp_path):
    with closing(Fleet(host, {name: make_board() for name in ("east", "west")}, tmp_path)) as made:
        yield made


@pytest.mark.parametrize("step", ["status", "check", "stage", "activate"])
@pytest.mark.parametrize("victim", ["command", "controller", "page"])
def test_each_runs_a_good_mapping_and_a_second_push_puts_all_right(victim, step, fleet):
    for moment in MOMENTS:
        fleet.cut(victim, step, moment)


def test_a_change_expires_if_its_abort_is_lost_but_waits_for_a_slow_controller(fleet):
    east, west = fleet.nodes
    before = east.files()
    east.at_gate = lambda step, _: step == "abort"
    west.at_gate = lambda step, _: step == "stage" and wait_until(lambda: "keep" in east.steps())
    assert (fleet.push().returncode, east.steps()[-1], east.files() == before) == (1, "abort", False)
    east.bridge.wait_for_log("was broken off")
    assert east.files() == before
    west.at_gate = lambda *point: point == ("stage", "before") and time.sleep(STAGED_S + 5)
    assert (fleet.push().returncode, fleet.is_in_step()) == (0, True)


def test_two_pushes_that_each_reach_another_controller_first_do_not_mix(fleet):
    before, other = [node.files() for node in fleet.nodes], fleet.file.with_name("other.yaml")
    other.write_text(fleet.file.read_text().replace("revision", "another"))
    crossed, tried = threading.Barrier(4, timeout=PATIENCE_S), threading.Barrier(4, timeout=PATIENCE_S)

    def gate(node, first):
        """Lets the `first` mapping be staged, then the other, and only then the answers pass."""
        mine = threading.local()

        def at_gate(step, moment):
            if step == "stage" and moment == "before":
                mine.leads = first(node.passing.request)
            if step == "stage" and moment == ("answered" if mine.leads else "before"):
                crossed.wait()
            if (step, moment) == ("stage", "answered"):
                tried.wait()

        node.at_gate = at_gate

    mark = base64.b64encode(other.read_bytes())
    gate(fleet.nodes[0], lambda request: mark in request)
    gate(fleet.nodes[1], lambda request: mark not in request)
    second = fleet.laptop.popen([PIXELBRIDGE, "push", other, "--tokens", fleet.tokens, "--yes"])
    first = fleet.push()
    assert (first.returncode, second.wait(PATIENCE_S), "west  NOT CHANGED" in first.stdout) == (1, 1, False)
    assert "east  NOT CHANGED: A push from" in first.stdout
    assert [node.files() for node in fleet.nodes] == before

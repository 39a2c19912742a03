"""With 24 chains, one cause gives one message, and `check` and `status` stay short."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from bridge.cli import check
from tests.support.browser import request
from tests.support.waiting import wait_until

FACADE = (Path(__file__).parents[2] / "mappings/facade.yaml").read_text()
SHORT = FACADE.replace("pixels: 800", "pixels: 5").replace("height: 160", "height: 1")
LONG = "chains:\n" + "".join(
    f"  - {{name: c{n}, chip: TC1903A, device: GPIO{n + 4}, pixels: {1300 + n}, universe: {8 * n + 1}}}\n"
    for n in range(24)
)
ALL = "west-1, west-2, west-3, west-4 and 20 more"


def checked(tmp_path, text, *options):
    (path := tmp_path / "show.yaml").write_text(text)
    return CliRunner().invoke(check.command, [str(path), "--board", "pi4", *options])


def test_check_says_once_what_holds_for_every_chain_and_still_lists_each_pin(tmp_path):
    said = checked(tmp_path, FACADE).stdout
    assert (said.count("frames/s"), said.count("on_loss"), said.count(" 1-480 ")) == (1, 1, 120)
    assert all(f" on GPIO{pin} " in said for pin in range(4, 28))


def test_check_warns_once_of_each_cause_and_its_json_keeps_every_line(tmp_path):
    [slow] = checked(tmp_path, LONG).stderr.splitlines()
    assert "show.yaml:2: warning: chains c0, c1, c2, c3 and 20 more: 1300 pixels allow only" in slow
    assert slow.endswith("(the figures are for c0)")
    warnings = json.loads(checked(tmp_path, LONG, "--json").stdout)["warnings"]
    assert [each["line"] for each in warnings] == list(range(2, 26))
    [_, idle] = sorted(checked(tmp_path, LONG.replace("}", ", fade_time: 1}")).stderr.splitlines(), reverse=True)
    assert "`fade_time` does nothing" in idle and idle.endswith("(likewise at lines 3-25)")


def test_chains_that_are_too_long_are_one_problem_and_one_line_of_the_log(board):
    bridge = board.run(LONG, "--simulate", "--no-web")
    status = bridge.wait_for_status(problem="wiring_doubt")
    [problem] = [each for each in status.problems if each.area == "wire"]
    assert problem.chains == tuple(each.chain for each in status.warnings) == tuple(f"c{n}" for n in range(24))
    bridge.wait_for_log("running 24 chains")
    assert bridge.log.count("allow only") == 1


def test_a_hazard_to_all_lanes_is_one_error(make_board):
    board = make_board(dpi=True, stock=True)
    [error] = board.cli("check", board.write_mapping(SHORT)).stderr.splitlines()
    assert f"chains {ALL}: the board did not start with the DPI overlay" in error


@pytest.mark.parametrize("code", ["write_failed", "rate_wrong"])
def test_a_fault_of_the_display_is_one_problem_and_one_line_of_the_log(make_board, code):
    board = make_board(dpi=True)
    board.display.record_lightly()
    bridge = board.run(SHORT, "--no-web")
    wait_until(lambda: bridge.wait_for_status().power == "on")
    board.display.vanish() if code == "write_failed" else board.display.set_clock(0.8)

    def whole():
        problems = bridge.wait_for_status(problem=code).problems
        return [each for each in problems if each.code == code and len(each.chains) == 24]

    [problem] = wait_until(whole)
    bridge.wait_for_log(f"chains {ALL}: {problem.text}")
    assert "chain west" not in bridge.log
    said = board.cli("status").stdout
    assert said.count(f"{ALL}: ") == 1
    assert said.count("waiting") == 1  # for all the universes


def test_a_supply_that_is_off_shows_in_the_status_and_the_metrics(board):
    bridge = board.run(SHORT.replace("10 min", "1 s").replace("idle: evening", ""), "--simulate")
    bridge.wait_for_status("page", problem="supply_off")
    said = board.cli("status").stdout
    assert "Hint: The LEDs' supply is switched off" in said and said.count("supply off") == 24
    metrics = request(board, "/metrics")[1]
    assert 'pixelbridge_power{state="off"} 1.0' in metrics and 'pixelbridge_power{state="on"} 0.0' in metrics

"""A push that is cut at each of its steps. tests/fleet/test_push.py has a few of these."""

from contextlib import closing

import pytest

from tests.support.pushing import MOMENTS, Fleet


@pytest.mark.parametrize("step", ["status", "check", "stage", "activate"])
@pytest.mark.parametrize("victim", ["command", "controller", "page"])
def test_each_runs_a_good_mapping_and_a_second_push_puts_all_right(victim, step, host, make_board, tmp_path):
    with closing(Fleet(host, {name: make_board() for name in ("east", "west")}, tmp_path)) as fleet:
        for moment in MOMENTS:
            fleet.cut(victim, step, moment)

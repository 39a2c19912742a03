import subprocess
import sys
import time

import pytest

from bridge.board import wall_clock
from bridge.doctor.access import User
from bridge.doctor.doctor import Doctor
from bridge.network.advice.hints import Hints
from bridge.supervisor.scheduler import Scheduler
from tests.support.mappings import load, one_chain
from tests.support.schedules import at, plan_with, scheduled

EVENING = "look: red, from: 18:00, to: 23:00"
UNSYNCHRONISED = 16_000_000  # NTP_PHASE_LIMIT in the kernel's timex.h


class Controller:
    """A Pi just after power-up, with a clock of its own."""

    def __init__(self, root, monkeypatch):
        self.root, self.plan, self.log = root, plan_with(EVENING), []
        self.now, self.uptime, self.error_us = at("2027-01-08 19:00"), 10, UNSYNCHRONISED
        monkeypatch.setattr(wall_clock, "kernel_error_us", lambda: self.error_us)
        self.hints = Hints(self.say)
        self.scheduler = Scheduler(self.say, self.hints, root, lambda: self.now, lambda: self.uptime)

    def say(self, level, text):
        self.log.append(text)

    def after(self, seconds):
        """The looks of `bar` and `sign`, and whether the status doubts the clock."""
        self.now, self.uptime = self.now + seconds, self.uptime + seconds
        looks = [layer.look and layer.look.name for layer in self.scheduler.layers(self.plan)]
        return *looks, bool(self.hints.holding())

    def write(self, path, text):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_text(text)


@pytest.fixture
def pi(tmp_path, monkeypatch):
    return Controller(tmp_path, monkeypatch)


def test_a_boot_with_the_wrong_time_shows_the_idle_look_until_the_clock_is_stepped(pi):
    assert pi.after(0) == pi.after(20) == ("blue", "red", True)
    pi.now, pi.error_us = at("2027-01-09 12:00"), 500
    assert pi.after(1) == ("blue", None, False)
    pi.now = at("2027-01-01 22:59:58")
    assert pi.after(1) == ("red", "red", False)
    assert pi.after(1) == ("blue", None, False)
    assert [sum(words in line for line in pi.log) for words in ("has not been set", "has been set")] == [1, 2]


def test_with_no_network_the_schedule_runs_after_two_minutes_and_a_clock_set_by_hand_is_believed(pi):
    assert pi.after(100) == ("blue", "red", True)
    assert pi.after(15) == ("red", "red", True)
    pi.now += 600
    assert pi.after(1) == ("red", "red", False)


def test_a_clock_in_1970_is_never_believed(pi):
    pi.now, pi.error_us = at("1970-01-01 19:00"), 0
    assert pi.after(0) == pi.after(600) == ("blue", "red", True)
    pi.now = 0
    assert pi.after(1) == ("blue", None, True)


def test_a_time_server_that_goes_away_leaves_the_clock_trusted(pi):
    pi.error_us = 500
    assert pi.after(0) == ("red", "red", False)
    pi.error_us = UNSYNCHRONISED
    assert pi.after(86400) == ("red", "red", False)


def test_a_real_time_clock_counts_only_if_it_has_kept_the_time(pi):
    pi.write("sys/class/rtc/rtc0/since_epoch", "12\n")
    assert pi.after(0) == ("blue", "red", True)
    pi.write("sys/class/rtc/rtc0/since_epoch", f"{pi.now:.0f}\n")
    assert pi.after(1) == ("red", "red", False)


def test_timesyncd_is_asked_where_the_kernel_may_not_be(pi):
    pi.error_us = None
    assert pi.after(0) == ("blue", "red", True)
    pi.write("run/systemd/timesync/synchronized", "")
    assert pi.after(1) == ("red", "red", False)


def test_a_mapping_that_loses_its_schedule_loses_the_doubt(pi):
    assert pi.after(0)[-1]
    pi.plan = load(one_chain("universe: 1"))
    assert pi.after(1) == (False,)


def test_with_no_timezone_the_controllers_own_is_followed(pi, monkeypatch):
    pi.plan, pi.error_us = plan_with(EVENING, location=""), 0
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Europe/London")
        in_london = pi.after(0)
        patch.setenv("TZ", "America/New_York")
        in_new_york = pi.after(60)
    time.tzset()
    assert (in_london, in_new_york) == (("red", "red", False), ("blue", None, False))


def test_the_doctor_names_the_clock_only_for_a_schedule(pi, monkeypatch):
    def verdicts(plan):
        return [each.verdict for each in Doctor(pi.root, plan, User("root", 0, ())).findings() if "sched" in each.text]

    monkeypatch.setattr(time, "time", lambda: pi.now)
    assert (verdicts(load(one_chain("universe: 1"))), verdicts(pi.plan)) == ([], ["warning"])
    pi.error_us = 500
    assert verdicts(pi.plan) == ["ok"]
    pi.now = 100
    assert verdicts(pi.plan) == ["problem"]


def test_only_a_schedule_loads_the_sun_and_the_zones():
    def loaded(text):
        script = (
            "import sys, bridge.supervisor.supervisor, bridge.mapping.load as m, bridge.supervisor.scheduler as s;"
            f"s.Scheduler(print, s.Hints(print)).layers(m.parse_mapping({text.encode()!r}, ''));"
            "sys.exit(3 + ('astral' in sys.modules))"
        )
        return subprocess.run([sys.executable, "-c", script], capture_output=True).returncode - 3

    assert (loaded(one_chain("universe: 1")), loaded(scheduled(EVENING))) == (0, 1)

"""What `install` decides about the time, and what the doctor says of it."""

import time

import pytest

from bridge.board import wall_clock
from bridge.doctor.time_checks import sharing, time_of_day
from bridge.install.time_setup import CONFIG, NO_FILES, time_setup
from bridge.install.unit_text import signed
from bridge.plan.schedule import Schedule
from tests.support.mappings import load

STOCK = "confdir /etc/chrony/conf.d\npool 2.debian.pool.ntp.org iburst\nmakestep 1 3\n"
TWO = "{a: 10.0.0.1, b: 10.0.0.2}"


def plan(controllers=TWO, nodes="ab"):
    chains = (f"  - {{name: {n}, node: {n}, device: /dev/spidev0.0, chip: WS2812B, pixels: 4}}\n" for n in nodes)
    return load(f"controllers: {controllers}\n" * bool(controllers) + "chains:\n" + "".join(chains))


def write(root, files):
    for place, text in files.items():
        (path := root / place.lstrip("/")).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)


def set_up(root):
    write(root, {place: signed(text) for place, text in time_setup(root, plan(), "a").files.items()})


def answer(root, tracking):
    write(root, {"usr/bin/chronyc": f"#!/bin/sh\necho {tracking},1798217000.1,0.0\n"})


@pytest.fixture
def pi(tmp_path):
    write(tmp_path, {"usr/sbin/chronyd": "", "etc/chrony/chrony.conf": STOCK, "usr/share/chrony/chrony.conf": STOCK})
    return tmp_path


def test_each_other_computer_is_asked_once(pi):
    controllers = "{a: 10.0.0.1, b: '10.0.0.1:81', c: 10.0.0.3, d: '10.0.0.3:81', e: 127.0.0.1}"
    lines = time_setup(pi, plan(controllers, "abcdef"), "A").files[CONFIG].splitlines()
    assert [line.split()[1] for line in lines if line.startswith("server")] == ["10.0.0.3", "f.local"]


def test_a_card_that_may_become_any_controller_is_left_until_it_is_named(pi):
    setup = time_setup(pi, plan(), None)
    assert (setup.files, "--node" in setup.remark) == ({}, True)


@pytest.mark.parametrize("mapping", [("", "ab"), ("{a: 10.0.0.1}", "a")])
def test_nothing_is_set_up_without_other_controllers(pi, mapping):
    assert time_setup(pi, plan(*mapping), "a").files == NO_FILES
    assert not list(sharing(pi, plan(*mapping), "a"))


@pytest.mark.parametrize(
    ("place", "text"),
    [
        ("etc/chrony/conf.d/show.conf", "allow 192.168.1.0/24\nlocal stratum 10\n"),
        ("etc/chrony/chrony.conf", STOCK + "server 192.168.1.10 iburst prefer trust maxpoll 4\nmakestep 1 -1\n"),
        ("etc/chrony/chrony.conf", STOCK.replace("pool", "#pool", 1)),
        ("etc/chrony/sources.d/gps.sources", "server 10.0.0.9\n"),
        ("etc/chrony/conf.d/pixelbridge.conf", signed("allow\n") + "server 10.0.0.9\n"),
        ("usr/sbin/ntpd", ""),
        ("etc/systemd/timesyncd.conf", "[Time]\nNTP=192.168.1.10\n"),
        ("etc/systemd/timesyncd.conf.d/site.conf", "[Time]\n FallbackNTP = ntp.example\n"),
    ],
)
def test_a_setup_of_the_users_own_is_left_alone_and_named(pi, place, text):
    if "timesyncd" in place:
        (pi / "usr/sbin/chronyd").unlink()
    write(pi, {place: text})
    setup = time_setup(pi, plan(), "a")
    assert (setup.files, str(pi / place) in setup.remark) == ({}, True)
    assert [each.verdict for each in sharing(pi, plan(), "a")] == ["ok"]


def test_comments_and_what_timesyncd_left_behind_are_no_setup(pi):
    write(pi, {"etc/chrony/chrony.conf": "# mine\n" + STOCK, "etc/systemd/timesyncd.conf": "NTP=10.0.0.9\n"})
    assert time_setup(pi, plan(), "a").files[CONFIG]
    (pi / "usr/sbin/chronyd").unlink()
    write(pi, {"etc/systemd/timesyncd.conf": "[Time]\n#NTP=\nNTP=\n#FallbackNTP=0.debian.pool.ntp.org\n"})
    setup = time_setup(pi, plan(), "a")
    assert setup.files[CONFIG]
    assert "apt install chrony" in setup.remark


@pytest.mark.parametrize(
    ("name", "behind_s", "microvolts", "stratum"),
    [("rtc-ds1307", 0, "", 9), ("rtc-ds1307", 9999, "", 10), ("rpi-rtc", 0, "2950000", 9), ("rpi-rtc", 0, "4273", 10)],
)
def test_only_a_clock_that_is_set_and_has_a_battery_goes_first(pi, monkeypatch, name, behind_s, microvolts, stratum):
    monkeypatch.setattr(time, "time", lambda: 1_800_000_000)
    clock = {"name": name, "since_epoch": str(1_800_000_000 - behind_s), "battery_voltage": microvolts}
    write(pi / "sys/class/rtc/rtc0", clock)
    assert f"local stratum {stratum} orphan" in time_setup(pi, plan(), "a").files[CONFIG]


def test_the_doctor_follows_the_setup_from_nothing_to_a_push_that_outdates_it(pi):
    def said(*mapping):
        (finding,) = sharing(pi, plan(*mapping), "a")
        return f"{finding.verdict}: {finding.text}; {finding.fix}"

    assert said().startswith("warning: chrony is not set up")
    set_up(pi)
    assert said().startswith("warning: chrony does not answer")
    answer(pi, "7F7F0101,,10")
    assert said().startswith("ok: this controller follows no other clock")
    answer(pi, "0A000002,10.0.0.2,11")
    write(pi, {"etc/chrony/sources.d/added.sources": "server 10.0.0.9\n"})
    assert said().startswith("ok: this controller takes the time from 10.0.0.2")
    for pushed in "{a: 10.0.0.1, b: 10.0.0.7}", "":
        assert "no longer matches `controllers`" in said(pushed)
        assert said(pushed).endswith("sudo pixelbridge install /etc/pixelbridge/show.yaml")


@pytest.mark.parametrize(("stratum", "verdict"), [(3, "ok"), (10, "ok"), (11, "warning")])
def test_a_leader_with_only_its_own_guess_does_not_vouch_for_a_schedule(pi, monkeypatch, stratum, verdict):
    monkeypatch.setattr(time, "time", lambda: 1_800_000_000)
    monkeypatch.setattr(wall_clock, "kernel_error_us", lambda: 500)
    set_up(pi)
    answer(pi, f"0A000002,10.0.0.2,{stratum}")
    assert next(time_of_day(pi, Schedule(()))).verdict == verdict

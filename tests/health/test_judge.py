"""Which problems a status has, and what `pixelbridge status` says of an older bridge's."""

import json
from dataclasses import asdict, replace

import pytest
from click.testing import CliRunner

from bridge.cli.status import command
from bridge.health.codes import CODES, outages
from bridge.health.judge import judge
from bridge.status import WARNING_TOPICS, AskedStatus, HintStatus, Status, UnpatchedStatus, WarningStatus
from tests.support.statuses import DESK, chain, status, universe

STRAY = (UnpatchedStatus(universe=7, protocol="sACN", artnet_address=None, address="10.0.0.2", packets=1),)
LOST, WAITING = [universe(state="lost")], [universe(state="waiting")]
HALF = {"universes": [universe(), universe(2, "lost")]}
IDLE = [chain("idle", has_idle_look=True)]
CASES = [  # how the status differs from a sound one, and the severity of each code that it then has
    ({}, {}),
    ({"universes": [universe(sync="frozen")]}, {"sync_lost": "fault"}),
    ({"universes": LOST, "chains": [chain("held")]}, {"picture_held": "fault"}),
    ({"universes": LOST, "chains": [chain("held", has_idle_look=True)]}, {"picture_held": "warning"}),
    (
        {**HALF, "chains": [chain(), chain("held", universes=(2,))]},
        {"picture_held": "warning", "universes_silent": "warning"},
    ),
    ({**HALF, "chains": [chain(), chain("idle", universes=(2,), has_idle_look=True)]}, {}),
    ({"universes": LOST, "unpatched": [replace(STRAY[0], instead=False)]}, {"console_lost": "fault"}),
    (
        {"universes": [universe(sources=(replace(DESK, channels=24),), last_address=450)]},
        {"channels_missing": "warning"},
    ),
    ({"universes": [universe(sources=(replace(DESK, channels=450),), last_address=450)]}, {}),
    ({"universes": [universe(sources=(DESK, DESK))]}, {"several_sources": "warning"}),
    ({"universes": [universe(sources=(DESK, DESK))], "allow": ("10.0.0.0/8",)}, {"several_sources": "info"}),
    ({"universes": [universe(sources=(DESK, DESK))], "allow": (f"{DESK.address}/32",)}, {}),
    ({"universes": LOST, "chains": [chain("dark", dark=True)]}, {"console_lost": "fault"}),
    (
        {"chains": [chain(preset="low", asked=(AskedStatus(name="", address="10.0.0.2", preset="high"),))]},
        {"presets_disagree": "warning"},
    ),
    ({"chains": [chain("identify")]}, {"identifying": "warning"}),
    ({"universes": [universe(dark=True)]}, {"all_zero": "warning"}),
    ({"chains": [chain(master_dimmer=0, dark=True)]}, {"dimmer_zero": "warning"}),
    ({"level": 0}, {"level_zero": "info"}),
    ({"universes": [universe(), replace(WAITING[0], universe=9, optional=True)]}, {}),
    ({"universes": WAITING, "missing_address": "10.0.0.1"}, {"address_missing": "fault"}),
    ({"universes": WAITING}, {"no_console": "fault"}),
    ({"universes": WAITING, "chains": IDLE}, {}),
    ({"universes": LOST, "chains": [chain("dark")]}, {"console_lost": "fault"}),
    ({"universes": WAITING, "unpatched": STRAY}, {"wrong_universes": "fault"}),
    ({"universes": WAITING, "unpatched": STRAY, "chains": IDLE}, {"wrong_universes": "info"}),
    ({"unpatched": STRAY}, {}),
    ({"mapping_errors": ["show.yaml:3: mend it"]}, {"mapping_error": "warning"}),
    ({"chains": [chain(dark=True)]}, {"addresses_dark": "info"}),
    ({"chains": [chain("control", dark=True)]}, {}),
    ({"chains": [chain(dark=True)], "power": "on"}, {"addresses_dark": "info"}),
    ({"chains": [chain(dark=True)], "power": "starting"}, {"supply_starting": "info"}),
    ({"chains": [chain(dark=True)], "power": "off"}, {"supply_off": "info"}),
    ({"chains": [chain(fault="gone", dark=True)], "power": "starting"}, {"write_failed": "fault"}),
    ({"responding": False, "chains": [], "universes": []}, {"not_responding": "fault"}),
    ({"chains": [chain(fault="gone", dark=True)]}, {"write_failed": "fault"}),
    ({"chains": [chain(fault="slow", slow_clock=True)]}, {"rate_wrong": "fault"}),
    ({"chains": [chain(slow_clock=True)]}, {"rate_forced": "warning"}),
    ({"chains": [chain(dropping_fps=1)]}, {}),
    ({"chains": [chain(dropping_fps=5)]}, {"frames_dropped": "warning"}),
    ({"chains": [chain(dropping_fps=20)]}, {"frames_too_fast": "warning"}),
    ({"warnings": [WarningStatus(topic="heat", text="", serious=True)]}, {"hot": "fault"}),
]


@pytest.mark.parametrize(("fields", "expected"), CASES, ids=lambda value: "-".join(value) or "none")
def test_each_trouble_has_its_code_and_only_the_documented_ones_are_unhealthy(fields, expected):
    given = status(**fields)
    problems = judge(given)
    assert {each.code: each.severity for each in problems} == expected
    failing = not given.responding or given.missing_address or any(each.fault for each in given.chains)
    assert bool(outages(problems)) == bool(failing)


@pytest.mark.parametrize("topic", WARNING_TOPICS)
def test_every_warning_reaches_the_patch_or_the_wire(topic):
    [problem] = judge(status(warnings=[WarningStatus(topic=topic, text="mend it", chain="bar")]))
    area = "patch" if topic in ("mapping", "clip", "copy") else "wire"
    assert (problem.area, problem.severity, problem.text, problem.chains) == (area, "warning", "mend it", ("bar",))


@pytest.mark.parametrize(
    ("topic", "area"),
    [("clock", "console"), ("sender", "console"), ("port", "network"), ("ddp", "patch"), ("a new one", "network")],
)
def test_every_hint_reaches_an_area(topic, area):
    [problem] = judge(status(hints=[HintStatus(topic=topic, text="mend it")]))
    assert (problem.area, problem.severity, problem.text) == (area, "warning", "mend it")


def test_problems_name_their_chains_and_universes_and_the_worst_comes_first():
    chains = [chain("held", name="{rail}", universes=(2,)), chain(fault="gone")]
    assert [(each.code, each.chains, each.universes) for each in judge(status(**HALF, chains=chains))] == [
        ("write_failed", ("bar",), ()),
        ("picture_held", ("{rail}",), (2,)),
        ("universes_silent", (), (2,)),
    ]


@pytest.mark.parametrize(
    "trouble",
    [{"fault": "gone"}, {"fault": "slow", "slow_clock": True}, {"dark": True}, {"dropping_fps": 5}],
    ids=str,
)
def test_one_trouble_of_24_chains_is_one_problem_with_a_short_title(trouble):
    names = tuple(f"bay {number}" for number in range(24))
    [problem] = judge(status(chains=[chain(name=name, **trouble) for name in names]))
    assert problem.chains == names
    assert "bay 0, bay 1, bay 2, bay 3 and 20 more" in problem.title


def test_other_figures_are_the_same_cause_but_another_device_is_not():
    faults = "/dev/spidev0.0 is gone", "/dev/spidev1.0 is gone", "room for 700 pixels", "room for 650 pixels"
    problems = judge(status(chains=[chain(name=name, fault=text) for name, text in zip("abcd", faults, strict=True)]))
    assert outages(problems) == [
        "a: /dev/spidev0.0 is gone",
        "b: /dev/spidev1.0 is gone",
        "c and d: room for 700 pixels (the figures are for c)",
    ]


def test_no_code_is_renamed_or_removed():
    assert set(CODES) >= set(
        """sync_lost picture_held identifying all_zero dimmer_zero address_missing no_console console_lost time_unset
        unusual_sender malformed_packets packets_out_of_order too_many_sources sender_not_allowed universes_silent
        port_shared multicast_unheard other_hint wrong_universes mapping_error addresses_dark universe_numbering
        ddp_unpatched mapping_warning clip_fault no_good_copy not_responding write_failed rate_wrong rate_forced
        frames_too_fast frames_dropped long_rests under_voltage hot crashed wiring_doubt""".split()  # noqa: SIM905
    )


def test_status_judges_an_older_bridge_that_lists_no_problems(monkeypatch):
    hints, warnings = [HintStatus(topic="port", text="shared")], [WarningStatus(topic="heat", text="hot")]
    older = asdict(status(chains=[chain(fault="gone")], mapping_errors=["line 3"], hints=hints, warnings=warnings))
    del older["problems"]
    monkeypatch.setattr("bridge.supervisor.sockets.running_bridges", lambda: [1])
    monkeypatch.setattr("bridge.supervisor.sockets.ask_status", lambda pid: Status.from_json(json.dumps(older)))
    listed = json.loads(CliRunner().invoke(command, ["--json"]).output)["problems"]
    assert [each["code"] for each in listed] == ["write_failed", "port_shared", "mapping_error", "hot"]
    said = "bar: gone\nRUNNING THE LAST GOOD MAPPING, because of:\nline 3\nHint: shared\nWarning: hot\n"
    assert said in CliRunner().invoke(command).output

"""The installed service drives 24 chains through a real kernel's DRM and GPIO devices: make test-kernel.

It needs the packages of test_kernel.py, and sigrok-cli and xz-utils. The first run also downloads the kernel's source.

The display is the kernel's vkms, and only the pins are made up (kernel/pi4.py). No driver of a Pi runs here.
The guest boots twice: with a text console, as a new card does, and then with the command line that `install` wrote.
"""

import base64
import re
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

from tests.slow.kernel.guest import QEMU, Guest
from tests.slow.kernel.image import PROGRAMS, make_image
from tests.slow.kernel.lanes import Header
from tests.slow.kernel.pi4 import STRETCH, pi4
from tests.slow.kernel.service import PIXELBRIDGE, PROCESSES, wait
from tests.slow.kernel.show import CHAINS, SETTLE_MS, Show, mapping
from tests.support.datasheets import PULSES_NS
from tests.support.fseq import version_1
from tests.support.needs import need

pytestmark = pytest.mark.timeout(900)

UP = ["connected", "relay on", "enable on", "dark", "lit"]
DOWN = ["dark", "disconnected", "enable off", "relay off"]
NAMES = [f"lane{gpio}" for gpio in CHAINS]


@pytest.fixture(scope="module")
def image(tmp_path_factory, pytestconfig):
    need(QEMU, *PROGRAMS, "sigrok-cli", "xz")
    folder, cache = tmp_path_factory.mktemp("pi4"), pytestconfig.cache.mkdir("kernel")
    return make_image(folder, cache, pi4(folder, cache))


@pytest.fixture(scope="module")
def new_card(image):
    """What the first boot showed, in which the service is installed while the console has the display."""
    clip = version_1([bytes(sum(chain.pixels * len(chain.order) for chain in CHAINS.values()))] * 2)
    with Guest(image) as guest:
        try:
            guest.write("/root/show.yaml", mapping())
            guest.sh(f"echo {base64.b64encode(clip).decode()} | base64 -d >/root/evening.fseq")
            seen = SimpleNamespace(installed=guest.sh(f"{PIXELBRIDGE} install /root/show.yaml"))
            guest.sh("systemctl stop pixelbridge")
            seen.journal, seen.header, seen.by_hand = guest.journal, Header(guest, CHAINS), Header(guest, CHAINS)
            seen.header.catch_up()
            guest.sh("echo login: >/dev/tty1; pinctrl set 9 a2; sleep 0.1; pinctrl set 9 ip")
            wait(lambda: seen.by_hand.catch_up() or seen.by_hand.scans, "a scan")
            seen.kernel_line = guest.sh("cat /boot/firmware/cmdline.txt")
        finally:
            print(guest.journal)
        guest.power_off()
    return seen


@pytest.fixture(scope="module")
def rebooted(image, new_card):
    with Guest(image, new_card.kernel_line) as guest:
        guest.sh("systemctl is-system-running --wait", check=False)
        show = Show(guest)
        try:
            show.light()
        finally:
            print(guest.journal)
        show.boot_story = list(show.header.story)
        yield show


@pytest.fixture
def show(rebooted):
    """Every chain shows a look before the test and a new one after it. Between them, the header saw no fault."""
    header, since = rebooted.header, rebooted.guest.journal.count("\n")
    try:
        header.catch_up()
        header.faults.clear()
        header.cuts.clear()
        rebooted.light()
        rebooted.told()
        for lane in header.lanes.values():
            lane.own_shows_ma.clear()
        yield rebooted
        rebooted.light()
        assert header.cuts == []
    finally:
        print(*rebooted.guest.journal.splitlines()[since:], sep="\n")  # pytest shows it if the test failed


def colours(show):
    """The picture with the newest look on every lane. Now and then a TM1826 is sent its currents instead."""

    def has_look(lane):
        model = lane.chain.model()
        show.header.picture.feed(model, lane.gpio)
        return (model.levels == lane.looks[-1]).all()

    show.wait_for(lambda: all(map(has_look, show.header.lanes.values())), "a picture of colours")
    return show.header.picture


def sigrok_bits(capture, hz, chip):
    """Its WS281x decoder wants a 1 to fill more than half of its bit, and a frame's last 1 to last 625 ns."""

    def decode(hz, decoder, annotation):
        command = ["sigrok-cli", "-i", capture, "-I", f"binary:numchannels=1:samplerate={hz}"]
        return subprocess.check_output([*command, "-P", decoder, "-A", annotation], encoding="utf-8")

    if chip == "WS2812B":  # its 1 may be just half
        lengths = re.findall(r": ([0-9.]+) (.)s", decode(hz, "timing:data=0", "timing=time"))
        return "".join("01"[unit != "n" or float(length) > 500] for length, unit in lengths[::2])
    slowed = hz * 3 // 4 if chip == "MBC7600" else hz  # its 1 lasts 600 ns
    return "".join(re.findall(r": ([01])\n", decode(slowed, "rgb_led_ws281x:din=0", "rgb_led_ws281x=bit")))


def own_shows_ma(show):
    """After a rest of 5 ms a TM1826 plays a show of its own. Its lowest current is 10 mA."""
    return {ma for lane in show.header.lanes.values() for ma in lane.own_shows_ma}


def change_clock(show, percent, until):
    """Until the bridge has measured the new clock, its frames go out with durations that are wrong, and no more."""
    header = show.header
    show.guest.sh(f"echo {percent} >{STRETCH}")
    wait(lambda: header.catch_up() or until(), lambda: f"the answer to a clock of {percent} %, after {header.story}")
    assert [fault for fault in header.faults if " lasts " not in fault] == []
    header.faults.clear()
    show.run_on(100)


def only_zeros_are_sent(show):
    """The length of a bit is the mode's, so with a wrong clock only the pulse can be put right."""
    picture = show.header.picture
    for gpio, chain in CHAINS.items():
        edges = np.flatnonzero(np.diff(picture.lane(gpio), prepend=0))
        pulses, (shortest, longest) = (edges[1::2] - edges[0::2]) * 1e9 / picture.hz, PULSES_NS[chain.chip]["pulse0"]
        if not (pulses.size and shortest <= pulses.min() <= pulses.max() <= longest):
            return False
    return True


def test_with_a_text_console_no_pin_is_connected_and_the_supply_stays_off(new_card):
    assert "Reboot" in new_card.installed
    assert "reboot, because /boot/firmware/cmdline.txt has drm_kms_helper.fbdev_emulation=0" in new_card.journal
    assert (new_card.header.story, new_card.header.scans) == ([], 0)


def test_these_tests_see_the_console_on_a_pin_that_is_connected_by_hand(new_card):
    assert any(fault.startswith("a foreign picture on GPIO9") for fault in new_card.by_hand.faults)


def test_at_boot_the_frames_come_first_then_the_supply_the_enable_and_the_colours(rebooted):
    assert [what for what, _ in rebooted.boot_story] == UP
    when_ns = dict(rebooted.boot_story)
    assert when_ns["lit"] - when_ns["relay on"] >= SETTLE_MS * 1e6


def test_every_chain_runs_without_root(show):
    show.run_on(500)  # long enough for the currents to be sent again
    assert (show.faults(), show.told()) == ({}, [])
    assert own_shows_ma(show) == set()
    (realtime,) = show.realtime_pids()
    assert show.guest.sh(f"stat -c %U /proc/{realtime}") == "pixelbridge"
    assert re.search(r"CapEff:\s0+\n", show.guest.sh(f"cat /proc/{realtime}/status"))


def test_every_pulse_is_inside_its_datasheets_window_at_a_lines_end_too(show):
    picture = colours(show)
    for gpio, chain in CHAINS.items():
        edges = np.flatnonzero(np.diff(picture.lane(gpio), prepend=0))
        rises, falls = edges[0::2], edges[1::2]
        pulse, bit = (falls - rises) * 1e9 / picture.hz, np.diff(rises) * 1e9 / picture.hz
        sheet = PULSES_NS[chain.chip]
        ones = pulse > sheet["pulse0"][1]
        rest = bit - pulse[:-1]
        measured = {"pulse0": pulse[~ones], "pulse1": pulse[ones], "bit": bit}
        measured |= {"rest0": rest[~ones[:-1]], "rest1": rest[ones[:-1]]}
        for name, (shortest, longest) in sheet.items():
            assert shortest <= measured[name].min() <= measured[name].max() <= longest, (gpio, name)
        # Long chains cross many lines' ends, and a line's last pixel is low in case the pin keeps its level.
        assert chain.pixels < 8 or rises[-1] > picture.mode[0]
        assert not picture.lane(gpio)[picture.width - 1 :: picture.mode[0]].any()


def test_sigrok_reads_what_was_sent_on_every_lane(show, tmp_path):
    picture = colours(show)
    for gpio, lane in show.header.lanes.items():
        np.pad(picture.lane(gpio), 1).tofile(tmp_path / "lane.bin")
        bits = sigrok_bits(tmp_path / "lane.bin", picture.hz, lane.chain.chip)
        sent = "".join(f"{level:08b}" for level in lane.looks[-1].ravel())
        if lane.chain.chip == "TC16714":
            sent += "01000" * 4  # 12.1 mA
        assert bits == (sent.ljust(len(bits), "0") if lane.chain.chip == "TM1826" else sent), gpio


@pytest.mark.parametrize("module", ["bridge.realtime.main", "bridge.web.server", "bridge.decoder.main"])
def test_the_picture_and_the_supply_outlast_a_killed_process(module, show):
    killed, main = show.pid(module), show.unit("MainPID")
    show.guest.sh(f"kill -KILL {killed}")
    show.wait_for(lambda: show.pid(module) != killed, "its successor")
    show.light()
    show.run_on()
    assert (show.told(), show.unit("MainPID")) == ([], main)
    assert own_shows_ma(show) == set()


def test_when_the_supervisor_is_killed_all_goes_down_in_order_and_comes_back(show):
    show.guest.sh(f"kill -KILL {show.unit('MainPID')}")
    show.wait_for(lambda: "relay on" in dict(show.header.story), "the next start")
    show.light()
    assert show.told() == DOWN + UP
    assert own_shows_ma(show) <= {10}


def test_when_all_are_killed_at_once_the_pins_let_go_and_the_unit_switches_off(show):
    """Nobody is left to send darkness or to wait for the frame's end, so the chips are lit until the relay drops."""
    show.guest.sh(f"chrt -f 99 sh -c 'kill -KILL $(cat {PROCESSES})'")
    show.wait_for(lambda: "relay on" in dict(show.header.story), "the next start")
    assert len(show.header.cuts) == len(set(show.header.cuts))
    show.header.cuts.clear()
    show.light()
    assert show.told() == ["disconnected", "enable off", "relay off", *UP]


def test_a_stop_is_dark_first_then_the_enable_then_the_relay(show):
    show.guest.sh("systemctl stop pixelbridge")
    try:
        assert (show.told(), show.unit("Result")) == (DOWN, "success")
        assert own_shows_ma(show) <= {10}
    finally:
        show.guest.sh("systemctl start pixelbridge")


def test_a_reload_to_another_mode_changes_it_while_no_pin_is_connected(show):
    """A display that stops while it has a pin is one of the header's faults."""

    def change_to(chains):
        before = show.header.picture.mode
        show.reload(mapping(chains))
        show.wait_for(lambda: show.header.picture.mode != before, "another mode")
        show.light(chains)
        assert show.told() == ["disconnected", "connected"]

    try:
        change_to(CHAINS | {4: CHAINS[4]._replace(pixels=100)})
    finally:
        change_to(CHAINS)
    assert own_shows_ma(show) == {10}


def test_while_another_program_has_the_card_no_pin_is_connected(show):
    show.guest.sh("systemctl stop pixelbridge")
    show.guest.sh("systemd-run --unit desktop -p Type=exec -p StandardInput=file:/dev/dri/card0 sleep 1d")
    try:
        show.guest.sh("systemctl start pixelbridge", check=False)
        show.wait_for(lambda: "has the display card" in show.guest.journal, "the reason")
        assert show.told() == DOWN
    finally:
        show.guest.sh("systemctl stop desktop")
    show.light()
    assert show.told() == UP


def test_with_a_wrong_clock_from_the_start_the_supply_stays_off(show):
    show.guest.sh("systemctl stop pixelbridge")
    try:
        assert show.told() == DOWN
        show.guest.sh(f"echo 112 >{STRETCH}; systemctl start pixelbridge")
        change_clock(show, 112, until=lambda: show.header.connected() and only_zeros_are_sent(show))
        assert show.told() == ["connected"]
        show.wait_for_faults(*NAMES)
        assert all("12.05 MHz and not 13.50" in fault for fault in show.faults().values())
    finally:
        change_clock(show, 100, until=lambda: "lit" in dict(show.header.story))
    assert show.told() == UP[1:]


def test_a_clock_that_goes_wrong_leaves_the_chains_dark_until_it_is_back(show):
    try:
        change_clock(show, 112, until=lambda: "dark" in dict(show.header.story))
        assert (show.told(), only_zeros_are_sent(show)) == (["dark"], True)
        show.wait_for_faults(*NAMES)
    finally:
        change_clock(show, 100, until=lambda: "lit" in dict(show.header.story))
    assert show.told() == ["lit"]
    show.wait_for_faults()

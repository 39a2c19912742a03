"""The installed service on a real Linux kernel, with its spidev, udev and systemd: make test-kernel.

It needs Debian on x86-64 and these packages: qemu-system-x86 busybox-static cpio kmod e2fsprogs gcc make systemd udev.
The first run downloads Debian's kernel and headers into .pytest_cache. Nothing is installed or loaded on this machine.

Only the SPI controller is made up (kernel/spirecord.c). Pauses between transfers are not judged.
The guest boots twice: as a new card does, and then with the setting that the bridge asked for.
"""

import itertools
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from tests.slow.kernel.guest import QEMU, Guest, KernelWire
from tests.slow.kernel.image import PROGRAMS, make_image
from tests.slow.kernel.service import PIXELBRIDGE, Service, wait
from tests.support.needs import need
from tests.support.strip import Strip

pytestmark = pytest.mark.timeout(900)

SHOW = """
source_clock: 200 MHz
chains:
  - {name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 30, universe: 1}
  - {name: cove, chip: TC26703, device: /dev/spidev1.0, pixels: 30, universe: 2}
  - {name: panel, chip: MBC7600, device: /dev/spidev2.0, pixels: 30, universe: 3}
  - {name: facade, chip: TC16714, device: /dev/facade, pixels: 30, universe: 4, current: 12.1}
  - {name: rail, chip: TM1826, device: /dev/spidev4.0, pixels: 160, universe: 5, current: 20, inverter: true}
  - {name: wall, chip: TC1903A, device: /dev/spidev5.0, pixels: 1020, universe: 6}
"""
LINK_RULE = 'SUBSYSTEM=="spidev", KERNEL=="spidev3.0", SYMLINK+="facade"\n'
# Each chain's chip, pixels and outputs, in the order of the buses and the universes.
CHAINS = {
    "bar": ("TC1903A", 30, 3),
    "cove": ("TC26703", 30, 3),
    "panel": ("MBC7600", 30, 3),
    "facade": ("TC16714", 30, 4),
    "rail": ("TM1826", 160, 3),
    "wall": ("TC1903A", 1020, 3),  # a frame of more than 4096 bytes
}
FIVE = [name for name in CHAINS if name != "wall"]
CURRENTS_MA = {"facade": 12.1, "rail": 20}
STRETCH = "/sys/module/spirecord/parameters/stretch_percent"

# The requests of linux/spi/spidev.h that set the mode, the word length and the rate.
MEDDLE = """
import fcntl, glob, struct
for path in glob.glob("/dev/spidev*"):
    with open(path, "rb") as device:
        fcntl.ioctl(device, {request}, struct.pack("{form}", {value}))
"""
SETTINGS = {"rate": (0x40046B04, "I", 500_000), "mode": (0x40016B01, "B", 3), "word": (0x40016B03, "B", 16)}


class Rig(Service):
    """A guest, a sender in it, and modelled chips on each of its buses."""

    def __init__(self, guest):
        super().__init__(guest)
        self.wires = {name: KernelWire(guest, bus) for bus, name in enumerate(CHAINS)}
        self.strips = {}
        self.power_cycle(*CHAINS)
        self._seeds = itertools.count()

    def power_cycle(self, *names):
        """These chains' chips forget their levels, their currents and their faults."""
        for name in names:
            chip, pixels, _ = CHAINS[name]
            self.strips[name] = Strip(self.wires[name], chip, pixels, inverter=chip == "TM1826")

    def wait_for(self, name, levels):
        strip = self.strips[name]

        def showing():
            newest = strip.frames[-1:]
            assert strip.faults == [], name
            return next((frame for frame in newest if frame.shows(levels)), None)

        return wait(showing, f"the levels of {name}")

    def light(self, names=CHAINS):
        """Send a picture that none has shown before, and see these chains show it at their currents."""
        random = np.random.default_rng(next(self._seeds))
        look = {name: random.integers(1, 255, shape) for name, (_, *shape) in CHAINS.items()}
        universes = [
            levels[first : first + 170].ravel().tolist()
            for levels in look.values()
            for first in range(0, len(levels), 170)
        ]
        self.send(dict(enumerate(universes, 1)))
        for name in names:
            frame = self.wait_for(name, look[name])
            assert name not in CURRENTS_MA or (frame.currents_ma == CURRENTS_MA[name]).all()


@pytest.fixture(scope="module")
def image(tmp_path_factory, pytestconfig):
    need(QEMU, *PROGRAMS)
    return make_image(tmp_path_factory.mktemp("guest"), pytestconfig.cache.mkdir("kernel"))


@pytest.fixture(scope="module")
def new_card(image):
    """What the first boot showed, in which the service is installed and spidev has its default bufsiz."""
    with Guest(image) as guest:
        try:
            guest.write("/root/show.yaml", SHOW)
            guest.write("/etc/udev/rules.d/80-facade.rules", LINK_RULE)  # `install` has udev read its rules again
            installed = guest.sh(f"{PIXELBRIDGE} install /root/show.yaml")
            rig = Rig(guest)
            rig.light(FIVE)
            rig.wires["wall"].read()
            seen = SimpleNamespace(installed=installed, faults=rig.faults(), journal=guest.journal, wires=rig.wires)
        finally:
            print(guest.journal)
        guest.power_off()
    return seen


@pytest.fixture(scope="module")
def rebooted(image, new_card):
    advice = re.search(r"spidev\.bufsiz=\d+", new_card.faults["wall"])[0]
    with Guest(image, advice) as guest:
        guest.sh("systemctl is-system-running --wait", check=False)
        yield Rig(guest)


@pytest.fixture
def rig(rebooted):
    """Every chain shows a picture before the test, and a new one after it, with no fault on its wire."""
    try:
        rebooted.light()
        yield rebooted
        rebooted.light()
        assert rebooted.unit("NRestarts") == "0"
    finally:
        print(rebooted.guest.journal)  # pytest shows it if the test failed


def test_a_frame_above_bufsiz_is_refused_while_the_five_chips_run(new_card):
    assert "is running" in new_card.installed
    assert list(new_card.faults) == ["wall"]
    assert all(words in new_card.faults["wall"] for words in ("4096", "add spidev.bufsiz=", "reboot"))
    assert new_card.faults["wall"] in new_card.journal
    assert new_card.wires["wall"].transfers == []


def test_after_the_reboot_every_chain_runs_without_root(rig):
    assert rig.faults() == {}
    assert len(rig.wires["wall"].transfers[-1].data) > 4096
    assert rig.guest.sh("stat -c '%U:%G %a' /dev/spidev0.0") == "root:spi 660"
    assert rig.guest.sh("readlink /dev/facade") == "spidev3.0"
    (realtime,) = rig.realtime_pids()
    assert realtime != rig.unit("MainPID")
    assert rig.guest.sh(f"stat -c %U /proc/{realtime}") == "pixelbridge"


@pytest.mark.parametrize(
    ("name", "driver", "device"),
    [("facade", "spi/drivers/spidev", "spi3.0"), ("rail", "platform/drivers/spirecord", "spirecord.4")],
    ids=["spidev", "controller"],
)
def test_an_unbound_driver_holds_up_no_other_chain_and_is_taken_up_again(name, driver, device, rig):
    rig.guest.sh(f"echo {device} > /sys/bus/{driver}/unbind")
    try:
        rig.light(CHAINS.keys() - {name})
        rig.wait_for_faults(name)
        assert rig.strips[name].faults == []
        rig.power_cycle(name)
    finally:
        rig.guest.sh(f"echo {device} > /sys/bus/{driver}/bind")
    rig.light()
    lit = [frame for frame in rig.strips[name].frames if frame.levels.any()]
    assert all((frame.currents_ma == CURRENTS_MA[name]).all() for frame in lit)
    rig.wait_for_faults()
    assert "endpoint" not in rig.guest.journal  # the C library's words for ESHUTDOWN


@pytest.mark.parametrize("setting", SETTINGS)
def test_another_program_cannot_change_the_waveform(setting, rig):
    """The wire refuses any mode but 0 and any word but 8 bits, and the chips any pulse outside its window."""
    request, form, value = SETTINGS[setting]
    marks = {name: len(wire.transfers) - 1 for name, wire in rig.wires.items()}
    rig.guest.write("/run/meddle.py", MEDDLE.format(request=request, form=form, value=value))
    rig.guest.sh(f"{sys.executable} /run/meddle.py")
    rig.light()
    for name, wire in rig.wires.items():
        assert len({transfer.hz for transfer in wire.transfers[marks[name] :]}) == 1, name


def test_the_measured_rate_is_the_controllers(rig):
    def measured():
        rates = {chain["name"]: chain["measured_hz"] for chain in rig.status()["chains"]}
        return all(rates.values()) and rates

    rates = wait(measured, "a rate on every chain")
    real = {name: wire.transfers[-1].hz for name, wire in rig.wires.items()}
    print(f"measured {rates}, real {real}")
    assert rates == pytest.approx(real, rel=0.02)


@pytest.mark.parametrize("percent", [250, 112], ids=["an idle Pi 4", "a ninth clock"])
def test_a_slow_wire_is_left_dark_until_its_rate_is_back(percent, rig):
    def dark():
        return not any(strip.chain.levels.any() for strip in rig.strips.values())

    rig.guest.sh(f"echo {percent} > {STRETCH}")
    try:
        rig.wait_for_faults(*CHAINS)
        wait(dark, lambda: f"darkness, not {[strip.levels[0] for strip in rig.strips.values()]}")
    finally:
        rig.guest.sh(f"echo 100 > {STRETCH}")
        rig.wait_for_faults()
        for wire in rig.wires.values():
            wire.read()
        rig.power_cycle(*CHAINS)
    for name, current_ma in CURRENTS_MA.items():
        strip = rig.strips[name]
        wait(lambda strip=strip, ma=current_ma: (strip.chain.currents_ma == ma).all(), f"the currents of {name}")


def test_a_killed_real_time_process_comes_back_with_its_priority(rig):
    (killed,), main = rig.realtime_pids(), rig.unit("MainPID")
    rig.guest.sh(f"kill -KILL {killed}")
    rig.light()
    (realtime,) = rig.realtime_pids()
    assert realtime != killed
    assert (rig.unit("MainPID"), rig.status()["restarts"]) == (main, 1)


def test_stopping_the_service_leaves_every_chain_dark(rig):
    rig.guest.sh("systemctl stop pixelbridge")
    try:
        for name in CHAINS:
            rig.wait_for(name, 0)
        assert rig.unit("Result") == "success"
    finally:
        rig.guest.sh("systemctl start pixelbridge")

"""Each finding, on a made-up board."""

import os
import sys
import venv
from pathlib import Path
from types import SimpleNamespace

import pytest

from bridge.doctor.access import User
from bridge.doctor.doctor import Doctor, spidev_package
from bridge.mapping.load import load_mapping
from tests.support.machine import add_bus, add_firmware, made_up_board, put
from tests.support.mappings import load, one_chain

PI3, PI4, PI5 = (f"Raspberry Pi {number} Model B Rev 1.0" for number in (3, 4, 5))
PINNED = "core_freq=500\ncore_freq_min=500\n"
UDP_HEADING = "sl local_address rem_address st tx_queue rx_queue tr tm->when retrnsmt uid timeout inode\n"


@pytest.fixture
def root(tmp_path):
    made_up_board(tmp_path)
    put(tmp_path, "/dev/spidev0.0", "").chmod(0o666)
    put(tmp_path, "/proc/sys/net/core/rmem_max", "4194304\n")
    put(tmp_path, "/sys/devices/platform/soc/soc:firmware/get_throttled", "0\n")  # the kernel has cleared its history
    return tmp_path


def complaints(root, mapping=None, groups=(), bridges=()):
    doctor = Doctor(root, load(mapping or one_chain("")), User("pi", os.getuid() + 1, groups), bridges)
    return [(each.verdict, f"{each.text} | {each.fix}") for each in doctor.findings() if each.verdict != "ok"]


def assert_only(found, verdict, *words):
    [(found_verdict, text)] = found
    assert found_verdict == verdict
    assert all(word in text for word in words), text


def test_the_spidev_package_is_found():
    assert list(spidev_package()) == []


@pytest.mark.parametrize(
    ("base", "fix"),
    [
        ("/usr", "apt install python3-spidev, and then sudo /usr/bin/python3 -m venv --system-site-packages {}"),
        ("/opt/python", "{}/bin/python -m pip install spidev"),
    ],
)
def test_a_venv_without_the_spidev_package_is_told_how_to_get_it(base, fix, tmp_path, monkeypatch):
    venv.create(tmp_path, symlinks=True)
    for name, value in ("executable", tmp_path / "bin/python"), ("prefix", tmp_path), ("base_prefix", base):
        monkeypatch.setattr(sys, name, str(value))
    [finding] = spidev_package()
    assert (finding.verdict, "spidev is missing" in finding.text) == ("problem", True)
    assert finding.fix.endswith(fix.format(tmp_path))


def test_a_healthy_board_has_no_finding(root):
    assert complaints(root) == []


@pytest.mark.parametrize(
    ("model", "config", "device", "fix"),
    [
        (PI5, "#dtparam=spi=on", "0.0", "add the line dtparam=spi=on to /boot/firmware/config.txt and reboot"),
        (PI5, "dtparam=spi=on", "0.0", "already; reboot"),
        (PI5, "", "3.0", "dtoverlay=spi3-1cs-pi5 "),
        (PI5, "[pi4]\ndtparam=spi=on", "0.0", "add the line dtparam=spi=on"),
        (PI5, "dtparam=audio=on,spi=on\r\n", "0.0", "already; reboot"),
        (PI5, "dtoverlay=spi3-1cs-pi5", "0.0", "add the line dtoverlay=spi0-1cs "),
        (PI5, "", "3.5", "write `device: /dev/spidev3.0`"),
        (PI5, "", "1.0", "dtoverlay=spi1-1cs "),
        (PI4, PINNED, "4.0", "dtoverlay=spi4-1cs "),
        (PI4, f"{PINNED}dtoverlay=spi5-1cs-pi5", "5.0", "add the line dtoverlay=spi5-1cs "),
        (PI3, "core_freq=250", "3.0", "has no usable SPI3"),
    ],
)
def test_spi_not_enabled(root, model, config, device, fix):
    made_up_board(root, model, config=config)
    (root / "dev/spidev0.0").unlink()
    assert_only(complaints(root, one_chain("").replace("0.0", device))[:1], "problem", "not enabled", fix)


def test_a_chip_select_that_the_bus_does_not_have(root):
    assert_only(complaints(root, one_chain("").replace("0.0", "0.9")), "problem", "write `device: /dev/spidev0.0`")


def test_a_second_chain_is_not_sent_to_the_first_ones_bus(root):
    made_up_board(root, PI3, config="core_freq=250\ndtparam=spi=on")
    second = "  - {name: rail, chip: TC1903A, device: /dev/spidev3.0, pixels: 1}\n"
    assert_only(complaints(root, one_chain("") + second)[:1], "problem", "no usable SPI3; join its pixels")


def test_permissions(root):
    node = root / "dev/spidev0.0"
    node.chmod(0o660)
    assert_only(complaints(root), "problem", "no permission", "sudo usermod -aG spi pi")
    assert complaints(root, groups={node.stat().st_gid}) == []
    node.chmod(0o600)
    assert_only(complaints(root, groups={node.stat().st_gid}), "problem", "udev rule")


@pytest.mark.parametrize("boot", ["/boot/firmware", "/boot"])
def test_bufsiz(root, boot):
    made_up_board(root, bufsiz=4096)
    (root / "boot/firmware/config.txt").rename(root / boot[1:] / "config.txt")
    put(root, f"{boot}/cmdline.txt", "spidev.bufsiz=65536")  # not rebooted yet: the kernel's word counts
    fix = f"add spidev.bufsiz=65536 to the one line of {boot}/cmdline.txt"
    assert_only(complaints(root, one_chain("", pixels=400)), "problem", fix)


@pytest.mark.parametrize(("model", "fix"), [(PI3, "core_freq=250 "), (PI4, "core_freq=500 and core_freq_min=500")])
def test_a_core_clock_that_is_not_pinned(root, model, fix):
    made_up_board(root, model)
    assert_only(complaints(root), "problem", "not pinned", fix)
    made_up_board(root, model, config=fix.replace(" and ", "\n"))
    assert_only(complaints(root), "warning", "cannot be asked", "reboot if you have edited it")


@pytest.mark.parametrize(
    ("config", "firmware", "verdict", "words"),
    [
        (PINNED, {}, "problem", "reboot, because"),
        ("force_turbo=1", {}, "problem", "core_freq_min=500"),
        ("", {"core_freq_min": 500}, "warning", "at the next boot"),
        (PINNED, {"core_freq_min": 500, "core_hz": 200_008_304}, "problem", "runs at 200 MHz"),
    ],
)
def test_the_firmware_is_believed_before_the_file(root, config, firmware, verdict, words):
    add_firmware(made_up_board(root, PI4, config=PINNED), core_freq_min=500)
    assert complaints(root) == []
    add_firmware(made_up_board(root, PI4, config=config), **firmware)
    assert_only(complaints(root), verdict, words)


@pytest.mark.parametrize(
    ("bits", "verdict", "words"),
    [
        (0x60006, "problem", "too hot now"),
        (0x80008, "warning", "is hot"),
        (0x60000, "warning", "has been too hot"),
        (0x50005, "problem", "under-voltage now"),
    ],
)
def test_throttling(root, bits, verdict, words):
    add_firmware(made_up_board(root, PI4, config=PINNED), core_freq_min=500, throttled=bits)
    assert_only(complaints(root), verdict, words)


def test_the_boot_flash_is_never_ok_and_never_measured(root):
    add_bus(root, 10)
    doctor = Doctor(root, load(one_chain("force: true").replace("0.0", "10.0")), User("root", 0, ()))
    [finding] = [each for each in doctor.findings() if "spidev10.0" in each.text]
    assert (finding.verdict, "flash" in finding.text, list(doctor.rates([]))) == ("problem", True, [])


@pytest.mark.parametrize(("model", "bus"), [(PI5, 3), (PI4, 4)])
def test_two_buses_that_want_gpio_7(root, model, bus):
    def clashes(config, device=f"{bus}.0"):
        made_up_board(root, model, config=config)
        return [text for _, text in complaints(root, one_chain("").replace("0.0", device)) if "GPIO 7" in text]

    assert "dtoverlay=spi0-1cs" in clashes("dtparam=spi=on")[0]
    assert clashes("dtparam=spi=on\ndtoverlay=spi0-1cs") == clashes("") == clashes("dtparam=spi=on", "5.0") == []
    assert "write `device: /dev/spidev0.0`" in clashes(f"dtoverlay=spi{bus}-1cs", "0.1")[0]


@pytest.mark.parametrize("node", ["front", "back"])
def test_the_foyer_example_has_no_clash(root, node):
    made_up_board(root, config="dtparam=spi=on")
    plan = load_mapping(Path(__file__).parents[2] / "mappings/foyer.yaml").for_node(node)
    assert not [each for each in Doctor(root, plan, User("root", 0, ())).findings() if "GPIO 7" in each.text]


@pytest.mark.parametrize(("hz", "verdict"), [(2_480_000, "ok"), (2_222_222, "problem")])
def test_the_rate_of_a_bus_that_a_bridge_holds(root, hz, verdict):
    running = [SimpleNamespace(device="/dev/spidev0.1", spi_hz=2_500_000, measured_hz=hz)]
    [finding] = Doctor(root, load(one_chain("")), User("root", 0, ())).rates(running)
    assert (finding.verdict, f"{hz / 1e6:.2f} MHz" in finding.text) == (verdict, True)


@pytest.mark.parametrize(("bus", "verdict"), [(1, "problem"), (3, "warning")])
def test_a_bus_without_dma(root, bus, verdict):
    add_firmware(made_up_board(root, PI4, config=PINNED), core_freq_min=500)
    put(root, f"/dev/spidev{bus}.0", "").chmod(0o666)
    assert_only(complaints(root, one_chain("").replace("0.0", f"{bus}.0")), verdict, "no DMA")


def test_a_pi_5_that_has_run_out_of_dma_channels(root):
    add_bus(root, 0, dma=False)
    assert_only(complaints(root), "problem", "no DMA", "free a DMA channel")


def test_an_unknown_board(root):
    made_up_board(root, "Orange Pi Zero3")
    assert_only(complaints(root), "warning", "source_clock")
    assert complaints(root, one_chain("", above="source_clock: 200 MHz\n")) == []


def test_a_port_that_is_taken(root):
    put(root, "/proc/net/udp", UDP_HEADING + "1: 00000000:1936 00000000:0000 07 0:0 0:0 0 0 0 4242\n")
    assert_only(complaints(root), "problem", "Art-Net port 6454 is taken by another program")
    assert complaints(root, bridges=[7]) == []
    put(root, "/proc/77/comm", "olad\n")
    (root / "proc/77/fd").mkdir()
    (root / "proc/77/fd/3").symlink_to("socket:[4242]")
    assert_only(complaints(root, bridges=[7]), "problem", "taken by olad")
    assert complaints(root, one_chain("", above="inputs: {artnet: false}\n")) == []
    put(root, "/proc/77/comm", "qlcplus\n")
    assert complaints(root) == []


def test_an_interface_that_is_not_there(root):
    put(root, "/sys/class/net/end0/address", "")
    assert_only(complaints(root, one_chain("", above="inputs: {sacn: {interface: eth0}}\n")), "problem", "end0")


@pytest.mark.parametrize(("keys", "verdict"), [("", "warning"), ("universe_size: 3", "problem")])
def test_receive_buffers(root, keys, verdict):
    put(root, "/proc/sys/net/core/rmem_max", "212992\n")
    assert_only(complaints(root, one_chain(keys, pixels=100)), verdict, "sysctl -w net.core.rmem_max=4194304")


@pytest.mark.parametrize(
    ("files", "verdict"),
    [
        ({"/usr/bin/vcgencmd": "#!/bin/sh\necho throttled=0x50005"}, "problem"),
        ({"/sys/class/hwmon/hwmon1/name": "rpi_volt", "/sys/class/hwmon/hwmon1/in0_lcrit_alarm": "1"}, "problem"),
        ({"/usr/bin/vcgencmd": "#!/bin/sh\necho throttled=0x50000"}, "warning"),
    ],
)
def test_under_voltage(root, files, verdict):
    for path, text in files.items():
        put(root, path, text).chmod(0o755)
    assert_only(complaints(root), verdict, "under-voltage", "supply")

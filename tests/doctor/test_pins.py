"""`doctor`, its --fix and `install`, for a show on GPIO pins."""

import os
import subprocess

import pytest

from bridge.board import overlay
from bridge.doctor.access import User
from bridge.doctor.boot_fix import changes
from bridge.doctor.doctor import Doctor
from tests.support import statuses
from tests.support.board import PIXELBRIDGE
from tests.support.device_tree import READY_LINE, hold_pins, ready_boot_files
from tests.support.machine import dpi_board, made_up_board, put
from tests.support.mappings import load, on_pins

NO_CONSOLE = "drm_kms_helper.fbdev_emulation=0"
STOCK_CONFIG = "dtparam=audio=on\ndtoverlay=vc4-kms-v3d\n[cm4]\notg_mode=1\n"
STOCK_LINE = "console=serial0,115200 console=tty1 rootwait"
BUTTON = "scenes: {dark: {look: off}}\nbuttons: [{pin: GPIO3, scene: dark}]"
CONFIG, CMDLINE, OVERLAY = (
    f"boot/firmware/{n}" for n in ("config.txt", "cmdline.txt", "overlays/pixelbridge-dpi.dtbo")
)


@pytest.fixture
def root(tmp_path):
    """A Pi 4 that is ready for DPI and for no SPI: its clock is not pinned, and it has no spidev."""
    dpi_board(tmp_path)
    put(tmp_path, CMDLINE, "rootwait")
    ready_boot_files(tmp_path / "boot/firmware")
    put(tmp_path, "/sys/module/spidev/parameters/bufsiz", "4096")
    put(tmp_path, "/sys/class/drm/card1-DPI-1/status", "connected")
    for name in "dev/dri/card1", "dev/gpiochip0", "dev/gpiomem", "usr/bin/pinctrl":
        put(tmp_path, name, "").chmod(0o777)
    return tmp_path


def doctor_of(root, mapping):
    return Doctor(root, load(mapping), User("pi", os.getuid() + 1, ()))


def complaints(root, mapping=None):
    found = doctor_of(root, mapping or on_pins(4, 5)).findings()
    return [f"{each.verdict}: {each.text} | {each.fix}" for each in found if each.verdict != "ok"]


def test_a_show_on_pins_gets_no_advice_on_spi(root):
    doctor = doctor_of(root, on_pins(*range(4, 28)).replace("pixels: 4", "pixels: 170"))
    found = [*doctor.findings(), *doctor.rates([])]
    assert {each.verdict for each in found} == {"ok"}
    assert not [each for each in found if "spi" in each.text.lower() or "core clock" in each.text]
    assert changes(root, doctor.board, load(on_pins(4)), doctor.missing) == []


def test_a_hazard_is_one_finding_however_many_chains_it_stops(root):
    put(root, "/proc/cmdline", "rootwait")
    [found] = complaints(root)
    assert found.startswith("problem: the text console")
    [forced] = complaints(root, on_pins(4, 5).replace("pixels", "force: true, pixels"))
    assert forced.startswith("warning: the text console")


@pytest.mark.parametrize(
    ("gone", "words"),
    [
        ("usr/bin/pinctrl", "apt install raspi-utils"),
        ("dev/gpiochip0", "no /dev/gpiochip"),
        ("dev/gpiomem", "no /dev/gpiomem"),
        ("dev/dri/card1", "/dev/dri/card1 cannot be used"),
        ("sys/class/drm/card1-DPI-1", "has no card"),
    ],
)
def test_what_is_missing(root, gone, words):
    (root / gone).rename(root / "gone")
    [found] = complaints(root)
    assert found.startswith("problem") and words in found


def test_a_missing_overlay_is_not_also_a_missing_card(root):
    put(root, "/sys/firmware/devicetree/base/soc/dpi@7e208000/status", "disabled\0")
    (root / "sys/class/drm/card1-DPI-1").rename(root / "gone")
    [found] = complaints(root)
    assert "did not start with the DPI overlay" in found


@pytest.mark.parametrize(("device", "group"), [("dri/card1", "video"), ("gpiochip0", "gpio"), ("gpiomem4", "gpio")])
def test_a_device_that_the_user_may_not_open(root, device, group):
    put(root, f"dev/{device}", "").chmod(0o660)
    [found] = complaints(root)
    assert f"no permission to use /dev/{device}" in found and f"usermod -aG {group} pi" in found


def test_a_desktop_that_starts_at_boot_or_runs(root):
    units = put(root, "/etc/systemd/system/display-manager.service", "").parent
    [found] = complaints(root)
    assert "set-default multi-user.target" in found
    (units / "default.target").symlink_to("/lib/systemd/system/multi-user.target")
    assert complaints(root) == []
    put(root, "/proc/812/comm", "labwc\n")
    assert "labwc is running" in complaints(root)[0]


def test_a_splash_screen_counts_only_where_it_is_installed(root):
    put(root, "/proc/cmdline", f"{READY_LINE} quiet splash")
    assert complaints(root) == []
    put(root, "/usr/sbin/plymouthd", "")
    assert "remove the word splash" in complaints(root)[0]


def test_boot_files_that_would_undo_it(root):
    put(root, CONFIG, STOCK_CONFIG)
    put(root, CMDLINE, STOCK_LINE)
    [found] = complaints(root)
    assert found.startswith("warning") and f"dtoverlay=pixelbridge-dpi and {NO_CONSOLE} for the next boot" in found


@pytest.mark.parametrize("on_gpio3", ["relay: {pin: GPIO3, active: low}", BUTTON])
def test_a_relay_or_a_button_beside_spi_needs_only_its_pin_and_the_gpio_chip(root, on_gpio3):
    (root / "usr/bin/pinctrl").unlink()
    hold_pins(root, "pi4", "i2c@7e804000", [2, 3], "i2c1")
    mappings = (on_pins("/dev/spidev0.0", above=above) for above in ("", on_gpio3))
    without, with_relay = (set(complaints(root, mapping)) for mapping in mappings)
    [found] = with_relay - without
    assert found.startswith("warning: I2C holds GPIO3")
    (root / "dev/gpiochip0").chmod(0o600)
    assert "no permission to use /dev/gpiochip0" in str(complaints(root, on_pins("/dev/spidev0.0", above=on_gpio3)))


@pytest.mark.parametrize(("measured_hz", "verdict"), [(13_500_100, "ok"), (13_900_000, "problem")])
def test_a_running_bridge_s_clock_is_reported_once(root, measured_hz, verdict):
    running = [statuses.chain(device=f"GPIO{pin}", dpi_hz=13_500_000, measured_hz=measured_hz) for pin in (4, 5)]
    [found] = doctor_of(root, on_pins(4, 5)).rates(running)
    assert (found.verdict, f"measured at {measured_hz / 1e6:.3f} MHz" in found.text) == (verdict, True)


def fix(root, mapping):
    def wanted():
        doctor = doctor_of(root, mapping)
        return changes(root, doctor.board, load(mapping), doctor.missing)

    for change in wanted():
        change.write()
    assert wanted() == []


@pytest.mark.parametrize(
    ("model", "config", "devices", "added"),
    [
        ("pi4", STOCK_CONFIG, [4], ""),
        ("pi4", "[pi5]\ndtoverlay=vc4-kms-v3d", [4], "dtoverlay=vc4-kms-v3d"),
        ("pi4", f"enable_dpi_lcd=1\nenable_uart=1\n{STOCK_CONFIG}", [4], "enable_dpi_lcd=0"),
        ("pi4", f"enable_uart=1\n{STOCK_CONFIG}", [15], "enable_uart=0"),
        ("pi5", "dtparam=spi=on,i2s=on,i2c_arm=on\ndtparam=uart0", [10, 14], "dtparam=spi=off dtparam=uart0=off"),
        ("pi5", "[gpio4=1]\ndtparam=i2s=on", [18], "dtparam=i2s=off"),
        ("pi5", "dtparam=spi=on", [7, "/dev/spidev0.0"], "dtoverlay=spi0-1cs"),
        ("pi5", "dtparam=spi=on", [10, "/dev/spidev3.0"], "dtparam=spi=off dtoverlay=spi3-1cs-pi5"),
    ],
)
def test_config_txt_gets_the_overlay_and_gives_up_only_the_pins_of_the_show(tmp_path, model, config, devices, added):
    put(dpi_board(tmp_path, model, config=config, ready=False), CMDLINE, STOCK_LINE)
    fix(tmp_path, on_pins(*devices))
    before, _, after = (tmp_path / CONFIG).read_text().partition("[all]\n# Added by pixelbridge doctor --fix\n")
    assert (before.strip(), after.split()) == (config.strip(), [*added.split(), "dtoverlay=pixelbridge-dpi"])
    assert (tmp_path / OVERLAY).read_bytes() == overlay.compiled()


@pytest.mark.parametrize(
    ("model", "pin", "old", "new"),
    [
        ("pi4", 4, f"{STOCK_LINE}\n", f"{STOCK_LINE} {NO_CONSOLE}\n"),
        ("pi4", 14, f"{STOCK_LINE}\r\n", f"console=tty1 rootwait {NO_CONSOLE}\r\n"),
        ("pi5", 14, f"{STOCK_LINE} console=ttyAMA0", f"{STOCK_LINE} {NO_CONSOLE}"),
        ("pi5", 4, "quiet splash nosplash -- splash", f"quiet nosplash {NO_CONSOLE} -- splash"),
        ("pi5", 4, "a drm_kms_helper.fbdev_emulation=1 b", f"a b {NO_CONSOLE}"),
    ],
)
def test_cmdline_txt_loses_the_consoles_that_are_in_the_way(tmp_path, model, pin, old, new):
    (dpi_board(tmp_path, model, ready=False) / CMDLINE).write_bytes(old.encode())
    fix(tmp_path, on_pins(pin))
    assert (tmp_path / CMDLINE).read_bytes() == new.encode()


def test_a_board_with_no_dpi_keeps_its_spi(tmp_path):
    made_up_board(tmp_path, "Raspberry Pi 3 Model B Rev 1.2", config="dtparam=spi=on")
    fix(tmp_path, on_pins(10))
    assert (tmp_path / CONFIG).read_text() == "dtparam=spi=on"
    [found] = complaints(tmp_path, on_pins(10))
    assert "needs a Raspberry Pi 4 or 5" in found


def test_the_overlay_goes_where_the_firmware_looks(tmp_path):
    put(dpi_board(tmp_path, config="os_prefix=current/"), "boot/firmware/current/cmdline.txt", STOCK_LINE)
    put(tmp_path, "boot/firmware/current/overlays/README", "")
    fix(tmp_path, on_pins(4))
    assert [path.parts[-3] for path in tmp_path.rglob("*.dtbo")] == ["current"]


def install(card, mapping, *options):
    command = [PIXELBRIDGE, "install", put(card.parent, "show.yaml", mapping), "--root", card, *options]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def boot_files(card):
    return {path.name: path.read_bytes() for path in (card / "boot").rglob("*") if path.is_file()}


@pytest.fixture
def card(tmp_path):
    put(dpi_board(tmp_path / "card", config=STOCK_CONFIG, ready=False), CMDLINE, STOCK_LINE)
    return tmp_path / "card"


def test_install_readies_the_boot_files_once_and_keeps_copies(card):
    before = boot_files(card)
    assert "+dtoverlay=pixelbridge-dpi" in install(card, on_pins(4), "--dry-run")
    assert boot_files(card) == before
    said = install(card, on_pins(4))
    assert "HDMI shows no text console" in said and "Reboot" in said
    after = boot_files(card)
    assert {name: after[f"{name}.1.bak"] for name in before} == before
    assert after["config.txt"].endswith(b"install\ndtoverlay=pixelbridge-dpi\n")  # and no core clock
    assert (after["cmdline.txt"].decode(), "pixelbridge-dpi.dtbo" in after) == (f"{STOCK_LINE} {NO_CONSOLE}", True)
    assert "Reboot" not in install(card, on_pins(4))
    assert "to get the text console back" in install(card, on_pins(4), "--undo")
    assert boot_files(card) == after


def test_install_frees_the_pin_of_a_button(card):
    install(card, on_pins("/dev/spidev0.0", above=BUTTON.replace("GPIO3", "GPIO14")))
    assert boot_files(card)["cmdline.txt"].split() == [b"console=tty1", b"rootwait"]


def test_install_goes_by_the_mapping_that_the_service_will_run(card):
    before = boot_files(card)
    install(card, on_pins("/dev/spidev0.0"))
    assert "which differs from" in install(card, on_pins(10))
    assert boot_files(card) == before


def test_install_leaves_the_boot_files_of_a_card_whose_board_it_cannot_know(tmp_path):
    put(card := tmp_path / "card", CONFIG, STOCK_CONFIG)
    assert "doctor --fix` on the Pi" in install(card, on_pins(4))
    assert boot_files(card) == {"config.txt": STOCK_CONFIG.encode()}

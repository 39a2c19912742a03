"""What could put something else on a show's pins. The nodes' names and pins are those of Raspberry Pi's trees."""

import pytest

from bridge.board.board import BOARDS, detect
from bridge.board.display import hazards
from tests.support.device_tree import DPI, GPIO, GPIO_HANDLE, hold_pins, write_node
from tests.support.machine import dpi_board, put
from tests.support.mappings import load, on_pins

EVERY_LANE = on_pins(*range(4, 28))


def found(root, mapping=EVERY_LANE):
    return hazards(detect(root), load(mapping))


@pytest.mark.parametrize("model", ["pi4", "pi5"])
def test_a_board_as_it_comes_lacks_the_overlay_and_has_a_text_console(tmp_path, model):
    overlay, console = found(dpi_board(tmp_path / "stock", model, ready=False))
    assert "dtoverlay=pixelbridge-dpi" in overlay.fix
    assert "drm_kms_helper.fbdev_emulation=0" in console.fix and "HDMI" in console.fix
    assert {(each.pins, each.refuses, each.until_reboot) for each in (overlay, console)} == {((), True, True)}
    assert found(dpi_board(tmp_path / "ready", model)) == []


def test_only_a_running_board_and_a_show_on_pins_have_hazards(tmp_path):
    assert hazards(BOARDS["pi4"], load(EVERY_LANE)) == []
    dpi_board(tmp_path, ready=False)
    assert found(tmp_path, on_pins("/dev/spidev0.0", above="relay: {pin: GPIO17}")) == []


@pytest.mark.parametrize(
    ("node", "properties", "words"),
    [
        ("pixelbridge-panel", {"bus-format": [0x1009]}, "not RGB888"),
        ("pixelbridge-panel", {"bus-format": []}, "not RGB888"),
        (DPI["pi4"], {"rgb_order": "bgr"}, "not RGB888"),
        ("soc/pixelvalve@7e206000", {"compatible": "brcm,bcm2711-pixelvalve0", "status": "disabled"}, "vc4-kms-v3d"),
    ],
)
def test_a_display_that_is_set_up_otherwise(tmp_path, node, properties, words):
    write_node(dpi_board(tmp_path), node, properties)
    [hazard] = found(tmp_path)
    assert (words in hazard.text, hazard.pins) == (True, ())


def test_a_mainline_kernel(tmp_path):
    (dpi_board(tmp_path) / "dev/vcio").unlink()
    [hazard] = found(tmp_path)
    assert ("18 bits" in hazard.text, hazard.until_reboot) == (True, False)


@pytest.mark.parametrize(
    ("words", "safe"),
    [
        ("drm_kms_helper.fbdev_emulation=N", True),
        ("drm-kms-helper.fbdev-emulation=off quiet", True),
        ("drm_kms_helper.fbdev_emulation=0 drm_kms_helper.fbdev_emulation=1", False),
        ("drm_kms_helper.fbdev_emulation=0 drm_kms_helper.fbdev_emulation", False),
        ("-- drm_kms_helper.fbdev_emulation=0", False),
    ],
)
def test_the_kernel_s_line_is_read_as_the_kernel_reads_it(tmp_path, words, safe):
    put(dpi_board(tmp_path), "/proc/cmdline", f"rootwait {words}\n")
    assert len(found(tmp_path)) == (0 if safe else 1)


def test_a_text_console_on_the_card_counts_whatever_the_kernel_s_line_says(tmp_path):
    put(dpi_board(tmp_path, "pi5"), "/sys/class/drm/card2-DPI-1/status", "connected")
    put(tmp_path, "/sys/class/drm/card1/device/graphics/fb0/name", "vc4drmfb")
    assert found(tmp_path) == []
    put(tmp_path, "/sys/class/drm/card2/device/graphics/fb1/name", "drm-rp1-dpidrmf")
    assert "text console" in found(tmp_path)[0].text


def test_a_stock_panel_overlay_is_one_hazard(tmp_path):
    dpi_board(tmp_path, config="dtoverlay=vc4-kms-dpi-generic")
    hold_pins(tmp_path, "pi4", "dpi@7e208000", list(range(22)))
    write_node(tmp_path, "pixelbridge-panel", {"bus-format": [0x1009]})
    [hazard] = found(tmp_path)
    assert hazard.fix.startswith("remove dtoverlay=vc4-kms-dpi-generic from")
    assert (hazard.pins, hazard.until_reboot) == ((), False)


def test_the_firmware_s_display_is_one_hazard(tmp_path):
    dpi_board(tmp_path, config="dtoverlay=dpi24\nenable_dpi_lcd=1\ngpio=0-27=a2,np")
    hold_pins(tmp_path, "pi4", "fb", list(range(28)))
    [hazard] = found(tmp_path)
    assert all(line in hazard.fix for line in ("dtoverlay=dpi24", "gpio=0-27=a2,np", "enable_dpi_lcd=0"))
    assert hazard.pins == ()


def test_the_running_firmware_counts_before_config_txt(tmp_path):
    put(dpi_board(tmp_path), "/run/pixelbridge-firmware", "arm_freq=1500\nenable_dpi_lcd=1\n")
    assert "firmware" in found(tmp_path)[0].text


@pytest.mark.parametrize(
    ("config", "pins"),
    [
        ("gpio=2-5,9=a2", [(4, 5, 9)]),
        ("uart_2ndstage=1", [(14, 15)]),
        ("gpio=4-6=a2\ngpio=5=op,dl", [(4, 6)]),
        ("gpio=4=a2\ngpio=4=pd", [(4,)]),
        ("gpio=4-27=ip,pd\n[pi5]\ngpio=4=a1", []),
    ],
)
def test_lines_of_config_txt_that_give_pins_away(tmp_path, config, pins):
    assert [each.pins for each in found(dpi_board(tmp_path, config=config))] == pins


@pytest.mark.parametrize(
    ("model", "config", "node", "label", "pins", "fix"),
    [
        ("pi4", "enable_uart=1", "serial@7e215040", "uart1", [14, 15], "add enable_uart=0 under"),
        ("pi4", "dtoverlay=disable-bt", "serial@7e201000", "uart0", [14, 15], "add enable_uart=0 under"),
        ("pi5", "dtparam=uart0_console", "serial@30000", "uart0", [14, 15], "add dtparam=uart0=off under"),
        ("pi5", "dtoverlay=uart2-pi5", "serial@38000", "uart2", [4, 5], "remove dtoverlay=uart2-pi5 from"),
        ("pi4", "dtparam=i2c=on,spi=on", "spi@7e204000", "spi0", [7, 8, 9, 10, 11], "add dtparam=spi=off under"),
        ("pi4", "dtparam=spi=on\ndtparam=spi=off", "spi@7e204000", "spi0", [9], "reboot, because"),
        ("pi4", "dtoverlay=spi1-1cs", "spi@7e215080", "spi1", [18, 19, 20, 21], "remove dtoverlay=spi1-1cs from"),
        ("pi4", "dtoverlay=i2c3", "i2c@7e205600", "i2c3", [4, 5], "remove dtoverlay=i2c3 from"),
        ("pi4", "dtparam=i2s=on", "i2s@7e203000", "i2s", [18, 19, 20, 21], "add dtparam=i2s=off under"),
        ("pi5", "dtoverlay=iqaudio-dac", "i2s@a0000", "i2s", [18, 19], "remove dtoverlay=iqaudio-dac from"),
        ("pi4", "dtoverlay=pwm,pin=12", "pwm@7e20c000", "pwm", [12], "remove dtoverlay=pwm,pin=12 from"),
        ("pi4", "dtoverlay=w1-gpio,gpiopin=2\ndtoverlay=w1-gpio", "onewire@0", "", [4], "remove dtoverlay=w1-gpio f"),
        ("pi4", "", "smi@7e600000", "smi", [8], "reboot if you have changed"),
    ],
)
def test_a_pin_s_holder_is_named_with_the_line_that_frees_it(tmp_path, model, config, node, label, pins, fix):
    hold_pins(dpi_board(tmp_path, model, config=config), model, node, pins, label)
    [hazard] = found(tmp_path)
    assert (hazard.pins, hazard.refuses, hazard.fix[: len(fix)]) == (tuple(pins), True, fix)
    assert found(tmp_path, on_pins(26)) == []


def test_spi_beside_dpi_gives_up_only_its_second_chip_select(tmp_path):
    hold_pins(dpi_board(tmp_path, config="dtparam=spi=on"), "pi4", "spi@7e204000", [7, 8, 9, 10, 11], "spi0")
    [hazard] = found(tmp_path, on_pins(7, "/dev/spidev0.0"))
    assert (hazard.pins, hazard.fix.split()[:2]) == ((7,), ["add", "dtoverlay=spi0-1cs"])


def test_a_hazard_on_a_relay_s_pin_is_a_warning(tmp_path):
    hold_pins(dpi_board(tmp_path, config="dtparam=i2c_arm=on"), "pi4", "i2c@7e804000", [2, 3], "i2c1")
    [hazard] = found(tmp_path, on_pins(4, above="relay: {pin: GPIO3, active: low}"))
    assert (hazard.text, hazard.refuses, "dtparam=i2c_arm=off" in hazard.fix) == ("I2C holds GPIO3", False, True)


def test_lines_count_only_on_the_header_s_controller_and_of_running_devices(tmp_path):
    dpi_board(tmp_path, config="dtoverlay=gpio-fan")
    write_node(tmp_path, "soc/firmware/gpio", {"#gpio-cells": [2], "phandle": [11]})
    write_node(tmp_path, "soc/firmware/gpio/group", {"brcm,pins": [6], "phandle": [12]})
    fan = {"compatible": "gpio-fan", "gpios": [11, GPIO_HANDLE, 5, 0, GPIO_HANDLE, 12, 0], "pinctrl-0": [12]}
    write_node(tmp_path, "gpio-fan@0", fan)
    write_node(tmp_path, "keys", {"status": "disabled"})
    write_node(tmp_path, "keys/key", {"gpios": [GPIO_HANDLE, 13, 0]})
    write_node(tmp_path, f"{GPIO['pi4']}/hog@1a", {"gpio-hog": [], "gpios": [26, 0]})
    fan, hog = found(tmp_path)
    assert (fan.pins, hog.pins, fan.fix.split()[:2]) == ((12,), (26,), ["remove", "dtoverlay=gpio-fan"])

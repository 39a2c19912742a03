"""The overlay, as the device-tree compiler's own tools read and apply it."""

import subprocess

from bridge.board import overlay
from tests.support.needs import need

BOARD = """/dts-v1/;
/ { soc {
    gpio: gpio { pins: taken { brcm,pins = <4 5>; }; };
    dpi: dpi { status = "disabled"; pinctrl-0 = <&pins>; };
}; };"""


def test_it_wires_an_rgb888_panel_to_dpi_and_claims_no_pin(tmp_path):
    need("dtc", "fdtoverlay", "fdtget")

    def run(*words, **options):
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True, **options).stdout.strip()

    def get(node, name):
        return run("fdtget", "both.dtb", node, name)

    (tmp_path / "ours.dtbo").write_bytes(overlay.compiled())
    run("dtc", "-@", "-o", "board.dtb", input=BOARD)
    run("fdtoverlay", "-i", "board.dtb", "-o", "both.dtb", "ours.dtbo")
    panel, group = "/pixelbridge-panel", "/soc/gpio/pixelbridge-no-pins"
    assert (get("/soc/dpi", "status"), get(panel, "compatible")) == ("okay", "panel-dpi")
    assert int(get(panel, "bus-format")) == 0x100A  # MEDIA_BUS_FMT_RGB888_1X24 in linux/media-bus-format.h
    assert (get("/soc/dpi", "pinctrl-0"), get(group, "brcm,pins")) == (get(group, "phandle"), "")
    for one, other in (panel, "/soc/dpi"), ("/soc/dpi", panel):
        assert get(f"{one}/port/endpoint", "remote-endpoint") == get(f"{other}/port/endpoint", "phandle")

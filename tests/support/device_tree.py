"""What a Pi 4 or 5 says about its display and its pins, in the shape of Raspberry Pi's own device trees."""

import struct
from pathlib import Path

from bridge.board import overlay

KERNEL_LINE = "console=tty1 rootwait"
READY_LINE = f"{KERNEL_LINE} drm_kms_helper.fbdev_emulation=0"
GPIO_HANDLE = 7
BUSES = {"pi4": "soc", "pi5": "axi/pcie@120000/rp1"}
GPIO = {"pi4": "soc/gpio@7e200000", "pi5": f"{BUSES['pi5']}/gpio@d0000"}
DPI = {"pi4": "soc/dpi@7e208000", "pi5": f"{BUSES['pi5']}/dpi@148000"}


def write_node(root: Path, path: str, properties: dict[str, str | list[int]]) -> None:
    folder = root / "sys/firmware/devicetree/base" / path
    folder.mkdir(parents=True, exist_ok=True)
    for name, value in properties.items():
        content = f"{value}\0".encode() if isinstance(value, str) else struct.pack(f">{len(value)}I", *value)
        (folder / name).write_bytes(content)


def describe_display(root: Path, model: str, *, ready: bool = True) -> None:
    """The tree of a board that started with the overlay, or without it, and the mark of Raspberry Pi's kernel.

    Apart from these, the bridge reads /proc/cmdline, which must be like READY_LINE.
    """
    gpio, dpi = {
        "pi4": ("brcm,bcm2711-gpio", "brcm,bcm2835-dpi"),
        "pi5": ("raspberrypi,rp1-gpio", "raspberrypi,rp1dpi"),
    }[model]
    write_node(root, GPIO[model], {"compatible": gpio, "#gpio-cells": [2], "phandle": [GPIO_HANDLE]})
    write_node(root, DPI[model], {"compatible": dpi, "status": "okay" if ready else "disabled"})
    if ready:
        write_node(root, f"{DPI[model]}/port/endpoint", {"remote-endpoint": [1], "phandle": [2]})
        write_node(root, "pixelbridge-panel", {"compatible": "panel-dpi", "bus-format": [0x100A]})
        write_node(root, "pixelbridge-panel/port/endpoint", {"remote-endpoint": [2], "phandle": [1]})
    (root / "dev").mkdir(exist_ok=True)
    (root / "dev/vcio").touch()


def ready_boot_files(boot: Path) -> None:
    """Adds to config.txt and cmdline.txt what keeps such a board ready at its next boot."""
    (boot / "overlays").mkdir(exist_ok=True)
    (boot / "overlays/pixelbridge-dpi.dtbo").write_bytes(overlay.compiled())
    config, line = ((boot / name).read_text() for name in ("config.txt", "cmdline.txt"))
    (boot / "config.txt").write_text(f"{config}dtoverlay=vc4-kms-v3d\ndtoverlay=pixelbridge-dpi\n")
    (boot / "cmdline.txt").write_text(f"{line.strip()} drm_kms_helper.fbdev_emulation=0\n")


def hold_pins(root: Path, model: str, node: str, pins: list[int], label: str = "", **properties: str) -> None:
    """Turns on a device, such as spi@7e204000 with the label spi0."""
    groups = root / "sys/firmware/devicetree/base" / GPIO[model]
    handle, path = 100 + len(list(groups.iterdir())), f"{BUSES[model]}/{node}"
    listed: dict[str, str | list[int]] = {"brcm,pins": pins}
    if model == "pi5":
        listed = {"pins": "\0".join(f"gpio{pin}" for pin in pins)}
    write_node(root, f"{GPIO[model]}/group{handle}", {**listed, "phandle": [handle]})
    write_node(root, path, {"status": "okay", "pinctrl-0": [handle], **properties})
    write_node(root, "__symbols__", {label: f"/{path}"} if label else {})

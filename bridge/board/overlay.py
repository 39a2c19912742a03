"""The device-tree overlay that turns DPI on, for a Pi 4 and a Pi 5.

The stock ones connect their pins from boot on. This one connects none, so that the bridge can do it once the picture
is dark. It is written here in the flattened form of the Devicetree Specification, so a board needs no compiler.
"""

import struct
from collections.abc import Iterator
from typing import Any

NAME = "pixelbridge-dpi"
LINE = f"dtoverlay={NAME}"
RGB888 = 0x100A  # MEDIA_BUS_FMT_RGB888_1X24

Tree = dict[str, Any]  # a value is a node, a text or a list of numbers
_PANEL_END, _DPI_END, _NO_PINS = 1, 2, 3  # handles, which the firmware numbers anew
_OF_THE_BOARD = [0xFFFFFFFF]  # a handle that the firmware fills in
# The panel's driver wants a mode. It is never shown: the bridge sets its own.
_MODE = {
    "clock-frequency": [13_500_000],
    "hactive": [1020],
    "hfront-porch": [1],
    "hsync-len": [1],
    "hback-porch": [2],
    "vactive": [300],
    "vfront-porch": [2],
    "vsync-len": [2],
    "vback-porch": [4],
    "hsync-active": [1],
    "vsync-active": [1],
    "de-active": [1],
    "pixelclk-active": [1],
}
_WIRED = {"port": {"endpoint": {"remote-endpoint": [0]}}}
_OVERLAY: Tree = {
    "compatible": "brcm,bcm2835",
    "fragment@0": {
        "target-path": "/",
        "__overlay__": {
            "pixelbridge-panel": {
                "compatible": "panel-dpi",
                "bus-format": [RGB888],
                "panel-timing": _MODE,
                "port": {"endpoint": {"remote-endpoint": [_DPI_END], "phandle": [_PANEL_END]}},
            }
        },
    },
    "fragment@1": {
        "target": _OF_THE_BOARD,
        "__overlay__": {"pixelbridge-no-pins": {"brcm,pins": [], "brcm,function": [6], "phandle": [_NO_PINS]}},
    },
    "fragment@2": {
        "target": _OF_THE_BOARD,
        "__overlay__": {
            "status": "okay",
            "pinctrl-names": "default",
            "pinctrl-0": [_NO_PINS],
            "port": {"endpoint": {"remote-endpoint": [_PANEL_END], "phandle": [_DPI_END]}},
        },
    },
    "__fixups__": {"gpio": "/fragment@1:target:0", "dpi": "/fragment@2:target:0"},
    "__local_fixups__": {  # where the overlay's own handles are used
        "fragment@0": {"__overlay__": {"pixelbridge-panel": _WIRED}},
        "fragment@2": {"__overlay__": {"pinctrl-0": [0], **_WIRED}},
    },
}


def compiled() -> bytes:
    """The content of the .dtbo file."""
    names = bytearray()
    nodes = b"".join(_flattened("", _OVERLAY, names)) + _cells(9)
    start = 56  # after the header and an empty list of reserved memory
    end = start + len(nodes)
    header = _cells(0xD00DFEED, end + len(names), start, end, 40, 17, 16, 0, len(names), len(nodes))
    return header.ljust(start, b"\0") + nodes + names


def _flattened(name: str, node: Tree, names: bytearray) -> Iterator[bytes]:
    yield _cells(1) + _padded(name.encode() + b"\0")
    for key, value in node.items():  # properties come first in each node above, as the format asks
        if isinstance(value, dict):
            yield from _flattened(key, value, names)
        else:
            content = value.encode() + b"\0" if isinstance(value, str) else _cells(*value)
            yield _cells(3, len(content), len(names)) + _padded(content)
            names += key.encode() + b"\0"
    yield _cells(2)


def _cells(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}I", *numbers)


def _padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % 4)

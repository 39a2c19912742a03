"""The device tree that a Raspberry Pi booted with: what is turned on, and which of the header's pins it holds."""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

BASE = "sys/firmware/devicetree/base"
_HEADER_CONTROLLERS = "brcm,bcm2835-gpio", "brcm,bcm2711-gpio", "raspberrypi,rp1-gpio"


@dataclass(frozen=True)
class Node:
    """A folder of the tree. Its properties are read only when they are asked for."""

    folder: Path
    properties: frozenset[str]
    children: tuple["Node", ...]

    @property
    def name(self) -> str:
        return self.folder.name.partition("@")[0]

    @property
    def enabled(self) -> bool:
        return self.words("status") in ([], ["okay"], ["ok"])

    def words(self, name: str) -> list[str]:
        return [word for word in self._read(name).decode(errors="replace").split("\0") if word]

    def cells(self, name: str) -> list[int]:
        content = self._read(name)
        return list(struct.unpack_from(f">{len(content) // 4}I", content))

    def walk(self, *, running: bool = False) -> Iterator["Node"]:
        """Itself and all below it. What is `running` is enabled, and so are its parents."""
        if not running or self.enabled:
            yield self
            for child in self.children:
                yield from child.walk(running=running)

    def _read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes() if name in self.properties else b""
        except OSError:
            return b""


def _node(folder: Path) -> Node:
    try:
        entries = sorted((entry.name, entry.is_dir(follow_symlinks=False)) for entry in os.scandir(folder))
    except OSError:
        entries = []
    properties = frozenset(name for name, is_folder in entries if not is_folder)
    return Node(folder, properties, tuple(_node(folder / name) for name, is_folder in entries if is_folder))


class DeviceTree:
    """Empty on a computer that has none."""

    def __init__(self, root: Path) -> None:
        self._top = _node(root / BASE)
        self._by_handle = {handle: node for node in self._top.walk() for handle in node.cells("phandle")}
        self._kinds = [(node, node.words("compatible")) for node in self._top.walk()]

    def find(self, *compatible: str) -> Node | None:
        return next((node for node, kinds in self._kinds if set(kinds).intersection(compatible)), None)

    def far_end(self, node: Node) -> Node | None:
        """The device that this one's port is wired to."""
        handles = [handle for each in node.walk() for handle in each.cells("remote-endpoint")]
        end = self._by_handle.get(handles[0]) if handles else None
        devices = [each for each, kinds in self._kinds if kinds and end and each.folder in end.folder.parents]
        return devices[-1] if devices else None

    def labels(self, node: Node) -> list[str]:
        """Such as spi0 and uart1, by which overlays and config.txt know it."""
        path = f"/{node.folder.relative_to(self._top.folder)}"
        tables = [each for each in self._top.children if each.name in ("aliases", "__symbols__")]
        return sorted({name for table in tables for name in table.properties if table.words(name) == [path]})

    @cached_property
    def holders(self) -> list[tuple[Node, set[int]]]:
        """Each running device that holds pins of the header's controller, with their numbers."""
        held: dict[Path, tuple[Node, set[int]]] = {}
        header = self.find(*_HEADER_CONTROLLERS)
        for node in self._top.walk(running=True):
            if not header or node.name == "aliases" or node.name[:2] == "__":  # names there look like properties
                continue
            if pins := {*self._muxed(node, header), *self._lines(node, header)}:
                is_part = "compatible" not in node.properties and node.folder.parent in held  # as a button is
                held.setdefault(node.folder.parent if is_part else node.folder, (node, set()))[1].update(pins)
        return list(held.values())

    def _muxed(self, node: Node, header: Node) -> Iterator[int]:
        for group in map(self._by_handle.get, node.cells("pinctrl-0")):
            for part in group.walk() if group and header.folder in group.folder.parents else ():
                yield from part.cells("brcm,pins")
                yield from (int(name[4:]) for name in part.words("pins") if re.fullmatch("gpio[0-9]+", name))

    def _lines(self, node: Node, header: Node) -> Iterator[int]:
        if "gpio-hog" in node.properties:
            yield from node.cells("gpios")[::2] if node.folder.parent == header.folder else ()
            return
        for name in node.properties:
            cells = node.cells(name) if re.fullmatch(r"(.*[-,])?gpios?", name) else []
            while cells:  # a controller, and as many numbers as that one takes
                controller = self._by_handle.get(cells.pop(0))
                count = sum(controller.cells("#gpio-cells")) if controller else 0
                yield from cells[:1] if controller is header else ()
                del cells[:count]

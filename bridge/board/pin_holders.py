"""What else has the pins of a show, and the lines of config.txt that free them."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from bridge.board.board import Board
from bridge.board.device_tree import DeviceTree, Node
from bridge.plan.pins import spi_pins
from bridge.plan.plan import Plan

SERIAL_PINS = frozenset({14, 15})
FIRMWARE_DPI = "the firmware's own DPI"
STOCK_DPI = "vc4-kms-(dpi|kippah|vga666)"  # the overlays of real panels
FREE_GPIO7 = "dtoverlay=spi0-1cs"  # it also turns SPI0 on
_FIRMWARE_LOG = "uart_2ndstage", "enable_rp1_uart"  # it is sent at boot, whatever the tree says
_ON = "", "on", "true", "yes", "1"
_ALIASES = {"i2c": "i2c_arm", "i2c1": "i2c_arm", "uart0_console": "uart0"}


class Holder(NamedTuple):
    """Something that has pins, and what frees them."""

    what: str
    pins: frozenset[int]
    remove: tuple[str, ...] = ()  # lines of config.txt; only their owner knows whether they may go
    add: tuple[str, ...] = ()
    freed: bool = False  # config.txt has such a line already


def show_pins(board: Board, plan: Plan) -> set[int]:
    """Nothing is to be turned off for chains that this board cannot drive."""
    lanes = {chain.gpio for chain in plan.chains if chain.gpio and board.dpi}
    return lanes | {each.pin for each in plan.power} | {each.pin for each in plan.buttons}


def overlay_lines(board: Board, pattern: str) -> tuple[str, ...]:
    values = [each.value for each in board.boot_config.settings if each.name == "dtoverlay"]
    return tuple(f"dtoverlay={value}" for value in values if re.match(pattern, value))


def _switch(board: Board, parameter: str) -> bool | None:
    """Whether config.txt may leave this `dtparam` on. None if it does not name it."""
    on = None
    for setting in board.boot_config.settings:
        for name, _, value in (each.partition("=") for each in setting.value.split(",") if setting.name == "dtparam"):
            if _ALIASES.get(name, name) == parameter and (setting.certain or value in _ON):
                on = value in _ON
    return on


def switched_holders(board: Board, plan: Plan) -> dict[str, Holder]:
    """By the label of their node, the devices that one more line in config.txt turns off."""

    def switched(what: str, pins: Iterable[int], parameter: str) -> Holder:
        on = _switch(board, parameter)
        return Holder(what, frozenset(pins), add=(f"dtparam={parameter}=off",) * bool(on), freed=on is False)

    spi = switched("SPI0", spi_pins(board.key, 0, 2), "spi")
    if _uses_spi0(plan):
        freed = any(value.startswith("spi0-1cs") for value in board.boot_config.values("dtoverlay"))
        spi = Holder("SPI0", frozenset({7}), add=(FREE_GPIO7,) * (not freed), freed=freed)
    # Without Bluetooth on it, the full UART is on the pins, and that one is on unless it is turned off.
    default = {"enable_uart": board.key != "pi5" and bool(overlay_lines(board, "(pi3-)?(disable|miniuart)-bt"))}
    readings = [default | board.boot_config.numbers(with_doubtful=doubtful) for doubtful in (False, True)]
    names = [name for name in ("enable_uart", *_FIRMWARE_LOG) if any(each.get(name) for each in readings)]
    serial = switched("the serial port", SERIAL_PINS, "uart0")
    serial = serial._replace(
        add=(*(f"{name}=0" for name in names), *serial.add * (board.key == "pi5")),
        freed=serial.freed or "0" in board.boot_config.values("enable_uart"),
    )
    i2c, i2s = switched("I2C", (2, 3), "i2c_arm"), switched("I2S", range(18, 22), "i2s")
    return {"spi0": spi, "i2c1": i2c, "i2s": i2s, "serial0": serial}


def _uses_spi0(plan: Plan) -> bool:
    return any(chain.bus == 0 for chain in plan.chains)


def running_holders(board: Board, plan: Plan, tree: DeviceTree) -> Iterator[Holder]:
    """The kernel's DPI is not among them."""
    wanted = show_pins(board, plan)
    for node, pins in tree.holders:
        if node.name != "dpi" and pins & wanted:
            yield _holder(board, plan, node, tree.labels(node), frozenset(pins))


def _holder(board: Board, plan: Plan, node: Node, labels: list[str], pins: frozenset[int]) -> Holder:
    switched = switched_holders(board, plan)
    if node.name in ("fb", "gpu"):
        return Holder(FIRMWARE_DPI, pins, overlay_lines(board, "dpi(18|24)|vga666"))
    if node.name == "onewire":
        return Holder("1-wire", pins, _for_pins(overlay_lines(board, "w1-gpio"), pins))
    if node.name == "pwm":
        return Holder("PWM", pins, overlay_lines(board, "pwm(?!-gpio|-pio)"))
    if node.name == "i2s":  # a sound card's overlay turns it on, and so does a parameter
        return switched["i2s"]._replace(pins=pins, remove=overlay_lines(board, r"[^,]*(dac|amp|hifiberry|i2s|audio)"))
    if bus := next((label for label in labels if re.fullmatch(r"(spi|i2c|uart)[0-9]+", label)), None):
        first = node.name == "serial" and bus in ("uart0", "uart1") and pins & SERIAL_PINS
        known = switched.get("serial0" if first else bus, Holder(bus.upper(), pins))
        needed = bus == "spi0" and _uses_spi0(plan)
        return known._replace(pins=pins, remove=() if needed else overlay_lines(board, rf"{bus}\b"))
    # Most other overlays are named as their driver is.
    names = [kind.rpartition(",")[2].removesuffix("s").removesuffix("-receiver") for kind in node.words("compatible")]
    names.append(f"gpio-{node.name.partition('_')[0]}")
    lines = overlay_lines(board, rf"({'|'.join(map(re.escape, names))})\b")
    return Holder(f"the device {node.folder.name}", pins, _for_pins(lines, pins))


def _for_pins(lines: tuple[str, ...], pins: Collection[int]) -> tuple[str, ...]:
    """Of one overlay that is loaded several times, the lines that name these pins, or else those that name none."""
    named = {line: set(map(int, re.findall(r"(?:pin|gpio)\w*=([0-9]{1,2})\b", line))) for line in lines}
    matching = tuple(line for line in lines if named[line].intersection(pins))
    return matching or tuple(line for line in lines if not named[line])


def firmware_holders(board: Board, plan: Plan, settings: Mapping[str, int]) -> Iterator[Holder]:
    """Its own log, and the `gpio=` lines that hand pins to a peripheral. Of those, only config.txt tells."""
    if any(map(settings.get, _FIRMWARE_LOG)):
        yield switched_holders(board, plan)["serial0"]
    last: dict[int, tuple[str, str]] = {}
    for setting in (each for each in board.boot_config.settings if each.name == "gpio"):
        numbers, _, states = setting.value.partition("=")
        functions = re.findall(r"\b(?:a[0-8]|ip|op)\b", states)
        for first, end in re.findall(r"([0-9]{1,2})(?:-([0-9]{1,2}))?", numbers) if functions else ():
            if setting.certain or functions[-1][0] == "a":
                last |= dict.fromkeys(range(int(first), int(end or first) + 1), (setting.value, functions[-1]))
    for value, function in sorted(set(last.values())):
        if function[0] == "a":
            is_dpi = function == (board.dpi and board.dpi.function)
            pins = frozenset(pin for pin, each in last.items() if each[0] == value)
            yield Holder(FIRMWARE_DPI if is_dpi else f"the pin function {function}", pins, (f"gpio={value}",))

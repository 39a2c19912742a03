"""A Pi's pins, as its GPIO character device and the `pinctrl` program show them."""

import struct
from dataclasses import dataclass
from errno import EBUSY, EINVAL, EPERM

from tests.support.drivers.records import PinChange
from tests.support.drivers.uapi import require

USED, ACTIVE_LOW, INPUT, OUTPUT = 1, 2, 4, 8
PULLS = {0x100: "pu", 0x200: "pd", 0x400: "pn"}
RISING, FALLING = 0x10, 0x20
FLAGS_ATTRIBUTE, VALUES_ATTRIBUTE, DEBOUNCE_ATTRIBUTE = 1, 2, 3
EVENT = struct.Struct("=Q4I24x")  # gpio_v2_line_event
FUNCTIONS = {"ip": "input", "op": "output"} | {f"a{number}": f"a{number}" for number in range(9)}


@dataclass
class Pin:
    pull: str
    function: str = "input"
    driven: int = 0
    consumer: bytes | None = None
    flags: int = 0
    grounded: bool = False  # by a contact
    rise_ns: int = 0  # for which its cable keeps it low after the pull-up has come on
    rises_at: int | None = None
    request: "Lines | None" = None
    debounce_ns: int = 0
    settles_at: int | None = None
    settled: int | None = None  # the level, as the debouncer has it

    @property
    def level(self):
        if self.function == "input" and (self.grounded or self.rises_at):
            return 0
        return {"output": self.driven, "input": {"pu": 1, "pd": 0}.get(self.pull)}.get(self.function)


class Chip:
    """The chip keeps no state for an open file, so it serves as each of them."""

    def __init__(self, kernel, name, label, lines, dpi_function=None):
        self.kernel, self._name, self._label, self._dpi_function = kernel, name, label, dpi_function
        self.pins = [Pin("pu" if gpio <= 8 else "pd") for gpio in range(lines)]
        self._moving = set()  # the pins that have yet to rise or to settle

    def change(self, gpio, **changes):
        pin = self.pins[gpio]
        before = pin.function, pin.level
        if pin.rise_ns and changes.get("pull") == "pu" != pin.pull:
            pin.rises_at = self.kernel.now_ns + pin.rise_ns
        vars(pin).update(changes)
        if pin.level != before[1]:  # each edge starts the debouncer's time anew, as in gpiolib-cdev.c
            pin.settles_at = self.kernel.now_ns + pin.debounce_ns
        if self._dpi_function and (pin.function, pin.level) != before:
            self.kernel.record(self.state(gpio))
        self._settle(gpio)

    def set_contact(self, gpio, *closed):
        for each in closed:
            self.change(gpio, grounded=each)

    def set_rise(self, gpio, seconds):
        self.pins[gpio].rise_ns = round(seconds * 1e9)

    def is_settled(self, gpio):
        return gpio not in self._moving

    def consumer(self, gpio):
        return self.pins[gpio].consumer

    @property
    def due_ns(self):
        return min((self.pins[gpio].rises_at or self.pins[gpio].settles_at for gpio in self._moving), default=None)

    def advance(self):
        for gpio in list(self._moving):
            if (rises_at := self.pins[gpio].rises_at) and rises_at <= self.kernel.now_ns:
                self.change(gpio, rises_at=None)
            self._settle(gpio)

    def _settle(self, gpio):
        pin = self.pins[gpio]
        if pin.settles_at and pin.settles_at <= self.kernel.now_ns:
            before, pin.settled, pin.settles_at = pin.settled, pin.level, None
            active = bool(pin.level) ^ bool(pin.flags & ACTIVE_LOW)
            if before != pin.level and pin.flags & (RISING if active else FALLING):
                self.kernel.send(pin.request, EVENT.pack(self.kernel.now_ns, 1 if active else 2, gpio, 0, 0))
        (self._moving.add if pin.rises_at or pin.settles_at else self._moving.discard)(gpio)

    def state(self, gpio):
        pin = self.pins[gpio]
        function = "dpi" if pin.function == self._dpi_function else pin.function
        return PinChange(self.kernel.now_ns, gpio, function, pin.level)

    def set_consumer(self, gpio, consumer):
        require(not (consumer and self.pins[gpio].consumer), EBUSY)
        self.change(gpio, consumer=consumer and consumer.encode())

    def release(self):
        pass

    def get_chip_info(self, info, _call):
        info.name, info.label, info.lines = self._name.encode(), self._label.encode(), len(self.pins)

    def get_line_info(self, info, _call):
        require(info.offset < len(self.pins) and not any(info.padding), EINVAL)
        pin = self.pins[info.offset]
        info.name, info.consumer = f"GPIO{info.offset}".encode(), pin.consumer or b""
        info.flags = pin.flags & ~(INPUT | OUTPUT) | (OUTPUT if pin.function == "output" else INPUT)
        info.flags |= USED if pin.consumer else 0

    def get_line(self, request, _call):
        gpios = request.offsets[: request.num_lines]
        require(0 < request.num_lines <= 64 and max(gpios) < len(self.pins) and not any(request.padding), EINVAL)
        require(len(set(gpios)) == len(gpios) and not any(self.pins[gpio].consumer for gpio in gpios), EBUSY)
        lines = Lines(self, gpios)
        lines.set_config(request.config, None)
        for gpio in gpios:
            self.change(gpio, consumer=request.consumer or b"?", request=lines)
        return self.kernel.open(lines)

    def pinctrl(self, text, _call):
        """The buffer brings the program's arguments, and takes back its exit status and output."""
        text.value = self._run(*text.value.decode().split()).encode()

    def _run(self, *words):
        echo = words[:1] == ("-e",)
        verb, numbers, *settings = (*words[echo:], "0-27") if words[echo:] == ("get",) else words[echo:]
        gpios = []
        for part in numbers.split(","):
            ends = part.replace("GPIO", "").split("-")
            if not all(end.isdigit() and int(end) < len(self.pins) for end in ends):
                return f'1 Unknown GPIO "{part}"\n'
            gpios += range(int(ends[0]), int(ends[-1]) + 1)
        changes = {}
        for word in settings:
            if word in FUNCTIONS:
                changes["function"] = FUNCTIONS[word]
            elif word in PULLS.values():
                changes["pull"] = word
            elif word in ("dl", "dh"):
                changes["driven"] = int(word == "dh")
            else:
                return f'1 Unknown argument "{word}"\n'
        if verb not in ("get", "set"):
            return f'1 Unknown argument "{verb}"\n'
        for gpio in gpios:
            self.change(gpio, **changes)
        return "0 " + "".join(self._describe(gpio) for gpio in sorted(gpios) if echo or verb == "get")

    def _describe(self, gpio):
        pin = self.pins[gpio]
        short = {"input": "ip   ", "output": "op dh" if pin.driven else "op dl"}.get(pin.function, f"{pin.function}   ")
        dpi = ("DPI_PCLK", "DPI_DE", "DPI_VSYNC", "DPI_HSYNC")[gpio] if gpio < 4 else f"DPI_D{gpio - 4}"
        job = dpi if pin.function == self._dpi_function else pin.function
        return f"{gpio:2}: {short} {pin.pull} | {'hi' if pin.level else 'lo'} // GPIO{gpio} = {job}\n"


class Lines:
    """One request for lines."""

    def __init__(self, chip, gpios):
        self._chip, self._gpios = chip, gpios

    def release(self):
        for gpio in self._gpios:
            function = "output" if self._chip.pins[gpio].function == "output" else "input"
            self._chip.change(gpio, function=function, consumer=None, flags=0, debounce_ns=0)

    def set_config(self, config, _call):
        require(config.num_attrs <= 10 and not any(config.padding), EINVAL)
        for index, gpio in enumerate(self._gpios):
            mine = [each.attr for each in config.attrs[: config.num_attrs] if each.mask >> index & 1]
            flags = next((each.values for each in mine if each.id == FLAGS_ATTRIBUTE), config.flags)
            value = next((each.values >> index & 1 for each in mine if each.id == VALUES_ATTRIBUTE), 0)
            pulls = [pull for flag, pull in PULLS.items() if flags & flag]
            direction = flags & (INPUT | OUTPUT)
            require(not flags & USED and direction != INPUT | OUTPUT and len(pulls) <= bool(direction), EINVAL)
            debounce_us = next((each.values & 0xFFFFFFFF for each in mine if each.id == DEBOUNCE_ATTRIBUTE), 0)
            require(direction == INPUT or not (debounce_us or flags & (RISING | FALLING)), EINVAL)
            changes = {"pull": pulls[0]} if pulls else {}
            if direction == OUTPUT:
                changes |= {"function": "output", "driven": value ^ bool(flags & ACTIVE_LOW)}
            elif direction == INPUT:
                changes["function"] = "input"
            self._chip.change(gpio, flags=0, **changes)
            level = self._chip.pins[gpio].level
            self._chip.change(gpio, flags=flags, debounce_ns=debounce_us * 1000, settled=level)

    def set_values(self, values, _call):
        chosen = self._chosen(values)
        require(all(pin.flags & OUTPUT for _, _, pin in chosen), EPERM)
        for index, gpio, pin in chosen:
            self._chip.change(gpio, driven=values.bits >> index & 1 ^ bool(pin.flags & ACTIVE_LOW))

    def get_values(self, values, _call):
        chosen = self._chosen(values)
        values.bits = sum(
            (bool(pin.settled if pin.debounce_ns else pin.level) ^ bool(pin.flags & ACTIVE_LOW)) << index
            for index, _, pin in chosen
        )

    def _chosen(self, values):
        chosen = [(at, gpio, self._chip.pins[gpio]) for at, gpio in enumerate(self._gpios) if values.mask >> at & 1]
        require(chosen, EINVAL)
        return chosen

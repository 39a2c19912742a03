"""The test's side of a board's display card and pins: controls and recordings. drivers/ is the other half.

board = make_board("pi4", dpi=True)
board.display.set_clock(1.05)
board.pins.wait_for(4, "dpi")
assert not board.display.tears
"""

import pickle
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tests.support import spi
from tests.support.drivers.records import ModeSet, PinChange, Scan, Tear
from tests.support.drivers.uapi import PINCTRL
from tests.support.network import Host
from tests.support.waiting import wait_until

PROGRAMS = f"{spi.FOLDER}/bin"

_PINCTRL = f"""#!{Path(sys.executable).resolve()} -IS
import fcntl, os, sys
text = bytearray(" ".join(sys.argv[1:]).encode().ljust(4096, b"\\0"))
fcntl.ioctl(os.open("/dev/gpiomem" if os.path.exists("/dev/gpiomem") else "/dev/gpiomem0", os.O_RDWR), {PINCTRL}, text)
status, _, output = text.partition(b"\\0")[0].decode().partition(" ")
print(output, end="")
sys.exit(int(status))
"""


class Drivers:
    """The process that answers for the card and the pins, and all that it has recorded."""

    def __init__(self, board: Host, model: str, recording: Path) -> None:
        recording.touch()
        self._recording = recording.open("rb")
        self._events = []
        self._lock = threading.RLock()
        self._process = subprocess.Popen(
            [sys.executable, "-Sm", "tests.support.drivers.kernel", model, board.path("/dev"), recording],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=Path(__file__).parents[2],
        )
        self.order("catch_up")

    def order(self, method: str, *arguments):
        with self._lock:
            pickle.dump((method, arguments), self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)

    def read(self) -> tuple[list, int]:
        """Every event so far, in order, and the time before which there will be no other."""
        with self._lock:
            now_ns, size = self.order("catch_up")
            while self._recording.tell() < size:
                self._events.append(pickle.load(self._recording))
            return list(self._events), now_ns

    def events(self, kind: type) -> list:
        return [event for event in self.read()[0] if isinstance(event, kind)]

    def close(self) -> None:
        self._process.communicate()
        self._recording.close()


class Display:
    """/dev/dri/card1, and the ways in which it can go wrong."""

    def __init__(self, board: Host, drivers: Drivers) -> None:
        self._drivers = drivers
        self.connector = board.path("/sys/class/drm/card1-DPI-1")
        self.connector.mkdir(parents=True)

    @property
    def history(self) -> list[ModeSet | Scan | Tear | PinChange]:
        return self._drivers.read()[0]

    @property
    def mode_sets(self) -> list[ModeSet]:
        return self._drivers.events(ModeSet)

    @property
    def scans(self) -> list[Scan]:
        return self._drivers.events(Scan)

    @property
    def flips(self) -> list[Scan]:
        """Those that have landed."""
        return [scan for scan in self.scans if scan.request_ns]

    @property
    def tears(self) -> list[Tear]:
        return self._drivers.events(Tear)

    def record_lightly(self) -> None:
        """Keep only the first two and the last two lines of a picture that are not all zero. No strip can read that."""
        self._drivers.order("card.set_light")

    def set_clock(self, factor: float) -> None:
        """From the next blank, the clock is this many times what the mode asks for."""
        self._drivers.order("card.set_clock", factor)

    def set_other_master(self, present: bool) -> None:
        """Another program opens the card, which must have no master yet, or closes it."""
        self._drivers.order("card.set_other_master", present)

    def vanish(self) -> None:
        """The card goes, and descriptors that are open on it give ENODEV for good."""
        shutil.rmtree(self.connector)
        self._drivers.order("remove_card")

    def come_back(self) -> None:
        self._drivers.order("add_card")
        self.connector.mkdir()


class Pins:
    """The header's GPIO chip. Unlinking `pinctrl` takes that program away."""

    def __init__(self, board: Host, drivers: Drivers) -> None:
        self._drivers = drivers
        self.pinctrl = board.path(PROGRAMS) / "pinctrl"
        self.pinctrl.parent.mkdir(exist_ok=True)
        self.pinctrl.write_text(_PINCTRL)
        self.pinctrl.chmod(0o755)

    def changes(self, *gpios: int) -> list[PinChange]:
        """Of these pins, or of all. Each starts as an input: up to GPIO8 pulled up, and the others down."""
        return [change for change in self._drivers.events(PinChange) if not gpios or change.gpio in gpios]

    def state(self, gpio: int) -> tuple[str, int | None]:
        """The pin's function and level."""
        state = self._drivers.order("chip.state", gpio)
        return state.function, state.level

    def wait_for(self, gpio: int, function: str, level: int | None = None) -> None:
        wait_until(
            lambda: self.state(gpio) == (function, level), lambda: f"{function} {level} after {self.changes(gpio)}"
        )

    def set_consumer(self, gpio: int, consumer: str | None) -> None:
        """Something of this name holds the pin, which must be free; or with None, lets it go."""
        self._drivers.order("chip.set_consumer", gpio, consumer)

    def consumer(self, gpio: int) -> bytes | None:
        return self._drivers.order("chip.consumer", gpio)

    def set_contact(self, gpio: int, *closed: bool) -> None:
        """Moves a switch to ground, with no time between the moves, and waits until a debouncer has seen the last."""
        self._drivers.order("chip.set_contact", gpio, *closed)
        wait_until(lambda: self._drivers.order("chip.is_settled", gpio), interval_s=0.005)

    def set_rise(self, gpio: int, seconds: float) -> None:
        """A cable keeps the pin low for so long after its pull-up has come on."""
        self._drivers.order("chip.set_rise", gpio, seconds)


class Lane:
    """What has left a pin while it was connected to the display, read as a `spi.Wire` is.

    A picture gives one transfer however often it repeats, once it has been scanned. So does each part of one that
    was cut by the pin's switching or a mode set. A transfer begins with the whole rest since the pulse before, up to
    LONGEST_REST_S, and ends with the vertical blanking. One with no pulse is left out.
    """

    LONGEST_REST_S = 0.01
    SETTLED_S = 0.001  # the rest before the first pulse of all, and after a cut: longer than any latch time

    def __init__(self, drivers: Drivers, gpio: int) -> None:
        self._drivers, self._gpio = drivers, gpio
        self._seen = 0
        self._scan = None
        self._connected = self._shown = self._silent = False
        self._done = 0  # the ticks since the scan began that have been dealt with
        self._rest_s = None  # the rest before them

    def read(self) -> Iterator[spi.Transfer]:
        """The transfers since the last `read`."""
        events, now_ns = self._drivers.read()
        events, self._seen = events[self._seen :], len(events)
        for event in events:
            if isinstance(event, Scan | ModeSet):
                yield from self._run(event.at_ns, cut=True)
                self._scan = event if isinstance(event, Scan) else None
                self._done, self._shown = 0, False
            elif isinstance(event, PinChange) and event.gpio == self._gpio:
                yield from self._run(event.at_ns, cut=True)
                self._connected, self._shown = event.function == "dpi", False
        yield from self._run(now_ns, cut=False)

    @property
    def transfers(self) -> list[spi.Transfer]:
        return list(Lane(self._drivers, self._gpio).read())

    def _run(self, until_ns: int, cut: bool) -> Iterator[spi.Transfer]:
        if not (scan := self._scan):
            return
        period = scan.mode.htotal * scan.mode.vtotal
        end = round((until_ns - scan.at_ns) * scan.hz / 1e9)
        whole = end - end % period
        if not self._connected:
            self._rest(end - self._done)
            self._done = end
            return
        if self._done % period and self._done < whole:
            yield from self._send(self._done + -self._done % period)
        if not self._shown and self._done < whole:
            yield from self._send(self._done + period)
            self._shown = True
        if self._done < whole:
            self._rest(whole - self._done if self._silent else 0)
            self._done = whole
        if cut and self._done < end:
            yield from self._send(end)

    def _send(self, end: int) -> Iterator[spi.Transfer]:
        """The ticks up to `end`, which lie in one period: the blanking, and then the picture."""
        scan, start, self._done = self._scan, self._done, end
        blanking = (scan.mode.vtotal - scan.mode.height) * scan.mode.htotal
        period = np.concatenate([np.zeros(blanking, np.uint8), scan.lane(self._gpio)])
        ticks = period[start % period.size :][: end - start]
        self._silent = not ticks.any()
        if self._silent:
            self._rest(ticks.size)
            return
        before = round(scan.hz * (self.SETTLED_S if self._rest_s is None else self._rest_s))
        after = round(scan.hz * self.SETTLED_S) if end % period.size else blanking
        self._rest_s = int(ticks[::-1].argmax()) / scan.hz
        start_ns, end_ns = (scan.at_ns + round(tick * 1e9 / scan.hz) for tick in (start, end))
        yield spi.Transfer(start_ns, end_ns, scan.hz, 0, np.packbits(np.pad(ticks, (before, after))).tobytes())

    def _rest(self, ticks: int) -> None:
        if self._rest_s is not None:
            self._rest_s = min(self._rest_s + ticks / self._scan.hz, self.LONGEST_REST_S)

"""Real chronyd on the file that `install` writes, each with a wrong clock of its own that runs fast.

With -x it leaves the machine's clock alone, and serves the time that it would have set. It cannot jump then, so jumps
are turned off here: it takes an offset into what it serves at once.
"""

import re
import struct
import time
from contextlib import ExitStack
from pathlib import Path

from bridge.install.time_setup import CONFIG, time_setup
from tests.support.mappings import load
from tests.support.needs import need
from tests.support.network import Host
from tests.support.waiting import wait_until

SPEED = 60
DAY = 86400
NTP_EPOCH = 2_208_988_800  # RFC 5905, figure 4
ADDRESSES = {"a": "192.168.1.21", "b": "192.168.1.22", "c": "192.168.1.23"}
INTERNET = "192.168.1.200"
MAPPING = "controllers: {a: a.local, b: b.local, c: 192.168.1.23}\nchains:\n" + "".join(
    f"  - {{name: {node}, node: {node}, device: /dev/spidev0.0, chip: WS2812B, pixels: 4}}\n" for node in ADDRESSES
)


def _faked_clock(setting):
    """The environment in which a program sees another time."""
    need("faketime")
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketime.so.1")
    return {"LD_PRELOAD": str(library), "FAKETIME": setting}


class Site(ExitStack):
    """The controllers a, b and c, in the order of their addresses."""

    def __init__(self, switch, folder):
        super().__init__()
        need("chronyd", "setpriv")
        self._switch, self._folder = switch, folder
        self._began, self.running = time.time(), {}
        self._names = folder / "hosts"
        self.name(*ADDRESSES)
        self._laptop = self._host("192.168.1.10")

    def name(self, *nodes):
        lines = [f"{ADDRESSES[node]} {node}.local\n" for node in nodes]
        self._names.write_text("".join(lines) + f"{INTERNET} 2.debian.pool.ntp.org\n")

    def _host(self, address):
        host = self.enter_context(Host())
        self._switch.connect(host, address, gateway=False)
        host.call(["mount", "--bind", self._names, "/etc/hosts"])
        return host

    def boot(self, node, days, battery=False):
        root = self._folder / node
        if battery:
            (root / "sys/class/rtc/rtc0").mkdir(parents=True)
            (root / "sys/class/rtc/rtc0/since_epoch").write_text(f"{time.time():.0f}")
        ours = time_setup(root, load(MAPPING), node).files[CONFIG].replace("initstepslew 0.1", "initstepslew 1e9")
        ours = re.sub(r"maxclockerror (\d+)", r"maxclockerror \g<1>0", ours)  # a tenth of the wait for a new leader
        stock = Path("/usr/share/chrony/chrony.conf").read_text()
        self._start(node, ADDRESSES[node], days, ours + re.sub(r"(?m)^(?!pool|maxupdateskew).*", "", stock))

    def connect_internet(self, days):
        self._start("internet", INTERNET, days, "local stratum 2\nallow\n")

    def _start(self, name, address, days, config):
        path = self._folder / f"{name}.conf"
        path.write_text(f"{config}\npidfile {self._folder / name}.pid\nbindcmdaddress /\n")
        host = self._host(address)
        clock = f"{days * DAY + (time.time() - self._began) * (SPEED - 1):+f} x{SPEED}"
        unable = ["setpriv", "--bounding-set=-sys_time"]
        self.running[name] = host.popen(
            [*unable, "chronyd", "-x", "-d", "-u", "root", "-f", path], env=_faked_clock(clock)
        )
        wait_until(lambda: self._ask(address), f"{name} to serve the time")

    def kill(self, name):
        self.running.pop(name).kill()

    def _ask(self, address):
        """Its stratum, whom it follows, and how many days its time is ahead."""
        with self._laptop.socket("192.168.1.10") as udp:
            udp.settimeout(0.2)
            udp.sendto(b"\x23" + bytes(46) + b"\1", (address, 123))
            try:
                stratum, reference, seconds = struct.unpack("!xB10x4s24xI4x", udp.recv(48))
            except TimeoutError:
                return None
        true = self._began + (time.time() - self._began) * SPEED
        followed = next((node for node, at in ADDRESSES.items() if at == ".".join(map(str, reference))), None)
        return stratum, followed, round((seconds - NTP_EPOCH - true) / DAY)

    def settles(self, **expected):
        def state():
            return {node: self._ask(ADDRESSES[node]) for node in expected}

        wait_until(lambda: state() == expected, state, timeout_s=120)

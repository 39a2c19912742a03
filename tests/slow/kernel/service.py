"""The installed service in a guest, and a console that sends to it."""

import json
import sys
from pathlib import Path

from tests.slow.kernel.guest import PATIENCE_S
from tests.slow.kernel.image import CHECKOUT
from tests.support.waiting import wait_until

PIXELBRIDGE = Path(sys.executable).with_name("pixelbridge")
PROCESSES = "/sys/fs/cgroup/system.slice/pixelbridge.service/cgroup.procs"


def wait(condition, what):
    return wait_until(condition, what, PATIENCE_S, interval_s=0.25)


class Service:
    def __init__(self, guest):
        self.guest = guest
        self.send({})
        sender = f"{sys.executable} -m tests.slow.kernel.sender /run/look.json"
        guest.sh(f"cd {CHECKOUT}; setsid {sender} >/run/sender.log 2>&1 &")

    def send(self, universes):
        """From now on, over and over."""
        self.guest.write("/run/look.json", json.dumps(universes))

    def status(self):
        """From the page, because the guest needs seconds to start `pixelbridge status`."""
        ask = "busybox wget -qO- http://127.0.0.1:8080/api/status"
        return json.loads(wait(lambda: self.guest.sh(ask, check=False), "the page"))

    def faults(self):
        return {chain["name"]: chain["fault"] for chain in self.status()["chains"] if chain["fault"]}

    def unit(self, key):
        return self.guest.sh(f"systemctl show pixelbridge --value -p {key}")

    def realtime_pids(self):
        """The service's processes that run under SCHED_FIFO."""
        pids = self.guest.sh(f"cat {PROCESSES}").split()
        return [pid for pid in pids if "SCHED_FIFO" in self.guest.sh(f"chrt -p {pid}", check=False)]

    def pid(self, module):
        """Of the service's process that runs this module, once there is one."""
        find = f"for pid in $(cat {PROCESSES}); do grep -qzxF {module} /proc/$pid/cmdline && echo $pid; done"
        return wait(lambda: self.guest.sh(find, check=False), f"a process of {module}")

    def wait_for_faults(self, *names):
        wait(lambda: self.faults().keys() == set(names), lambda: f"faults on {names} only, not {self.faults()}")

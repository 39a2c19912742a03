"""A Debian system under a real systemd, booted in a container on the stand-in board."""

import subprocess
from pathlib import Path

from tests.support import processes, spi
from tests.support.waiting import wait_until

VENV = "/opt/pixelbridge"
DROP_INS = "/etc/systemd/system/pixelbridge.service.d"
# The only difference from a real board: the library that stands in for the kernel's driver.
STAND_IN = f"[Service]\nEnvironment=LD_PRELOAD={spi.FOLDER}/spidev.so\nReadWritePaths={spi.FOLDER}\n"

# The board's /sys is new, and the container gets a cgroup of its own to be the root of.
OWN_CGROUP = """
test -e /sys/fs/cgroup/cgroup.procs || mount -t cgroup2 cgroup2 /sys/fs/cgroup
mkdir -p /sys/fs/cgroup/pixelbridge-test/$$
echo $$ > /sys/fs/cgroup/pixelbridge-test/$$/cgroup.procs
exec "$@"
"""


def nspawn(folder):
    """The container shares this machine's clock, and may not set it."""
    return [
        "systemd-nspawn",
        "-D",
        folder,
        "--register=no",
        "--keep-unit",
        "--console=pipe",
        "--drop-capability=CAP_SYS_TIME",
    ]


class Container:
    """Boots the system in a folder, on the board's network and with its first SPI device."""

    def __init__(self, board, folder, *options, init=("-b",)):
        self._board = board
        binds = [f"--bind={path}" for path in (spi.FOLDER, "/dev/spidev0.0")]
        calls = "--system-call-filter=adjtimex clock_adjtime"  # as on a board, only the unit decides on these
        command = [*nspawn(folder), *binds, calls, *options, *init]
        self.nspawn = board.start(["sh", "-ec", OWN_CGROUP, "sh", *command], env={"LD_PRELOAD": ""})
        self.init = wait_until(self._init, lambda: f"systemd to boot:\n{self.nspawn.log}")
        wait_until(lambda: self.sh("systemctl is-system-running", check=False) in ("running", "degraded"))

    def _init(self):
        family = processes.family(self.nspawn.pid)
        return next((pid for pid in family if processes.name(pid) == "systemd"), None)

    def sh(self, script, check=True):
        command = [
            "nsenter",
            "--all",
            f"--target={self.init}",
            "env",
            "-i",
            "PATH=/usr/sbin:/usr/bin",
            "sh",
            "-ec",
            script,
        ]
        done = subprocess.run(command, capture_output=True, text=True)
        assert not (check and done.returncode), done.stdout + done.stderr + self.journal
        return done.stdout.strip()

    def set_up(self):
        self.sh("groupadd -rf spi; chgrp spi /dev/spidev0.0; chmod 660 /dev/spidev0.0")  # as the udev rule does
        self.write(f"{DROP_INS}/stand-in.conf", STAND_IN)

    def path(self, inside):
        return Path(f"/proc/{self.init}/root{inside}")

    def write(self, path, text):
        file = self.path(path)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)

    @property
    def journal(self):
        return self.sh("journalctl -b -u pixelbridge", check=False)

    def main_pid(self):
        """As this machine numbers it."""
        return next((pid for pid in processes.family(self.init) if processes.member(pid, "--state-dir") == pid), None)

    def wait_for_restarts(self, count):
        expected = {f"NRestarts={count}", "ActiveState=active"}
        show = "systemctl show pixelbridge -p NRestarts -p ActiveState"
        wait_until(lambda: set(self.sh(show).split()) == expected, lambda: self.journal)

    def power_off(self):
        self.sh("kill -s RTMIN+4 1", check=False)  # from inside, as QEMU numbers these signals its own way
        self.nspawn.wait()
        self._board.call(["sh", "-c", "find /sys/fs/cgroup/pixelbridge-test -depth -type d -delete"], check=False)

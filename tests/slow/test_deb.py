"""The folders of `make deb`, on a clean Debian under systemd with no network: make test-deb.

TARGETS names others than this machine's release, for its own processor and for arm64. With -s, dark times are printed.
"""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import urllib.request
from contextlib import contextmanager
from functools import partial

import pytest

from tests.slow import manual
from tests.support import processes, waiting
from tests.support.arm import download
from tests.support.clean_debian import HERE, boot_clean, build_packages
from tests.support.container import DROP_INS, VENV
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data

pytestmark = pytest.mark.timeout(3600)
TARGETS = os.environ.get("TARGETS", "").split() or sorted({HERE, f"{HERE.partition('-')[0]}-arm64"})
OLD, NEW = "0.2.0.dev9999+gf000000", "0.2.0.dev10000+g1000000"
UNIT = "/etc/systemd/system/pixelbridge.service"
MAPPING = """
web: {listen: 0.0.0.0:8080, token: kmtr-wahe-pcxd-gnus, edit: true}
chains:
  - {name: left, node: east, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: 1}
  - {name: right, node: west, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: 2}
"""
USERS_FILES = "find /etc/pixelbridge /var/lib/pixelbridge -type f -printf '%p %u %g %m ' -exec sha256sum {} ';' | sort"
LEVELS = [1, 2, 3]
wait_until = partial(waiting.wait_until, timeout_s=300, interval_s=0.2)  # under QEMU, Python is slow to start


@pytest.fixture(scope="module", params=TARGETS)
def target(request):
    return request.param


@pytest.fixture(scope="module")
def folders(target, tmp_path_factory):
    into = tmp_path_factory.mktemp("dist")
    yield {version: build_packages(into, target, version) for version in (OLD, NEW)}
    shutil.rmtree(into)


class Controller:
    """A clean system that has the folders on a stick, with a pixel on its SPI bus."""

    def __init__(self, board, root, target, folders):
        self.board, self.root, self._folders = board, root, folders
        self.system = boot_clean(board, root, target, *folders.values())
        self.sh, self.strip = self.system.sh, board.strip("0.0", "TC1903A", 1)
        assert self.sh("which cc gcc python3 chronyd || ls /sys/class/net") == "lo"

    def installing(self, version):
        return f"sh /media/{self._folders[version].name}/install 2>&1"

    def start_show(self):
        self.system.write("/root/show.yaml", MAPPING)
        self.sh("PATH=/usr/local/bin:$PATH pixelbridge install /root/show.yaml --node east")
        self.system.write("/etc/pixelbridge/clips/evening.fseq", "not played, only kept")
        self.wait_for_light()
        wait_until(self.system.path("/var/lib/pixelbridge/last-good.yaml").exists)

    def wait_for_light(self):
        before = len(self.strip.frames)
        wait_until(lambda: any(each.shows(LEVELS) for each in self.strip.frames[before:]), lambda: self.system.journal)
        self.strip.wait_for(LEVELS)

    def version(self):
        return json.loads(self.sh("PATH=/usr/local/bin:$PATH pixelbridge status --json"))["version"]

    def starts(self):
        return self.system.journal.count("Started pixelbridge.service")

    @contextmanager
    def restarting_once(self, what):
        """The user's files stay as they are, and the show stops for one restart."""
        files, starts, first = self.sh(USERS_FILES), self.starts(), len(self.strip.frames) - 1
        yield
        self.wait_for_light()
        assert (self.sh(USERS_FILES), self.starts()) == (files, starts + 1)
        lit = [frame.start_ns for frame in self.strip.frames[first:] if frame.shows(LEVELS)]
        print(f"\n{what}: dark for {max(b - a for a, b in itertools.pairwise(lit)) / 1e9:.2f} s")

    def get(self, path):
        with self.board.entered(), urllib.request.urlopen(f"http://127.0.0.1:8080{path}", timeout=120) as reply:
            return reply.read().decode()


@pytest.fixture
def controller(board, tmp_path, target, folders):
    made = Controller(board, tmp_path / "root", target, folders)
    with board.sending((sacn_data(1, LEVELS), LOCAL_SACN)):
        yield made
    made.system.power_off()
    shutil.rmtree(made.root)


def test_lintian_finds_no_error_that_is_not_explained(folders):
    need("lintian")
    (package,) = folders[NEW].glob("*.deb")
    done = subprocess.run(["lintian", "--allow-root", "--fail-on=error", package], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_it_installs_runs_upgrades_goes_back_and_is_removed(controller, folders):
    sh, system = controller.sh, controller.system
    assert "as soon as it has a mapping" in sh(controller.installing(OLD))
    assert sh("systemctl is-enabled pixelbridge; command -v chronyd").split() == ["enabled", "/usr/sbin/chronyd"]
    assert (system.main_pid(), controller.strip.frames) == (None, [])
    controller.start_show()
    assert controller.version() == OLD
    assert 'href="manual/index.html"' in controller.get("/")
    assert "From the box to a running show" in controller.get("/manual/guide.html")

    main = system.main_pid()
    sh(controller.installing(OLD))
    assert system.main_pid() == main
    with controller.restarting_once("systemctl restart"):
        sh("systemctl restart pixelbridge")
    with controller.restarting_once("upgrade"):
        sh(controller.installing(NEW))
    assert controller.version() == NEW

    # Halfway back, the files are the older version's. A process that restarts now must still be the newer one's.
    sh(f"dpkg --unpack /media/{folders[OLD].name}/*.deb")
    killed = processes.member(main := system.main_pid(), "bridge.realtime.main")
    os.kill(killed, signal.SIGKILL)
    wait_until(lambda: processes.member(main, "bridge.realtime.main") not in (None, killed))
    controller.wait_for_light()
    (venv,) = sh("ls -d /usr/lib/pixelbridge/venv.*").split()
    assert processes.member(processes.member(main, "bridge.realtime.main"), f"{venv}/bin/python")
    assert NEW in sh(f"{venv}/bin/pixelbridge --version")

    # Nor does a version take over that could not run the show.
    stored = "/etc/pixelbridge/show.yaml /var/lib/pixelbridge/last-good.yaml"
    sh(f"for file in {stored}; do echo 'from_the_future: 1' >>$file; done")
    assert "the one before it goes on running" in sh(f"! {controller.installing(OLD)}")
    assert (system.main_pid(), controller.version()) == (main, NEW)
    sh(f"sed -i /from_the_future/d {stored}")
    wait_until(lambda: "reloaded" in system.journal, lambda: system.journal)
    with controller.restarting_once("going back"):
        sh(controller.installing(OLD))
    assert controller.version() == OLD
    assert len(sh("ls -d /usr/lib/pixelbridge/venv.*").split()) == 1

    files = sh(USERS_FILES)
    sh("apt-get purge -y pixelbridge; systemctl start pixelbridge")
    assert (system.main_pid(), controller.strip.levels, sh(USERS_FILES)) == (None, [[0, 0, 0]], files)
    assert not system.path("/usr/lib/pixelbridge").exists()
    sh(controller.installing(NEW))
    controller.wait_for_light()

    sh(f"systemctl stop pixelbridge; {controller.installing(OLD)}")
    assert system.main_pid() is None


def install_released(controller, target, tmp_path):
    """By that version's manual. With systemd-timesyncd, as a card has. All is fetched outside the container."""
    release, architecture = target.split("-")
    wheels, debs = controller.root / "released", controller.root / "debs"
    debs.mkdir()
    for package in download(release, architecture, ["python3-venv", "systemd-timesyncd"]):
        shutil.copy(package, debs / package.name.replace("%3a", "."))
    sources = "$(for deb in /debs/*; do echo --with-source $deb; done)"
    controller.sh(f"apt-get install -y -o Dir::Etc::SourceList=/dev/null {sources} python3-venv systemd-timesyncd")
    pip = [sys.executable, "-m", "pip", "-qq"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", wheels, manual.clone_released(tmp_path / "old")], check=True)
    machine, python = controller.sh(
        "uname -m; python3 -c 'import sys; print(\"%d.%d\" % sys.version_info[:2])'"
    ).split()
    platforms = [f"--platform={tag}_{machine}" for tag in ("manylinux2014", "manylinux_2_28")]
    wanted = [*platforms, f"--python-version={python}", "--only-binary=:all:", *wheels.glob("*.whl")]
    subprocess.run([*pip, "download", "-d", wheels, *wanted], check=True)
    controller.sh(manual.from_wheels(manual.INSTALL_RELEASED, "/released"))


def test_it_takes_over_from_the_released_install_and_gives_way_to_it_again(controller, target, tmp_path):
    sh, system = controller.sh, controller.system
    install_released(controller, target, tmp_path)
    controller.start_show()
    assert f"+g{manual.RELEASED}" in controller.version()
    editing = sh(f"cat {DROP_INS}/editing.conf")

    with controller.restarting_once("taking over"):
        sh(controller.installing(OLD))
    assert controller.version() == OLD
    assert OLD in sh("/usr/local/bin/pixelbridge --version")
    assert sh("ls /usr/sbin/chronyd /lib/systemd/systemd-timesyncd", check=False) == "/usr/sbin/chronyd"
    assert "--node=east" in sh(f"cat {UNIT}")
    assert sh(f"cat {DROP_INS}/editing.conf") == editing

    # An edited unit that runs the package stays as it is, and runs the next version.
    unit = sh(f"echo '# mine' >>{UNIT}; cat {UNIT}")
    with controller.restarting_once("upgrade with an edited unit"):
        sh(controller.installing(NEW))
    assert (controller.version(), sh(f"cat {UNIT}")) == (NEW, unit)

    files = sh(USERS_FILES)
    sh(f"sed -i '/^# mine/d' {UNIT}; apt-get remove -y pixelbridge")
    sh("/usr/local/bin/pixelbridge install /etc/pixelbridge/show.yaml")
    controller.wait_for_light()
    assert f"+g{manual.RELEASED}" in controller.version()
    assert sh(USERS_FILES) == files

    # One that runs the install by pip is not even restarted.
    unit, main = sh(f"echo '# mine' >>{UNIT}; cat {UNIT}"), system.main_pid()
    assert VENV in unit
    assert f"keep {UNIT}, which has been edited" in sh(controller.installing(NEW))
    assert (sh(f"cat {UNIT}"), system.main_pid()) == (unit, main)
    sh("apt-get remove -y pixelbridge")
    assert system.main_pid() == main

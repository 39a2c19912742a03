"""A new Debian system with nothing but systemd, and the folders of `make deb` to install on it.

folder = build_packages(tmp_path, HERE)
system = boot_clean(board, tmp_path / "root", HERE, folder)
system.sh(f"sh /media/{folder.name}/install")
"""

import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import spi
from tests.support.arm import CACHE, PROCESSORS, mirror
from tests.support.container import DROP_INS, OWN_CGROUP, Container, nspawn
from tests.support.needs import need
from tests.support.network import Host
from tests.support.source import CHECKOUT

_ARCHITECTURE = {"x86_64": "amd64", "aarch64": "arm64"}.get(platform.machine())
HERE = f"{platform.freedesktop_os_release().get('VERSION_CODENAME')}-{_ARCHITECTURE}"
QEMU, CROSS_COMPILER = "qemu-aarch64", "aarch64-linux-gnu-gcc"
# A user namespace gives no real-time priority, and timing means nothing under QEMU.
UNDER_QEMU = """[Service]
Environment=LD_PRELOAD=/emulator/spidev.so
CPUSchedulingPolicy=
TimeoutSec=300
WatchdogSec=60
"""


def is_emulated(target):
    return not target.endswith(f"-{_ARCHITECTURE}")


def build_packages(into, target, version=None):
    """The target's folder, as `make deb` writes it."""
    need("apt-get", "dpkg-deb")
    command = [sys.executable, CHECKOUT / "packaging/build.py", target, "--into", into]
    return Path(subprocess.check_output(command + ["--version", version] * bool(version), text=True).splitlines()[-1])


def debian_archive(target, packages=()):
    """A tar file of the smallest system with systemd and these packages. It is made once."""
    need("debootstrap", "systemd-nspawn", "apt-get", root=True)
    packages = sorted({"systemd", "dbus", *packages})
    kept = CACHE / f"{target}+{'+'.join(packages)}.tar"
    if not kept.exists():
        (CACHE / "debootstrap").mkdir(parents=True, exist_ok=True)
        release, architecture = target.split("-")
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            root, archive = Path(folder, "root"), Path(folder, "root.tar")
            options = ["--variant=minbase", f"--arch={architecture}", f"--include={','.join(packages)}"]
            options += [f"--cache-dir={CACHE / 'debootstrap'}", *["--foreign"] * is_emulated(target)]
            subprocess.run(["debootstrap", *options, release, root, mirror()], check=True)
            if is_emulated(target):
                if (root / "proc").is_symlink():  # as debootstrap leaves it under Docker
                    (root / "proc").unlink()
                with Host() as host:
                    stage = [*nspawn(root), "--setenv=container=lxc", *_emulating(root, "/debootstrap/debootstrap")]
                    host.call(["sh", "-ec", OWN_CGROUP, "sh", *stage, "--second-stage"], timeout_s=1800)
            subprocess.run(["tar", "-cf", archive, "-C", root, "."], check=True)
            archive.rename(kept)
    return kept


def boot_clean(board, root, target, *folders):
    """A Container with the board's network and SPI device, and each folder under /media."""
    root.mkdir()
    subprocess.run(["tar", "-xf", debian_archive(target), "-C", root], check=True)
    binds = [f"--bind-ro={folder}:/media/{folder.name}" for folder in folders]
    if not is_emulated(target):
        system = Container(board, root, *binds)
        system.set_up()
        return system
    need(CROSS_COMPILER)
    system = Container(board, root, *binds, init=_emulating(root, "/lib/systemd/systemd"))
    system.set_up()
    source = Path(spi.__file__).with_name("spidev.c")
    subprocess.run([CROSS_COMPILER, "-O2", "-shared", "-fPIC", "-o", root / "emulator/spidev.so", source], check=True)
    system.write(f"{DROP_INS}/under-qemu.conf", UNDER_QEMU)
    return system


def _emulating(root, program):
    """The end of a systemd-nspawn command that runs an arm64 program."""
    need(f"{QEMU}-static", "cc")
    (root / "emulator/rules").mkdir(parents=True, exist_ok=True)
    shutil.copy(shutil.which(f"{QEMU}-static"), root / "emulator/qemu")
    subprocess.run(["cc", "-static", "-o", root / "emulator/first", Path(__file__).with_name("emulate.c")], check=True)
    rule = Path(f"/usr/lib/binfmt.d/{QEMU}.conf").read_text().rsplit(":", 2)[0] + ":/emulator/qemu:PF"
    own_users = "--private-users=identity", "--private-users-ownership=off"
    return [*own_users, f"--setenv=QEMU_CPU={PROCESSORS[QEMU]}", "/emulator/first", rule, program]

"""Debian for another processor, run by qemu-user-static. The kernel is this machine's, so timing means nothing."""

import ast
import os
import runpy
import shutil
import subprocess
import sys

from tests.support.source import CHECKOUT

# The folder cannot be imported, because a library has its name.
_archive = runpy.run_path(CHECKOUT / "packaging/debian_archive.py")
CACHE, download, mirror = _archive["CACHE"], _archive["download"], _archive["mirror"]

RELEASE = "trixie"
EMULATORS = {"arm64": "qemu-aarch64", "armhf": "qemu-arm"}
# A Pi 4's and a Pi 2's. QEMU's default has instructions that no Pi has, and its pointer authentication is very slow.
PROCESSORS = {"qemu-aarch64": "cortex-a72", "qemu-arm": "cortex-a7"}
CERTIFICATES = "etc/ssl/certs/ca-certificates.crt"
# What every card has before anything is installed.
BASE = ["base-files", "ca-certificates", "coreutils", "dash", "libc-bin", "libstdc++6", "python3"]

# A binfmt_misc that is mounted in a new user namespace belongs to that namespace alone (Linux 6.7 or later).
ENTER = """
root=$1 emulator=$2; shift 2
mount -t binfmt_misc binfmt_misc /proc/sys/fs/binfmt_misc
cat "/usr/lib/binfmt.d/$emulator.conf" > /proc/sys/fs/binfmt_misc/register
mount --rbind /dev "$root/dev"
mount -t proc proc "$root/proc"
if [ -n "$OFFLINE" ]; then ip link set lo up; fi
exec chroot "$root" "$@"
"""


def pip_settings():
    """How this machine's pip reaches its index, as environment variables. Its local folders are left out."""
    listed = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    settings = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}
    for line in sorted(listed.splitlines(), key=lambda line: line.startswith(":env:")):
        key, _, value = line.partition("=")
        if (name := key.rpartition(".")[2]) in ("index-url", "proxy", "trusted-host", "cert"):
            settings[f"PIP_{name.upper().replace('-', '_')}"] = ast.literal_eval(value)
    return settings


class ArmSystem:
    """A root file system of Debian's packages. They are unpacked and not configured, which would take minutes."""

    def __init__(self, architecture, packages, root):
        self.root, self._emulator = root, EMULATORS[architecture]
        for name in "dev", "proc", "etc/ssl/certs", "opt", "root", "tmp", "usr/local/bin":
            (root / name).mkdir(parents=True)
        for package in download(RELEASE, architecture, [*BASE, *packages]):
            subprocess.run(["dpkg-deb", "--extract", package, root], check=True)
        for library in root.glob("usr/lib/*/*/lib*.so.3"):  # as update-alternatives does
            if library.parent.name in ("blas", "lapack"):
                (library.parent.parent / library.name).symlink_to(library.relative_to(library.parent.parent))
        (root / "etc/passwd").write_text("root:x:0:0::/root:/bin/sh\n")
        for name in "etc/hosts", "etc/resolv.conf":
            shutil.copy(f"/{name}", root / name)
        self._pip = pip_settings()
        shutil.copy(self._pip.get("PIP_CERT", f"/{CERTIFICATES}"), root / CERTIFICATES)
        self._pip |= {"PIP_CERT": f"/{CERTIFICATES}", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}

    def sh(self, script, online=False):
        """What the script printed. It has a loopback of its own and no more, unless pip must be `online`."""
        namespaces = ["--map-root-user", "--mount", "--pid", "--kill-child", *([] if online else ["--net"])]
        enter = ["unshare", *namespaces, "sh", "-ec", ENTER, "sh", self.root, self._emulator]
        env = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "HOME": "/root", "LANG": "C.UTF-8"}
        env["QEMU_CPU"] = PROCESSORS[self._emulator]
        env |= self._pip if online else {"OFFLINE": "1"}
        done = subprocess.run([*enter, "sh", "-ec", f"cd; {script}"], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

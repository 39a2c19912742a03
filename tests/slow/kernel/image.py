"""What the guest boots: Debian's kernel, an initramfs and a disk. Its programs are this machine's, shared read-only."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
CHECKOUT = HERE.parents[2]
PROGRAMS = ("apt-get", "busybox", "cpio", "depmod", "gcc", "make", "mke2fs", "modprobe", "systemctl", "udevadm")
MODULES = ("virtio_pci", "virtio_blk", "virtio_console", "crc32c_generic", "ext4", "9pnet_virtio", "9p")

AGENT_UNIT = f"""
[Unit]
After=basic.target
[Service]
ExecStart={sys.executable} {HERE}/agent.py
"""
# The units that the shared /usr adds to this target are masked: the guest lacks their /etc and /var.
TARGET = "[Unit]\nRequires=basic.target\nAfter=basic.target\nAllowIsolate=yes\nWants=agent.service\n"


@dataclass(frozen=True)
class Image:
    """The files that QEMU is given. The disk keeps /etc and /var from one boot to the next."""

    kernel: Path
    initramfs: Path
    disk: Path
    shares: list[Path]


@dataclass(frozen=True)
class Hardware:
    """What makes the guest one board and not another."""

    kbuild: str
    sources: list[Path]
    modules: list[str]  # those that the sources make, in the order in which they load
    stock_modules: tuple[str, ...] = ()
    root: Path | None = None  # more files for the disk
    mounts: tuple[str, ...] = ()  # commands for the initramfs, where the root is /new


SPI_BUSES = Hardware("obj-m := spirecord.o\n", [HERE / "spirecord.c"], ["spirecord"])


def make_image(folder, cache, hardware=SPI_BUSES):
    packages = _kernel_packages(cache)
    (kernel,) = packages.glob("boot/vmlinuz-*")
    release = kernel.name.removeprefix("vmlinuz-")
    modules = _stock_modules(packages, release, [*MODULES, *hardware.stock_modules])
    modules += _build(packages, release, folder / "module", hardware)
    shares = _shares()
    # The guest cannot write byte code, and would be slow to compile at every start.
    subprocess.run([sys.executable, "-m", "compileall", "-q", CHECKOUT / "bridge", CHECKOUT / "tests"], check=True)
    initramfs = _initramfs(folder / "initramfs", modules, shares, hardware.mounts)
    return Image(kernel, initramfs, _disk(folder / "disk", hardware.root), shares)


def kernel_source(cache, part):
    """One folder of the current kernel's source."""
    (package,) = _depends("linux-source", "linux-source-.*")
    kept = _kernel_packages(cache) / "source" / part
    if not kept.exists():
        with tempfile.TemporaryDirectory(dir=cache) as new:
            subprocess.run(["apt-get", "download", "-qq", package], cwd=new, check=True)
            subprocess.run(["dpkg", "-x", *Path(new).glob("*.deb"), new], check=True)
            subprocess.run(["tar", "-xf", f"usr/src/{package}.tar.xz", f"{package}/{part}"], cwd=new, check=True)
            kept.parent.mkdir(parents=True, exist_ok=True)
            Path(new, package, part).rename(kept)
    return kept


def _depends(package, pattern):
    listed = subprocess.check_output(["apt-cache", "depends", package], text=True, env={"LC_ALL": "C"})
    found = re.findall(rf"Depends: ({pattern})$", listed, re.MULTILINE)
    assert found, f"apt knows no {pattern} for {package}; run apt-get update"
    return found


def _kernel_packages(cache):
    """The current kernel and its headers, unpacked. Nothing is installed on this machine."""
    (headers,) = _depends("linux-headers-amd64", "linux-headers-.*")
    kept = cache / headers.removeprefix("linux-headers-")
    if not kept.exists():
        names = [headers, f"linux-image-{kept.name}", *_depends(headers, "linux-(?:headers|kbuild)-.*")]
        new = cache / "unfinished"
        shutil.rmtree(new, ignore_errors=True)
        new.mkdir()
        subprocess.run(["apt-get", "download", "-qq", *names], cwd=new, check=True)
        for package in new.glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, new], check=True)
            package.unlink()
        if not (new / "lib").exists():
            (new / "lib").symlink_to("usr/lib")
        subprocess.run(["depmod", "-b", new, kept.name], check=True)
        new.rename(kept)
    return kept


def _stock_modules(packages, release, names):
    """In the order in which they load."""
    query = ["modprobe", "--config=/dev/null", "-d", packages, "-S", release, "--show-depends", "--all", *names]
    files = re.findall(r"^insmod (.*?) *$", subprocess.check_output(query, text=True), re.MULTILINE)
    return [Path(file) for file in dict.fromkeys(files)]


def _build(packages, release, folder, hardware):
    folder.mkdir()
    for source in hardware.sources:
        shutil.copy(source, folder)
    (folder / "Kbuild").write_text(hardware.kbuild)
    # The headers' own Makefile looks for the common part where it would be installed.
    (common,) = packages.glob("usr/src/linux-headers-*-common")
    headers = packages / f"usr/src/linux-headers-{release}"
    make = ["make", "-s", "-C", headers, "-f", common / "Makefile", f"M={folder}", "CONFIG_DEBUG_INFO_BTF_MODULES="]
    subprocess.run([*make, "modules"], check=True, env={"PATH": "/usr/bin:/bin"})
    return [folder / f"{name}.ko" for name in hardware.modules]


def _shares():
    """/usr, this checkout, and the Python that runs the tests with all that it imports."""
    folders = {Path(each).absolute() for each in ("/usr", CHECKOUT, sys.prefix, sys.base_prefix, *sys.path)}
    return sorted(each for each in folders if each.is_dir() and not folders.intersection(each.parents))


def _initramfs(folder, modules, shares, mounts):
    folder.mkdir()
    for file in shutil.which("busybox"), *modules:
        shutil.copy(file, folder)
    lines = ["#!/busybox sh", "set -e", "/busybox mkdir -p /bin /dev /new /proc", "/busybox --install -s /bin"]
    # As modprobe does, give each module its options from the kernel's command line.
    lines += ["mount -t proc proc /proc", "options() { tr ' ' '\\n' </proc/cmdline | sed -n \"s/^$1\\.//p\"; }"]
    # A driver for a feature that the emulated processor lacks does not load; the mounts tell if one is missed.
    lines += [f"insmod /{module.name} $(options {module.stem}) || true" for module in modules]
    lines += ["mount -t devtmpfs dev /dev", "mount -t ext4 /dev/vda /new"]
    for number, share in enumerate(shares):
        place = shlex.quote(f"/new{share}")
        lines += [f"mkdir -p {place}", f"mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 share{number} {place}"]
    lines += [*mounts, "exec switch_root /new /usr/lib/systemd/systemd"]
    (folder / "init").write_text("\n".join(lines) + "\n")
    (folder / "init").chmod(0o755)
    names = "\n".join(file.name for file in folder.iterdir()).encode()
    archive = folder.with_suffix(".cpio")
    archive.write_bytes(subprocess.check_output(["cpio", "--quiet", "-o", "-H", "newc"], input=names, cwd=folder))
    return archive


def _disk(folder, more):
    files = {
        "etc/passwd": "root:x:0:0::/root:/bin/sh\n",
        "etc/group": "root:x:0:\n",
        "etc/hostname": "guest\n",
        "etc/machine-id": "0123456789abcdef0123456789abcdef\n",
        "etc/systemd/system/agent.service": AGENT_UNIT,
        "etc/systemd/system/multi-user.target": TARGET,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    for name in "dev", "proc", "root", "run", "sys", "tmp", "var/log/journal":
        (folder / name).mkdir(parents=True)
    for name in "bin", "sbin", "lib", "lib64":
        (folder / name).symlink_to(f"usr/{name}")
    (folder / "etc/os-release").symlink_to("../usr/lib/os-release")
    for unit in Path("/usr/lib/systemd/system/multi-user.target.wants").iterdir():
        (folder / "etc/systemd/system" / unit.name).symlink_to("/dev/null")
    (folder / "etc/udev/rules.d").mkdir(parents=True)
    for rules in Path("/usr/lib/udev/rules.d").iterdir():
        if b"spidev" in rules.read_bytes():  # OLA and QLC+ open the devices to everyone
            (folder / "etc/udev/rules.d" / rules.name).symlink_to("/dev/null")
    if more:
        shutil.copytree(more, folder, dirs_exist_ok=True)
    disk = folder.with_suffix(".img")
    subprocess.run(["mke2fs", "-q", "-t", "ext4", "-d", folder, disk, "256M"], check=True)
    return disk

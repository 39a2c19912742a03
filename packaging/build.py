"""make deb: for each release and processor, a folder that installs the bridge with no network and no compiler.

Nothing is compiled or emulated. The Python libraries are PyPI's wheels for the target, because Bookworm's own are
too old, and go inside the package. All else is Debian's, and goes beside it.
"""

import argparse
import email.utils
import gzip
import importlib.metadata
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from string import Template

from debian_archive import download

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parent
RELEASES = {"bookworm": (12, 11), "trixie": (13, 13)}  # Debian's number, and Python 3's
MACHINES = {"arm64": "aarch64", "amd64": "x86_64"}
TARGETS = [f"{release}-{architecture}" for release in RELEASES for architecture in MACHINES]
GLIBC = 36  # Bookworm's
BESIDE = ["chrony", "libstdc++6", "python3", "python3-spidev", "systemd", "zlib1g"]
MODULES = "usr/lib/pixelbridge/modules"
DOC = "usr/share/doc/pixelbridge"


def python(*arguments: str | Path, **variables: str) -> str:
    command = [sys.executable, "-P", "-m", *arguments]
    return subprocess.check_output(command, cwd=CHECKOUT, env=os.environ | variables, text=True).strip()


def pip_install(folder: Path, *arguments: str | Path, **variables: str) -> None:
    options = "-qq", "--no-compile", "--no-warn-conflicts", "--root-user-action=ignore"
    python("pip", "install", *options, "--target", folder, *arguments, **variables)
    shutil.rmtree(folder / "bin", ignore_errors=True)  # they name this machine's Python


def build_bridge(work: Path, version: str) -> Path:
    """The bridge and its manual, which are the same for every target. A copy is built, to leave the checkout alone."""
    source, built = work / "source", work / "bridge"
    shutil.copytree(CHECKOUT / "bridge", source / "bridge", ignore=shutil.ignore_patterns("__pycache__"))
    for name in "LICENSE", "README.md", "pyproject.toml":
        shutil.copy(CHECKOUT / name, source)
    pip_install(built, "--no-deps", "--no-build-isolation", source, SETUPTOOLS_SCM_PRETEND_VERSION=version)
    next(built.glob("*.dist-info/direct_url.json")).unlink()
    python(
        "mkdocs",
        "build",
        "--quiet",
        "-f",
        "docs/site/mkdocs.yml",
        "-d",
        built / "bridge/web/manual",
        NO_MKDOCS_2_WARNING="1",
    )
    return built


def add_libraries(modules: Path, minor: int, machine: str) -> None:
    needed = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
    tags = ["manylinux2014", *(f"manylinux_2_{glibc}" for glibc in range(17, GLIBC + 1))]
    target = [f"--python-version=3.{minor}", *(f"--platform={tag}_{machine}" for tag in tags)]
    pip_install(modules, "--only-binary=:all:", *target, *(each for each in needed if not each.startswith("spidev")))
    for tests in list(modules.glob("numpy/**/tests")):  # a third of what a Pi would have to compile
        shutil.rmtree(tests, ignore_errors=True)


def copyright_text(modules: Path) -> str:
    found = importlib.metadata.distributions(path=[str(modules)])
    libraries = "".join(sorted(f"  {each.name} {each.version}\n" for each in found))
    where = f"Each of these has its licence in its .dist-info folder in /{MODULES}:"
    theme = "The manual's theme is Material for MkDocs, by Martin Donath, under the MIT licence too."
    return f"{(CHECKOUT / 'LICENSE').read_text()}\n{theme}\n\n{where}\n\n{libraries}"


def build_package(root: Path, bridge: Path, version: str, target: str, folder: Path) -> None:
    release, architecture = target.split("-")
    number, minor = RELEASES[release]
    add_libraries(root / MODULES, minor, MACHINES[architecture])
    notice = copyright_text(root / MODULES)
    shutil.copytree(bridge, root / MODULES, dirs_exist_ok=True)
    facts = {
        "version": f"{version.replace('.dev', '~dev')}+deb{number}",  # ~ sorts before the release, as .dev does
        "release": release,
        "architecture": architecture,
        "python": f"python3 (>= 3.{minor}), python3 (<< 3.{minor + 1})",
        "glibc": f"2.{GLIBC}",
        "kilobytes": sum(path.stat().st_size for path in root.rglob("*")) // 1024,
        "date": email.utils.formatdate(localtime=True),
    }

    def filled(name: str) -> bytes:
        return Template((HERE / "debian" / name).read_text()).substitute(facts).encode()

    scripts = {f"DEBIAN/{name}": (HERE / "debian" / name).read_bytes() for name in ("postinst", "prerm")}
    files = {
        "DEBIAN/control": filled("control"),
        f"{DOC}/changelog.gz": gzip.compress(filled("changelog"), mtime=0),
        f"{DOC}/copyright": notice.encode(),
        "usr/share/lintian/overrides/pixelbridge": filled("lintian-overrides"),
    }
    for name, content in (files | scripts).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    (root / "usr/bin").mkdir()
    for path in root, *root.rglob("*"):
        path.chmod(0o755 if path.is_dir() or str(path.relative_to(root)) in scripts else 0o644)
    (root / "usr/bin/pixelbridge").symlink_to("../lib/pixelbridge/current/bin/pixelbridge")
    (root / DOC / "manual").symlink_to("../../../lib/pixelbridge/modules/bridge/web/manual")
    pack = ["dpkg-deb", "--root-owner-group", "-Zgzip", "-z6", "--build", root, folder]
    subprocess.run(pack, check=True, stdout=subprocess.DEVNULL)


def build_folder(work: Path, bridge: Path, version: str, target: str, into: Path) -> Path:
    """It gets its name only once it is whole."""
    folder = work / f"pixelbridge-{version.partition('+')[0]}-{target}"
    (folder / "debian").mkdir(parents=True)
    release, architecture = target.split("-")
    for package in download(release, architecture, BESIDE):
        shutil.copy(package, folder / "debian" / package.name.replace("%3a", "."))
    build_package(work / target, bridge, version, target, folder)
    script = (HERE / "install").read_text()
    (folder / "install").write_text(script.replace("@TARGET@", target))
    (folder / "install").chmod(0o755)
    shutil.rmtree(into / folder.name, ignore_errors=True)
    return folder.rename(into / folder.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)}; all if left out")
    parser.add_argument("--into", type=Path, default=CHECKOUT / "dist")
    parser.add_argument("--version", help="in place of the commit's")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}; choose from {', '.join(TARGETS)}")
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        parser.error("this needs apt-get and dpkg-deb; run it on Debian or Raspberry Pi OS")
    os.umask(0o022)
    options.into.mkdir(parents=True, exist_ok=True)
    version = options.version or python("setuptools_scm")
    with tempfile.TemporaryDirectory(prefix=".building-", dir=options.into.resolve()) as work:
        bridge = build_bridge(Path(work), version)
        for target in dict.fromkeys(options.targets or TARGETS):
            print(build_folder(Path(work), bridge, version, target, options.into), flush=True)


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        sys.exit(f"The build stopped, for the reason above. It needs the internet. ({error.cmd[0]} failed)")

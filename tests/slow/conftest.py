import shutil
import subprocess
import sys

import pytest

from tests.slow import manual
from tests.support.clean_debian import HERE, debian_archive
from tests.support.needs import need
from tests.support.source import commit, copy_source

# No compiler. apt's numpy and PyYAML are there as on many a card, and must not be the ones that the bridge uses.
PACKAGES = "python3", "python3-numpy", "python3-yaml"


@pytest.fixture(scope="session")
def debian():
    """An archive of this machine's Debian release."""
    need("git")
    packages = {*PACKAGES, *manual.install(64).packages, *manual.upgrade().packages} - {"git"}
    return debian_archive(HERE, packages)


@pytest.fixture(scope="session")
def prepared_system(debian, tmp_path_factory):
    """With this version's wheels in /wheels and the released one's in /released, and this one installed."""
    source, root = copy_source(tmp_path_factory.mktemp("source")), tmp_path_factory.mktemp("prepared")
    commit(source)  # which gives it a version of its own
    subprocess.run(["tar", "-xf", debian, "-C", root], check=True)
    for folder, project in ("wheels", source), ("released", manual.clone_released(tmp_path_factory.mktemp("old"))):
        subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "-w", root / folder, project], check=True)
    (compiled,) = root.glob("wheels/spidev-*")
    compiled.unlink()  # PyPI has no such wheel
    script = manual.from_wheels(manual.install(64).script)
    subprocess.run(["chroot", root, "sh", "-ec", script], env={"PATH": "/usr/sbin:/usr/bin"}, check=True)
    yield root
    shutil.rmtree(root)


@pytest.fixture
def new_system(prepared_system, tmp_path):
    """A copy of it, for one test's Container."""
    subprocess.run(["cp", "-a", prepared_system, tmp_path / "root"], check=True)
    yield tmp_path / "root"
    shutil.rmtree(tmp_path / "root")

"""A dead controller is swapped for a spare that has only the package, under a real systemd: make test-systemd."""

import shutil

import pytest

from tests.support.clean_debian import HERE, boot_clean, build_packages
from tests.support.waiting import wait_until
from tests.system.test_backup import CLIP, SHOW, STARTER, wire_of

pytestmark = pytest.mark.timeout(900)

AS_NOBODY = "setpriv --reuid=65534 --regid=65534 --clear-groups"


def test_a_backup_gives_a_spare_the_same_wire(make_board, tmp_path):
    packages = build_packages(tmp_path, HERE)

    def fresh(name):
        system = boot_clean(board := make_board(), tmp_path / name, HERE, packages)
        system.sh(f"hostname {name}; sh /media/{packages.name}/install")
        return board, system

    board, old = fresh("east")
    old.write("/root/show.yaml", SHOW)
    old.path("/root/acts/one").mkdir(parents=True)
    old.path("/root/acts/one/opening.fseq").write_bytes(CLIP)
    old.sh("pixelbridge install /root/show.yaml; pixelbridge go show --level 50")
    assert "with sudo" in old.sh(f"{AS_NOBODY} pixelbridge backup -o /tmp/east.zip 2>&1", check=False)
    old.sh("pixelbridge backup -o /root/east.zip")
    wire = wire_of(board)
    old.power_off()

    board, spare = fresh("spare")
    shutil.copy(tmp_path / "east/root/east.zip", spare.path("/root"))
    said = spare.sh("pixelbridge restore /root/east.zip --yes")
    assert ("runs, as the node east" in said, "was east.local" in said) == (True, True)
    assert wire_of(board) == wire

    # Now as a spare that runs another show, under its own name, with another token and editing off.
    spare.sh("pixelbridge install --undo; rm -r /etc/pixelbridge /var/lib/pixelbridge")
    spare.write("/root/show.yaml", STARTER)
    spare.sh("pixelbridge install /root/show.yaml --node other")
    assert "runs, as the node east" in spare.sh("pixelbridge restore /root/east.zip --yes")
    assert wire_of(board) == wire
    assert "the page can save" in spare.sh("pixelbridge doctor", check=False)
    assert spare.sh(f"{AS_NOBODY} cat /etc/pixelbridge/show.yaml", check=False) == ""

    # And as one whose SPI is still off.
    spare.sh("pixelbridge install --undo; rm -r /etc/pixelbridge /var/lib/pixelbridge; chmod 600 /dev/spidev0.0")
    said = spare.sh("pixelbridge restore /root/east.zip --yes 2>&1", check=False)
    assert ("doctor --fix" in said, "does not run" in said) == (True, True)
    spare.sh("chmod 660 /dev/spidev0.0")
    wait_until(lambda: "Scene show, master level 50%" in spare.sh("pixelbridge go", check=False))
    spare.power_off()

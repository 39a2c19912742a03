"""The controllers' chronyd with a clock that is right. The figures are as in tests/system/test_time.py."""

import shutil

import pytest

from tests.support.chrony import ADDRESSES, Site
from tests.support.clean_debian import HERE, boot_clean, build_packages
from tests.support.mappings import one_chain
from tests.support.waiting import wait_until


def test_a_clock_with_a_battery_leads_whatever_its_address(switch, tmp_path):
    with Site(switch, tmp_path) as site:
        site.boot("a", -30)
        site.boot("b", -20)
        site.boot("c", 0, battery=True)
        site.settles(a=(10, "c", 0), b=(10, "c", 0), c=(9, None, 0))
        site.kill("c")
        site.settles(a=(10, None, 0), b=(11, "a", 0))


def test_the_internet_sets_them_all_and_they_keep_its_time_when_it_goes(switch, tmp_path):
    with Site(switch, tmp_path) as site:
        for node in ADDRESSES:
            site.boot(node, -30)
        site.settles(a=(10, None, -30), b=(11, "a", -30), c=(11, "a", -30))
        site.connect_internet(0)
        site.settles(a=(3, None, 0))
        site.kill("internet")
        site.settles(a=(10, None, 0), b=(11, "a", 0), c=(11, "a", 0))


@pytest.mark.timeout(3600)
def test_debians_unit_starts_chrony_with_both_files_and_the_doctor_notices_a_push(board, tmp_path):
    folder = build_packages(tmp_path, HERE)
    system = boot_clean(board, tmp_path / "root", HERE, folder)
    try:
        system.sh(f"sh /media/{folder.name}/install")
        # The container may not set the clock, so chrony must neither wait for that right nor use it.
        system.write("/etc/systemd/system/chrony.service.d/container.conf", "[Unit]\nConditionCapability=\n")
        system.write("/etc/default/chrony", 'DAEMON_OPTS="-F 1 -x"\n')
        system.sh("systemctl daemon-reload; systemctl restart chrony")
        system.write("/root/show.yaml", one_chain("", above="controllers: {a: 192.168.1.21, b: 192.168.1.22}\n"))
        system.sh("pixelbridge install /root/show.yaml --node a")
        after_start = "systemctl show chrony -p ExecStartPost"
        wait_until(lambda: "code=exited ; status=0" in system.sh(after_start), lambda: system.sh("journalctl -b"))
        assert "192.168.1.22" in system.sh("chronyc -n sources")
        assert "follows no other clock" in system.sh("pixelbridge doctor", check=False)
        system.sh("sed -i s/1.22/1.23/ /etc/pixelbridge/show.yaml")
        assert "no longer matches `controllers`" in system.sh("pixelbridge doctor", check=False)
        system.sh("pixelbridge install /etc/pixelbridge/show.yaml")
        wait_until(lambda: "192.168.1.23" in system.sh("chronyc -n sources", check=False))
    finally:
        system.power_off()
        shutil.rmtree(tmp_path / "root")

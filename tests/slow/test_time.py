"""The controllers' chronyd with a clock that is right. The figures are as in tests/system/test_time.py."""

from tests.support.chrony import ADDRESSES, Site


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

"""chrony's orphan mode, by which the controllers of a mapping agree on the time with no internet.

Each asks all the others. Where none has a time server, the one with the lowest address leads. Left at that, a spare
with an old date and a low address would take the show back in time, so each first takes the time of those that run.
"""

import os
import re
import time
from dataclasses import dataclass
from pathlib import Path

from bridge.board.wall_clock import has_battery_clock
from bridge.files import read_text
from bridge.install.unit_text import is_ours
from bridge.plan.pins import same_node
from bridge.plan.plan import Plan

CHRONY = "chrony.service"
CONFIG = "/etc/chrony/conf.d/pixelbridge.conf"
DROP_IN = f"/etc/systemd/system/{CHRONY}.d/pixelbridge.conf"
NO_FILES: dict[str, str | None] = dict.fromkeys((CONFIG, DROP_IN))
GET_CHRONY = "run `sudo apt install chrony`, or install the .deb file in the package's debian folder"
ORPHAN_STRATUM = 10
ASKED_AT_START = 8  # one after the other, and the name of a dead one takes seconds

_CONFIG = """\
# The other controllers. A time server, when one can be reached, goes before them.
{servers}
allow
{start}
local stratum {stratum} orphan distance 0.1
# Another leads once the time since the last answer, at this many ppm, makes up that distance: in half an hour.
maxclockerror 50
"""
_DROP_IN = """\
[Unit]
# It must reach the other controllers as it starts. The show does not wait for this.
Wants=network-online.target
After=network-online.target avahi-daemon.service

[Service]
TimeoutStartSec=300
# Jump whenever the clock is over a second out. In conf.d, Bookworm's chrony.conf would override this.
ExecStartPost=-/usr/bin/chronyc makestep 1 -1
"""


@dataclass(frozen=True)
class TimeSetup:
    """What `install` does about the time."""

    files: dict[str, str | None]  # the text for each place, or None if ours is to go
    remark: str = ""
    own: Path | None = None  # the user's setup, because of which nothing is written


def shares_time(plan: Plan) -> bool:
    return any(each.listed for each in plan.controllers)


def has_chrony(root: Path) -> bool:
    return (root / "usr/sbin/chronyd").exists()


def time_setup(root: Path, plan: Plan, node: str | None) -> TimeSetup:
    """What a user adds to a setup of ours does not end it, so ours still follows the mapping."""
    if not shares_time(plan) or not (hosts := _other_hosts(plan, node)):
        return TimeSetup(NO_FILES)
    config = root / CONFIG.lstrip("/")
    if not is_ours(config) and (own := config if os.path.lexists(config) else _own_setup(root)):
        return TimeSetup({}, f"leave the time alone, since {own} is a setup of your own", own)
    if not node:
        return TimeSetup({}, "leave the time alone, since this may be any of the controllers; name it with --node")
    if has_battery_clock(root, time.time()):
        stratum, start = ORPHAN_STRATUM - 1, "# This one has a clock with a battery, so it goes before those with none."
    else:
        stratum = ORPHAN_STRATUM
        start = f"# Take their time before serving any.\ninitstepslew 0.1 {' '.join(hosts[:ASKED_AT_START])}"
    servers = "\n".join(f"server {host} iburst minpoll 4 maxpoll 4" for host in hosts)
    files = {CONFIG: _CONFIG.format(servers=servers, start=start, stratum=stratum), DROP_IN: _DROP_IN}
    lacking = f"the controllers agree on the time only once chrony is installed; {GET_CHRONY}"
    return TimeSetup({**files}, "" if has_chrony(root) else lacking)


def _other_hosts(plan: Plan, node: str | None) -> list[str]:
    """Nodes that share a computer share its clock."""
    here = {each.host for each in plan.controllers if node and same_node(each.node, node)}
    hosts = {each.host for each in plan.controllers if each.host} - here
    return sorted(host for host in hosts if not re.fullmatch(r"localhost|127[.\d]+", host))


def _own_setup(root: Path) -> Path | None:
    """The first file that shows one."""
    etc = root / "etc"
    found = [path for name in ("ntpd", "openntpd") if (path := root / "usr/sbin" / name).exists()]
    if not has_chrony(root):  # whose package removes timesyncd, but not its settings
        settings = etc / "systemd/timesyncd.conf", *sorted(etc.glob("systemd/timesyncd.conf.d/*.conf"))
        found += [path for path in settings if re.search(r"(?m)^[ \t]*(Fallback)?NTP[ \t]*=[ \t]*\S", read_text(path))]
    elif _directives(etc / "chrony/chrony.conf") != _directives(root / "usr/share/chrony/chrony.conf"):
        found.append(etc / "chrony/chrony.conf")
    found += filter(_directives, sorted([*etc.glob("chrony/conf.d/*.conf"), *etc.glob("chrony/sources.d/*.sources")]))
    return next(iter(found), None)


def _directives(path: Path) -> list[list[str]]:
    return [words for words in map(str.split, read_text(path).splitlines()) if words and words[0][0] not in "#!;%"]

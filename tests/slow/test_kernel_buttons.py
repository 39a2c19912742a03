"""The installed service reads buttons through a real kernel's GPIO device and its debouncer: make test-kernel.

It needs what test_kernel_dpi.py does, and boots that guest once. Only the pins are made up.
"""

import numpy as np
import pytest

from tests.slow.kernel.guest import QEMU, Guest
from tests.slow.kernel.image import PROGRAMS, make_image
from tests.slow.kernel.lanes import ENABLE, RELAY, Chain, Header
from tests.slow.kernel.pi4 import pi4
from tests.slow.kernel.service import PIXELBRIDGE, wait
from tests.support.device_tree import READY_LINE
from tests.support.needs import need

pytestmark = pytest.mark.timeout(900)

LANE, DINNER, PARTY, ALARM = 4, 17, 22, 27
LEVELS = {"dinner": [16, 0, 0], "party": [0, 32, 0], "alarm": [0, 0, 48]}
SHOW = f"""
output_enable: {{pin: GPIO{ENABLE}}}
relay: {{pin: GPIO{RELAY}, active: low, settle: 0 s}}
looks: {{red: {{colour: "#100000"}}, green: {{colour: "#002000"}}, blue: {{colour: "#000030"}}}}
scenes:
  dinner: {{look: red, fade: 0 s}}
  party: {{look: green, fade: 0 s}}
  alarm: {{look: blue, fade: 0 s}}
buttons:
  - {{pin: GPIO{DINNER}, scene: dinner}}
  - {{pin: GPIO{PARTY}, scene: party}}
  - {{pin: GPIO{ALARM}, scene: alarm, held: true}}
chains: [{{name: bar, chip: TC1903A, device: GPIO{LANE}, pixels: 1, idle: rainbow}}]
"""


def test_buttons_change_the_wire(tmp_path, pytestconfig):
    need(QEMU, *PROGRAMS, "xz")
    cache = pytestconfig.cache.mkdir("kernel")
    with Guest(make_image(tmp_path, cache, pi4(tmp_path, cache)), READY_LINE) as guest:
        try:
            work_the_buttons(guest)
        finally:
            print(guest.journal)


def work_the_buttons(guest):
    header = Header(guest, {LANE: Chain("TC1903A", 1)})
    lane = header.lanes[LANE]

    def move(gpio, *words, pause_s=0.1):
        """Each group of moves has no time between them, as a contact's bounces."""
        groups = ("; ".join(f"echo {gpio} {word} >/dev/gpiomem" for word in group.split()) for group in words)
        guest.sh("".join(f"{group}; sleep {pause_s}\n" for group in groups))

    def see(scene):
        """The wire has carried nothing but the last scene and this one."""

        def shows():
            header.catch_up()
            assert not header.faults
            return lane.chips and lane.chips.levels.tolist() == [LEVELS[scene]]

        lane.looks.append(np.array([LEVELS[scene]]))
        wait(shows, scene)
        del lane.looks[:-1]

    move(ALARM, "lo")
    move(DINNER, "lo")
    guest.write("/root/show.yaml", SHOW)
    guest.sh(f"{PIXELBRIDGE} install /root/show.yaml")
    see("alarm")
    wait(lambda: "called the scene dinner" in guest.journal, "the button that was closed at the start")
    move(ALARM, "open")
    see("dinner")

    move(PARTY, "lo open")  # a spike
    assert "the scene party" not in guest.journal
    move(PARTY, "lo open lo open lo", "open lo open")
    see("party")
    move(ALARM, "lo")
    see("alarm")
    guest.sh("echo 'name: again' >>/etc/pixelbridge/show.yaml")
    wait(lambda: "reloaded" in guest.journal, "the reload")
    move(ALARM, "open")
    see("party")
    assert [guest.journal.count(f"called the scene {scene}") for scene in ("dinner", "party")] == [1, 1]

    lane.looks.append(np.array([LEVELS["alarm"]]))
    move(ALARM, *["lo", "open"] * 40, "lo", pause_s=0.03)  # more edges than the kernel keeps
    guest.sh("sleep 1")
    see("alarm")
    guest.sh("systemctl stop pixelbridge")
    assert "failed" not in guest.journal.lower()

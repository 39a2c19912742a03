"""The exported buttons and fader in real QLC+, read off the wire, with a second console that comes and goes."""

import itertools
import time

import pytest

from tests.support.needs import need
from tests.support.network import BRIDGE, CONSOLE, Host
from tests.support.qlcplus import FILL, Desk
from tests.support.waiting import wait_until

SHOW = """
presets: {rehearsal: 10 mA, show: 17 mA, camera: 12 mA}
master_dimmer: {universe: 3, address: 2}
x-both: &both {pixels: 4, current: show, current_select: {universe: 3, address: 1, presets: PRESETS}}
chains:
  - {<<: *both, name: rail, chip: TM1826, device: /dev/spidev0.0, inverter: true, universe: 1, output_volts: 1.2}
  - {<<: *both, name: facade, chip: TC16714, device: /dev/spidev1.0, universe: 2}
"""
# The TM1826 has steps of 1 mA from 10, and the TC16714 of 1.2 mA from 2.5.
CURRENTS = {"rehearsal": [10, 9.7], "show": [17, 16.9], "camera": [12, 10.9]}
BACKUP = "192.168.1.11"


class Rig:
    def __init__(self, board, presets):
        need("qlcplus")
        self.board, self.bridge = board, board.run(SHOW.replace("PRESETS", presets), "--no-web")
        self.strips = board.strip("0.0", "TM1826", 4, inverter=True), board.strip("1.0", "TC16714", 4)
        self.bridge.wait_for_status()

    def desk(self, host, name, *options):
        (folder := self.board.folder / name).mkdir(0o700, exist_ok=True)
        made = self.board.cli("export", "qlcplus", self.bridge.mapping, "-o", folder / "made.qxw", "--force", *options)
        assert made.returncode == 0, made.stderr
        return Desk(host, folder, (folder / "made.qxw").read_text())

    def currents(self):
        return [round(float(strip.currents_ma[0][0]), 1) for strip in self.strips]

    def choose(self, desk, *presets):
        """Each press follows as soon as QLC+ has let go of the button before, which takes it a tick."""

        def lit(but=None):
            buttons = (desk.widgets[f"rail current: {each}"] for each in CURRENTS if each != but)
            return any(desk.ask("getWidgetStatus", each)[-1] != "0" for each in buttons)

        for preset in presets:
            desk.press(f"rail current: {preset}")
            wait_until(lambda preset=preset: not lit(but=preset))
        wait_until(lambda: not lit())
        wait_until(lambda: self.currents() == CURRENTS[presets[-1]], lambda: f"{presets}, not {self.currents()}")

    def wait_for_sources(self, count, sending_s=1.6):
        wait_until(lambda: len(self.bridge.wait_for_status().universes[-1].sources) == count)
        time.sleep(sending_s)  # in which a console is taken to be starting


@pytest.mark.long
@pytest.mark.parametrize(
    ("presets", "options"),
    [("[rehearsal, show, camera]", []), ("{rehearsal: 10-19, show: 20-29, camera: 30-39}", ["--protocol", "sacn"])],
    ids=["art-net", "sacn"],
)
def test_every_order_of_presses_gives_the_last_ones_current(board, host, switch, presets, options):
    rig, options = Rig(board, presets), ["--to", BRIDGE, *options]
    with Host() as second:
        for each, address in (board, BRIDGE), (host, CONSOLE), (second, BACKUP):
            switch.connect(each, address, gateway=False)
        main = rig.desk(host, "main", *options)
        rig.wait_for_sources(1)
        assert rig.currents() == CURRENTS["show"]
        for order in itertools.product(CURRENTS, repeat=3):
            if order[0] != order[1] != order[2]:
                rig.choose(main, *order)
        rig.choose(main, "rehearsal")

        since = [len(strip.frames) for strip in rig.strips]
        backup = rig.desk(second, "backup", *options)
        rig.wait_for_sources(2)
        for strip, start, current in zip(rig.strips, since, CURRENTS["rehearsal"], strict=True):
            assert {round(float(frame.currents_ma[0, 0]), 1) for frame in strip.frames[start:]} == {current}
        [problem] = [each for each in rig.bridge.wait_for_status().problems if each.code == "presets_disagree"]
        assert len(problem.chains) == 2
        assert f"{BACKUP} asks for show" in problem.text
        for preset in itertools.chain(*itertools.product(CURRENTS, repeat=2)):
            rig.choose(main, preset)

        for desk, preset in (backup, "show"), (main, "camera"), (backup, "show"), (backup, "camera"):
            rig.choose(desk, preset)
        assert "presets_disagree" not in [each.code for each in rig.bridge.wait_for_status().problems]
        rig.choose(main, "rehearsal")
        (backup if options[-1] == BRIDGE else main).kill()
        rig.wait_for_sources(1, sending_s=0.3)
        assert rig.currents() == CURRENTS["rehearsal"]
        rig.choose(main if options[-1] == BRIDGE else backup, "show")
    assert not any(strip.faults for strip in rig.strips[1:])


def test_operate_mode_lights_nothing_and_the_fill_is_one_press_under_a_master_at_full(board):
    rig = Rig(board, "[rehearsal, show, camera]")
    desk, facade = rig.desk(board, "main", "--to", "127.0.0.1"), rig.strips[1]
    wait_until(lambda: rig.bridge.wait_for_status().chains[1].master_dimmer == 1)
    rig.wait_for_sources(1)
    assert not any(frame.levels.any() for frame in facade.frames)
    assert rig.bridge.wait_for_status().chains[1].asked[0].preset == "show"
    desk.press(FILL)
    wait_until(lambda: facade.levels[0] == [255, 96, 0, 0])
    desk.set("Master dimmer 3.2", 51)
    wait_until(lambda: facade.levels[0] == [51, 19, 0, 0])
    desk.press(FILL)
    facade.wait_for(0)


def test_a_backup_is_exported_with_its_priority_or_given_it_later(board):
    rig = Rig(board, "[rehearsal, show, camera]")
    desk, file = rig.desk(board, "backup", "--to", "127.0.0.1", "--priority", "50"), board.folder / "backup/made.qxw"

    def priorities():
        return [(s.protocol, s.priority) for each in rig.bridge.wait_for_status().universes for s in each.sources]

    wait_until(lambda: priorities() == [("sACN", 50)] * 3)
    file.write_text(desk.saved())
    desk.kill()
    assert board.cli("export", "qlcplus", rig.bridge.mapping, "--update", file, "--priority", "60").returncode == 0
    Desk(board, file.parent, file.read_text())
    wait_until(lambda: priorities() == [("sACN", 60)] * 3)

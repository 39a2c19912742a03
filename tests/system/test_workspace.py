"""Real QLC+ opens what `export qlcplus` wrote, and runs its effect."""

from statistics import mode

import numpy as np
import pytest

from tests.support.needs import need
from tests.support.qlcplus import FILL, Desk
from tests.support.waiting import wait_until

SHOW = """
presets: {low: 5, "R&D <高>": 20}
chains:
  - name: panel <1> & "大厅"
    chip: MBC7600
    device: /dev/spidev0.0
    pixels: 12
    universe: FIRST
    address: 496   # so it goes on in the next universe
    matrix: {width: 4, height: 3, start: bottom-right}
  - {name: line, chip: TC16714, device: /dev/spidev1.0, pixels: 5, universe: THIRD, channels: GRBW16, order: WRGB,
     current: "R&D <高>", current_select: {universe: THIRD, address: 512, presets: [low, "R&D <高>"]}}
  - {name: rail, chip: TM1826, device: /dev/spidev2.0, pixels: 8, inverter: true, channels: BGR,
     patch: [{pixels: 6-3, group: 2}, {pixels: 8, ganged: true, channels: W}]}
"""
ORANGE = [255, 96, 0]
# The effect fills from the left: these are the pixels, along the wire, that each step adds.
COLUMNS = {
    ("0.0", "MBC7600", 12): [[4, 5, 12], [3, 6, 11], [2, 7, 10], [1, 8, 9]],
    ("1.0", "TC16714", 5): [[1], [2], [3], [4], [5]],
    ("2.0", "TM1826", 8): [[5, 6], [3, 4], [8]],
}


@pytest.mark.parametrize(
    ("first", "options"),
    [(1, []), (1, ["--protocol", "sacn", "--to", "127.0.0.1"]), (300, ["--to", "127.0.0.1"])],
    ids=["as it comes", "sacn", "high universes"],
)
def test_the_exported_effect_lights_the_right_pixels(first, options, board):
    need("qlcplus")
    bridge = board.run(SHOW.replace("FIRST", str(first)).replace("THIRD", str(first + 2)))
    bridge.wait_for_status()
    folder = board.folder / "desk"
    folder.mkdir(mode=0o700)
    assert board.cli("export", "qlcplus", bridge.mapping, "-o", folder / "made.qxw", *options).returncode == 0
    Desk(board, folder, (folder / "made.qxw").read_text()).press(FILL)

    strips = []
    for (device, chip, pixels), columns in COLUMNS.items():
        strip = board.strip(device, chip, pixels, inverter=chip == "TM1826")
        steps = [sorted(pixel for column in columns[: count + 1] for pixel in column) for count in range(len(columns))]

        def lit(strip=strip):
            return [(np.flatnonzero(frame.levels.any(axis=1)) + 1).tolist() for frame in strip.frames]

        wait_until(lambda steps=steps, lit=lit: all(step in lit() for step in steps), lambda lit=lit: lit()[::20])
        strips.append(strip)

    def colours(strip):
        """Each pixel's usual one, because a busy QLC+ may leave a channel at 0 for a step."""
        histories = np.swapaxes([frame.levels for frame in strip.frames], 0, 1).tolist()
        return {mode(tuple(pixel) for pixel in history if any(pixel)) for history in histories if np.any(history)}

    panel, line, rail = strips
    assert colours(panel) == {tuple(ORANGE)}
    assert colours(line) == {(0, *ORANGE)}
    assert colours(rail) - {(254, 96, 0)} == {(max(colours(rail) - {(254, 96, 0)})[0],) * 3}  # the ganged LED
    assert {round(frame.currents_ma[0, 0], 1) for frame in line.frames} == {19.3}
    assert not any(strip.faults for strip in strips)


WALL = """
chains:
  - &half
    name: top
    chip: MBC7600
    device: /dev/spidev0.0
    pixels: 48
    address: 400   # so it goes on in the next universe
    patch:
      - name: wall
        pixels: 1-48
        matrix: {width: 4, height: 4}
        tiles: {across: 3, down: 2, turn: [0, 90, 180, 270, 0, 90]}
  - {<<: *half, name: bottom, device: /dev/spidev1.0}
"""
PANEL = np.array([[0, 1, 2, 3], [7, 6, 5, 4], [8, 9, 10, 11], [15, 14, 13, 12]])
A, B, C, D, E, F = (np.rot90(PANEL, -turns) + 16 * n for n, turns in enumerate([0, 1, 2, 3, 0, 1]))
WIRING = np.block([[A, B, C], [F, E, D]])  # seen from the front; the second chain begins at 48


@pytest.mark.parametrize("direction", ["rightwards", "downwards"])
def test_the_effect_crosses_a_wall_of_turned_panels_on_two_chains(direction, board):
    need("qlcplus")
    bridge = board.run(WALL)
    bridge.wait_for_status()
    folder = board.folder / "desk"
    folder.mkdir(mode=0o700)
    assert board.cli("export", "qlcplus", bridge.mapping, "-o", folder / "made.qxw").returncode == 0
    made = (folder / "made.qxw").read_text()
    assert made.count("<FixtureGroup ID") == 1
    if direction == "downwards":
        made = made.replace("</Algorithm>", '</Algorithm><Property Name="orientation" Value="Vertical"/>')
    Desk(board, folder, made).press(FILL)

    lanes = WIRING.T if direction == "rightwards" else WIRING
    for device, first in ("0.0", 0), ("1.0", 48):
        strip = board.strip(device, "MBC7600", 48)
        ours = set(range(first, first + 48))
        steps = {frozenset(ours.intersection(lanes[: count + 1].flat)) for count in range(len(lanes))} - {frozenset()}

        def missing(strip=strip, first=first, steps=steps):
            return steps - {frozenset(np.flatnonzero(frame.levels.any(axis=1)) + first) for frame in strip.frames}

        wait_until(lambda missing=missing: not missing(), missing)
        assert not strip.faults


def test_the_exported_control_opens_its_dimmer(board):
    need("qlcplus")
    bridge = board.run(
        "chains: [{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, order: RGB,"
        " control: {universe: 2, address: 9}}]"
    )
    bridge.wait_for_status()
    folder = board.folder / "desk"
    folder.mkdir(mode=0o700)
    assert board.cli("export", "qlcplus", bridge.mapping, "-o", folder / "made.qxw").returncode == 0
    Desk(board, folder, (folder / "made.qxw").read_text()).press(FILL)
    board.strip("0.0", "TC1903A", 1).wait_for(ORANGE)


SCENES = """
looks: {red: {colour: red}, green: {colour: green}, blue: {colour: blue}}
scenes: {dinner: {look: red, fade: 0 s}, party: {look: green, fade: 0 s}}
scene_select: {universe: 2, address: 9, scenes: {dinner: 0-9, party: 20-29}}
chains: [{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, order: RGB, channels: none, idle: blue}]
"""


def test_the_exported_buttons_call_scenes_and_opening_the_workspace_calls_none(board):
    need("qlcplus")
    bridge = board.run(SCENES)
    bridge.wait_for_status()
    folder = board.folder / "desk"
    folder.mkdir(mode=0o700)
    assert board.cli("export", "qlcplus", bridge.mapping, "-o", folder / "made.qxw").returncode == 0
    desk, strip = Desk(board, folder, (folder / "made.qxw").read_text()), board.strip("0.0", "TC1903A", 1)
    wait_until(lambda: bridge.wait_for_status().universes[0].sources, "QLC+ to send")

    def press(scene, colour):
        choose = desk.functions[f"Scenes: {scene} (choose)"]
        wait_until(lambda: desk.ask("getFunctionStatus", choose) == ["Stopped"])
        desk.press(f"Scenes: {scene}")
        strip.wait_for(colour)

    press("party", [0, 255, 0])
    assert "called the scene dinner" not in bridge.log
    press("dinner", [255, 0, 0])
    assert board.cli("go", "--release").returncode == 0
    strip.wait_for([0, 0, 255])
    press("dinner", [255, 0, 0])  # although the channel stood in its range

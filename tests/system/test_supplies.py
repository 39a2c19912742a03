"""A wall on one supply, with the installed command's own threads."""

import random
import time

import numpy as np
import pytest

from tests.support.browser import request
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

# A TC1903A gives 12 mA an output and draws 2 mA itself. So 120 pixels draw 240 mA dark, and 4320 mA more at full white.
WALL = """
supplies: {{psu: {{limit: 6.6 W, volts: 5}}}}
chains:
  - {{name: left, chip: TC1903A, device: {}, pixels: 100, universe: 1, fed_by: psu}}
  - {{name: right, chip: TC1903A, device: {}, pixels: 20, universe: 2, fed_by: psu}}
"""
LIMIT_MA, QUARTER = 1320, {63, 64}


@pytest.mark.parametrize("wires", [("0.0", "1.0"), ("GPIO4", "1.0")])
def test_the_halves_dim_alike_and_a_strobe_between_them_keeps_to_the_limit(make_board, wires):
    board = make_board(dpi=True)
    bridge = board.run(WALL.format(*(each if "GPIO" in each else f"/dev/spidev{each}" for each in wires)))
    strips = [board.strip(wire, "TC1903A", pixels) for wire, pixels in zip(wires, (100, 20), strict=True)]
    bridge.wait_for_status("page")
    dice, udp = random.Random(1), board.socket("127.0.0.1")
    for sequence in range(80):
        for universe in 1, 2:
            udp.sendto(sacn_data(universe, [dice.choice([0, 90, 255])] * 300, sequence=sequence), LOCAL_SACN)
        time.sleep(0.012)
    with board.sending(*((sacn_data(universe, [255] * 300), LOCAL_SACN) for universe in (1, 2))):
        wait_until(lambda: [set(np.ravel(each.levels)) for each in strips] == [QUARTER] * 2, "a quarter on both halves")
        [supply] = bridge.wait_for_status().supplies
        assert (supply.chains, supply.amperes, supply.percent) == (("left", "right"), 1.32, 25)
        assert "Supply psu: 1.32 A of 1.32, which dims left and right to 25%" in board.cli("status").stdout
        assert 'pixelbridge_supply_level_ratio{supply="psu"} 0.25' in request(board, "/metrics")[1]

    latches = [(frame.end_ns, at, frame.levels.sum()) for at, each in enumerate(strips) for frame in each.frames]
    levels, draws_ma = [0, 0], []
    for _, at, total in sorted(latches):
        levels[at] = total
        draws_ma.append(240 + sum(levels) * 12 / 255)
    assert 0.99 * LIMIT_MA < max(draws_ma) <= LIMIT_MA

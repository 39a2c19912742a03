"""`doctor` on a stand-in board with a display."""

from tests.support.mappings import on_pins
from tests.support.waiting import wait_until


def test_it_mends_a_stock_board_s_files_once(make_board):
    board = make_board("pi4", dpi=True, stock=True)
    mapping = board.write_mapping(on_pins(4, 5))
    before = board.cli("doctor", mapping)
    assert (before.returncode, "2 problems to mend" in before.stdout) == (1, True), before.stdout
    first, second = (board.cli("doctor", mapping, "--fix") for _ in range(2))
    assert (first.returncode, second.returncode) == (0, 0)
    assert "Wrote /boot/firmware/overlays/pixelbridge-dpi.dtbo" in first.stdout
    assert "HDMI shows no text console" in first.stdout and "core_freq" not in first.stdout
    assert "Nothing to change" in second.stdout and "Reboot" in second.stdout


def test_it_reports_the_clock_that_a_running_bridge_has_measured(make_board):
    board = make_board("pi5", dpi=True)
    bridge = board.run(on_pins(4, 5))
    wait_until(lambda: bridge.wait_for_status().chains[0].measured_hz, "a measured clock")
    done = board.cli("doctor", bridge.mapping)
    assert (done.returncode, "ok       the DPI clock of 2 chains was measured" in done.stdout) == (0, True), done.stdout

"""An imported show, from the installed commands to the decoded wire."""

import signal

from tests.support import fseq
from tests.support.board import PIXELBRIDGE
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until
from tests.support.xlights import controller, model, show


def test_a_shows_own_sequence_lands_as_it_does_live(board):
    """Port 2 has channels 1-6, and port 1 has 7-12."""
    show(board.folder, [controller("Pi", {1: 510})], [model("A", "7", port=1), model("B", "1", port=2)])
    (board.folder / "song.fseq").write_bytes(fseq.version_2([bytes(range(1, 13))] * 4))
    assert board.cli("import", ".", "-o", "show.yaml", "--chip", "TC1903A").returncode == 0
    strips = [board.strip(device, "TC1903A", 2) for device in ("0.0", "1.0")]

    def wait_for(first, second):
        expected = [[[at, at + 1, at + 2], [at + 3, at + 4, at + 5]] for at in (first, second)]
        wait_until(lambda: [strip.levels for strip in strips] == expected, f"the levels {expected}")

    player = board.start([PIXELBRIDGE, "play", "show.yaml", "song.fseq"])
    wait_for(7, 1)
    assert player.stop(signal.SIGINT) == 0
    assert "song.fseq" not in player.log
    board.run(board.folder / "show.yaml", "--no-web")
    with board.sending((sacn_data(1, range(101, 113)), LOCAL_SACN)):
        wait_for(107, 101)

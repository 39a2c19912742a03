"""`pixelbridge record`, beside a bridge and without one."""

import itertools
import os
import signal
import time

import pytest

from bridge.fseq.header import FseqError
from bridge.fseq.reader import Reader
from tests.support import processes
from tests.support.board import PIXELBRIDGE
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

MAPPING = """
chains:
  - {name: a, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: 2}
  - {name: b, chip: TC1903A, device: /dev/spidev1.0, pixels: 1, universe: 1}
"""


def record(board, *options, output="a.fseq", mapping=MAPPING):
    recorder = board.start([PIXELBRIDGE, "record", board.write_mapping(mapping), "-o", output, *options])
    wait_until(lambda: "Waiting" in recorder.output or not recorder.running)
    assert recorder.running, recorder.log
    return recorder


def run(board, mapping=MAPPING):
    bridge = board.run(mapping, "--no-web")
    bridge.wait_for_status()
    return bridge


def frames(path):
    """Without repeats."""
    try:
        with Reader(path) as clip:
            return [list(frame) for frame, _ in itertools.groupby(clip.frames())]
    except FseqError:
        return []


def lit(board, level):
    return board.sending((sacn_data(1, [level] * 3), LOCAL_SACN), (sacn_data(2, [level] * 3), LOCAL_SACN))


def wait_for_level(board, level):
    wait_until(lambda: frames(board.folder / "a.fseq")[-1:] == [[level] * 6], f"level {level} in the clip")


def udp_sockets(board):
    return board.call(["cat", "/proc/net/udp"]).stdout.count("\n")


@pytest.mark.parametrize("beside", [True, False], ids=["beside a bridge", "alone"])
def test_every_frame_is_recorded_and_ctrl_c_ends_it(board, beside):
    if beside:
        run(board)
    before = udp_sockets(board)
    recorder = record(board)
    assert (udp_sockets(board) == before) == beside
    with board.socket() as console:
        for level in range(1, 41):
            console.sendto(sacn_data(2, [level, 2, 3], sequence=level), LOCAL_SACN)
            time.sleep(0.02)
    sent = [[level, 2, 3, 0, 0, 0] for level in range(1, 41)]
    wait_until(lambda: frames(board.folder / "a.fseq")[-1:] == sent[-1:])
    assert recorder.stop(signal.SIGINT) == 0
    assert frames(board.folder / "a.fseq") == sent and "Wrote a.fseq" in recorder.output
    if beside:
        board.strip("0.0", "TC1903A", 1).wait_for([40, 2, 3])
    else:
        assert not list(board.wire("0.0").read())


def test_it_gives_way_to_a_bridge_outlasts_its_restarts_and_ends_with_it(board):
    recorder = record(board)
    with lit(board, 1):
        wait_for_level(board, 1)
    bridge = run(board)
    wait_until(lambda: not processes.member(recorder.pid, "bridge.realtime.main"))
    os.kill(processes.member(bridge.pid, "bridge.realtime.main"), signal.SIGKILL)
    bridge.wait_for_status("restarts")
    with lit(board, 2):
        board.strip("0.0", "TC1903A", 1).wait_for(2)
        wait_for_level(board, 2)
    bridge.stop()
    assert recorder.wait() == 1 and "has stopped" in recorder.log
    assert "the picture stands for" in recorder.log and "Kept a faulty a.fseq" in recorder.output


def test_a_frozen_or_killed_recorder_holds_nothing_up_and_its_clip_plays(board):
    run(board)
    recorder = record(board)
    with lit(board, 1):
        wait_for_level(board, 1)
    recorder.process.send_signal(signal.SIGSTOP)
    with lit(board, 2):
        board.strip("0.0", "TC1903A", 1).wait_for(2)
    recorder.stop(signal.SIGKILL)
    assert frames(board.folder / "a.fseq")[-1] == [1] * 6


def test_a_full_disk_leaves_a_clip_that_plays(board):
    board.call(["sh", "-ec", "mkdir /run/card; mount -t tmpfs -o size=40k tmpfs /run/card"])
    mapping = "chains: [{name: a, chip: TC1903A, device: /dev/spidev0.0, pixels: 170}]"
    recorder, sent = record(board, output="/run/card/a.fseq", mapping=mapping), []
    with board.socket() as console:

        def send_until_it_ends():
            sent.append(list(os.urandom(510)))
            console.sendto(sacn_data(1, sent[-1], sequence=len(sent) % 256), LOCAL_SACN)
            return not recorder.running

        wait_until(send_until_it_ends)
    assert recorder.wait() == 1 and "No space left on device" in recorder.log
    clip = frames(board.path("/run/card/a.fseq"))
    assert clip and clip == sent[: len(clip)]


def test_with_no_console_no_file_is_left_and_none_is_overwritten(board):
    recorder = record(board)
    again = board.cli("record", "show.yaml", "-o", "a.fseq")
    assert again.returncode == 2 and "already exists" in again.stderr
    second = board.cli("record", "show.yaml", "-o", "b.fseq")
    assert second.returncode == 1 and "another recording listens" in second.stderr
    assert recorder.stop(signal.SIGINT) == 1 and "no console was heard" in recorder.log
    assert not list(board.folder.glob("*.fseq"))


def test_it_goes_on_through_a_reload(board):
    bridge = run(board)
    record(board)
    with lit(board, 1):
        wait_for_level(board, 1)
    bridge.mapping.write_text(
        MAPPING + "  - {name: c, chip: TC1903A, device: /dev/spidev2.0, pixels: 1, universe: 3}\n"
    )
    board.wire("2.0").wait_for_transfers(1)
    with lit(board, 2):
        wait_for_level(board, 2)


@pytest.mark.parametrize("harm", ["deleted", "moved", "patch was changed", "stopped"])
def test_a_recording_that_has_come_to_harm_does_not_end_as_a_success(board, harm):
    bridge, clip = run(board), board.folder / "a.fseq"
    recorder = board.start([PIXELBRIDGE, "record", bridge.mapping, "-o", clip])
    with lit(board, 1):
        wait_for_level(board, 1)
        if harm == "deleted":
            clip.unlink()
            recorder.wait()
        elif harm == "moved":
            clip.rename(clip.with_name("b.fseq"))
        elif harm == "stopped":
            os.kill(realtime := processes.member(bridge.pid, "bridge.realtime.main"), signal.SIGSTOP)
            time.sleep(2.5)
            os.kill(realtime, signal.SIGCONT)
        else:
            bridge.mapping.write_text(MAPPING.replace("universe: 2", "universe: 2, address: 100"))
            bridge.wait_for_status("reloads")
    if harm == "stopped":
        with lit(board, 2):
            wait_for_level(board, 2)
    assert (recorder.stop(signal.SIGINT), harm in recorder.log, "Wrote" in recorder.output) == (1, True, False)


def test_a_recording_stays_on_its_fixtures_when_their_lines_are_swapped(board):
    recorder = record(board, "--seconds", "0.1")
    with board.sending((sacn_data(1, [1, 2, 3]), LOCAL_SACN), (sacn_data(2, [4, 5, 6]), LOCAL_SACN)):
        assert recorder.wait() == 0
    top, a, b = MAPPING.strip().splitlines()
    run(board, "\n".join(["looks: {it: {clip: a.fseq}}", "idle: it", top, b, a]))
    board.strip("0.0", "TC1903A", 1).wait_for([4, 5, 6])
    board.strip("1.0", "TC1903A", 1).wait_for([1, 2, 3])

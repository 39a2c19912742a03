"""Scenes, from the installed commands to the decoded wire."""

import json
import os
import signal

from tests.support import fseq, processes
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import wait_until

FRAMES = 6
MAPPING = """
looks: {warm: {colour: {r: 200}}, opening: {clip: opening.fseq}}
scenes:
  dinner: {look: warm, level: 50%, fade: 0 s}
  show: {look: opening, once: true, fade: 0 s, then: dinner}
  poster: {look: opening, once: true, fade: 0 s}
scene_select: {universe: 9, address: 1, scenes: {dinner: 10-19}}
chains:
  - {name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 1}
  - {name: sign, chip: TC1903A, device: /dev/spidev1.0, pixels: 1}
"""


def start(board, clip=True):
    if clip:
        frames = [bytes([0, number + 1, 0]) * 2 for number in range(FRAMES)]
        (board.folder / "opening.fseq").write_bytes(fseq.version_2(frames, step_ms=200))
    bridge = board.run(MAPPING, "--no-web", "--state-dir", str(board.folder / "state"))
    bridge.wait_for_status()
    return bridge, board.strip("0.0", "TC1903A", 1)


def greens(strip):
    return list(dict.fromkeys(int(frame.levels[0, 1]) for frame in strip.frames if frame.levels[0, 1]))


def test_go_calls_dims_lists_and_releases_and_refuses_a_slip(board):
    bridge, strip = start(board)
    assert board.cli("go", "Dinner", "--level", "40%").stdout == "Scene dinner, master level 40%\n"
    strip.wait_for([[40, 0, 0]])
    for arguments, words in (["diner"], "did you mean `dinner`"), (["show", "--level", "140"], "from 0 to 100"):
        refused = board.cli("go", *arguments)
        assert (refused.returncode, words in refused.stderr) == (1, True)
    assert board.cli("go").stdout == "Scene dinner, master level 40%\nScenes: dinner, show, poster\n"
    assert bridge.wait_for_status().problems == ()
    board.cli("go", "--release")
    strip.wait_for(0)


def test_a_once_clip_plays_every_frame_from_the_first_each_time_and_then_goes_on(board):
    _, strip = start(board)
    board.cli("go", "show")
    strip.wait_for([[100, 0, 0]])
    assert greens(strip) == greens(board.strip("1.0", "TC1903A", 1)) == list(range(1, FRAMES + 1))
    seen = len(strip.frames)
    board.cli("go", "poster")
    strip.wait_for([[0, FRAMES, 0]])
    assert next(int(frame.levels[0, 1]) for frame in strip.frames[seen:] if frame.levels[0, 1]) == 1


def test_neither_a_killed_process_nor_a_power_cut_replays_a_clip_that_holds_its_last_frame(board):
    bridge, strip = start(board)
    board.cli("go", "poster")
    strip.wait_for([[0, FRAMES, 0]])
    seen = len(strip.frames)
    os.kill(processes.member(bridge.pid, "bridge.realtime.main"), signal.SIGKILL)
    bridge.wait_for_status("restarts", "responding")
    saved = board.folder / "state/scene.json"
    wait_until(lambda: saved.exists() and json.loads(saved.read_text())["called"], "the scene to be written")
    bridge.stop(signal.SIGKILL)
    strip.wait_for(0)
    assert start(board, clip=False)[0].wait_for_status().scene == "poster"
    strip.wait_for([[0, FRAMES, 0]])
    assert {int(frame.levels[0, 1]) for frame in strip.frames[seen:]} == {0, FRAMES}


def test_a_missing_clip_is_a_problem_until_it_comes_and_a_desk_calls_a_scene(board):
    bridge, strip = start(board, clip=False)
    board.cli("go", "poster")
    bridge.wait_for_status(problem="scene_without_clip")
    (board.folder / "opening.fseq").write_bytes(fseq.version_2([bytes([0, 7, 0]) * 2]))
    strip.wait_for([[0, 7, 0]])
    with board.sending((sacn_data(9, [15]), LOCAL_SACN)):
        strip.wait_for([[100, 0, 0]])
    assert bridge.wait_for_status().scene == "dinner"

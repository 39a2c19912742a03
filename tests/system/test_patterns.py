"""The patterns that prove a patch, from the installed commands to the decoded wire."""

import pytest

from tests.support.board import PIXELBRIDGE
from tests.support.mappings import one_chain
from tests.support.waiting import wait_until

TUBES = one_chain("fixtures: 2, reverse: alternate", pixels=6)
SHOWN = [
    (["fixtures"], [[0, 255, 0], [0, 0, 32], [255, 0, 0], [255, 0, 0], [0, 0, 32], [0, 255, 0]]),
    (["sweep"], [[0] * 3] * 5 + [[255] * 3]),
    (["--color", "#ff8c28"], [[255, 140, 40]] * 6),
    (["colors"], [[255, 0, 0]] * 6),
]


def play_until(board, tmp_path, command, arguments, levels):
    mapping = tmp_path / "tubes.yaml"
    mapping.write_text(TUBES)
    strip = board.strip("0.0", "TC1903A", 6)
    if command == "send":
        board.run(TUBES)
    player = board.start([PIXELBRIDGE, command, mapping, *arguments])
    wait_until(lambda: any(frame.shows(levels) for frame in strip.frames), lambda: f"the pattern; {player.log}")
    assert strip.faults == []


@pytest.mark.parametrize(("arguments", "levels"), SHOWN)
@pytest.mark.parametrize("command", ["test", "send"])
def test_a_pattern_reaches_the_wire(board, tmp_path, command, arguments, levels):
    play_until(board, tmp_path, command, [*arguments, "--level", "100"], levels)


@pytest.mark.parametrize(("command", "level"), [("test", 128), ("send", 255)])
def test_send_plays_at_full_and_test_at_half(board, tmp_path, command, level):
    play_until(board, tmp_path, command, ["solid"], [[level] * 3] * 6)


@pytest.mark.parametrize(
    ("arguments", "levels"),
    [
        (["4-2"], [[0] * 3] + [[128] * 3] * 3 + [[0] * 3] * 2),
        (["1, 5-6", "--colour", "red"], [[128, 0, 0]] + [[0] * 3] * 3 + [[128, 0, 0]] * 2),
    ],
)
def test_test_keeps_to_a_range(board, tmp_path, arguments, levels):
    play_until(board, tmp_path, "test", ["--pixels", *arguments], levels)


@pytest.mark.parametrize(("pixels", "words"), [("5-7", "no pixel 7; pass --pixels from 1 to 6"), ("0-", "such as 41")])
def test_a_range_that_the_chain_does_not_have_is_refused(board, pixels, words):
    done = board.cli("test", board.write_mapping(TUBES), "--pixels", pixels)
    assert (done.returncode, words in done.stderr) == (2, True)

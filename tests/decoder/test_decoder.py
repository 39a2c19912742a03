"""From a file, through the shared memory, to the real-time side. The decoder takes its turns by hand."""

import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.ipc.clip_memory import LINGER_S
from bridge.realtime.clips import clip_players
from tests.decoder.conftest import NOW_S
from tests.support import fseq
from tests.support.mappings import load

FRAMES = [bytes([n % 256, n // 256, 7, 8, 9, 10]) for n in range(300)]
KINDS = {"1": fseq.version_1(FRAMES)} | {kind: fseq.version_2(FRAMES, kind) for kind in fseq.PACKERS}


@pytest.mark.parametrize("kind", KINDS)
def test_every_frame_is_there_before_it_is_asked_for_through_the_loop(rig, kind):
    rig.path.write_bytes(KINDS[kind])
    rig.shown(0)
    for number in range(700):
        assert rig.feed().levels(NOW_S + (number + 0.2) / 40) == FRAMES[number % 300]
        assert rig.feed().next_s == pytest.approx(0.02, abs=1e-5)
        if number % 100 == 0:  # so the decoder may be held up for 2.5 s
            rig.decode()
    assert rig.calls == 1


@pytest.mark.parametrize("kind", KINDS)
def test_after_any_step_of_the_clock_it_finds_its_place(rig, kind):
    rig.path.write_bytes(KINDS[kind])

    @given(st.lists(st.integers(-400, 400) | st.integers(-(10**8), 10**8), max_size=6))
    def check(numbers):
        for number in numbers:
            assert rig.shown(number) == FRAMES[number % 300]

    check()


def test_a_recording_s_repeats_are_not_due_as_frames(rig):
    steps = [2, 3, 1, 4, 2, 10, 3]  # for which each frame stands
    repeated = [frame for frame, count in zip(FRAMES, steps, strict=False) for _ in range(count)]
    rig.path.write_bytes(fseq.version_2(repeated, step_ms=10))
    rig.shown(-0.4)
    position_s = NOW_S + 0.001
    for frame, count in zip(FRAMES, steps, strict=False):
        assert rig.feed().levels(position_s) == frame
        assert rig.feed().next_s == pytest.approx(count / 100 - 0.001, abs=1e-5)
        position_s += count / 100


def test_a_still_clip_that_is_replaced_is_taken_up_at_once(rig):
    rig.path.write_bytes(fseq.version_2(FRAMES[:1] * 300))
    rig.shown(0)
    rig.path.write_bytes(KINDS["1"])
    rig.decode()
    assert rig.shown(5) == FRAMES[5]


def test_a_late_frame_leaves_the_one_before_and_calls_for_the_decoder(rig):
    rig.path.write_bytes(KINDS["zstd"])
    rig.shown(5)
    rig.now += 1
    assert (rig.feed().levels(NOW_S + 6), rig.calls) == (FRAMES[5], 2)


def test_feeds_have_their_own_channels_and_positions(rig):
    rig.path.write_bytes(KINDS["zstd"])
    assert rig.shown(200, rig.feed(0, 3, "one")) == bytes([200, 0, 7])
    assert rig.shown(3, rig.feed(0, 3, "other")) == bytes([3, 0, 7])
    assert rig.shown(3, rig.feed(4, 4)) == bytes([9, 10, 0, 0])
    assert rig.feed(0, 3, "one").levels(NOW_S + 201.5 / 40) == bytes([201, 0, 7])


def test_on_a_time_of_its_own_it_starts_at_the_first_frame_however_long_that_takes(rig):
    rig.path.write_bytes(KINDS["zlib"])
    feed, beside = (rig.feed(owner=owner, since=5) for owner in ("bar", "beside"))
    assert feed.levels(NOW_S + 1) is None
    assert [rig.shown(number, feed) for number in (77, 78.5, 80.5)] == [FRAMES[0], FRAMES[1], FRAMES[3]]
    assert (rig.shown(80.5, beside), rig.shown(80)) == (FRAMES[3], FRAMES[80])


def test_a_clip_that_arrives_is_replaced_and_is_cut_short(rig):
    assert (rig.shown(0), rig.feed().broken, rig.faults) == (None, True, ["does not exist"])
    rig.path.write_bytes(KINDS["zstd"])
    assert (rig.shown(1), rig.feed().broken) == (FRAMES[1], False)
    rig.path.write_bytes(fseq.version_1(FRAMES[::-1]))
    rig.decode()
    assert rig.shown(2) == FRAMES[-3]
    rig.path.write_bytes(KINDS["zstd"][:-5])
    assert [rig.shown(3), rig.shown(4), len(rig.faults)] == [None, None, 2]


@pytest.mark.parametrize("block", [0, 4, 29])
def test_a_damaged_block_is_dark_and_the_rest_plays(rig, block):
    def pack(raw):
        packed = fseq.PACKERS["zlib"][1](raw)
        return packed[:-1] + bytes([packed[-1] ^ raw.startswith(FRAMES[10 * block])])  # in its checksum

    rig.path.write_bytes(fseq.version_2(FRAMES, "zlib", pack=pack))
    expected = [bytes(6) if number // 10 == block else frame for number, frame in enumerate(FRAMES)]
    assert [rig.shown(number) for number in range(600)] == expected * 2
    assert len(rig.faults) == 1


def test_when_no_clip_shows_the_memory_is_given_back_and_its_place_is_used_again(rig):
    rig.path.write_bytes(fseq.version_2([frame * 2000 for frame in FRAMES]))
    rig.shown(0, rig.feed(0, 12_000))
    assert rig.kilobytes > 1500
    rig.now += LINGER_S + 0.1
    rig.decode()
    assert not rig.decoder.streams
    assert rig.kilobytes < 200
    assert rig.shown(9, rig.feed(6, 6)) == FRAMES[9]
    assert list(rig.decoder.streams) == [0]


def test_a_clip_that_expands_a_thousandfold_takes_no_more_memory(rig):
    rig.path.write_bytes(content := fseq.version_2([bytes([1]) * 100_000] * 600, per_block=600))
    assert len(content) < 60_000
    tracemalloc.start()
    try:
        assert rig.shown(590, rig.feed(0, 3000)) == bytes([1]) * 3000
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()
    assert rig.kilobytes < 600


def test_a_chain_takes_its_own_channels_from_the_row_of_all_nodes(rig):
    rig.path.write_bytes(fseq.version_2([bytes(range(1, 21))]))
    plan = load(f"""
        looks: {{a: {{clip: {rig.path}, start_channel: 3}}}}
        chains:
          - {{name: one, node: x, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, universe: 9, order: RGB}}
          - name: two
            node: y
            chip: TC1903A
            device: /dev/spidev0.0
            pixels: 3
            order: GRB
            patch: [{{pixels: 3, universe: 1}}, {{pixels: 1, universe: 2, channels: RGB16}}]
    """).for_node("y")
    player = clip_players(rig.clips, plan)(plan.looks["a"])
    assert player.at(plan.chains[0], NOW_S).levels is None
    rig.decode()
    assert player.at(plan.chains[0], NOW_S).levels.tolist() == [
        [0x0B0C, 0x090A, 0x0D0E],
        [0, 0, 0],
        [0x0707, 0x0606, 0x0808],
    ]

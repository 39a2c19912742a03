"""The display's mode, and which chains can share it. The TC chips' 300 and 900 ns are their datasheets'."""

import pytest

from bridge.board.board import BOARDS
from bridge.board.display import Hazard
from bridge.output.dpi.fit import fit_display
from bridge.output.show import prepare
from tests.support.mappings import load

QUICK = "chip_types: {quick: {t0h: 90-110 ns, t1h: 290-310 ns, bit: 590-610 ns, latch: 50 us, order: RGB}}\n"
NARROW = "chip_types: {narrow: {t0h: 365-375 ns, t1h: 735-745 ns, bit: 1200-1210 ns, latch: 50 us, order: RGB}}\n"


def mapping(*chains, above=""):
    lines = (f"  - {{name: c{n}, device: GPIO{n + 4}, chip: {keys}}}\n" for n, keys in enumerate(chains))
    return load(f"{above}chains:\n{''.join(lines)}")


def fitted(*chains, board="pi4", above="", hazards=()):
    return fit_display(mapping(*chains, above=above).chains, BOARDS[board], hazards)


@pytest.mark.parametrize(("board", "pulses_ns"), [("pi4", [296, 889, 1185]), ("pi5", [300, 900, 1200])])
def test_800_pixels_of_tc1903a_get_the_datasheets_pulses_at_over_40_frames_a_second(board, pulses_ns):
    plan = fitted(*["TC1903A, pixels: 800"] * 24, board=board)
    waveform = plan.wirings[23].waveform
    ticks = waveform.zero.count("1"), waveform.one.count("1"), len(waveform.one)
    assert [round(1e9 * count / plan.mode.hz) for count in ticks] == pulses_ns
    assert {(each.refusal, each.warnings, 42 < each.top_fps < 44) for each in plan.wirings} == {(None, (), True)}
    assert [each.lane for each in plan.wirings] == list(range(24))


def test_a_pi_4_gets_only_whole_dividers_of_its_crystal_and_every_clock_is_whole_kilohertz():
    assert all(54_000_000 % hz == 0 and 54_000_000 // hz < 16 for hz in BOARDS["pi4"].dpi.clocks_hz)
    assert all(hz % 1000 == 0 for key in ("pi4", "pi5") for hz in BOARDS[key].dpi.clocks_hz)


def test_chains_that_no_one_clock_suits_are_named_and_the_others_still_run():
    chips = "TC1903A", "MBC7600", "narrow", "WS2813"
    plan = fitted(*(f"{chip}, pixels: 4" for chip in chips), above=NARROW.replace("1200-1210", "1200-1207"))
    assert [each.refusal for each in plan.wirings if each.refusal] == [
        "no one DPI clock suits both its narrow and the chips of c0 and c1; "
        "move it to an SPI bus or to another controller"
    ]
    assert not fitted("narrow, pixels: 4", above=NARROW.replace("1200-1210", "1200-1207")).wirings[0].refusal


def test_a_chip_that_no_clock_suits_is_refused_alone():
    assert "no DPI clock of a Raspberry Pi 4" in fitted("quick, pixels: 4", above=QUICK).wirings[0].refusal


@pytest.mark.parametrize("board", ["pi4", "pi5"])
def test_the_length_that_a_refusal_or_a_warning_advises_is_taken(board):
    most = int(fitted("TC1903A, pixels: 100000", board=board).wirings[0].refusal.split()[5])
    assert fitted(f"TC1903A, pixels: {most + 1}", board=board).wirings[0].refusal
    longest, short = fitted(f"TC1903A, pixels: {most}", "TC1903A, pixels: 4", board=board).wirings
    assert (longest.refusal, short.warnings) == (None, ())
    smooth = int(longest.warnings[0].split()[-4])
    [advised] = fitted(f"TC1903A, pixels: {smooth}", board=board).wirings
    assert (advised.warnings, 30 <= advised.top_fps < 32) == ((), True)


def test_an_earlier_pi_is_refused_and_a_laptop_plans_for_a_pi_4():
    assert "needs a Raspberry Pi 4 or 5" in fitted("TC1903A, pixels: 4", board="pi3").wirings[0].refusal
    assert fitted("TC1903A, pixels: 4", board="unknown").mode == fitted("TC1903A, pixels: 4").mode


def test_a_hazard_refuses_the_chains_on_its_pins_unless_they_are_forced():
    chains = "TC1903A, pixels: 4", "TC1903A, pixels: 4", "TC1903A, pixels: 4, force: true"
    some, every = (fitted(*chains, hazards=[Hazard("held", "free it", pins)]) for pins in ((5, 6), ()))
    assert [each.driven for each in (*some.wirings, *every.wirings)] == [True, False, True, False, False, True]
    assert some.wirings[2].warnings == ("`force: true` drives it although held; free it",)


def test_each_node_has_a_display_of_its_own():
    show = prepare(mapping("TC1903A, pixels: 800, node: a", "TC1903A, pixels: 400, node: b"), BOARDS["pi4"])
    assert [round(each.top_fps, -1) for each in show.wirings] == [40, 90]

"""Chains on pins, `relay` and `output_enable`."""

import pytest

from bridge.board.board import BOARDS
from bridge.output.show import prepare
from bridge.plan.problems import MappingError
from tests.support.mappings import errors, load, one_chain


def on(*devices, above=""):
    lines = (f"  - {{name: c{n}, chip: TC1903A, pixels: 4, device: {device}}}\n" for n, device in enumerate(devices))
    return f"{above}chains:\n{''.join(lines)}"


@pytest.mark.parametrize("written", ["GPIO4", "gpio4", "Gpio 4", "GPIO04", "BCM4", "ＧＰＩＯ４"])
def test_a_pin_is_read_however_it_is_spelt(written):
    [chain] = load(on(written)).chains
    assert (chain.device, chain.gpio, chain.output) == ("GPIO4", 4, "DPI")


@pytest.mark.parametrize("written", ["GPIO3", "GPIO28", "GPIO", "GPIO4.5", "7", "pin 7"])
def test_a_device_that_is_no_lane_is_refused_with_those_that_are(written):
    [line] = errors(on(written))
    assert "GPIO4 to GPIO27" in line


def test_a_relay_and_an_enable_have_defaults_and_may_be_lists_for_many_nodes():
    relays = "relay: [{pin: GPIO17, node: a}, {pin: GPIO3, active: low, settle: 300 ms, off_after: 10 min, node: b}]"
    plan = load(one_chain("", above=f"{relays}\noutput_enable: {{pin: gpio2}}\n"))
    found = {
        node: [(p.key, p.pin, p.active_high, p.settle_s, p.off_after_s) for p in plan.for_node(node).power]
        for node in "aB"
    }
    enable = "output_enable", 2, False, 0, None
    assert found == {"a": [("relay", 17, True, 0.5, None), enable], "B": [("relay", 3, False, 0.3, 600), enable]}


@pytest.mark.parametrize("key", ["relay", "output_enable"])
@pytest.mark.parametrize("active", ["high", "low"])
@pytest.mark.parametrize(("pin", "pulled"), [(2, "high"), (3, "high"), (8, "high"), (9, "low"), (27, "low")])
def test_an_active_level_that_the_pull_gives_at_boot_is_refused(key, active, pin, pulled):
    text = one_chain("", above=f"{key}: {{pin: GPIO{pin}, active: {active}}}\n")
    if active == pulled:
        assert f"GPIO{pin} is pulled {pulled} at boot" in errors(text)[0]
    else:
        assert load(text).power[0].active_high == (active == "high")


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("relay: GPIO17", "write keys below it: pin"),
        ("relay: {pin: 11}", "on the header, where pin 11 is GPIO17"),
        ("relay: {pin: GPIO0}", "GPIO2 to GPIO27"),
        ("relay: {active: low}", "`pin` is missing"),
        ("relay: {pin: GPIO17, settle: 300}", "such as 300 ms"),
        ("relay: []", "write a list"),
        ("output_enable: {pin: GPIO2, settle: 1}", "there is no key `settle`"),
    ],
)
def test_a_wrong_relay_or_enable_gets_one_error_with_the_fix(written, words):
    [line] = errors(one_chain("", above=f"{written}\n"))
    assert words in line


def test_two_chains_cannot_have_one_pin():
    assert "GPIO4 is already the device of the chain on line 2" in errors(on("GPIO4", "gpio4"))[0]


@pytest.mark.parametrize(
    ("text", "board", "words"),
    [
        (
            on("GPIO17", above="relay: {pin: GPIO17}\n"),
            "pi5",
            "GPIO17 is the data pin of chain c0, but also the `relay`",
        ),
        (
            on("GPIO4", above="relay: {pin: GPIO3, active: low}\noutput_enable: {pin: GPIO3}\n"),
            "pi4",
            "GPIO3 is the `o",
        ),
        (on("/dev/spidev0.0", "GPIO10"), "pi4", "also SPI0's MOSI for chain c0 on line 2"),
        (on("GPIO8", "/dev/spidev0.0"), "pi5", "GPIO8 is SPI0's CE0 for chain c1"),
        (on("/dev/spidev3.0", "GPIO6"), "pi5", "SPI3's MOSI"),
        (on("/dev/spidev3.0", above="output_enable: {pin: GPIO2}\n"), "pi4", "GPIO2 is SPI3's MOSI"),
        (on("/dev/spidev1.0", above="relay: {pin: GPIO21}\n"), "unknown", "SPI1's SCLK"),
    ],
)
def test_a_pin_with_two_jobs_is_refused_by_name(text, board, words):
    with pytest.raises(MappingError) as caught:
        prepare(load(text), BOARDS[board])
    [line] = caught.value.lines
    assert words in line


def test_one_pin_may_have_another_job_on_another_controller():
    text = on("GPIO17, node: a", "/dev/spidev0.0, node: b", above="relay: {pin: GPIO17, node: b}\n")
    assert not prepare(load(text), BOARDS["pi5"]).refusals

"""An output's loop, with the chip model in place of the hardware."""

import errno
from contextlib import closing

import pytest

from bridge.output.spi.bus import Bus
from bridge.simulator.picture import simulate
from tests.support.mappings import chain_with, frame_of, load, one_chain
from tests.support.rig import Controller


class Device:
    has_clock = False

    def __init__(self, pixels):
        self.chips, self.shown, self.during_write, self.error = simulate(chain_with(pixels=pixels)), [], [], None

    def write(self, transfer, layout):
        if self.error:
            raise self.error
        self.chips.feed(transfer, layout.waveform.actual_hz)
        self.shown.append(self.chips.levels[:, 0].tolist())
        while self.during_write:
            self.during_write.pop(0)()

    def close(self):
        pass


def on_a_bus(device, pixels):
    controller = Controller(lambda plan, at: Bus(plan, lambda path, hz: device, at.report, at.clock))
    controller.load(load(one_chain("", pixels=pixels)))
    return closing(controller)


def test_the_newest_frame_wins_while_the_wire_is_busy():
    with on_a_bus(device := Device(1), 1) as controller:
        chain, claims = controller.chain(), []
        frames = [{"bar": frame_of(chain.wiring.chain, {1: [level]})} for level in (1, 2, 3)]
        device.during_write = [lambda each=each: claims.append(chain.pump.offer(each)) for each in frames]
        chain.pump.pump()
        assert (device.shown, claims, chain.lane.dropped) == ([[0], [3]], [False] * 3, 2)


@pytest.mark.parametrize("fails_once", [False, True])
def test_pixels_that_a_reload_gives_up_go_dark(fails_once):
    with on_a_bus(device := Device(3), 3) as controller:
        controller.hear({1: [7] * 9})
        controller.turn()
        controller.load(load(one_chain("", pixels=1)))
        if fails_once:
            device.error = OSError(errno.EIO, "broken")
            controller.turn()
            device.error = None
        controller.turn(after_s=0.3)
        assert device.shown == [[7, 7, 7], [7, 0, 0]]


def test_pixels_that_a_refused_mapping_lit_before_it_failed_go_dark():
    def fail():
        raise OSError(errno.EIO, "broken")

    with on_a_bus(device := Device(3), 1) as controller:
        controller.hear({1: [7] * 9})
        controller.turn()
        device.during_write = [fail]
        for pixels in 3, 1:
            controller.load(load(one_chain("", pixels=pixels)))
            controller.turn()
        assert device.shown == [[7, 0, 0], [7, 7, 7], [7, 0, 0]]


def test_a_failing_write_is_a_fault_and_not_an_exception():
    with on_a_bus(device := Device(4), 4) as controller:
        device.error = OSError(errno.EACCES, "denied")
        controller.chain().pump.pump()
        assert controller.said == [
            "chain bar: /dev/spidev0.0: permission denied; add this user to the group spi, and log in again"
        ]
        assert controller.chain().pump.nudge()


CHIPS = ["TC1903A", "TC16714, current: 10", "TM1826, inverter: true, current: 20"]

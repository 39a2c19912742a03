"""Chains on a stand-in board's pins and buses: their mapping, a console for them, and what their chips must show."""

from dataclasses import dataclass

import numpy as np

from tests.support.drivers.records import ModeSet, PinChange, Scan
from tests.support.packets import LOCAL_SACN, sacn_data

REALTIME = "bridge.realtime.main"


@dataclass(frozen=True)
class Chain:
    """`wire` is as for `Board.wire`, and is also the chain's name. All chains begin at address 1."""

    wire: str
    chip: str = "TC1903A"
    pixels: int = 4
    keys: str = ""
    universe: int = 1

    def __str__(self):
        device = self.wire if self.wire.startswith("GPIO") else f"/dev/spidev{self.wire}"
        keys = f"pixels: {self.pixels}, universe: {self.universe}, inverter: {self.chip == 'TM1826'}, {self.keys}"
        return f'  - {{name: "{self.wire}", chip: {self.chip}, device: {device}, {keys}}}\n'

    def strip(self, board):
        return board.strip(self.wire, self.chip, self.pixels, inverter=self.chip == "TM1826")

    def levels(self, look=1):
        """What `console` asks of it: a row for each pixel."""
        outputs = 4 if self.chip == "TC16714" else 3
        return channels(self.universe, look)[: self.pixels * outputs].reshape(-1, outputs)


def channels(universe, look):
    """Look 0 is dark. The others have no 255, which a TM1826 cannot show."""
    return np.random.default_rng([universe, look]).integers(1, 255, 512) * bool(look)


def mapping(*chains, above=""):
    return f"{above}\nchains:\n" + "".join(map(str, chains))


def console(board, look=1, universes=(1,)):
    return board.sending(*((sacn_data(each, channels(each, look).tolist()), LOCAL_SACN) for each in universes))


def start(board, *chains, above="", arguments=()):
    """A running bridge, and a strip for each chain."""
    bridge = board.run(mapping(*chains, above=above), "--no-web", *arguments)
    bridge.wait_for_status()
    return bridge, [chain.strip(board) for chain in chains]


def wait_for_look(chains, strips, look=1):
    return [strip.wait_for(chain.levels(look)) for chain, strip in zip(chains, strips, strict=True)]


def assert_nothing_was_cut(board):
    """No picture was torn, no mode set with a pin connected, and no pin switched while its lane had pulses."""
    assert not board.display.tears
    connected, scan = set(), None
    for event in board.display.history:
        if isinstance(event, Scan):
            scan = event
        elif isinstance(event, ModeSet):
            assert not connected, event
        elif isinstance(event, PinChange) and (event.function == "dpi") != (event.gpio in connected):
            assert not scan.lane(event.gpio).any(), event
            connected ^= {event.gpio}

"""The show that the guest of pi4.py runs: 24 chains, a relay and an enable."""

import itertools

import numpy as np

from tests.slow.kernel.lanes import ENABLE, RELAY, Chain, Header
from tests.slow.kernel.service import Service, wait

SETTLE_MS = 300
_KINDS = [
    Chain("TC1903A", 0),
    Chain("TC26703", 0),
    Chain("MBC7600", 0),
    Chain("TC16714", 0, "RGBW", current_ma=12.1),
    Chain("TM1826", 0, current_ma=20),
    Chain("WS2812B", 0, "GRB"),
    Chain("WS2811", 0),
    Chain("SM16703", 0),
]
_LENGTHS = 300, 1, 97, 128, 8, 33, 2, 61, 7, 150, 170, 1, 160, 120, 45, 3, 43, 86, 11, 57, 52, 1, 99, 24
CHAINS = {4 + lane: _KINDS[lane % len(_KINDS)]._replace(pixels=pixels) for lane, pixels in enumerate(_LENGTHS)}


def mapping(chains=CHAINS):
    """A chain's first universe is ten times its pin's number. The clip is there so that the decoder runs."""
    lines = [
        f"output_enable: {{pin: GPIO{ENABLE}}}",
        f"relay: {{pin: GPIO{RELAY}, active: low, settle: {SETTLE_MS} ms}}",
        "looks: {evening: {clip: evening.fseq}}",
        "chains:",
    ]
    for gpio, chain in chains.items():
        keys = f"name: lane{gpio}, chip: {chain.chip}, device: GPIO{gpio}, pixels: {chain.pixels}"
        keys += f", universe: {10 * gpio}"
        keys += f", current: {chain.current_ma}" * bool(chain.current_ma) + ", inverter: true" * chain.inverter
        lines.append(f"  - {{{keys}}}")
    return "\n".join(lines) + "\n"


class Show(Service):
    def __init__(self, guest):
        super().__init__(guest)
        self.header = Header(guest, CHAINS)
        self._seeds = itertools.count()

    def wait_for(self, condition, what):
        """On a header that has no fault."""

        def holds():
            self.header.catch_up()
            assert not self.header.faults, list(dict.fromkeys(self.header.faults))
            return condition()

        wait(holds, lambda: f"{what}, after {self.header.story}")

    def light(self, chains=CHAINS):
        """Send a look that none has shown before, and see every chain show it, as far as it is mapped."""
        random, lanes, universes = np.random.default_rng(next(self._seeds)), self.header.lanes.values(), {}
        for lane in lanes:
            sent = random.integers(1, 255, (lane.chain.pixels, len(lane.chain.order)))
            sent[chains[lane.gpio].pixels :] = 0
            for part, first in enumerate(range(0, len(sent), 170)):
                universes[10 * lane.gpio + part] = sent[first : first + 170].ravel().tolist()
            lane.looks.append(sent[:, ["RGBW".index(colour) for colour in lane.chain.order]])
        self.send(universes)
        self.wait_for(
            lambda: all(lane.chips and (lane.chips.levels == lane.looks[-1]).all() for lane in lanes), "the new look"
        )
        for lane in lanes:
            del lane.looks[:-1]
            assert not lane.chain.current_ma or (lane.chips.currents_ma == lane.chain.current_ma).all(), lane.gpio

    def run_on(self, scans=20):
        """So that what should not happen has its chance."""
        self.header.catch_up()
        enough = self.header.scans + scans
        self.wait_for(lambda: self.header.scans >= enough, f"{scans} scans")

    def told(self):
        """What has happened since this was last asked."""
        self.header.catch_up()
        story, self.header.story = self.header.story, []
        print(story)
        return [what for what, _ in story]

    def reload(self, text):
        self.guest.write("/run/show.yaml", text)
        self.guest.sh("cat /run/show.yaml >/etc/pixelbridge/show.yaml; systemctl reload pixelbridge")

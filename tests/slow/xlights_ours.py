"""Our side of the comparison with xLights: the import, and what its mapping shows live and from a clip."""

import os
import re
import time
from collections.abc import Set
from pathlib import Path
from typing import NamedTuple

import numpy as np
from click.testing import CliRunner
from numpy.typing import NDArray

from bridge.cli.import_ import command
from bridge.decoder.main import Decoder
from bridge.mapping.load import parse_mapping
from bridge.network.receiver import Receiver
from bridge.network.settings import Protocol
from bridge.plan.chain import ChainPlan
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError
from bridge.realtime.clips import Clips, clip_players
from bridge.render.console import ConsoleLevels
from tests.slow.xlights_peer import sequence
from tests.slow.xlights_peer.networks import Controller
from tests.support import packets

Levels = dict[str, NDArray[np.uint8]]  # by chain: a row for each pixel, in wire order

PROTOCOLS = {"E131": Protocol.SACN, "ArtNet": Protocol.ARTNET, "DDP": Protocol.DDP}
LOOKS = "looks: {show: {clip: show.fseq}}\n"


class Refused(Exception):
    pass


class Imported(NamedTuple):
    plan: Plan  # with a look for the `show.fseq` beside the mapping
    notes: list[str]  # from the top of the mapping


def _import(show: Path, mapping: Path, *arguments: str) -> str:
    done = CliRunner().invoke(command, [str(show), "-o", str(mapping), "--force", *arguments], catch_exceptions=False)
    if done.exit_code:
        raise Refused(done.output.removeprefix(f"{show}: ").strip())
    return mapping.read_text()


def choice(controller: Controller) -> str:
    return controller.name if controller.element.tag == "Controller" else controller.ip


def imported(show: Path, mapping: Path, controller: Controller | None, rgbw: Set[str] = frozenset()) -> Imported:
    """Its chips are filled in as the import asks, and change nothing on the wire: they take the order RGB or RGBW."""
    try:
        return _loaded(
            _import(show, mapping, *["--controller", choice(controller)] if controller else []), mapping, rgbw
        )
    except Refused as refusal:
        # An old file's multicast controllers can be told apart only by their numbers in the list.
        listed = re.findall(r"^ +(\d+) .*MULTICAST", str(refusal), re.MULTILINE) if controller else []
        found = [_loaded(_import(show, mapping, "--controller", number), mapping, rgbw) for number in listed]
        if not (found := [each for each in found if set(each.plan.universes) <= controller.heard.keys()]):
            raise
        return max(found, key=lambda each: len(each.plan.universes))


def _loaded(text: str, mapping: Path, rgbw: Set[str]) -> Imported:
    notes = [re.sub(r"\n#\s+", " ", note) for note in re.findall(r"^# - (.*(?:\n#   .*)*)", text, re.MULTILINE)]
    text = re.sub(
        r"- name: (.*)\n +chip:", lambda each: f"{each[0]} {'UCS8904' if each[1] in rgbw else 'WS2811'} ", text
    )
    try:
        return Imported(parse_mapping((text + LOOKS).encode(), str(mapping)), notes)
    except MappingError as error:
        raise Refused("its mapping does not load: line " + error.lines[0].removeprefix(f"{mapping}:")) from None


def datagrams(controller: Controller, frame: bytes, count: int = 1) -> list[bytes]:
    parts = list(sequence.sent(controller, frame))
    if controller.protocol == "DDP":
        return [packets.ddp(levels, offset=at, push=at == parts[-1][0]) for at, levels in parts]
    make = packets.sacn_data if controller.protocol == "E131" else packets.art_dmx
    return [make(universe, levels, sequence=count) for universe, levels in parts]


def live(plan: Plan, controller: Controller, frames: list[bytes]) -> list[Levels]:
    """What the chains take from each frame, when it arrives as xLights sends it."""
    latest, shown, protocol = {}, [], PROTOCOLS[controller.protocol]
    receiver = Receiver(lambda _, complete: latest.update(complete), lambda *_: None)
    latest.update(receiver.configure(plan.inputs, plan.patch(), 0))
    for count, frame in enumerate(frames, 1):
        for datagram in datagrams(controller, frame, count) * (protocol in plan.inputs.ports):
            receiver.receive(protocol, datagram, ("127.0.0.1", 1), count / 2)
        receiver.tick(count / 2 + 0.4)
        slots = {name: np.frombuffer(each.slots, np.uint8) for name, each in latest.items()}
        shown.append({chain.name: slots[chain.name][ConsoleLevels(chain).coarse] for chain in plan.chains})
    return shown


def played(plan: Plan, seconds: float) -> Levels:
    """What they take from `show.fseq` at this time."""
    return {chain.name: _played(plan, chain, seconds) for chain in plan.chains}


def _played(plan: Plan, chain: ChainPlan, seconds: float) -> NDArray[np.uint8]:
    """The decoder takes its turns by hand."""
    memory = os.memfd_create("clips")
    decoder, player = Decoder(memory, lambda *_: None), clip_players(Clips(memory, lambda: None), plan)(plan.clips[0])
    try:
        for _ in range(10_000):
            if (levels := player.at(chain, seconds).levels) is not None:
                return levels
            decoder.step(time.monotonic())
        raise TimeoutError(f"no frame at {seconds} s for {chain.name}")
    finally:
        decoder.step(float("inf"))
        os.close(memory)

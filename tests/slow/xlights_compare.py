"""One controller of a show, imported and held against the resolver in xlights_peer."""

import heapq
import itertools
import math
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from bridge.plan.chain import ChainPlan
from bridge.plan.colour import Grade
from bridge.plan.plan import Plan
from bridge.plan.problems import quoted
from bridge.text import printable
from tests.slow import xlights_ours as ours
from tests.slow.xlights_peer import ports, sequence
from tests.slow.xlights_peer.layout import Layout, Prop
from tests.slow.xlights_peer.networks import Controller
from tests.slow.xlights_peer.pixels import Pixel, port_pixels

DARK = Pixel("", ())
NO_PORT = "no port"
OWN_FRAMES, OWN_FRAMES_READ = 3, 2000


@dataclass
class Outcome:
    controller: str
    refusal: str = ""
    equal: int = 0  # lit pixels
    on_ports: int = 0  # those of them whose port and place xLights states
    different: int = 0
    noted: list[str] = field(default_factory=list)  # the model of each RGB pixel that the import says it leaves out
    shared: int = 0  # further ones that it names, whose channels it gives to another model on no port
    made: bool = False  # the resolver's sequences land as they do live
    own: int = 0  # how many of the show's own light a pixel here, and land as they do live
    differences: list[str] = field(default_factory=list)


def is_pixels(prop: Prop) -> bool:
    return prop.model.width >= 3 and ports.has_pixel_protocol(prop)


def cables_of(layout: Layout, controller: Controller) -> dict[str, list[ports.String]]:
    """By the name that the import gives the chain."""
    cables: dict[str, list[ports.String]] = {}
    for port, strings in ports.pixel_ports(layout, controller).items():
        for string in strings:
            name = f"port {port} receiver {string.remote}" if string.remote else f"port {port}"
            cables.setdefault(name, []).append(string)
    return cables


def strings_without_port(layout: Layout, controller: Controller) -> list[ports.String]:
    """Those of pixels that have a channel on the controller."""

    def reaches(string: range) -> bool:
        outputs = (each.channels for each in controller.outputs)
        return any(max(string.start, each.start) < min(string.stop, each.stop) for each in outputs)

    props = (prop for prop in layout.props if is_pixels(prop) and not ports.has_port(prop))
    return [ports.String(prop, string, 0) for prop in props for string in prop.placed.strings if reaches(string)]


def comparisons(show: Path, folder: Path) -> list["Comparison"]:
    """One for each controller that xLights sends pixels to, by a protocol that the bridge takes."""
    layout = Layout(show)
    heard = (each for each in layout.networks.controllers if each.protocol in ours.PROTOCOLS)
    return [made for each in heard if (made := Comparison(show, layout, each, folder)).widths]


class Comparison:
    def __init__(self, show: Path, layout: Layout, controller: Controller, folder: Path) -> None:
        self.show, self.layout, self.controller, self.folder = show, layout, controller, folder
        self.cables, self.loose = cables_of(layout, controller), strings_without_port(layout, controller)
        strings = itertools.chain(self.loose, *self.cables.values())
        self.widths = {each.prop.model.width for each in strings if is_pixels(each.prop)}
        self.outcome = Outcome(ours.choice(controller))
        heard = controller.heard
        self._sent = {  # for each of its channels, the one that arrives at that address
            channel: arriving
            for output in controller.outputs
            for channel, arriving in zip(output.channels, heard[output.universe].channels, strict=False)
        }
        self._left_out, self._lit = "", set()

    def run(self) -> Outcome:
        rgbw = {name for name, strings in self.cables.items() if strings[0].prop.model.width == 4}
        try:
            plan, notes = ours.imported(self.show, self.folder / "show.yaml", self.controller, rgbw)
        except ours.Refused as refusal:
            self.outcome.refusal = " ".join(str(refusal).split())
            return self.outcome
        self._left_out = "\n".join(note for note in notes if re.search("left out|dark", note))
        frames = _telling_frames(self.layout.networks.channels)
        live = ours.live(plan, self.controller, frames)
        shown = {chain.name: _pixels_of(chain, [each[chain.name] for each in live]) for chain in plan.chains}
        self._lit = {channel for pixels in shown.values() for pixel in pixels for channel in pixel.channels}
        for name, strings in self.cables.items():
            self._compare(name, self.expected(strings), shown.pop(name, []))
        self.outcome.on_ports = self.outcome.equal
        self._compare_without_ports([pixel for pixels in shown.values() for pixel in pixels if pixel.channels])
        self._play_made(plan, frames, live)
        for file in sorted(self.show.glob("*.fseq")):
            self._play_own(plan, file)
        return self.outcome

    def expected(self, strings: list[ports.String]) -> list[Pixel]:
        """A channel that this controller is not sent is 0."""
        pixels = port_pixels(self.controller, strings)
        sent = [tuple(self._sent.get(channel, 0) for channel in pixel.channels) for pixel in pixels]
        return [
            pixel._replace(channels=channels if any(channels) and pixel.brightness else ())
            for pixel, channels in zip(pixels, sent, strict=True)
        ]

    def _compare(self, where: str, expected: list[Pixel], shown: list[Pixel]) -> None:
        outcome, first = self.outcome, self.outcome.different
        for place, (theirs, pixel) in enumerate(itertools.zip_longest(expected, shown, fillvalue=DARK), 1):
            if _same(theirs, pixel):
                outcome.equal += bool(pixel.channels)
            elif not pixel.channels and self._is_noted(theirs.model):
                if where == NO_PORT and self._lit.issuperset(theirs.channels):
                    outcome.shared += 1
                elif is_pixels(self.layout.by_name[theirs.model]):
                    outcome.noted.append(theirs.model)
            else:
                outcome.different += 1
                if outcome.different == first + 1:
                    outcome.differences.append(
                        f"{where}, pixel {place}, `{theirs.model}`: xLights has {self._told(theirs)}, "
                        f"and we have {self._told(pixel)}"
                    )

    def _compare_without_ports(self, shown: list[Pixel]) -> None:
        """xLights does not say how these are wired. So a string may lie anywhere, but whole and in its order."""
        places = {min(pixel.channels): place for place, pixel in reversed(list(enumerate(shown)))}
        unclaimed = dict(places)
        for string in self.loose:
            if not (expected := [pixel for pixel in self.expected([string]) if pixel.channels]):
                continue
            place = places.get(min(expected[0].channels), len(shown))
            found = shown[place : place + len(expected)]
            if self._is_noted(name := string.prop.name):  # its channels may be another model's too
                found = [pixel if re.sub(r" \(\d+\)$", "", pixel.model) == name else DARK for pixel in found]
            self._compare(NO_PORT, expected, found)
            for pixel in expected:
                unclaimed.pop(min(pixel.channels), None)
        self._compare(NO_PORT, [], [shown[place] for place in unclaimed.values()])

    def _is_noted(self, model: str) -> bool:
        return printable(quoted(model)) in self._left_out

    def _told(self, pixel: Pixel) -> str:
        if not pixel.channels:
            return "dark"
        output = self.controller.output_of(first := min(filter(None, pixel.channels)))
        address = "" if output.protocol == "DDP" else f" ({output.universe}/{first - output.channels.start + 1})"
        return f"channels {list(pixel.channels)}{address} at {pixel.brightness:.0%} and gamma {pixel.gamma:.2f}"

    def _play_made(self, plan: Plan, frames: list[bytes], live: list[ours.Levels]) -> None:
        clip, count = self.folder / "show.fseq", len(self.outcome.differences)
        for only in None, range(min(self._sent), max(self._sent) + 1):
            clip.unlink(missing_ok=True)
            sequence.write(clip, frames, only)
            self._lands(plan, f"the {'sparse' if only else 'whole'} made sequence", 50, dict(enumerate(live)))
        self.outcome.made = len(self.outcome.differences) == count

    def _play_own(self, plan: Plan, file: Path) -> None:
        (clip := self.folder / "show.fseq").unlink()
        clip.symlink_to(file.resolve())
        step_ms, frames = _richest_frames(file)
        live = ours.live(plan, self.controller, list(frames.values()))
        lit = any(levels.any() for each in live for levels in each.values())
        self.outcome.own += self._lands(plan, file.name, step_ms, dict(zip(frames, live, strict=True))) and lit

    def _lands(self, plan: Plan, what: str, step_ms: int, live: dict[int, ours.Levels]) -> bool:
        for number, expected in live.items():
            for name, levels in ours.played(plan, (number + 0.5) * step_ms / 1000).items():
                if len(wrong := np.flatnonzero((levels != expected[name]).any(axis=1))):
                    self.outcome.differences.append(
                        f"{name}, pixel {wrong[0] + 1}: frame {number} of {what} plays {levels[wrong[0]].tolist()}, "
                        f"and live it is {expected[name][wrong[0]].tolist()}"
                    )
                    return False
        return True


_telling_frames = cache(sequence.telling_frames)


@cache
def _richest_frames(file: Path) -> tuple[int, dict[int, bytes]]:
    """Those near the start that light the most channels."""
    step_ms, frames = sequence.read(file)
    numbered = enumerate(itertools.islice(frames, OWN_FRAMES_READ))
    return step_ms, dict(heapq.nsmallest(OWN_FRAMES, numbered, key=lambda each: each[1].count(0)))


def _pixels_of(chain: ChainPlan, levels: list[np.ndarray]) -> list[Pixel]:
    """From its levels under the telling frames, the absolute channel that reaches each output."""
    channels = sum((each.astype(int) - 1) * 255**digit for digit, each in enumerate(levels)) * (levels[0] > 0)
    grade = chain.colour.grade if chain.colour else Grade()
    gains, gammas = (
        np.broadcast_to(1 if each is None else each, channels.shape)[:, 0].tolist()
        for each in (grade.gain, grade.gamma)
    )
    names = np.full(chain.pixels, "", object)
    for run in chain.runs:
        names[run.pixels] = run.name
    rows = zip(names, channels.tolist(), gains, gammas, strict=True)
    return [Pixel(name, tuple(row) if any(row) and gain else (), gain, gamma) for name, row, gain, gamma in rows]


def _same(theirs: Pixel, pixel: Pixel) -> bool:
    close = (math.isclose(*pair, abs_tol=1e-4) for pair in zip(theirs[2:], pixel[2:], strict=True))
    return theirs.channels == pixel.channels and (not pixel.channels or all(close))

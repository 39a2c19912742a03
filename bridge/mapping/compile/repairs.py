"""From a chain's `repairs` to the plan's, with the checks that keep light and currents on the right LEDs."""

from dataclasses import replace

import numpy as np

from bridge.chips.spec import Chip
from bridge.mapping.compile.settings import Settings
from bridge.mapping.keys.model import Chain
from bridge.mapping.keys.repairs import RepairKeys
from bridge.plan import limits
from bridge.plan.chain import ChainPlan
from bridge.plan.colour import Colour, Grade
from bridge.plan.fixtures import Numbers, RunPlan
from bridge.plan.repairs import Repair, Wire, pixels_text, wire_length

_KINDS = {"removed": (), "inserted": ("after",), "pixels": ("order", "brightness")}  # each with its other keys


class _Refused(Exception):
    """With the key and the message."""


def read_repairs(chain: Chain, chip: Chip, runs: list[tuple[Settings, RunPlan]]) -> tuple[Repair, ...]:
    """Those that are right. They are listed as they were made, so a piece may be replaced and later cut out."""
    if not (chain.repairs and chain.pixels):
        return ()
    if len(chain.repairs) > limits.REPAIRS:
        chain.error("repairs", f"a chain takes {limits.REPAIRS} repairs at most; list several ranges in one")
        return ()
    reader, repairs = _Reader(chain.pixels, chip, [run for _, run in runs]), []
    for keys in chain.repairs:
        try:
            repairs += [] if keys.wrong_keys else [reader.read(keys)]
        except _Refused as refusal:
            keys.error(*refusal.args)
    if reader.lines["removed"].all():
        chain.error("repairs", "every pixel is cut out; take the chain out, or leave a pixel")
    elif (length := wire_length(chain.pixels, repairs)) > limits.CHAIN_PIXELS:
        chain.error("repairs", f"the chain would have {length} pixels; insert fewer, for {limits.CHAIN_PIXELS} at most")
    else:
        return tuple(repairs)
    return ()


class _Reader:
    """Holds each repair against the chain, and against the repairs before it."""

    def __init__(self, pixels: int, chip: Chip, runs: list[RunPlan]) -> None:
        self._pixels, self._chip = pixels, chip
        self.lines = {key: np.zeros(pixels, np.intp) for key in ("removed", "order", "brightness")}  # that said so
        self._insertions: dict[int, Repair] = {}
        self._ganged = np.zeros(pixels, bool)
        for run in runs:
            self._ganged[run.pixels] = run.ganged

    def read(self, keys: RepairKeys) -> Repair:
        written = [key for key in RepairKeys.model_fields if getattr(keys, key) is not None]
        if not (kind := next((key for key in _KINDS if key in written), None)):
            raise _Refused("", "a repair needs `removed`, `inserted` or `pixels`; write one, such as `removed: 41-43`")
        if stray := next((key for key in written if key not in (kind, *_KINDS[kind])), None):
            if stray in _KINDS:
                fix = "make them two repairs, each starting with a dash"
            elif kind == "removed":
                fix = "`removed` names the pixels themselves, as in `removed: 41-43`"
            else:
                fix = "inserted pixels stay dark, so remove it" if kind == "inserted" else "remove it"
            raise _Refused(stray, f"`{stray}` does not go with `{kind}`; {fix}")
        return {"removed": self._removed, "inserted": self._inserted, "pixels": self._replaced}[kind](keys)

    def _removed(self, keys: RepairKeys) -> Repair:
        pixels, each = self._listed(keys, "removed"), self._chip.pixels_per_chip
        whole = np.flatnonzero(np.repeat(np.bincount(pixels // each), each)[: self._pixels])
        if len(whole) > len(pixels):
            fix = f"if whole chips were cut out, those are {pixels_text(whole.tolist())}. An LED alone needs no repair"
            raise _Refused("removed", f"a {self._chip.name} drives {each} pixels; {fix}")
        self._free("removed", pixels, "removed", "already cuts out {}; name each pixel once, as the chain was built")
        self.lines["removed"][pixels] = keys.line()
        return Repair("removed", keys.line(), tuple(pixels.tolist()))

    def _inserted(self, keys: RepairKeys) -> Repair:
        count, after, each = keys.inserted or 0, keys.after, self._chip.pixels_per_chip
        if after is None:
            raise _Refused("", "`inserted` needs the pixel that they follow; add it, or `after: 0` if they come first")
        if after > self._pixels:
            raise _Refused("after", f"`after` is {after}, but the chain was built with {self._pixels} pixels; lower it")
        drives = f"a {self._chip.name} drives {each} pixels"
        if count % each:
            raise _Refused("inserted", f"{drives}; count {each} for each chip that was put in")
        if after % each and after < self._pixels:
            ends = f"{after - after % each} or {min(after - after % each + each, self._pixels)}"
            raise _Refused("after", f"{drives}, and nothing fits between them; write {ends}")
        repair = Repair("inserted", keys.line(), inserted=count, after=after)
        if (other := self._insertions.setdefault(after, repair)) is not repair:  # as likely a copy as a second piece
            fix = f"write one repair for all that is there, which with both is {other.inserted + count} pixels"
            raise _Refused("after", f"the repair on line {other.line} inserts at the same place; {fix}")
        return repair

    def _replaced(self, keys: RepairKeys) -> Repair:
        pixels, chip = self._listed(keys, "pixels"), self._chip
        if not (differing := [key for key in _KINDS["pixels"] if getattr(keys, key) is not None]):
            raise _Refused("", "new pixels that do not differ need no repair; add their `order` or `brightness`")
        if keys.order and len(keys.order) != chip.outputs:
            raise _Refused("order", f"a {chip.name} has {chip.outputs} outputs; write an `order` like {chip.order}")
        if keys.order and self._ganged[pixels].any():
            ganged = pixels_text(pixels[self._ganged[pixels]].tolist())
            raise _Refused("order", f"a ganged pixel is one LED, and has no order; leave out {ganged}")
        fix = "if new pixels fill the gap, take them out of `removed`, and if not, out of `pixels`"
        self._free("pixels", pixels, "removed", "cuts out {}; " + fix)
        for key in differing:
            self._free(key, pixels, key, f"already sets the `{key}` of {{}}; keep only what is true now")
        for key in differing:
            self.lines[key][pixels] = keys.line()
        return Repair("replaced", keys.line(), tuple(pixels.tolist()), order=keys.order, brightness=keys.brightness)

    def _listed(self, keys: RepairKeys, key: str) -> Numbers:
        ranges: tuple[range, ...] = getattr(keys, key)
        if (highest := max(max(part[0], part[-1]) for part in ranges)) > self._pixels:
            built = f"the chain was built with {self._pixels} pixels"
            raise _Refused(key, f"`{key}` goes up to {highest}, but {built}; lower it, and leave the chain's `pixels`")
        named = np.zeros(self._pixels, bool)
        for part in ranges:
            if (piece := named[min(part[0], part[-1]) - 1 : max(part[0], part[-1])]).any():
                raise _Refused(key, f"`{key}` names some pixels twice; list each once")
            piece[:] = True
        return np.flatnonzero(named)

    def _free(self, key: str, pixels: Numbers, of: str, complaint: str) -> None:
        if len(taken := pixels[self.lines[of][pixels] > 0]):
            first = f"pixel {taken[0] + 1}" + f" and {len(taken) - 1} more of these" * (len(taken) > 1)
            raise _Refused(key, f"the repair on line {self.lines[of][taken[0]]} {complaint.format(first)}")


def repaired(
    plan: ChainPlan, repairs: tuple[Repair, ...], chain: Chain, runs: list[tuple[Settings, RunPlan]]
) -> ChainPlan:
    """The chain as built, with its repairs."""
    if not repairs:
        return plan
    plan = replace(plan, repairs=repairs)
    _check_currents(plan, chain)
    if not (dimmed := [(list(each.pixels), each.brightness) for each in repairs if each.brightness is not None]):
        return plan
    balance = np.ones(plan.colours.shape, np.float32)
    for settings, pixels in [(Settings(None, chain), np.arange(plan.pixels)), *((s, run.pixels) for s, run in runs)]:
        factors = settings.get("balance") or {}
        balance[pixels] = np.array([factors.get(colour, 1) for colour in "RGBW"])[plan.colours[pixels]]
    colour = plan.colour or Colour(Grade())
    gain = colour.grade.weigh(np.ones_like(balance))
    for piece, brightness in dimmed:
        gain[piece] = balance[piece] * brightness
    return replace(plan, colour=replace(colour, grade=replace(colour.grade, gain=gain)), built_grade=colour.grade)


def _check_currents(plan: ChainPlan, chain: Chain) -> None:
    """A colour takes its current along to its new output. That needs a chip with currents for each pixel."""
    chip = plan.chip
    if not chip.scale or chip.scale.per_pixel:
        return
    driven = np.intersect1d(np.concatenate([run.pixels for run in plan.runs]), plan.wire.built)
    for repair in plan.repairs:
        if repair.order and len(pixels := np.intersect1d(repair.pixels, driven)):
            piece = Wire([replace(repair, pixels=tuple(range(len(pixels))))], plan.colours[pixels])
            if any((piece.sent(codes[pixels]) != codes[pixels]).any() for codes in plan.codes):
                chain.problems.error(
                    repair.line,
                    f"a {chip.name} has one current for each output of the whole chain, so with this `order` a colour "
                    "would get another's current; use one current for those colours, also in the presets",
                )

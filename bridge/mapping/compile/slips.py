"""Mappings that load, but hardly say what their writer meant. Each slip is a warning, so the show still runs."""

import os
import re
from collections.abc import Sequence

import numpy as np

from bridge.clip_table import Table
from bridge.mapping.compile.settings import Settings
from bridge.mapping.keys.model import Chain
from bridge.mapping.syntax.values import BareNumber
from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan, offsets, universe_and_address
from bridge.plan.fixtures import Numbers, RunPlan
from bridge.plan.pins import bus_of
from bridge.plan.problems import FREE_DEVICE, letters_of, quoted
from bridge.text import counted, spans

MOST_OVERLAPS = 20  # so that one slip, copied down a file, leaves room for the other warnings
SUPPLY_MA = 100  # from here up, a current that no output can reach is taken for the supply's


def warn_of_slips(sections: Sequence[Chain], chains: Sequence[ChainPlan], clip_layout: Table | None = None) -> None:
    """For a mapping with no error, in which each chain and each run has its plan."""
    runs: list[tuple[Settings, RunPlan]] = []
    for section, chain in zip(sections, chains, strict=True):
        _keys_that_do_nothing(section, chain)
        _swapped_limits(section, chain)
        _odd_device(section, chain.device, {each.bus for each in chains if each.node in (None, chain.node)})
        _counts_for_ranges(section, chain)
        for settings, run in zip(Settings.of_runs(section), chain.runs, strict=True):
            _no_channels(settings, chain)
            _split_chip(settings, run, chain)
            if settings.get("brightness") != 0:  # such a run only takes up channels, as for DDP
                runs.append((settings, run))
    _near_nodes(sections)
    universes = tuple(sorted({number for chain in chains for number in chain.universes}))
    _warn_of_overlaps(runs, universes, {span.number // SLOTS + 1 for span in clip_layout or ()})


def _keys_that_do_nothing(section: Chain, chain: ChainPlan) -> None:
    if "fade_time" in section.model_fields_set and section.on_loss != "fade":
        section.warn(
            "fade_time", f"`fade_time` does nothing while `on_loss` is `{section.on_loss}`; write `on_loss: fade`"
        )
    if "W" in (section.balance or ()) and chain.chip.outputs < 4 and not any(run.ganged for run in chain.runs):
        section.warn("balance", f"a {chain.chip.name} has no white output, so `w` in `balance` does nothing; remove it")


def _no_channels(settings: Settings, chain: ChainPlan) -> None:
    if settings.has_channels:
        return
    if not (settings.get("control") or settings.own("idle") or chain.idle or chain.scheduled or chain.in_scenes):
        settings.warn(
            "channels", "with `channels: none`, only `pixelbridge play` lights these pixels; add `idle` or `control`"
        )
    for key in "universe", "address":
        if settings.own(key) or (settings.get(key) and not any(run.has_channels for run in chain.runs)):
            settings.warn(key, f"`{key}` does nothing with `channels: none`; remove it, or move it into `control`")


def _split_chip(settings: Settings, run: RunPlan, chain: ChainPlan) -> None:
    """A string of pixels ends with a whole chip, whose last outputs are spare. So the next begins with a new one."""
    each, count = chain.chip.pixels_per_chip, len(run.names)
    size, first = len(run.pixels) // count, int(run.pixels.min())
    if count < 2 or run.wall or size < each or size % each == 0 or first % each:
        return
    step = chain.chip.chips_for(size) * each
    strings = [f"{{pixels: {first + n * step + 1}-{first + n * step + size}}}" for n in range(min(count, 3))]
    runs = ", ".join(strings + ["..."] * (count > 3))
    settings.warn(
        "fixtures",
        f"a {chain.chip.name} drives {each} pixels, so the second fixture starts at pixel {first + size + 1}, in the "
        f"middle of a chip. If each string of {size} has chips of its own, remove `fixtures` and write "
        f"`pixels: {chain.pixels + (count - 1) * (step - size)}`, `patch: [{runs}]`",
    )


def _swapped_limits(section: Chain, chain: ChainPlan) -> None:
    """`max_current` is for one output and `power_limit` for the supply, and each is easily taken for the other."""
    chip, ceiling = chain.chip, section.max_current
    output_ma = chip.scale.max_ma if chip.scale else chip.fixed_ma
    led_ma = output_ma * (chip.outputs if any(run.ganged for run in chain.runs) else 1)
    ceiling_ma = max(ceiling.values(), default=0) if isinstance(ceiling, dict) else ceiling or 0
    if ceiling_ma >= SUPPLY_MA and ceiling_ma > led_ma:
        section.warn(
            "max_current",
            f"`max_current` is for one LED, and a {chip.name} gives one {led_ma:g} mA at most, so {ceiling_ma:g} mA "
            f"limits nothing; to protect the supply, write `power_limit: {ceiling_ma / 1000:g} A` in place of "
            "`max_current`",
        )
    if section.power_limit and section.power_limit <= output_ma and chain.pixels > 1:
        section.warn(
            "power_limit",
            f"`power_limit` is for the whole chain, so {section.power_limit:g} mA keeps it nearly dark; write what "
            "the supply can give, and use `max_current` for one LED's rating",
        )


def _odd_device(section: Chain, device: str, buses: set[int | None]) -> None:
    """A link to an SPI device, as a udev rule makes, is as good as the device."""
    if device.lower().startswith(("/dev", "/spi")) and bus_of(device) is None is bus_of(os.path.realpath(device)):
        numbers = re.findall("[0-9]{1,3}", device) if "spi" in device.lower() else []
        bus, select = [*map(int, numbers), 0, 0][:2]
        meant = f"/dev/spidev{bus}.{select}" if numbers and bus not in buses else FREE_DEVICE
        section.warn(
            "device",
            f"{quoted(device)} is not the name of an SPI device; write one such as `{meant}`, "
            "unless a udev rule makes this link on the controller",
        )


def _counts_for_ranges(section: Chain, chain: ChainPlan) -> None:
    """On a chain, `pixels: 60` is a count. On a run it is one pixel, which leaves the other 59 dark."""
    runs = list(zip(section.patch or (), chain.runs, strict=False))
    counts = [run.pixels[0][0] if isinstance(run.pixels, BareNumber) else len(plan.pixels) for run, plan in runs]
    bare = [index for index, (run, plan) in enumerate(runs) if counts[index] > len(plan.pixels)]
    if bare and (sum(counts) == chain.pixels or (len(bare) == len(runs) and sum(counts) < chain.pixels)):
        for index in bare:
            before, count = sum(counts[:index]), counts[index]
            runs[index][0].warn(
                "pixels",
                f"on a run, `pixels: {count}` is pixel {count} alone; for {count} pixels, write "
                f"`pixels: {before + 1}-{before + count}`, and for that one, `pixels: [{count}]`",
            )


def _near_nodes(sections: Sequence[Chain]) -> None:
    """A chain whose `node` is no controller's name is driven by none. A host name cannot have an underscore."""
    spellings: dict[str, str] = {}
    for section in sorted((each for each in sections if each.node), key=lambda each: "_" in str(each.node)):
        node = str(section.node)
        if (other := spellings.setdefault(letters_of(node), node)).casefold() != node.casefold():
            section.warn(
                "node",
                f"{quoted(node)} and {quoted(other)} are two controllers; if they are one, write `node: {other}`",
            )


def _warn_of_overlaps(runs: list[tuple[Settings, RunPlan]], universes: tuple[int, ...], fixed: set[int]) -> None:
    """Runs on exactly the same channels mirror each other on purpose. Each channel of a run is looked at once.

    The addresses in the `fixed` universes are another program's, so moving one here would only light it wrongly.
    """
    if len(runs) < 2:
        return
    every = [run.numbers.ravel() for _, run in runs]
    places = np.split(offsets(universes, np.concatenate(every)), np.cumsum([len(each) for each in every])[:-1])
    readers = np.full(len(universes) * SLOTS, -1, np.int32)  # the last run that reads each channel
    seen: set[bytes] = set()
    found = 0
    for index, ((settings, run), channels, place) in enumerate(zip(runs, every, places, strict=True)):
        if not len(channels) or (key := np.sort(channels).tobytes()) in seen:
            continue
        seen.add(key)
        before = readers[place]
        readers[place] = index
        if (other := int(before.max())) < 0:
            continue
        start = "address" if settings.own("address") else "universe"
        if (found := found + 1) > MOST_OVERLAPS:
            settings.warn(start, f"more runs overlap from here on; mend the first {MOST_OVERLAPS} and check again")
            return
        settings.warn(start, _overlap(settings, run, *runs[other], channels[before == other], fixed))


def _overlap(
    settings: Settings, run: RunPlan, other: Settings, others_run: RunPlan, shared: Numbers, fixed: set[int]
) -> str:
    universe, _ = universe_and_address(shared[0])
    addresses = shared[shared // SLOTS == universe - 1] % SLOTS + 1
    where = f"universe {universe} address {spans(addresses.tolist())}" + " and more" * (len(addresses) < len(shared))
    both = f"{_called(settings, run)} and {_called(other, others_run)} (line {other.line()}) both read {where}"
    if universe in fixed:
        return f"{both}; if that is not meant, mend it in the program that makes the clips, and import the show again"
    count, width = others_run.numbers.shape
    last_universe, last_address = universe_and_address(others_run.numbers.max())
    return (
        f"{both}; the latter's {counted(count, 'pixel')} of {counted(width, 'channel')} end at universe "
        f"{last_universe} address {last_address}, so write a `universe` and `address` after that. To mirror, use "
        "exactly the same channels"
    )


def _called(settings: Settings, run: RunPlan) -> str:
    chain = quoted(settings.chain.name)
    if settings.run is None:
        return f"chain {chain}"
    return f"pixel{'s' * (len(run.pixels) > 1)} {spans((np.sort(run.pixels) + 1).tolist(), most=2)} of {chain}"

"""From the validated model to the plan, with the checks that span several keys."""

from dataclasses import replace

import numpy as np

from bridge.chips.spec import Chip, Framing, OneWire
from bridge.mapping.compile.chip_types import Chips
from bridge.mapping.compile.clip_layout import compile_clip_layout
from bridge.mapping.compile.colours import compile_colour
from bridge.mapping.compile.control_channels import check_control_channels
from bridge.mapping.compile.controllers import check_everywhere, compile_controllers
from bridge.mapping.compile.currents import Presets, compile_currents
from bridge.mapping.compile.looks import NamedLooks
from bridge.mapping.compile.pins import check_lane, compile_power
from bridge.mapping.compile.repairs import read_repairs, repaired
from bridge.mapping.compile.runs import Patcher
from bridge.mapping.compile.scenes import NamedScenes, compile_mqtt
from bridge.mapping.compile.schedule import compile_schedule
from bridge.mapping.compile.slips import warn_of_slips
from bridge.mapping.compile.supplies import with_supplies
from bridge.mapping.keys import model
from bridge.mapping.keys.scenes import Osc
from bridge.mapping.syntax.values import COLOURS
from bridge.network.settings import SLOTS, ArtNetSettings, DdpSettings, Inputs, SacnSettings
from bridge.plan import limits
from bridge.plan.chain import ChainPlan, Select, equal_ranges
from bridge.plan.fixtures import CLIP_ONLY, Numbers, RunPlan, StageScale, in_order, output_channels
from bridge.plan.page import SHORTEST_TOKEN, Page
from bridge.plan.pins import gpio_of, pin_of
from bridge.plan.plan import Plan
from bridge.plan.problems import FREE_DEVICE, Problems, quoted
from bridge.plan.repairs import wire_length


def compile_plan(mapping: model.Mapping, problems: Problems) -> Plan:
    _check_size(mapping, problems)
    _check_neighbours(mapping.chains)
    section = mapping.inputs or model.Inputs.model_construct()
    inputs, osc_port = _inputs(section, needed=not mapping.scenes)
    looks = NamedLooks(mapping)
    scenes = NamedScenes(mapping, looks, problems)
    patcher, chips = Patcher(mapping.chains, looks, problems), Chips(mapping)
    chains, their_chips = [], []
    universes: set[int] = set()
    presets = Presets(mapping.presets)
    guessed = 0
    for chain in mapping.chains:
        guessed += 0 if chain.pixels else _length(chain)
        if guessed > limits.PIXELS:
            problems.raise_errors()
        their_chips.append(chips.of(chain))
        if plan := _chain(chain, their_chips[-1], mapping, presets, looks, patcher):
            chains.append(plan)
            universes.update(plan.universes)
            if len(universes) > limits.UNIVERSES:
                raise problems.fatal(
                    chain.line(),
                    f"the mapping uses more than {limits.UNIVERSES} universes; split it into two files",
                )
            last = max(plan.universes, default=1)
            if inputs.artnet and not inputs.sacn and inputs.artnet.port_address(last) is None:
                chain.warn("", f"Art-Net cannot reach universe {last}; use a lower one")
    patcher.finish()
    by_name, buttons, select = scenes.compiled(chains), tuple(scenes.buttons()), scenes.select()
    in_scenes = {name for scene in by_name.values() for name in scene.looks}
    chains = [replace(chain, in_scenes=True) if chain.name in in_scenes else chain for chain in chains]
    chains = with_supplies(mapping, chains)
    check_control_channels(chains, select, mapping.line("scene_select"), problems)
    schedule = compile_schedule(mapping, looks, scenes, problems)
    mqtt = compile_mqtt(section.mqtt)
    clip_layout = compile_clip_layout(mapping.clip_layout, universes)
    page, power = _page(mapping.web), compile_power(mapping, their_chips)
    controllers = compile_controllers(mapping, chains, page.port if page else Page.port)
    if page:
        page = replace(page, fleet_hosts=tuple(each.host for each in controllers if each.listed))
    check_everywhere(mapping, controllers, page)
    problems.raise_errors()
    warn_of_slips(mapping.chains, chains, clip_layout)
    source_hz = round(mapping.source_clock) if mapping.source_clock else None
    clip_row = in_order([run for chain in chains for run in chain.runs])
    stage = StageScale.of([chain.places[run.pixels] for chain in chains for run in chain.runs])
    return Plan(
        problems.file,
        mapping.name,
        inputs,
        source_hz,
        tuple(replace(chain, clip_row=clip_row, stage=stage) for chain in chains),
        page,
        tuple(problems.warnings),
        looks=looks.by_name,
        schedule=schedule,
        power=power,
        scenes=by_name,
        buttons=buttons,
        scene_select=select,
        osc_port=osc_port,
        mqtt=mqtt,
        clip_layout=clip_layout,
        controllers=controllers,
    )


def _inputs(section: model.Inputs, needed: bool) -> tuple[Inputs, int | None]:
    """The consoles' inputs, and OSC's port."""
    artnet, sacn, ddp = section.artnet, section.sacn, section.ddp
    inputs = Inputs(
        ArtNetSettings(artnet.port, artnet.first_universe, artnet.merge, artnet.short_packets, artnet.priorities or {})
        if isinstance(artnet, model.ArtNet)
        else (ArtNetSettings() if artnet else None),
        SacnSettings(sacn.port, sacn.interface, sacn.sync_loss, sacn.short_packets)
        if isinstance(sacn, model.Sacn)
        else (SacnSettings() if sacn else None),
        DdpSettings(ddp.port, ddp.start_offset) if isinstance(ddp, model.Ddp) else (DdpSettings() if ddp else None),
        section.listen,
        section.allow,
    )
    osc_port = section.osc.port if isinstance(section.osc, Osc) else Osc().port if section.osc else None
    ports = [*inputs.ports.values(), *filter(None, [osc_port])]
    if needed and not (ports or section.mqtt):
        section.error("", "every input is off, so no console could be heard; turn one on")
    if len(set(ports)) < len(ports):
        section.error("", "two inputs have the same `port`; give each its own")
    return inputs, osc_port


def _page(web: model.Web | bool | str) -> Page | None:
    if isinstance(web, model.Web):
        if web.edit and not web.token and not web.failed("token"):
            fix = f"add a `token` of at least {SHORTEST_TOKEN} characters under `web`, or take `edit` out"
            web.error("edit", f"with no token, anyone could change the mapping; {fix}")
        if web.scene_token and web.token in (None, web.scene_token) and not web.failed("token"):
            fix = f"add a `token` of at least {SHORTEST_TOKEN} characters under `web`, which differs from it"
            web.error("scene_token", f"`scene_token` would allow all that the page can do; {fix}")
        return Page(*(web.listen or (Page.host, Page.port)), web.token, web.hosts, web.edit, web.scene_token)
    return Page() if web else None


def _check_size(mapping: model.Mapping, problems: Problems) -> None:
    total = 0
    for count, chain in enumerate(mapping.chains, 1):
        total += (chain.pixels or 0) + sum(each.inserted or 0 for each in chain.repairs or ())
        if count > limits.CHAINS or total > limits.PIXELS:
            what = f"{limits.CHAINS} chains" if count > limits.CHAINS else f"{limits.PIXELS} pixels"
            raise problems.fatal(chain.line(), f"the mapping has more than {what}; split it into two files")


def _check_neighbours(chains: list[model.Chain]) -> None:
    named: dict[str, model.Chain] = {}
    pins: dict[str, dict[str, model.Chain]] = {}  # the first chain on a pin, for each node or for "" (all)
    for chain in chains:
        if chain.name and (namesake := named.setdefault(chain.name.casefold(), chain)) is not chain:
            chain.error("name", f"the chain on line {namesake.line()} is also called {quoted(chain.name)}; rename one")
        if not chain.device or chain.failed("node"):
            continue
        node, users = (chain.node or "").casefold(), pins.setdefault(pin_of(chain.device), {})
        if twin := (users.get(node) or users.get("")) if node else next(iter(users.values()), None):
            clash = (
                "is already the device" if twin.device == chain.device else f"has the same MOSI pin as {twin.device}"
            )
            other = "give it a pin of its own" if gpio_of(chain.device) else f"on a Pi 5, write `device: {FREE_DEVICE}`"
            fix = f"{other}, or else join the strips into one chain"
            chain.error("device", f"{chain.device} {clash} of the chain on line {twin.line()}; {fix}")
        users.setdefault(node, chain)


def _check_wiring(chain: model.Chain, chip: Chip) -> None:
    if isinstance(chip.timing, OneWire):
        if chain.clock:
            chain.error("clock", f"a {chip.name}'s rate follows from its timing; remove `clock`")
    elif chain.inverter:
        chain.error("inverter", f"a {chip.name} cannot be driven through an inverter; use a plain buffer")
    elif chain.clock and chain.clock > chip.timing.max_hz:
        chain.error("clock", f"that is too fast for a {chip.name}; write {chip.timing.max_hz / 1e6:g} MHz or less")
    if chain.gain_order and chip.framing is not Framing.GAIN_TRAILER:
        chain.error("gain_order", f"a {chip.name} takes no gain after its pixels; remove `gain_order`")
    elif chain.gain_order and len(chain.gain_order) != chip.outputs:
        chain.error("gain_order", f"`gain_order` needs all four outputs; write it like {chip.gain_order}")
    if chain.output_volts and not chip.dissipation:
        chain.warn("output_volts", f"no heat limit is known for a {chip.name}; remove `output_volts`")
    if gpio_of(chain.device or ""):
        check_lane(chain, chip)
    elif chip.rests_high and not chain.inverter:
        chain.problems.warn(
            chain.line("chip"),
            f"a {chip.name}'s line rests high, but MOSI drops between transfers, which its datasheet does not "
            "cover; wire an inverting buffer (74AHCT14) and write `inverter: true`",
            chain=chain.name,
        )


def _length(chain: model.Chain) -> int:
    """A stand-in for a length that was reported as wrong lets the other keys be checked."""
    return chain.pixels or (limits.CHAIN_PIXELS if chain.patch else 1)


def _chain(
    chain: model.Chain, chip: Chip | None, mapping: model.Mapping, presets: Presets, looks: NamedLooks, patcher: Patcher
) -> ChainPlan | None:
    if chip:
        _check_wiring(chain, chip)
    pixels = _length(chain)
    if not chain.pixels and not chain.patch:
        chain.matrix = chain.tiles = chain.points = chain.fixtures = None
    idle = looks.idle(chain)
    runs, places = patcher.runs(chain, pixels, chip)
    if not chip:
        return None
    codes = () if mapping.failed("presets") else compile_currents(chain, chip, pixels, runs, presets)
    repairs = read_repairs(chain, chip, runs)
    colour = compile_colour(chain, chip, pixels, runs, wire_length(pixels, repairs))
    if not (runs and chain.name and chain.device and chain.pixels):
        return None

    select = None
    if (section := chain.current_select) and (channel := section.number) is not None:
        listed = tuple(presets.spelled(name) or name for name in section.presets)
        written = section.presets.values() if isinstance(section.presets, dict) else None
        select = Select(channel, listed, tuple(written or equal_ranges(len(listed))))
    plans = tuple(plan for _, plan in runs)
    coarse, fine, colours = _outputs(plans, pixels, chip)
    master = dimmer.number if (dimmer := chain.master_dimmer or mapping.master_dimmer) else None
    controls = [channel for channel in (select and select.channel, master) if channel is not None]
    controls += [plan.control.channel for plan in plans if plan.control]
    used = np.concatenate([*(plan.numbers.ravel() for plan in plans), controls])
    built = ChainPlan(
        name=chain.name,
        line=chain.line(),
        chip=chip,
        device=chain.device,
        pixels=pixels,
        inverter=chain.inverter,
        gain_order=chain.gain_order or chip.gain_order,
        on_loss=chain.on_loss,
        fade_s=chain.fade_time,
        on_exit=chain.on_exit,
        node=chain.node,
        runs=plans,
        places=places,
        universes=tuple((np.flatnonzero(np.bincount(used.astype(np.intp) // SLOTS)) + 1).tolist()),
        coarse=coarse,
        fine=fine,
        colours=colours.astype(np.uint8),
        codes=codes,
        preset=presets.spelled(chain.current) or chain.current if isinstance(chain.current, str) else None,
        select=select,
        colour=colour,
        master=master,
        clock_hz=round(chain.clock) if chain.clock else None,
        force=chain.force,
        output_volts=chain.output_volts,
        idle=idle,
        scheduled=any(
            not entry.chains or chain.name.casefold() in map(str.casefold, entry.chains)
            for entry in mapping.schedule or ()
        ),
        idle_after_s=looks.idle_after_s(chain),
        clip_row=np.zeros(0, np.intp),  # known once every chain is
    )
    return repaired(built, repairs, chain, runs)


def _outputs(runs: tuple[RunPlan, ...], pixels: int, chip: Chip) -> tuple[Numbers, Numbers, Numbers]:
    numbers = output_channels(runs, pixels, chip.outputs)
    coarse, fine = np.where(numbers < CLIP_ONLY, numbers, -1)
    colours = np.tile([COLOURS.index(colour) for colour in chip.order], (pixels, 1))
    for run in runs:
        colours[run.pixels] = [COLOURS.index("W" if run.ganged else colour) for colour in run.order]
    return coarse, fine, colours

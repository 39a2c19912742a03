"""The mapping file's keys. The descriptions are what an editor shows, through the JSON Schema."""

from typing import Annotated, Literal

from pydantic import WithJsonSchema

from bridge.chips.catalogue import BY_NAME
from bridge.mapping.keys.controllers import Place
from bridge.mapping.keys.looks import ClipLayoutKeys, Location, LookKeys, ScheduleEntry, Wait
from bridge.mapping.keys.repairs import RepairKeys
from bridge.mapping.keys.scenes import ButtonKeys, MqttKeys, Osc, SceneKeys
from bridge.mapping.keys.section import Port, Section, Switch, key, requires
from bridge.mapping.keys.supplies import SupplyKeys
from bridge.mapping.syntax import quantities as q
from bridge.mapping.syntax import values as v
from bridge.network.settings import (
    ANY_ADDRESS,
    ARTNET_PORT,
    DDP_PORT,
    LAST_PORT_ADDRESS,
    LAST_UNIVERSE,
    SACN_PORT,
    SLOTS,
)
from bridge.plan import limits
from bridge.plan.chain import channel_number

FORMAT_VERSION = 1

Count = Annotated[int, *v.whole(1, limits.CHAIN_PIXELS)]
Slot = Annotated[int, *v.whole(1, SLOTS)]
UniverseNumber = Annotated[int, *v.whole(1, LAST_UNIVERSE, "universes count from 1 (Art-Net 0 is universe 1), so ")]
Corner = Annotated[str, *v.choice("top-left", "top-right", "bottom-left", "bottom-right")]
Way = Annotated[str, *v.choice("rows", "columns")]
ShortPackets = Annotated[Literal["zero", "hold"], *v.choice("zero", "hold")]
Active = Annotated[str, *v.choice("high", "low")]
Settle = Annotated[float, *v.amount(0, 10, {"": 1, "s": 1, "ms": 1e-3}, "write a time up to 10 s, such as 300 ms")]
ChipName = Annotated[str, *v.typed(v.chip_name, {"enum": list(BY_NAME)}, v.TEXT_FORM)]


class Matrix(Section):
    """A panel: its size, and the way that the strip winds through it."""

    model_config = requires("width", "height")

    width: Count | None = key("Pixels across")
    height: Count | None = key("Pixels down")
    start: Corner = key("The corner where the data enters", "top-left")
    along: Way = key("How the strip lies", "rows")
    snake: v.Flag = key("The strip turns round at each edge", True)


class Tiles(Section):
    """A wall of panels. A run with too few pixels for it is continued by the next run with the same `tiles`."""

    across: Count = key("Panels across", 1)
    down: Count = key("Panels down", 1)
    start: Corner = key("The first panel's corner", "top-left")
    along: Way = key("How the cable runs between panels", "rows")
    snake: v.Flag = key("The cable turns round at each edge", True)
    turn: q.Turns = key("0, 90, 180 or 270, clockwise: one for all panels, or a list in the cable's order", (0,))


class Channel(Section):
    """One DMX channel, by its universe and address."""

    model_config = requires("universe", "address")

    universe: UniverseNumber | None = key("The channel's universe")
    address: Slot | None = key("The channel's DMX address")

    @property
    def number(self) -> int | None:
        """None if a key was reported as wrong or missing."""
        return channel_number(self.universe, self.address) if self.universe and self.address else None


class ControlKeys(Channel):
    """Eight channels from this one on: dimmer, red, green, blue, white, look, speed and strobe."""

    looks: v.Names = key("The looks to choose from; the built-in effects if left out", ())


class RunKeys(Section):
    """A run's keys, which on a chain are the defaults of its runs."""

    universe: UniverseNumber | None = key("The first universe, counted from 1 (sACN 1, Art-Net 0)")
    address: Slot | None = key("The first DMX address")
    universe_size: Slot | None = key("How many channels of each universe to fill, even if that splits a pixel")
    channels: v.Channels | None = key(
        "What the console sends for a pixel: `RGB` or `RGBW` in any order, or `W` for one level on all colours. "
        "`RGB16` has coarse and fine channels. `none` if only looks drive the run. If left out, `RGB`, or `RGBW` on "
        "a four-colour chip"
    )
    control: ControlKeys | None = key("Eight channels with which a small console dims, colours and strobes the run")
    order: v.Order | None = key(
        "The order of the LEDs on the chip's outputs, such as `GRB`; the chip's own if left out"
    )
    group: Count | None = key("This many neighbouring pixels act as one")
    zigzag: Count | None = key("The strip turns round after this many pixels")
    matrix: Matrix | None = key("A panel, which the console numbers row by row from the top left")
    tiles: Tiles | None = key("A wall of panels like `matrix`, numbered in the same way")
    points: q.Points | None = key("A free shape: [x, y] for each pixel as `pixels` lists them, with y up")
    fixtures: Count | None = key("Divides the run into this many equal fixtures")
    reverse: q.Reverse | None = key("`true` turns each fixture round; `alternate` turns the 2nd, the 4th and so on")
    at: q.Place | None = key(
        "Where the top left pixel hangs, or [0, 0] of `points`: [x, y] or [x, y, z] in metres, seen from the "
        "front, with x to the right, y up and z away"
    )
    pitch: q.Pitch | None = key(
        "From pixel to pixel, such as 16 mm or 60/m, or [across, down]. With `points`, the length of their unit"
    )
    current: v.Current | None = key(
        "What the chip sends through each LED at full: mA for all colours or for each, or a preset"
    )
    presets: dict[str, v.Milliamperes] | None = key("Its own currents for some of the mapping's presets, by name")
    ganged: v.Flag | None = key("TM1826: a pixel's three outputs drive one power LED, from one channel")
    fed_by: v.Name | None = key("Which of the `supplies` feeds it")
    brightness: q.Share | None = key("The most light that the run gives, such as 50% or 0.5")
    gamma: q.Gamma | None = key("The light is the level raised to this power, from 0.2 to 5. At 2.2 a fade looks even")
    balance: q.Balance | None = key("Corrects a tint, with a factor up to 1 for `r`, `g`, `b` or `w`")
    white: Annotated[str, *v.choice("extract", "add", "off", also={"false": "off", "no": "off"})] | None = key(
        "Lights the white LED from RGB input. `extract` moves a colour's white part to it, `add` lights it as well, "
        "and `off` (the default) leaves it dark"
    )


class Run(RunKeys):
    """Some of a chain's pixels, and the DMX channels that drive them."""

    name: v.Name | None = key("The run's name; the chain's if left out")
    pixels: v.Ranges | None = key(
        "Which pixels, in the console's order: 7, 1-40, 80-41 or a list of those. All, for the only run"
    )
    chips: v.Ranges | None = key("In place of `pixels`, the same counted in chips")
    idle: v.Name | None = key(
        "Its own look with no console, or `none`. The console then has the run only while it sends the run's universes"
    )


class CurrentSelect(Channel):
    """A DMX channel with which the console picks one of the current presets."""

    model_config = requires("universe", "address", "presets")

    presets: v.PresetRanges = key(
        "The levels for each, such as {house: 10-19, show: 20-29}; other levels change nothing. Or a list of names, "
        "which share 0-255 equally",
        (),
    )


class SceneSelect(Channel):
    """A DMX channel with which the console calls scenes."""

    model_config = requires("universe", "address", "scenes")

    scenes: v.PresetRanges = key(
        "The levels for each, such as {dinner: 10-19, party: 20-29}; other levels call nothing. Or a list of names, "
        "which share 0-255 equally",
        (),
    )


class Chain(RunKeys):
    """The chips that are wired one after another to one data pin."""

    model_config = requires("name", "chip", "device", "pixels")

    name: v.Name | None = key("What the page, the log and consoles call this chain")
    chip: ChipName | None = key("One of `pixelbridge chips`. The wrong chip can burn LEDs")
    device: v.Device | None = key("Its own SPI bus, such as /dev/spidev0.0, or for DPI a pin from GPIO4 to GPIO27")
    pixels: Count | None = key("How many pixels the chain has, before any `repairs`")
    inverter: v.Flag = key("An inverting buffer sits between the data pin and the first chip", False)
    force: v.Flag = key("Drives a chain that the bridge would refuse. This can burn LEDs", False)
    clock: v.Hertz | None = key("The SPI rate of a clocked chip, such as 8 MHz")
    power_limit: q.Supply | None = key("What the whole chain may draw from its supply, such as 4 A")
    master_dimmer: Channel | None = key(
        "A DMX channel that dims this chain. The chain is dark until a console sends it"
    )
    dither: v.Flag = key("Smooths slow fades by switching quickly between neighbouring levels", False)
    current_dimming: v.Flag = key("TC16714: gives dim frames a lower current and finer steps", False)
    patch: list[Run] | None = key("The list of runs. Pixels in no run stay dark")
    repairs: list[RepairKeys] | None = key("The list of pixels that were cut out, put in or replaced. No address moves")
    gain_order: v.Order | None = key("TC16714: the order in which the chip takes its currents; `WBGR` if left out")
    current_select: CurrentSelect | None = key("A DMX channel that picks a current preset")
    max_current: v.Milliamperes | None = key("One LED's rating, for all colours or for each. More current is an error")
    output_volts: v.Volts | None = key("The voltage across a lit output of the chip, for the heat figure")
    on_loss: Annotated[Literal["hold", "blackout", "fade"], *v.choice("hold", "blackout", "fade")] = key(
        "What pixels do when their console is lost or releases them", "hold"
    )
    fade_time: v.Seconds = key("How long `on_loss: fade` takes, in seconds", 3.0)
    on_exit: Annotated[Literal["blackout", "hold"], *v.choice("blackout", "hold")] = key(
        "What the chain shows after the bridge stops", "blackout"
    )
    idle: v.Name | None = key("The look to show with no console, or `none`")
    idle_after: Wait | None = key("How long after the console is lost `idle` shows again")
    node: v.Name | None = key("The host name of the controller that drives it; every controller if left out")


class ChipType(Section):
    """A one-wire chip from its datasheet, or a built-in chip with other currents."""

    t0h: q.Limits | None = key("The high time of a 0. A bare number is in ns")
    t1h: q.Limits | None = key("The high time of a 1")
    t0l: q.Limits | None = key("The low time of a 0")
    t1l: q.Limits | None = key("The low time of a 1")
    bit: q.Limits | None = key("A whole bit. With it, the low times may be left out (the high ones with `rest: high`)")
    latch: q.Latch | None = key("The pause that ends a frame, often called reset")
    rest: Annotated[str, *v.choice("low", "high")] | None = key(
        "The line's level between frames: `low` (the default) or `high`"
    )
    max_rest: q.Rest | None = key("The pause that starts the chip's own show. Frames are then sent without a break")
    order: v.Order | None = key("The chip's three or four colours, in the order that it takes them")
    bits: Annotated[str, v.choice("8", "16")[0], WithJsonSchema({"enum": [8, 16]})] | None = key(
        "The bits of one colour: `8` (the default) or `16`"
    )
    current: q.OutputCurrent | None = key("The fixed mA of one output; 20 if left out")
    own_current: q.OwnCurrent | None = key("The mA of one chip with its LEDs dark; 1 if left out")
    like: ChipName | None = key("A built-in chip, of which only the currents differ")


class OutputEnable(Section):
    """The pin that enables the level shifter, once the data pins carry frames."""

    model_config = requires("pin")

    pin: v.Pin | None = key("Such as GPIO2")
    active: Active = key("The level that enables it: `low` or `high`", "low")
    node: v.Name | None = key("The host name of the controller that has it; every controller if left out")


class Relay(OutputEnable):
    """The pin that switches the LEDs' supply."""

    pin: v.Pin | None = key("Such as GPIO17")
    active: Active = key("The level that switches the supply on: `high` or `low`", "high")
    settle: Settle = key("How long the supply takes to come up, in seconds. The chains are dark for so long", 0.5)
    off_after: Wait | None = key(
        "Switches the supply off once all has been dark for so long, such as 10 min. A bare number is seconds"
    )


class ArtNet(Switch):
    """How Art-Net is received."""

    first_universe: Annotated[int, *v.whole(0, LAST_PORT_ADDRESS)] = key("The Art-Net address of universe 1", 0)
    merge: Annotated[Literal["htp", "ltp"], *v.choice("htp", "ltp")] = key(
        "Of two sources, `htp` takes the higher level and `ltp` the latest change", "htp"
    )
    short_packets: ShortPackets = key("What channels do that a packet leaves out", "zero")
    priorities: v.Priorities | None = key(
        "Ranks senders as sACN does, such as {192.168.1.11: 50} for a backup. Any other sender has 100"
    )
    port: Port = key("The UDP port", ARTNET_PORT)


class Sacn(Switch):
    """How sACN (E1.31) is received."""

    interface: v.Names = key("The interfaces on which to receive multicast; all if left out", ())
    sync_loss: Annotated[Literal["freeze", "run"], *v.choice("freeze", "run")] = key(
        "When sync packets stop, `freeze` holds the picture unless the console's force-sync flag is set. `run` goes on"
        " without sync",
        "freeze",
    )
    short_packets: ShortPackets = key("What channels do that a packet leaves out", "zero")
    port: Port = key("The UDP port", SACN_PORT)


class Ddp(Switch):
    """How DDP is received."""

    start_offset: Annotated[int, *v.whole(0, 2**32 - 1)] = key("The byte offset of the first pixel", 0)
    port: Port = key("The UDP port", DDP_PORT)


class Web(Switch):
    """Where the page is served, and who may change the output from it."""

    listen: v.Endpoint | None = key("The page's address and port. 0.0.0.0:8080 means every network")
    token: v.Token | None = key("The page's password: at least 12 characters, with no space")
    scene_token: v.Token | None = key("A second password, which allows only the Scenes view. It needs a `token`")
    hosts: v.Names = key("Names for the controller besides its address, localhost, its host name and NAME.local", ())
    edit: v.Flag = key("Lets the page change the mapping and its clips. It needs a `token`", False)


class Inputs(Section):
    """The protocols to receive, and from whom."""

    artnet: ArtNet | bool = key("Art-Net: `true`, `false`, or its settings", True)
    sacn: Sacn | bool = key("sACN (E1.31): `true`, `false`, or its settings", True)
    ddp: Ddp | bool = key("DDP: `true`, `false`, or its settings", False)
    osc: Osc | bool = key("OSC, which calls scenes: `true`, `false`, or its settings", False)
    mqtt: MqttKeys | None = key("An MQTT broker, through which scenes are called")
    listen: v.Address = key(
        "Takes only unicast to this address of the controller. 0.0.0.0 takes everything", ANY_ADDRESS
    )
    allow: v.Networks = key("Takes packets only from these addresses or networks", ())


class Mapping(Section):
    """A pixelbridge mapping: which DMX channels go to which pixels."""

    model_config = requires("chains")

    version: Annotated[int, *v.whole(1, FORMAT_VERSION, "this pixelbridge knows no such format: upgrade it, or ")] = (
        key("The format's version", 1)
    )
    name: v.Name = key("What consoles and the page call this show", "pixelbridge")
    inputs: Inputs | None = key("The protocols to receive")
    web: Web | bool | str = key("The page: `false`, an address such as 0.0.0.0:8080, or its settings", True)
    controllers: dict[str, Place] = key("Where each `node`'s page is: HOST or HOST:PORT. NODE.local if left out", {})
    source_clock: v.Hertz | None = key("On a board that is not a Pi, the clock that SPI divides, such as 200 MHz")
    master_dimmer: Channel | None = key("A DMX channel that dims every chain that has none of its own")
    relay: list[Relay] | Relay = key("The pin that switches the LEDs' supply, or a list of them", ())
    output_enable: list[OutputEnable] | OutputEnable = key("The level shifter's enable pin, or a list of them", ())
    supplies: dict[str, SupplyKeys] = key("Power supplies by name, each with one limit for all that it feeds", {})
    chip_types: dict[str, ChipType] = key("Chips that are not built in, by name", {})
    presets: dict[str, v.Milliamperes] = key("Currents by name, in mA", {})
    looks: dict[str, LookKeys] = key("Colours, effects and clips, by name", {})
    clip_layout: list[ClipLayoutKeys] | None = key("Where clips from xLights or Vixen hold the universes: a list")
    idle: v.Name | None = key("The look with no console, for every chain that has no `idle`")
    idle_after: Wait | None = key("How long after the console is lost `idle` shows; 60 s if left out")
    scenes: dict[str, SceneKeys] = key("Which look shows where, by name", {})
    buttons: list[ButtonKeys] | None = key("The list of contacts that call scenes")
    scene_select: SceneSelect | None = key("A DMX channel that calls scenes")
    schedule: list[ScheduleEntry] | None = key("Which look or scene shows at which times")
    location: Location | None = key("Where the show is, for the schedule")
    chains: list[Chain] = key("The list of chains", [])

"""Fitting a chain to an SPI bus: its waveform, and whether the board can send it safely."""

from bisect import bisect_right
from collections.abc import Collection, Sequence

from bridge.board.board import DEFAULT_BUFSIZ, Board
from bridge.chips.spec import Clocked
from bridge.output.spi.encoder import Encoder, pause_s
from bridge.output.spi.plan import BusPlan
from bridge.output.spi.solver import NoFit, solve
from bridge.output.wiring import Layout, Wiring, rate_warnings
from bridge.plan.chain import ChainPlan

Buses = Collection[int | None]
FORCED = "`force: true` sends levels even when the wire is too slow, which can light every LED at full; take it out"


def fit_bus(chain: ChainPlan, board: Board, source_hz: int | None = None, taken: Buses = ()) -> BusPlan:
    stretch = max(source_hz or 0, board.source_hz or 0) / board.slowest_hz if board.slowest_hz else 1
    return BusPlan((fit_chain(chain, board, source_hz, taken),), source_hz or board.source_hz, stretch, board.room)


def fit_chain(chain: ChainPlan, board: Board, source_hz: int | None = None, taken: Buses = ()) -> Wiring:
    """No advice names a bus that is `taken` by a chain of the same controller."""
    if board.is_flash(chain.device):
        refusal = (
            f"{chain.device} is the flash that a {board.name} boots from, and is on no pin; "
            f"{move_to(board.dma_buses or board.buses, taken)}. `sudo pixelbridge doctor --fix` turns a bus on"
        )
        return Wiring(chain, None, refusal=refusal)
    source_hz = source_hz or board.source_hz
    try:
        waveform = solve(chain.chip.timing, source_hz, chain.clock_hz)
    except NoFit as error:
        return Wiring(chain, None, refusal=f"{error}; check the windows and `source_clock`")

    def size_of(pixels: int) -> int:
        return Encoder(Layout(chain.chip, pixels, chain.inverter, chain.gain_order, waveform)).size

    def most_pixels(size: float) -> int:
        return bisect_right(range(1, chain.wire.pixels + 1), size, key=size_of)

    size = size_of(chain.wire.pixels)
    frame_s = waveform.seconds(size) + pause_s(chain.chip)
    add_bufsiz = f"add spidev.bufsiz={bufsiz_for(size)} to the one line of {board.cmdline} and reboot"
    dangers, warnings = ([], []) if isinstance(chain.chip.timing, Clocked) else _doubts(chain.device, board, taken)
    if chain.force:
        warnings += [f"`force: true` drives it although {danger}" for danger in dangers] or [FORCED]
        dangers = []
    too_long = []
    if board.longest_transfer and size > board.longest_transfer:
        too_long.append(
            f"a frame is {size} bytes, but the driver of a {board.name} splits one above "
            f"{board.longest_transfer}; at most {most_pixels(board.longest_transfer)} pixels fit, so move the rest "
            "to another chain"
        )
    elif board.room is not None and size > board.room:
        too_long.append(
            f"a frame is {size} bytes, but spidev takes {board.room} (at most {most_pixels(board.room)} "
            f"pixels); {add_bufsiz}"
        )
    elif not board.bufsiz and size > DEFAULT_BUFSIZ:
        warnings.append(f"a frame is {size} bytes, above spidev's default; on the controller, {add_bufsiz}")
    wiring = Wiring(chain, waveform, size, frame_s)
    warnings += rate_warnings(wiring, lambda fps: most_pixels(size * wiring.top_fps / fps))
    return Wiring(
        chain,
        waveform,
        size,
        frame_s,
        refusal=". Also, ".join(too_long + dangers) or None,
        warnings=tuple(warnings),
        keep_dark=bool(dangers) and not too_long,
    )


def bufsiz_for(size: int) -> int:
    """The spidev.bufsiz to advise for frames of this size."""
    return max(65536, 1 << (size - 1).bit_length())


def clock_danger(board: Board) -> str | None:
    if not (board.source_hz and board.idle_hz):
        return None
    return (
        f"the core clock is not pinned: it can drop from {board.source_hz / 1e6:g} to {board.idle_hz / 1e6:g} MHz, "
        "and the chips then read a 0 as a 1"
    )


def dma_danger(device: str, board: Board, taken: Buses = ()) -> str | None:
    """Sysfs is believed only on a Pi, because some other controllers have DMA of their own that it does not show."""
    bus = board.bus(device)
    if bus is None or not board.dma_buses or (bus not in board.unusable_buses and board.has_dma.get(bus, True)):
        return None
    working = [each for each in board.buses if board.has_dma.get(each, each == 0) and each not in board.unusable_buses]
    fixes = [move_to(working, taken)] if working else []
    if bus in board.dma_buses:
        fixes.append(f"free a DMA channel: take the overlay of a bus or device out of {board.config}, and reboot")
    fix = ", or ".join(fixes) or "`sudo dmesg | grep -i dma` says why"
    return f"SPI{bus} of this {board.name} has no DMA, so it pauses inside a frame; {fix}"


def move_to(buses: Sequence[int], taken: Buses) -> str:
    if free := [bus for bus in buses if bus not in taken]:
        return f"use {' or '.join(f'/dev/spidev{bus}.0' for bus in free)}"
    return f"join its pixels to the chain on SPI{buses[0]} if the chips are the same, or use another controller"


def _doubts(device: str, board: Board, taken: Buses) -> tuple[list[str], list[str]]:
    """What is known to garble a one-wire chain's pulses, and what only may."""
    dangers, warnings, bus = [], [], board.bus(device)
    if clock := clock_danger(board):
        if board.root:
            dangers.append(f"{clock}; {board.clock_fix}")
        else:
            warnings.append(
                f"a {board.name} drives it only with its core clock pinned; on the controller, {board.clock_fix}"
            )
    may_pause = f"SPI{bus} may have no DMA, and a pause inside a frame latches it half way"
    if dma := dma_danger(device, board, taken):
        dangers.append(dma)
    elif bus is not None and not board.has_dma.get(bus, not board.dma_buses or bus in board.dma_buses):
        if not board.dma_buses:
            warnings.append(f"{may_pause}; give the bus DMA in the device tree")
        elif bus in board.buses:
            warnings.append(f"{may_pause}; to be safe, {move_to(board.dma_buses, taken)}")
        else:
            warnings.append(f"a {board.name} has no SPI{bus} on its header; {move_to(board.dma_buses, taken)}")
    return dangers, warnings

"""The engine's state. It is gathered only when somebody asks."""

import time
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace

from bridge.network.receiver import Receiver
from bridge.network.status import drop_status, hint_status, universe_status, unpatched_status
from bridge.plan.chain import ChainPlan
from bridge.realtime.rig import Rig, RunningChain
from bridge.realtime.showing import override_status, showing_status
from bridge.simulator.picture import Transfers
from bridge.status import AskedStatus, ChainStatus, HintStatus, RealtimeStatus, SupplyStatus


def status(
    rig: Rig, receiver: Receiver, lock: AbstractContextManager[object], multicast_complaints: Iterable[str]
) -> RealtimeStatus:
    with lock:
        receiver.settle()
        running = sorted(rig.chains(), key=lambda each: each.wiring.chain.line)
        patched = list(receiver.node.universes.values())
        unpatched, dropped = unpatched_status(receiver), drop_status(receiver)
        hints, asked = hint_status(receiver), [_asked(each.wiring.chain, receiver) for each in running]
    hints += tuple(HintStatus(topic="multicast", text=text) for text in multicast_complaints)
    universes, needed = [], frozenset[int]().union(*(each.renderer.stack.needed for each in running))
    for universe in patched:
        with lock:  # for one at a time, so that packets get in between
            found = universe_status(receiver, universe, time.monotonic())
        universes.append(found if universe.number in needed else replace(found, optional=True))
    chains = tuple(map(_chain_status, running, asked))
    return RealtimeStatus(
        chains=chains,
        power=rig.power.state,
        supplies=_supplies(running),
        universes=tuple(universes),
        unpatched=unpatched,
        dropped=dropped,
        hints=hints,
    )


def _supplies(running: list[RunningChain]) -> tuple[SupplyStatus, ...]:
    sharings = dict.fromkeys(sharing for each in running if (sharing := each.pump.loaded.sharing))
    return tuple(
        SupplyStatus(
            name=supply.name,
            chains=tuple(share.chain.name for share in shares),
            amperes=round((supply.own_ma + sum(each.account.held.get(supply.name, 0) for each in shares)) / 1000, 3),
            limit_amperes=round(supply.limit_ma / 1000, 3),
            percent=round(100 * sharing.level(supply), 1),
        )
        for sharing in sharings
        for supply, shares in sharing.fed.items()
    )


def drop_counts(receiver: Receiver) -> dict[str, int]:
    """The packets dropped so far, by reason."""
    counts: dict[str, int] = {}
    for (_, reason), packets in dict(receiver.node.drops).items():
        counts[reason.value] = counts.get(reason.value, 0) + packets
    return counts


def long_rests(rig: Rig) -> dict[str, tuple[int, float]]:
    """By name, for the chains that have had any."""
    outputs = {each.wiring.chain.name: each.pump.output for each in rig.chains() if each.wiring.max_rest_s}
    return {name: (each.long_rests, each.longest_rest_s) for name, each in outputs.items() if each and each.long_rests}


def wires(rig: Rig) -> dict[str, Transfers]:
    """By chain. One that is failing has none."""
    return {
        wiring.chain.name: sent
        for wiring, _, lane, pump, _ in rig.chains()
        if pump.in_use is pump.loaded and pump.output and not lane.fault and (sent := pump.output.sent(lane.number))
    }


def _asked(chain: ChainPlan, receiver: Receiver) -> tuple[AskedStatus, ...]:
    universe = chain.choice and receiver.node.universes.get(chain.choice.universe)
    if not (chain.select and chain.choice and universe and (selector := universe.selectors.get(chain.choice))):
        return ()
    return tuple(
        AskedStatus(name=source.label, address=source.ip, preset=chain.select.presets[preset])
        for source, level in selector.asked
        if (preset := chain.select.preset(level)) is not None
    )


def _chain_status(running: RunningChain, asked: tuple[AskedStatus, ...]) -> ChainStatus:
    wiring, renderer, lane, pump, frame = running
    chain, output, now = wiring.chain, pump.output, time.monotonic()
    rests = output if wiring.max_rest_s else None
    fault, shown = running.fault(now), renderer.stack.resolve(frame, now)
    levels, codes = lane.chips.levels, lane.chips.codes
    draw_ma = 0.0
    # Another thread may be half way through a reload.
    if (
        levels is not None
        and not fault
        and {levels.shape, (levels if codes is None else codes).shape} == {chain.wire.shape}
    ):
        draw_ma = chain.own_ma + float((levels * chain.currents_ma(codes)).sum()) / chain.chip.top
    return ChainStatus(
        name=chain.name,
        chip=chain.chip.name,
        device=chain.device,
        pixels=chain.pixels,
        universes=tuple(chain.universes),
        fault=fault,
        faults=lane.faults,
        slow_clock=bool(output and output.slow_clock),
        spi_hz=wiring.spi_hz,
        dpi_hz=wiring.dpi_hz,
        measured_hz=round(hz) if output and (hz := output.measured_hz) else None,
        fps=round(lane.rate.per_second, 1),
        top_fps=round(wiring.top_fps, 1),
        frames=lane.frames,
        dropped_frames=lane.dropped,
        dropping_fps=round(lane.drop_rate.per_second, 1),
        transfers=output.transfers if output else 0,
        long_rests=rests.long_rests if rests else 0,
        longest_rest_ms=round(1000 * rests.longest_rest_s, 1) if rests else 0,
        amperes=round(draw_ma / 1000, 3),
        worst_amperes=round(chain.worst_ma / 1000, 3),
        power_limit_amperes=chain.power_limit_ma and round(chain.power_limit_ma / 1000, 3),
        dark=levels is None or not levels.any(),
        master_dimmer=renderer.master,
        limited=renderer.quantiser.limited or bool(lane.share and lane.share.limited),
        preset=renderer.preset,
        asked=asked,
        margin_ns=wiring.waveform.margin_ns if wiring.waveform else None,
        override=override_status(running, shown, now),
        showing=showing_status(running, shown, now),
        has_idle_look=bool(renderer.stack.under) or chain.in_scenes,
    )

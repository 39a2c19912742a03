"""The status as Prometheus metrics, in base units. No label comes from the network, so their number is bounded."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bridge.network.drops import Drop
from bridge.status import (
    POWER_STATES,
    SOURCES,
    WARNING_TOPICS,
    ChainStatus,
    DropStatus,
    Status,
    SupplyStatus,
    UniverseStatus,
)

Row = TypeVar("Row")
Measures = dict[str, tuple[str, Callable[[Row], float | None]]]  # a name that ends in _total is a counter

_BRIDGE: Measures[Status] = {
    "healthy": ("Whether every chain is being written", lambda status: status.healthy),
    "uptime_seconds": ("Time since the bridge started", lambda status: status.uptime_s),
    "restarts_total": ("Restarts of the real-time process", lambda status: status.restarts),
    "reloads_total": ("Mappings taken up since the start", lambda status: status.reloads),
    "mapping_valid": ("Whether the file on disk is the one that runs", lambda status: not status.mapping_errors),
    "unpatched_universes": (
        "Universes that arrive but are not patched; on a crowded network, those in a sample",
        lambda status: len(status.unpatched),
    ),
    "hints": ("Hints about the network and the clock that hold now", lambda status: len(status.hints)),
    "level_ratio": ("The master level, from 0 to 1", lambda status: status.level / 100),
    "temperature_celsius": ("The processor's temperature", lambda status: status.temperature_celsius),
    "under_voltage": ("Whether the controller's supply is too low now", lambda status: status.under_voltage),
}
_CHAIN: Measures[ChainStatus] = {
    "up": ("Whether the chain is being written", lambda chain: not chain.fault),
    "frames_total": ("New frames written", lambda chain: chain.frames),
    "dropped_frames_total": ("Frames that a newer one overtook", lambda chain: chain.dropped_frames),
    "faults_total": ("Times that the device began to fail", lambda chain: chain.faults),
    "long_rests_total": ("Rests after which the chips start their own show", lambda chain: chain.long_rests),
    "longest_rest_seconds": ("The longest of those rests", lambda chain: chain.longest_rest_ms / 1000),
    "slow_clock": ("Whether the wire's measured rate is wrong", lambda chain: chain.slow_clock),
    "measured_rate_hertz": ("The SPI or DPI clock, as last measured", lambda chain: chain.measured_hz),
    "overridden": ("Whether a test pattern overrides the console", lambda chain: bool(chain.override)),
    "top_frame_rate_hertz": ("What the wire can carry", lambda chain: chain.top_fps),
    "current_amperes": ("The computed draw of the present frame", lambda chain: chain.amperes),
    "current_limit_amperes": ("The chain's power limit", lambda chain: chain.power_limit_amperes),
    "timing_margin_seconds": ("The least margin of a pulse", lambda chain: (ns := chain.margin_ns) and ns / 1e9),
}
_SUPPLY: Measures[SupplyStatus] = {
    "current_amperes": ("The computed draw from the supply", lambda supply: supply.amperes),
    "current_limit_amperes": ("The supply's limit", lambda supply: supply.limit_amperes),
    "level_ratio": ("The factor by which the supply dims all that it feeds", lambda supply: supply.percent / 100),
}
_UNIVERSE: Measures[UniverseStatus] = {
    "sources": ("Live sources", lambda universe: len(universe.sources)),
    "packets_total": ("Packets taken", lambda universe: universe.packets),
    "frozen": ("Whether the look is frozen because sync stopped", lambda universe: universe.sync == "frozen"),
}
_DROPS: Measures[DropStatus] = {
    "dropped_packets_total": (
        "Packets dropped; on a crowded network, unpatched and foreign are estimates",
        lambda drop: drop.packets,
    )
}
_SHOWING: Measures[tuple[str, str, bool]] = {"showing": ("1 for the source that the chain shows", lambda row: row[2])}
_POWER: Measures[tuple[str, bool]] = {
    "power": ("1 for the state of the relay and the enable, if the mapping has either", lambda row: row[1])
}
_SCENE: Measures[tuple[str, bool]] = {
    "scene": ("1 for the scene on top, even while a console hides it", lambda row: row[1])
}
_WARNINGS: Measures[tuple[str, int]] = {"warnings": ("Warnings that hold now", lambda row: row[1])}
_INFO: Measures[Status] = {"build_info": ("The version, as a label", lambda status: 1)}


class StatusCollector(Collector):
    """Gives one status to the Prometheus client as metrics."""

    def __init__(self, status: Status) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        yield from _families("", _INFO, [status], version=lambda status: status.version)
        yield from _families("", _BRIDGE, [status])
        states = [(each, status.power == each) for each in POWER_STATES if status.power]
        yield from _families("", _POWER, states, state=lambda row: row[0])
        scenes = [(each, status.scene == each) for each in status.scenes]
        yield from _families("", _SCENE, scenes, scene=lambda row: row[0])
        counts = [(topic, sum(each.topic == topic for each in status.warnings)) for topic in WARNING_TOPICS]
        yield from _families("", _WARNINGS, counts, topic=lambda row: row[0])
        yield from _families("chain_", _CHAIN, status.chains, chain=lambda chain: chain.name)
        rows = [(c.name, each, c.showing.source == each) for c in status.chains if c.showing for each in SOURCES]
        yield from _families("chain_", _SHOWING, rows, chain=lambda row: row[0], source=lambda row: row[1])
        yield from _families("supply_", _SUPPLY, status.supplies, supply=lambda supply: supply.name)
        yield from _families("universe_", _UNIVERSE, status.universes, universe=lambda each: each.universe)
        yield from _families(
            "", _DROPS, _every_drop(status), protocol=lambda drop: drop.protocol, reason=lambda drop: drop.reason
        )


def _every_drop(status: Status) -> list[DropStatus]:
    """Each series starts at 0, or `increase()` would miss its first drop. A count that is unknown is left out."""
    counts = {(protocol, reason.value): 0 for protocol in status.inputs for reason in Drop if status.responding}
    counts |= {(drop.protocol, drop.reason): drop.packets for drop in status.dropped}
    return [DropStatus(protocol=protocol, reason=reason, packets=n) for (protocol, reason), n in counts.items()]


def _families(
    prefix: str, measures: Measures[Row], rows: Sequence[Row], **labels: Callable[[Row], object]
) -> Iterator[Metric]:
    for name, (description, read) in measures.items():
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"pixelbridge_{prefix}{name}", description, labels=list(labels))
        for row in rows:
            if (value := read(row)) is not None:
                family.add_metric([str(label(row)) for label in labels.values()], float(value))
        yield family

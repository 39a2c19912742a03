"""What the open pages are sent. All viewers share one reading of the wire, and one of the status."""

import asyncio
import base64
import contextlib
import math
import time
from dataclasses import asdict
from typing import Any

from bridge.ipc.calls import Unanswered
from bridge.ipc.supervisor import LogEntry
from bridge.plan.chain import ChainPlan, universe_and_address
from bridge.render.patterns import PATTERNS
from bridge.simulator.picture import Latched, Transfers, decode
from bridge.web.layout import chain_layout, fixture_at, needs_stage, stage_layout
from bridge.web.link import Link
from bridge.web.overrides import looks_layout

PICTURE_S = 1 / 15
PIXELS_PER_S = 150_000  # a larger rig gets fewer pictures, since each costs the real-time process and the Wi-Fi
STATUS_S = 0.5


class Live:
    """The latest pictures and status, read once for all viewers."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._reading = asyncio.Lock()
        self._picture_at = self.status_at = -math.inf
        self.version = -1  # of the mapping
        self.chains: tuple[ChainPlan, ...] = ()
        self._looks: list[dict[str, Any]] = []
        self._controllers = 0
        self.status: dict[str, Any] = {}
        self._wires: dict[str, Transfers] = {}
        self._shown: dict[str, tuple[Transfers, Latched, str]] = {}  # decoded only for a viewer who looks
        self._slots: dict[int, str] = {}
        self._log: tuple[float, tuple[LogEntry, ...]] = -math.inf, ()

    async def refresh(self, pictures: bool) -> None:
        """Returns with the next reading, which comes sooner for a viewer who shows the `pictures`."""
        every_s = max(PICTURE_S, sum(chain.pixels for chain in self.chains) / PIXELS_PER_S) if pictures else STATUS_S
        await asyncio.sleep(self._picture_at + min(every_s, STATUS_S / 2) - time.monotonic())
        async with self._reading:
            if (now := time.monotonic()) - self._picture_at < PICTURE_S / 2:
                return
            version, wires = self.version, dict[str, Transfers]()
            with contextlib.suppress(Unanswered):  # the status then says so
                version, wires = await self._link.ask(lambda bridge: bridge.picture())
            if version != self.version:
                plan = (await self._link.ask(lambda bridge: bridge.setup())).plan
                self.chains, self._looks, self.status_at = plan.chains, looks_layout(plan), -math.inf
                self._controllers = len(plan.controllers)
                self.version, self._wires, self._shown = version, {}, {}
            if now - self.status_at >= STATUS_S:
                self.status, self.status_at = asdict(await self._link.ask(lambda bridge: bridge.status())), now
            self._wires, self._picture_at, self._slots = wires, now, {}

    def layout(self) -> dict[str, Any]:
        chains = [chain_layout(chain) for chain in self.chains]
        places = (name for chain in self.chains for name in (chain.name, *(run.name for run in chain.runs)))
        return {
            "chains": chains,
            "stage": stage_layout(self.chains) if needs_stage(self.chains) else None,
            "patterns": {name: draw.__doc__ for name, draw in PATTERNS.items()},
            "looks": self._looks,
            "controllers": self._controllers,
            "places": list(dict.fromkeys(places)),
        }

    def pictures(self) -> list[str | None]:
        """Three bytes a pixel, in base64. A chain that cannot be written has none."""
        return [self._read(chain)[2] if chain.name in self._wires else None for chain in self.chains]

    async def slots(self, universe: int) -> str:
        if (slots := self._slots.get(universe)) is None:
            levels = b""
            with contextlib.suppress(Unanswered):
                levels = await self._link.ask(lambda bridge: bridge.slots(universe))
            slots = self._slots[universe] = base64.b64encode(levels).decode()
        return slots

    async def log(self) -> tuple[LogEntry, ...]:
        """Read at most once for each status."""
        if self._log[0] != self.status_at:
            self._log = self.status_at, await self._link.ask(lambda bridge: bridge.recent_log())
        return self._log[1]

    def pixel(self, chain_index: int, index: int) -> dict[str, Any] | None:
        if not (0 <= chain_index < len(self.chains) and 0 <= index < (chain := self.chains[chain_index]).pixels):
            return None
        channels = [int(channel) for channel in chain.coarse[index] if channel >= 0]
        universe, address = universe_and_address(min(channels)) if channels else (None, None)
        outputs = []
        if chain.name in self._wires and index in chain.wire.built:
            shown = self._read(chain)[1]
            columns = zip(chain.colours[index], shown.levels[index], shown.currents_ma[index], strict=True)
            outputs = [{"colour": "RGBW"[c], "level": int(level), "ma": float(ma)} for c, level, ma in sorted(columns)]
        chip = index // chain.chip.pixels_per_chip + 1
        place = {"chain": chain_index, "pixel": index + 1, "chip": chip, "universe": universe, "address": address}
        repairs = [each.text for each in chain.repairs if index in each.pixels or index + 1 == each.after]
        return {**place, "fixture": fixture_at(chain, index), "outputs": outputs, "repairs": repairs}

    def _read(self, chain: ChainPlan) -> tuple[Transfers, Latched, str]:
        wire, before = self._wires[chain.name], self._shown.get(chain.name)
        if not before or before[0] != wire:
            shown = decode(chain, wire)
            self._shown[chain.name] = wire, shown, base64.b64encode(shown.rgb.tobytes()).decode()
        return self._shown[chain.name]

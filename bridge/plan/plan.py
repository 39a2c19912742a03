"""A compiled mapping."""

from dataclasses import dataclass, field, replace

import numpy as np

from bridge.clip_table import Table
from bridge.network.settings import SLOTS, Choice, Feed, Inputs, Patch, Stretch
from bridge.plan.chain import ChainPlan, Select, universe_and_address
from bridge.plan.controllers import Controller
from bridge.plan.draw import framed_as
from bridge.plan.fixtures import (
    CLIP_ONLY,
    Fixture,
    Numbers,
    in_order,
)
from bridge.plan.looks import BUILT_IN, ClipLook, Look
from bridge.plan.page import Page
from bridge.plan.patched import patched_fixtures
from bridge.plan.pins import PinJob, PowerPin, same_node, spi_pins
from bridge.plan.problems import Problem
from bridge.plan.scenes import SELECT_FEED, Button, Mqtt, Scene
from bridge.plan.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Plan:
    """A compiled mapping: its inputs, its chains and its page."""

    file: str
    name: str
    inputs: Inputs
    source_hz: int | None
    chains: tuple[ChainPlan, ...]
    page: Page | None
    warnings: tuple[Problem, ...] = ()
    elsewhere: frozenset[int] = frozenset()
    looks: dict[str, Look] = field(default_factory=dict)  # those under `looks`, by name as written
    schedule: Schedule | None = None
    power: tuple[PowerPin, ...] = ()
    scenes: dict[str, Scene] = field(default_factory=dict)  # by name as written
    buttons: tuple[Button, ...] = ()
    scene_select: Select | None = None
    osc_port: int | None = None
    mqtt: Mqtt | None = None
    clip_layout: Table | None = None  # for a clip that has no table of its own
    controllers: tuple[Controller, ...] = ()  # all of them, also in one node's plan

    @property
    def named_looks(self) -> dict[str, Look]:
        """The mapping's own, and then the built-in effects."""
        return self.looks | {look.name: look for look in BUILT_IN if look.name not in self.looks}

    @property
    def clips(self) -> list[ClipLook]:
        return [look for look in self.looks.values() if isinstance(look, ClipLook)]

    @property
    def clip_channels(self) -> Numbers:
        """A clip's row, the same for every node: the console's channel at each index, or -1 for `channels: none`."""
        row = self.chains[0].clip_row if self.chains else np.zeros(0, np.intp)
        return np.where(row < CLIP_ONLY, row, -1)

    @property
    def fixtures(self) -> list[Fixture]:
        return [fixture for chain in self.chains for fixture in chain.fixtures]

    @property
    def nodes(self) -> list[str]:
        by_fold = {chain.node.casefold(): chain.node for chain in reversed(self.chains) if chain.node}
        return sorted(by_fold.values())

    @property
    def universes(self) -> list[int]:
        select = [self.scene_select.channel // SLOTS + 1] if self.scene_select else []
        return sorted({*select, *(number for chain in self.chains for number in chain.universes)})

    def pin_jobs(self, board: str) -> list[PinJob]:
        """The one table of who has which pin, on this kind of board."""
        jobs = [PinJob(each.pin, f"the `{each.key}`", each.line, each.node) for each in self.power]
        jobs += [PinJob(each.pin, f"the button of {each.scene}", each.line, each.node) for each in self.buttons]
        for chain in self.chains:
            if chain.gpio:
                jobs.append(PinJob(chain.gpio, f"the data pin of chain {chain.name}", chain.line, chain.node))
            elif (bus := chain.bus) is not None:
                for pin, name in spi_pins(board, bus, int(chain.device.rpartition(".")[2]) + 1).items():
                    jobs.append(PinJob(pin, f"SPI{bus}'s {name} for chain {chain.name}", chain.line, chain.node, True))
        return sorted(jobs, key=lambda job: job.line)

    def for_node(self, node: str) -> "Plan":
        chains = tuple(chain for chain in self.chains if chain.runs_on(node))
        power = tuple(each for each in self.power if same_node(each.node, node))
        buttons = tuple(each for each in self.buttons if same_node(each.node, node))
        ours = replace(self, chains=chains, power=power, buttons=buttons)
        return replace(ours, elsewhere=frozenset(self.universes) - set(ours.universes))

    def patch(self, version: str = "") -> Patch:
        framed = framed_as(self.chains)
        feeds = tuple(Feed(chain.name, framed[chain.output], chain.universes, chain.choice) for chain in self.chains)
        if self.scene_select:  # every level counts, since going out of a range and back calls its scene again
            choice = Choice(*universe_and_address(self.scene_select.channel))
            feeds += (Feed(SELECT_FEED, SELECT_FEED, (choice.universe,), choice, is_chain=False),)
        fixtures = patched_fixtures(
            (chain.name, chain.device, part) for chain in self.chains for part in chain.runs + chain.controls
        )
        stream = self._stream() if self.inputs.ddp else ()
        has_rgbw = any(run.numbers.shape[1] % 4 == 0 for chain in self.chains for run in chain.runs if run.has_channels)
        return Patch(feeds, self.name, version, stream, self.elsewhere, fixtures, has_rgbw, self._last_addresses())

    def _last_addresses(self) -> dict[int, int]:
        """A selector does not count: a console may leave it out, to keep the mapped current."""
        ends: list[int] = []
        for chain in self.chains:  # one by one, since a process keeps the memory that it once needed
            channels = np.sort(np.concatenate([run.numbers.ravel() for run in chain.runs]))
            ends += channels[np.diff(channels // SLOTS, append=-1) != 0].tolist()
            ends += [run.control.channels[-1] for run in chain.runs if run.control]
            ends += [] if chain.master is None else [chain.master]
        return dict(map(universe_and_address, sorted(ends)))

    def _stream(self) -> tuple[Stretch, ...]:
        """DDP's bytes are the pixels' channels in the mapping's order, each channel once."""
        numbers = in_order([run for chain in self.chains for run in chain.runs])
        if not len(numbers := numbers[numbers < CLIP_ONLY]):
            return ()
        breaks = np.flatnonzero((np.diff(numbers) != 1) | (numbers[1:] % SLOTS == 0)) + 1
        return tuple(
            Stretch(int(part[0]) // SLOTS + 1, int(part[0]) % SLOTS, len(part)) for part in np.split(numbers, breaks)
        )

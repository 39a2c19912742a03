"""Channels that control a chain or a run must not be another's too."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from bridge.network.settings import SLOTS
from bridge.plan.chain import ChainPlan, Select, offsets, universe_and_address
from bridge.plan.looks import Control
from bridge.plan.problems import Problems, quoted


def check_control_channels(chains: Sequence[ChainPlan], scenes: Select | None, line: int, problems: Problems) -> None:
    """`scenes` is the mapping's `scene_select`, on this line."""
    if scenes and (user := next(_users_of(scenes.channel, chains), None)):
        universe, address = universe_and_address(scenes.channel)
        text = f"`scene_select` reads universe {universe} address {address}, which is also {user}"
        problems.error(line, f"{text}, so that would call scenes; give it a free channel")
    _check_single_channels(chains, problems)
    if controls := [run.control for chain in chains for run in chain.runs if run.control]:
        _check_controls(controls, chains, problems)


def _users_of(channel: int, chains: Sequence[ChainPlan]) -> Iterator[str]:
    for chain in chains:
        if channel // SLOTS + 1 in chain.universes and any(channel in run.numbers for run in chain.runs):
            yield f"a pixel of {quoted(chain.name)}"
        if channel in (chain.master, chain.select and chain.select.channel) or any(
            channel in each.control.channels for each in chain.controls
        ):
            yield f"a channel that controls {quoted(chain.name)}"


def _check_single_channels(chains: Sequence[ChainPlan], problems: Problems) -> None:
    @cache  # one master dimmer may serve every chain
    def chain_with_a_pixel_on(channel: int) -> ChainPlan | None:
        universe, _ = universe_and_address(channel)
        return next((c for c in chains if universe in c.universes and channel in np.r_[c.coarse, c.fine]), None)

    masters = {chain.master for chain in chains}
    for chain in chains:
        if chain.select and chain.select.channel in masters:
            problems.error(
                chain.line,
                "`current_select` is on a `master_dimmer`'s channel, so a fade would change the current; move one",
            )
        for key, channel in (
            ("current_select", chain.select.channel if chain.select else None),
            ("master_dimmer", chain.master),
        ):
            if channel is not None and (other := chain_with_a_pixel_on(channel)):
                universe, address = universe_and_address(channel)
                problems.warn(
                    chain.line,
                    f"`{key}` reads universe {universe} address {address}, which is also a pixel of "
                    f"{quoted(other.name)}, so the picture will move it; give it a free channel",
                )


def _check_controls(controls: Sequence[Control], chains: Sequence[ChainPlan], problems: Problems) -> None:
    """Runs may share all eight channels. Any other overlap lets a picture or a fade work the strobe or the current."""
    universes = tuple(sorted({number for chain in chains for number in chain.universes}))
    users = np.full(len(universes) * SLOTS, None, object)
    for chain in chains:
        for run in chain.runs:
            users[offsets(universes, run.numbers)] = f"a pixel of {quoted(run.name)} (line {run.line})"
        for key, channel in ("master_dimmer", chain.master), ("current_select", chain.select and chain.select.channel):
            if isinstance(channel, int):
                users[offsets(universes, np.array(channel))] = f"the `{key}` of {quoted(chain.name)}"
    for control in {control.channel: control for control in controls}.values():
        places = offsets(universes, np.array(control.channels))
        universe, address = universe_and_address(control.channel)
        for index, user in enumerate(users[places]):
            if user:
                problems.error(
                    control.line,
                    f"`control` takes universe {universe} address {address}-{address + len(places) - 1}, but "
                    f"{address + index} is also {user}; give it eight free channels",
                )
                break
        users[places] = f"a channel of the `control` on line {control.line}"

"""A `device` for each chain of a draft that has none."""

from itertools import count

from bridge.chips.catalogue import find_chip
from bridge.formats.hats import HATS, NAMES, Hat, needs_spi
from bridge.formats.imports.draft import Chain, Draft, Refused
from bridge.plan.problems import quoted
from bridge.text import counted

MOST_BUSES = 4  # a Pi 5's SPI0 to SPI3. Its SPI4 cannot send
UNWIRED = "on no port"  # the chain of those of a show's models that may not be wired at all


def choose_devices(draft: Draft, hat: Hat | None) -> None:
    """Each controller has buses, or a hat, of its own. Raises Refused."""
    nodes: dict[str, list[Chain]] = {}
    for chain in draft.chains:
        nodes.setdefault(chain.keys.get("node", "").casefold(), []).append(chain)
    for chains in nodes.values():
        if hat:
            _on_hat(draft, chains, hat)
        else:
            _on_buses(draft, chains)


def _on_buses(draft: Draft, chains: list[Chain]) -> None:
    taken = {str(chain.keys.get("device")).rpartition(".")[0] for chain in chains}
    free = (bus for bus in count() if f"/dev/spidev{bus}" not in taken)
    waiting = [chain for chain in chains if not chain.keys.get("device")]
    waiting.sort(key=lambda chain: (chain.port is None, chain.port))
    first = int(all(chain.port != 0 for chain in chains))
    own = [chain.port - first for chain in waiting if chain.port is not None]
    # Port N has the Nth bus, so that it stays when another port is added. If one cannot, they close up in their order.
    if len(set(own)) < len(own) or any(bus >= MOST_BUSES or f"/dev/spidev{bus}" in taken for bus in own):
        own = []
    taken |= {f"/dev/spidev{bus}" for bus in own}
    for at, chain in enumerate(waiting):
        chain.keys["device"] = f"/dev/spidev{own[at] if at < len(own) else next(free)}.0"
    if waiting and (on_spi := sum(chain.keys["device"].startswith("/") for chain in chains)) > MOST_BUSES:
        fix = f"import again with --hat NAME --force ({NAMES}), or write pins from GPIO4 to GPIO27 as their `device`"
        draft.notes.insert(0, f"{on_spi} chains are more than a Pi's SPI buses can drive; {fix}")
    elif any((chain.port or 0) > 1 for chain in waiting):
        draft.notes.append("the ports became chains on the SPI buses, in their order; set each `device` as it is wired")


def _on_hat(draft: Draft, chains: list[Chain], hat: Hat) -> None:
    taken = {chain.keys.get("device") for chain in chains}
    waiting = [chain for chain in chains if not chain.keys.get("device")]
    free = {port: device for port, device in enumerate(hat.devices, 1) if device not in taken}
    if any(chain.port == 0 for chain in waiting):
        raise Refused("its ports count from 0, and a hat's from 1; renumber them")
    if not waiting:
        draft.notes.append("--hat does not move a chain whose `device` the file gives")
    if len(waiting) == len(free) + 1 and waiting[-1].name == UNWIRED:  # only the last: DDP counts through the chains
        draft.chains.remove(waiting.pop())
        draft.notes.insert(0, f"the hat has no port left for the chain {quoted(UNWIRED)}, so that is left out")
    if len(waiting) > len(free):
        raise _too_few(hat, f"it has {counted(len(waiting), 'chain')} for the hat", len(waiting), len(free))
    for chain in waiting:
        if (chip := find_chip(chain.keys["chip"])) and chip.clocked:
            raise Refused(f"chain {quoted(chain.name)}: {needs_spi(chip)}, and leave out --hat")
        if chain.port and chain.port > len(hat.pins):
            raise _too_few(hat, f"chain {quoted(chain.name)} is on port {chain.port}", chain.port, len(hat.pins))
        if chain.port and chain.port in free:
            chain.keys["device"] = free.pop(chain.port)
    for chain in (each for each in waiting if not each.keys.get("device")):
        chain.keys["device"] = free.pop(port := min(free))
        draft.notes.append(f"chain {quoted(chain.name)} is on the hat's port {port}, which was the first free one")


def _too_few(hat: Hat, what: str, needed: int, there: int) -> Refused:
    larger = " or ".join(each.name for each in HATS if len(each.pins) >= needed and each != hat)
    fix = f"{f'choose {larger}, or ' * bool(larger)}divide the chains among more controllers"
    return Refused(
        f"{what}, but a {hat.name} has {counted(there, 'free port' if there < len(hat.pins) else 'port')}; {fix}"
    )

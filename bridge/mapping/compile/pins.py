"""`relay` and `output_enable`, and the chains that hang on a pin."""

from typing import cast

from bridge.chips.spec import Chip
from bridge.mapping.keys import model
from bridge.plan.pins import PULLED_UP, PowerPin, same_node
from bridge.plan.problems import FREE_DEVICE, quoted


def check_lane(chain: model.Chain, chip: Chip) -> None:
    """The display's pins are low at the end of each line, so low must be the chips' rest."""
    if chip.clocked:
        fix = f"write an SPI device, such as {FREE_DEVICE}"
        chain.error("device", f"a {chip.name} needs a clock wire, which {chain.device} does not have; {fix}")
    elif chip.rests_high and not chain.inverter:
        fix = "wire an inverting buffer (74AHCT14) and write `inverter: true`"
        chain.error("chip", f"a {chip.name}'s line rests high, but {chain.device} rests low; {fix}")
    elif chain.inverter and not chip.rests_high:
        fix = "wire a plain buffer (74AHCT245) and remove `inverter`"
        chain.error("inverter", f"a {chip.name}'s line rests low, as {chain.device} does; {fix}")


def compile_power(mapping: model.Mapping, chips: list[Chip | None]) -> tuple[PowerPin, ...]:
    """`chips` has each chain's."""
    pins = []
    for section in cast(list[model.OutputEnable], [*mapping.relay, *mapping.output_enable]):
        if section.pin is None or section.failed("active", "node"):
            continue
        high, line = section.active == "high", section.line("pin")
        if isinstance(section, model.Relay):
            pins.append(PowerPin("relay", section.pin, high, line, section.node, section.settle, section.off_after))
        else:
            pins.append(PowerPin("output_enable", section.pin, high, line, section.node))
        _check_pull(section, pins[-1])
        if not any(same_node(chain.node, section.node) for chain in mapping.chains):
            section.warn("node", f"no chain is on the node {quoted(section.node)}; write the `node` of its chains")
    for chain, chip in zip(mapping.chains, chips, strict=True):
        ours = {each.key for each in pins if same_node(each.node, chain.node)}
        if chain.on_exit == "hold" and "relay" in ours:
            fix = "remove `on_exit`, or the `relay`"
            chain.error("on_exit", f"nothing can be held once the `relay` has switched the supply off; {fix}")
        if chip and chip.has_own_show and ours == {"output_enable"}:
            text = f"a {chip.name} plays a show of its own while `output_enable` is off; add a `relay` for its supply"
            chain.problems.warn(chain.line("chip"), text, chain=chain.name)
    return tuple(pins)


def _check_pull(section: model.OutputEnable, pin: PowerPin) -> None:
    if pin.active_high == (pin.pin in PULLED_UP):
        pull, others = ("high", "GPIO9 to GPIO27") if pin.active_high else ("low", "GPIO2 to GPIO8")
        section.error(
            "pin",
            f"GPIO{pin.pin} is pulled {pull} at boot and at halt, which would turn this active-{pull} `{pin.key}` on; "
            f"wire it to one of {others}, or use a part that is active {'low' if pin.active_high else 'high'}",
        )

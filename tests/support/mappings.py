"""Short ways to load a mapping in a test."""

import textwrap

import numpy as np
import pytest

from bridge.mapping.load import parse_mapping
from bridge.network.frames import Frame
from bridge.plan.problems import MappingError


def load(text):
    return parse_mapping(text if isinstance(text, bytes) else textwrap.dedent(text).encode(), "show.yaml")


def one_chain(keys, chip="TC1903A", pixels=4, above=""):
    """The text of a mapping whose one chain, on the last line, also has these keys."""
    return f"{above}chains:\n  - {{name: bar, chip: {chip}, device: /dev/spidev0.0, pixels: {pixels}, {keys}}}\n"


def on_pins(*pins, above=""):
    """The text of a mapping with a short chain on each GPIO pin, or SPI device."""
    devices = [pin if isinstance(pin, str) else f"GPIO{pin}" for pin in pins]
    rows = [f"name: c{n}, chip: TC1903A, device: {each}, pixels: 4, universe: {n}" for n, each in enumerate(devices, 1)]
    return f"{above}\nchains:\n" + "".join(f"  - {{{row}}}\n" for row in rows)


def chain_with(keys="", **options):
    return load(one_chain(keys, **options)).chains[0]


def errors(text):
    with pytest.raises(MappingError) as caught:
        load(text)
    return caught.value.lines


def addresses(chain):
    """For each pixel, the (universe, address) of each output in wire order, or None."""
    return [[None if n < 0 else (n // 512 + 1, n % 512 + 1) for n in row] for row in chain.coarse.tolist()]


def frame_of(chain, universes, lost=None):
    slots = b"".join(bytes(list(universes.get(number, ()))).ljust(512, b"\0") for number in chain.universes)
    selector = None
    if chain.select and (number := chain.select.channel // 512 + 1) in universes:
        selector = slots[chain.universes.index(number) * 512 + chain.select.channel % 512]
    return Frame(slots + b"\0", lost or {}, selector)


def essence(plan):
    """Everything that a plan does, in a form that can be compared."""
    chains = [
        {
            key: np.asarray(value).tolist() if key in ("coarse", "fine", "colours", "codes", "places") else value
            for key, value in vars(chain).items()
            if key not in ("line", "runs", "colour", "clip_row")
        }
        for chain in plan.chains
    ]
    return plan.name, plan.inputs, plan.source_hz, chains

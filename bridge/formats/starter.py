"""A commented mapping to start from."""

import textwrap

from bridge.chips.spec import Chip
from bridge.formats.hats import Hat
from bridge.plan.cautions import before_first_light
from bridge.plan.pins import gpio_of

HEADING = (
    "# A pixelbridge mapping: which DMX channels go to which pixels.",
    "# `pixelbridge check FILE` checks it. A running bridge takes it up each time that you save.",
)
_PRESETS = "rehearsal", "show"


def starter(chip: Chip, pixels: int, device: str, hat: Hat | None = None) -> str:
    half, pin = max(pixels // 2, 1), device if gpio_of(device) else None
    ports = ", ".join(f"{port}={each}" for port, each in enumerate(hat.devices if hat else (), 1))
    keys = [
        ("chip", chip.name, "`pixelbridge chips` lists them"),
        ("device", device, f"one chain for each {'pin from GPIO4 to GPIO27' if pin else 'SPI bus'}"),
        ("pixels", pixels, "count them with `pixelbridge test FILE ruler`"),
        ("universe", 1, f"sACN 1 or Art-Net 0; each universe holds {512 // chip.outputs} pixels"),
        ("address", 1, "the first pixel's DMX address"),
        ("order", chip.order, "find it with `pixelbridge test FILE colours`"),
    ]
    if scale := chip.scale:
        why = f"the lowest; up to {scale.max_ma:g}. Too much burns LEDs: see their datasheet"
        keys.append(("current", f"{scale.min_ma:g} mA", why))
    if chip.rests_high:
        keys.append(("inverter", "true", f"this chip wants an inverting buffer (74AHCT14) after {pin or 'MOSI'}"))
    selector = (
        f"    {'# current_select:':26} # a free channel on which the console picks one of the `presets` above",
        f"    #   universe: {-(-pixels // (512 // chip.outputs)) + 1}",
        "    #   address: 1",
        "    #   presets: {rehearsal: 10-19, show: 20-29}",
    )
    lines = [
        *HEADING,
        *(f"# {line}" for caution in before_first_light([chip]) for line in textwrap.wrap(caution, 100)),
        "version: 1",
        *(["# presets:", *(f"#   {name}: {scale.min_ma:g} mA" for name in _PRESETS)] if scale else []),
        *(f"# {line}" for line in textwrap.wrap(f"The ports of a {hat.name}: {ports}." if hat else "", 100)),
        "chains:",
        "  - name: strip",
        *(f"    {f'{key}: {value}':26} # {why}" for key, value, why in keys),
        f"    {'# on_loss: fade':26} # or blackout, when the console goes away; the default is hold",
        *(selector if scale else ()),
        f"    {'# patch:':26} # for parts that run backwards, or start at another address",
        f"    #   - {{pixels: 1-{half}}}",
        *[f"    #   - {{pixels: {pixels}-{half + 1}}}"] * (pixels > 1),
    ]
    return "\n".join(lines) + "\n"

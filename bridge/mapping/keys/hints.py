"""What to tell someone who wrote a key or a chip that there is not. A wrong guess is worse than none."""

import re
from collections.abc import Collection, Iterable

from bridge.chips.catalogue import lookup_key
from bridge.mapping.keys import model
from bridge.mapping.keys.looks import Location, LookKeys
from bridge.mapping.keys.repairs import RepairKeys
from bridge.mapping.keys.section import Section
from bridge.mapping.syntax.times import DAYS
from bridge.mapping.syntax.tree import fold
from bridge.plan.problems import FREE_DEVICE, nearest, suggestion

# What other programs and consoles call our keys.
_OTHER_WORDS = {
    "order": "colour color colours colors colour_order color_order colourorder colororder rgb_order pixel_order",
    "pixels": "leds count length pixel_count pixelcount nodes",
    "address": "channel start dmx addr start_channel",
    "chip": "type chipset ic pixel_type strip_type",
    "device": "spi bus output",
    "name": "label title",
    "channels": "mode personality",
    "group": "grouping group_size",
    "zigzag": "snake serpentine",
    "snake": "zigzag serpentine",
    "reverse": "reversed backwards flip direction",
    "along": "direction order orientation",
    "width": "columns cols across",
    "height": "rows down",
    "across": "columns cols width",
    "down": "rows height",
    "turn": "rotate rotation angle",
    "at": "position pos place",
    "pitch": "spacing",
    "points": "coordinates coords positions",
    "sacn": "e131 e1.31",
    "brightness": "intensity level max_brightness",
    "balance": "white_balance colour_balance color_balance",
    "current": "gain",
    "power_limit": "power max_power amps",
    "fed_by": "feed fed powered_by",
    "supplies": "psu psus supply power_supplies",
    "volts": "voltage volt v",
    "master_dimmer": "master dimmer",
    "looks": "look effects",
    "scenes": "cues playlist",
    "output_enable": "enable oe",
    "colour": "color rgb rgbw",
    "colours": "colors palette",
    "effect": "fx pattern",
    "clip": "file fseq sequence",
    "size": "length width",
    "idle": "default startup standby fallback",
    "idle_after": "timeout idle_time idle_timeout",
    "patch": "runs segments",
    "chains": "strips strings outputs",
    "from": "start starts begin on time at",
    "to": "end ends stop until till off",
    "days": "weekdays weekday",
    "longitude": "lon lng long",
    "timezone": "tz zone",
}
_MEANT = [(word, key) for key, words in _OTHER_WORDS.items() for word in words.split()]
_PADDING = re.compile("^(?:start|first|dmx|num|number_of|led|spi)_")
_COMMENT = "write a note as a comment, after a #"
_LIMITS = "`power_limit` on a chain protects its supply, and `max_current` is the most for one LED"
_SUPPLY_WORDS = "psu", "supply"
_ADVICE = {
    **dict.fromkeys(("note", "notes", "comment", "comments", "description", "info", "remark", "remarks"), _COMMENT),
    **dict.fromkeys(("limit", "max", "current_limit", "max_amps", "max_ma", "max_milliamps"), _LIMITS),
    **dict.fromkeys(("invert", "inverted"), "`reverse` turns a run round, and `inverter` is for an inverting buffer"),
    **dict.fromkeys(("pin", "gpio", "data_pin"), f"the pin follows from a chain's `device`, such as {FREE_DEVICE}"),
    **dict.fromkeys((*DAYS, *(day[:3] for day in DAYS)), "put a list of days in brackets, as in `days: [Fri, Sat]`"),
    "fade": "write `on_loss: fade` on a chain, and `fade_time` for how long it takes",
    "protocol": "Art-Net and sACN are both received, unless `inputs` turns one off",
}
_HOMES: dict[str, type[Section]] = {
    "on a chain": model.Chain,
    "on a run, under a chain's `patch`": model.Run,
    "at the top level, with no indent": model.Mapping,
    "in a repair, under a chain's `repairs`": RepairKeys,
    "under `matrix`": model.Matrix,
    "under `tiles`": model.Tiles,
    "under `control`": model.ControlKeys,
    "in a look, under `looks`": LookKeys,
    "under `inputs`": model.Inputs,
    "under `inputs.artnet`": model.ArtNet,
    "under `inputs.sacn`": model.Sacn,
    "under `inputs.ddp`": model.Ddp,
    "under `web`": model.Web,
    "under `location`": Location,
}


def key_hint(spelled: str, keys: Collection[str]) -> tuple[str | None, str]:
    """The one of `keys` that was meant, if that is clear, and the advice."""
    word = fold(spelled)
    if word in _ADVICE:
        return None, _ADVICE[word]
    if word in _SUPPLY_WORDS and "fed_by" in keys:
        return None, "write `fed_by` to name one of the `supplies`, or on a chain `power_limit` for its own limit"
    bare = _PADDING.sub("", word)
    ours = [key for other, key in _MEANT if other in (word, bare)]
    meant = next((key for key in (bare, *ours) if key in keys), None)
    if not meant and (homes := [home for home, section in _HOMES.items() if word in section.model_fields]):
        return None, f"it belongs {' or '.join(homes)}"
    if not meant and ours:  # another program's word for a key that belongs elsewhere, so not a typing error
        return None, f"write one of {', '.join(keys)}"
    meant = meant or nearest(word, keys)
    return meant, f"did you mean `{meant}`?" if meant else suggestion(word, keys)


def chip_hint(name: str, chips: Iterable[str]) -> str:
    """Another maker's letters or another digit make another chip, whose frame may set this one's highest current."""
    chips = list(chips)
    maker, digits = _part_number(name)
    if digits:
        alike = [chip for chip in chips if (part := _part_number(chip))[1] == digits and maker in ([], part[0])]
    else:
        alike = [near] if (near := nearest(name, chips)) else []
    guess = f"did you mean {' or '.join(f'`{chip}`' for chip in alike[:4])}? If not, " if alike else ""
    return (
        f"{guess}find the name that is on the strip in `pixelbridge chips`, or describe the chip under `chip_types`; "
        "one with a similar name is another chip"
    )


def _part_number(name: str) -> tuple[list[str], list[str]]:
    """The maker's letters and the number's digits, each sorted, so that two that changed places still match."""
    key = re.sub("(?<=[0-9])O", "0", lookup_key(name[:100]))
    match = re.match("([^0-9]*)([0-9]*)", key)
    assert match
    return sorted(match[1]), sorted(match[2])

"""The keys of an entry of a chain's `repairs`."""

from typing import Annotated

from bridge.mapping.keys.section import Section, key
from bridge.mapping.syntax import quantities as q
from bridge.mapping.syntax import values as v
from bridge.plan import limits


class RepairKeys(Section):
    """Pixels that were cut out, put in or replaced. They are numbered as the chain was built."""

    removed: v.Ranges | None = key("The pixels that were cut out, such as 41-43. Their channels stay")
    inserted: Annotated[int, *v.whole(1, limits.CHAIN_PIXELS)] | None = key(
        "How many pixels were put in. They stay dark"
    )
    after: Annotated[int, *v.whole(0, limits.CHAIN_PIXELS)] | None = key(
        "The pixel that the inserted ones follow, or 0 if they come first"
    )
    pixels: v.Ranges | None = key("The pixels that were replaced by others which differ, such as 100-102")
    order: v.Order | None = key("The new pixels' order, such as `GRB`")
    brightness: q.Share | None = key("The new pixels' brightness, in place of their run's")

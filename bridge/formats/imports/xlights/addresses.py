"""From xLights' channel numbers to what arrives at the controller: universes and addresses, or DDP's offsets."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bridge.formats.imports.draft import Chain, Keys, Refused, Run, as_ranges
from bridge.formats.imports.xlights.outputs import Controller, Output
from bridge.network.settings import LAST_UNIVERSE
from bridge.plan.problems import quoted
from bridge.text import counted

PROTOCOLS = {"E131": "sACN", "ArtNet": "Art-Net", "DDP": "DDP"}
DDP_UNIVERSE = 510  # what xLights would use if the controller were changed to E1.31
DDP_GAP = 3000  # unused channels in all, which cost a dark pixel for every three


def run_pixels(pixels: Sequence[int]) -> str | list[int | str]:
    """One pixel goes in a list, since `check` asks whether a bare number was meant as a count."""
    ranges = as_ranges(pixels)
    return [ranges] if isinstance(ranges, int) else ranges


class Addresses:
    """Where one controller receives each channel. `keys` are those of the mapping's top level that say so.

    Each chain must state `universe_size`. A run then goes on in the next universe as in xLights, even after it has been
    made longer, and `check` knows that it is meant to.
    """

    def __init__(self, controller: Controller, lowest: int, notes: list[str]) -> None:
        """Its pixels use the channels from `lowest` on."""
        self._outputs, self.keys, self._next, self._skipped = controller.outputs, Keys(), lowest, 0
        self._ddp, first = controller.protocol == "DDP", controller.outputs[0]
        if self._ddp:
            offset = lowest - first.first * (not first.keeps_numbers)
            self.keys["inputs"] = {"ddp": {"start_offset": offset} if offset else True}
            end = first.first + first.size
            self._outputs = [
                Output(start, min(DDP_UNIVERSE, end - start), universe, False)
                for universe, start in zip(range(1, LAST_UNIVERSE), range(first.first, end, DDP_UNIVERSE), strict=False)
            ]
        elif controller.protocol == "ArtNet" and all(output.universe for output in self._outputs):
            self.keys["inputs"] = {"artnet": {"first_universe": 1}}  # so that the mapping's numbers are xLights' own
        elif controller.protocol == "ArtNet":
            self.keys["inputs"] = {"artnet": {"first_universe": 0}}
            self._outputs = [Output(each.first, each.size, each.universe + 1, False) for each in self._outputs]
        by_number: dict[int, Output] = {}
        for output in self._outputs:
            has = f"{quoted(controller.name)} has universe {output.universe}"
            if not 1 <= output.universe <= LAST_UNIVERSE:
                raise Refused(f"{has}, which {PROTOCOLS[controller.protocol]} cannot carry; mend it in xLights")
            if by_number.setdefault(output.universe, output) is not output:
                notes.append(f"{has} twice, so only the first is patched; renumber the other in xLights")
        self._outputs = list(by_number.values())
        self.universe_size = DDP_UNIVERSE if self._ddp else max(output.size for output in self._outputs)
        self._firsts = [output.first for output in self._outputs]
        self.keys["clip_layout"] = _clip_layout(self._outputs)

    def stretches(self, first: int, count: int, width: int) -> Iterator[tuple[range, Keys]]:
        """Those of `count` nodes that one run can reach, and its keys. A run's universes are in a row and of one size.

        A node that the controller does not get, or that is split between universes that are not in a row, is in none.
        """
        node = 0
        while node < count:
            channel = first + node * width
            index = bisect_right(self._firsts, channel) - 1
            output = self._outputs[index]
            reach = self._reach(index, first + count * width)
            if (nodes := min((reach - channel) // width, count - node)) > 0:
                address = channel - output.first + 1
                keys = {"universe": output.universe, "address": address}
                usual = output.size == self.universe_size or address - 1 + nodes * width <= output.size
                yield range(node, node + nodes), keys if usual else keys | {"universe_size": output.size}
            elif channel >= output.first + output.size:  # skip to the controller's next channel
                following = self._firsts[index + 1] if index + 1 < len(self._firsts) else first + count * width
                nodes = -((channel - following) // width)
            node += max(nodes, 1)

    def _reach(self, index: int, wanted: int) -> int:
        output = self._outputs[index]
        size, reach = output.size, output.first + output.size
        while reach < wanted and output.size == size and (index := index + 1) < len(self._outputs):
            before, output = output, self._outputs[index]
            if (output.first, output.universe) != (reach, before.universe + 1):
                break
            reach += min(output.size, size)
        return reach

    def pad(self, chain: Chain, first: int, end: int) -> None:
        """Call this before adding a run on those channels.

        DDP's row is the runs' channels end to end, so dark pixels past the chain's end must take up any before them.
        """
        gap, start = first - self._next, self._next
        self._next = max(self._next, end)
        if not self._ddp or gap <= 0:
            return
        self._skipped += gap
        if self._skipped > DDP_GAP:
            raise Refused(
                f"more than {DDP_GAP} DDP channels lie unused or out of order between the ports' pixels; in xLights, "
                "turn on the controller's Auto Layout Models, or change its protocol to E131"
            )
        for begin, count, channels in (start, gap // 3, "RGB"), (first - gap % 3, gap % 3, "W"):
            for nodes, keys in self.stretches(begin, count, len(channels)):
                pixels = run_pixels(range(chain.pixels + 1, chain.pixels + 1 + len(nodes)))
                chain.pixels += len(nodes)
                why = f"No LEDs: this takes up {counted(len(nodes) * len(channels), 'channel')} of DDP's row"
                chain.runs.append(Run({"pixels": pixels, **keys, "channels": channels, "brightness": "0%"}, why))


def _clip_layout(outputs: list[Output]) -> list[Keys]:
    """A sequence holds all the show's channels in a row. Universes that go on alike share an entry."""
    rows: list[list[Output]] = []
    for output in outputs:
        last = rows[-1][-1] if rows else None
        if last and output == replace(last, first=last.first + last.size, universe=last.universe + 1):
            rows[-1].append(output)
        else:
            rows.append([output])
    return [
        {"start_channel": row[0].first + 1, "universe": row[0].universe}
        | ({"universes": len(row)} if len(row) > 1 else {})
        | {"channels": row[0].size}
        for row in rows
    ]

"""Takes each universe to the outputs that use it."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

from bridge.network.frames import Frame
from bridge.network.framing.assembly import Assembler, Emit
from bridge.network.framing.burst import Burst
from bridge.network.merge.universe import Universe
from bridge.network.settings import Feed


class Framer:
    """The assemblers of all outputs. Each outlives a change of patch, and so do its senders' bursts."""

    def __init__(self, emit: Emit) -> None:
        self._emit = emit
        self.waiting: set[Burst] = set()  # the bursts that are open
        self._outputs: dict[str, Assembler] = {}
        self.assemblers: dict[int, list[Assembler]] = {}  # by universe
        self.largest = 0  # the most universes that an output has

    def suspend(self) -> None:
        """Emit nothing until the next `configure`."""
        self.assemblers = {}

    def configure(self, feeds: Sequence[Feed], universes: Mapping[int, Universe]) -> dict[str, Frame]:
        """Returns each chain's present frame."""
        old, self._outputs = self._outputs, {}
        self.assemblers = {number: [] for number in universes}
        shown = {number: slots for assembler in old.values() for number, slots in assembler.shown.items()}
        frames: dict[str, Frame] = {}
        for output in dict.fromkeys(feed.output for feed in feeds):
            assembler = old.pop(output, None) or Assembler(output, self._emit, self.waiting)
            self._outputs[output] = assembler
            frames |= assembler.patch([feed for feed in feeds if feed.output == output], universes, shown)
            self.attach(assembler)
        for assembler in old.values():
            assembler.close()
        self.largest = max((len(each.universes) for each in self._outputs.values()), default=0)
        return frames

    def attach(self, assembler: Assembler) -> None:
        """It gets its universes until the next `configure`."""
        for number in assembler.universes:
            self.assemblers[number].append(assembler)

    def detach(self, assembler: Assembler) -> None:
        assembler.close()
        for assemblers in self.assemblers.values():
            assemblers[:] = [each for each in assemblers if each is not assembler]

    def arrive(self, universe: Universe, sender: Hashable, now: float) -> None:
        """Give a universe's levels to its outputs, as part of this sender's burst."""
        for assembler in self.assemblers.get(universe.number, ()):
            assembler.arrive(universe, sender, now)

    def flush(self, universes: Iterable[Universe], now: float) -> None:
        """Give these universes to their outputs at once, as one frame for each output."""
        staged: dict[Assembler, None] = {}
        for universe in universes:
            for assembler in self.assemblers.get(universe.number, ()) if universe.levels else ():
                assembler.stage(universe)
                staged[assembler] = None
        for assembler in staged:
            assembler.flush(now)

    def tick(self, now: float) -> None:
        for assembler in self._outputs.values():
            assembler.forget_senders(now)

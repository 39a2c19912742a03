"""Which scenes show. No I/O: each function takes a state and the time, and gives the next state.

A call starts a scene, and goes on through its `then`. The calls lie on each other, the newest on top, with the
schedule's at the bottom. One that reaches `then: back` is taken away, so what lay under it shows again.
Buttons that are held lie above all of them.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from bridge.plan.looks import ClipLook, Look
from bridge.plan.plan import Plan
from bridge.plan.scenes import BACK, Pixels, Scene
from bridge.render.layers import Layer, Rank

LONG_AGO = -1e6  # on the monotonic clock: before the restart
END_S = 0.1  # after a clip's last frame is due, since its first came a moment late
NO_CLIP_S = 1.0  # for which a `once` scene lasts without its clip

# A clip's seconds and those of one frame, or None if it cannot be played.
Lengths = Callable[[ClipLook], tuple[float, float] | None]


class Slot(NamedTuple):
    """The run of a schedule's entry that has a chain now."""

    mark: str  # the same for as long as the entry goes on, also after a restart
    scene: str | None
    since: float
    why: str


class Schedule(NamedTuple):
    """What the schedule says now."""

    slots: Mapping[str, Slot] = {}  # by chain
    certain: bool = True  # False while the clock may yet be set
    steps: int = 0  # how often the clock has jumped


class Step(NamedTuple):
    """A scene of a call."""

    scene: str
    since: float


class Call(NamedTuple):
    """A scene that was called, with those that have followed it."""

    scene: str
    steps: tuple[Step, ...] = ()  # those that still show, the present one last. None yet if it is from before a restart
    at: float = LONG_AGO
    why: str = "it was chosen before the restart"
    marks: frozenset[str] | None = None  # of the slots that it was called over, if they are known
    left: frozenset[str] = frozenset()  # the chains that it does not have, or that the schedule has taken since


class Cues(NamedTuple):
    """All that has been asked for."""

    called: tuple[Call, ...] = ()
    held: Mapping[int, Call | None] = {}  # by the button's pin, the newest last. None once it has gone `back`
    scheduled: Mapping[tuple[str, int], Call | None] = {}  # by the slot's mark, and the clock's steps
    percent: float = 100
    selected: int | None = None  # the last level of `scene_select`


def call_of(scene: str, now: float, why: str) -> Call:
    return Call(scene, (Step(scene, now),), now, why)


def with_call(cues: Cues, call: Call) -> Cues:
    return cues._replace(called=(*(each for each in cues.called if each.scene != call.scene), call))


class Script:
    """A mapping's scenes, and how long their clips are."""

    def __init__(self, plan: Plan, lengths: Lengths) -> None:
        self._plan, self._scenes, self._lengths = plan, plan.scenes, lengths
        self._chains = {chain.name: chain.pixels for chain in plan.chains}

    def advanced(self, cues: Cues, schedule: Schedule, now: float) -> Cues:
        """With all that time, the schedule and a new mapping have changed."""
        called: list[Call] = []
        for call in filter(None, (self._played(self._under(each, schedule), now) for each in cues.called)):
            covers = any(self._scenes[step.scene].whole for step in call.steps) and not call.left
            called = [call] if covers and self._way(call.steps[-1].scene)[1] != BACK else [*called, call]
        buttons = {each.pin: each.scene for each in self._plan.buttons if each.held}
        held = {
            pin: call
            and self._played(call if call.scene == buttons[pin] else call_of(buttons[pin], now, call.why), now)
            for pin, call in cues.held.items()
            if pin in buttons
        }
        scheduled: dict[tuple[str, int], Call | None] = {}
        for slot in schedule.slots.values():
            if slot.scene and (key := (f"{slot.mark} {slot.scene}", schedule.steps)) not in scheduled:
                first = Call(slot.scene, (Step(slot.scene, slot.since),), why=slot.why)
                others = frozenset(chain for chain in self._chains if schedule.slots.get(chain) != slot)
                so_far = cues.scheduled.get(key, first)
                scheduled[key] = so_far and self._played(so_far._replace(left=others), now)
        return cues._replace(called=tuple(called), held=held, scheduled=scheduled)

    def due_at(self, cues: Cues) -> float:
        """When a scene next ends."""
        return min((self._end_of(call.steps[-1]) for call in _calls(cues)), default=math.inf)

    def on_top(self, cues: Cues) -> str | None:
        names = [call.steps[-1].scene for call in _calls(cues)]
        held = sum(map(bool, cues.held.values()))
        rivals = names[-held - 1 :][::-1]
        return max(rivals, key=lambda name: self._scenes[name].over_console, default=None)

    def layers(self, cues: Cues) -> tuple[list[Layer], dict[str, str]]:
        """And the scenes that have fallen back, each with the clip that it lacks."""
        layers = [Layer(chain, Rank.MASTER, level=cues.percent / 100) for chain in self._chains if cues.percent < 100]
        lacking: dict[str, str] = {}
        piles = [[*filter(None, cues.scheduled.values()), *cues.called], *([c] for c in cues.held.values() if c)]
        for pile in piles:
            for chain in self._chains:
                layers += reversed(list(self._from_the_top(pile, chain, lacking)))
        return layers, lacking

    def _from_the_top(self, pile: list[Call], chain: str, lacking: dict[str, str]) -> Iterator[Layer]:
        """Each pixel is in one layer at most, so that a later scene also replaces one that has `over_console`."""
        taken: frozenset[int] = frozenset()
        for call, step, pixels, look in reversed(list(self._parts(pile, chain))):
            scene, free = self._scenes[step.scene], pixels
            if taken:
                free = (frozenset(range(self._chains[chain])) if pixels is None else pixels) - taken
            length = self._lengths(look) if isinstance(look, ClipLook) else None
            if isinstance(look, ClipLook) and not length:
                lacking[scene.name] = look.file
            elif free is None or free:
                rank = Rank.OVER_CONSOLE if scene.over_console else Rank.SCENE
                layer = Layer(chain, rank, look, free, scene.level, None, scene.fade_s, why=call.why, scene=scene.name)
                if length and scene.once:
                    layer = layer._replace(since=step.since, last_s=length[0] - length[1] / 2)
                yield layer._replace(called_at=call.at)
            if pixels is None:
                return
            taken |= pixels

    def _parts(self, pile: Iterable[Call], chain: str) -> Iterator[tuple[Call, Step, Pixels, Look | None]]:
        for call in pile:
            for step in call.steps if chain not in call.left else ():
                yield from ((call, step, *part) for part in self._scenes[step.scene].looks.get(chain, ()))

    def _under(self, call: Call, schedule: Schedule) -> Call:
        """An entry that has begun since the call takes its chains over."""
        if not schedule.certain:
            return call
        marks = frozenset(slot.mark for slot in schedule.slots.values())
        begun = marks - call.marks if call.marks is not None else frozenset()
        taken = {chain for chain, slot in schedule.slots.items() if slot.mark in begun}
        return call._replace(marks=marks, left=call.left | taken)

    def _played(self, call: Call, now: float) -> Call | None:
        """None if it has gone `back`, has no chain left, or is not in the mapping any more."""
        steps = tuple(step for step in call.steps or self._resumed(call.scene, now) if step.scene in self._scenes)
        if not steps or (call.steps and steps[-1] != call.steps[-1]):
            return None
        begun: dict[str, float] = {}
        while now >= (end := self._end_of(steps[-1])):
            if (then := self._scenes[steps[-1].scene].then) in (BACK, None):
                return None
            if then in begun:  # a playlist that has gone round many times
                end += (now - end) // (end - begun[then]) * (end - begun[then])
                begun = {}
            begun[then] = end
            before = () if self._scenes[then].whole else steps
            steps = (*(step for step in before if step.scene != then), Step(then, end))
        chains = {chain for name in self._way(steps[-1].scene)[0] for chain in self._scenes[name].looks}
        chains |= {chain for step in steps for chain in self._scenes[step.scene].looks}
        return None if call.left and chains & self._chains.keys() <= call.left else call._replace(steps=steps)

    def _resumed(self, name: str, now: float) -> list[Step]:
        """After a restart nothing plays again that would end by itself. A playlist that goes round for ever goes on."""
        way, end = self._way(name)
        if end in way:
            return [*(Step(each, LONG_AGO) for each in way[: way.index(end)]), Step(end, now)]
        return [] if end == BACK else [Step(each, LONG_AGO) for each in way]

    def _way(self, name: str) -> tuple[list[str], str | None]:
        """The scenes from this one on. Then BACK, or the one to which it goes round, or None if the last stays."""
        way: dict[str, None] = {}
        following: str | None = name
        while following in self._scenes and following not in way:
            way[following] = None
            following = self._scenes[following].then
        return list(way), following

    def _end_of(self, step: Step) -> float:
        scene = self._scenes[step.scene]
        return step.since + self._seconds_of(scene) if scene.then else math.inf

    def _seconds_of(self, scene: Scene) -> float:
        if scene.for_s is not None:
            return scene.for_s
        clips = {look for parts in scene.looks.values() for _, look in parts if isinstance(look, ClipLook)}
        return max((length[0] + END_S for length in map(self._lengths, clips) if length), default=NO_CLIP_S)


def _calls(cues: Cues) -> list[Call]:
    """From the bottom up."""
    return list(filter(None, (*cues.scheduled.values(), *cues.called, *cues.held.values())))

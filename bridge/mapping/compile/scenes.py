"""From `scenes`, `buttons` and `scene_select` to the plan's."""

from collections.abc import Iterator, Sequence

from bridge.mapping.compile.looks import NamedLooks
from bridge.mapping.keys import model
from bridge.mapping.keys.scenes import MqttKeys, SceneKeys
from bridge.mapping.keys.section import Section
from bridge.mapping.syntax.tree import fold
from bridge.plan import limits
from bridge.plan.chain import ChainPlan, Select, equal_ranges
from bridge.plan.looks import ClipLook, Look
from bridge.plan.pins import same_node
from bridge.plan.problems import Problems, quoted, suggestion
from bridge.plan.scenes import BACK, RELEASE, Button, Mqtt, Pixels, Scene

SHORTEST_LOOP_S = 0.1


class NamedScenes:
    """A mapping's scenes. Their names are known at once, and `compiled` needs the chains."""

    def __init__(self, mapping: model.Mapping, looks: NamedLooks, problems: Problems) -> None:
        if len(mapping.scenes) > limits.SCENES:
            raise problems.fatal(mapping.line("scenes"), f"there are more than {limits.SCENES} scenes; keep to that")
        self._mapping, self._looks = mapping, looks
        self._by_fold = {fold(name): name for name in mapping.scenes}

    def named(self, name: str | None, section: Section, key: str) -> str | None:
        """As it is spelt under `scenes`. None if it is wrong, which has then been reported."""
        if name and fold(name) not in self._by_fold and not self._mapping.failed("scenes"):
            fix = f", or {suggestion(name, self._by_fold.values())}" if self._by_fold else ""
            section.error(key, f"there is no scene {quoted(name)}; add it under `scenes`{fix}")
        return self._by_fold.get(fold(name or ""))

    def compiled(self, chains: Sequence[ChainPlan]) -> dict[str, Scene]:
        places = _places(chains) if any(keys and keys.looks for keys in self._mapping.scenes.values()) else {}
        complete = len(chains) == len(self._mapping.chains)
        scenes = {
            name: self._scene(name, keys, chains, places, complete)
            for name, keys in self._mapping.scenes.items()
            if keys
        }
        for loop in _loops(scenes):
            if sum(1 if each.once and each.for_s is None else each.for_s or 0 for each in loop) < SHORTEST_LOOP_S:
                names = " → ".join(each.name for each in (*loop[:8], loop[0]))
                text = f"`then` goes round {names} with no time in it; give one of them a time, such as `for: 10 s`"
                self._mapping.scenes[loop[0].name].error("then", text)
        return scenes

    def buttons(self) -> Iterator[Button]:
        for keys in self._mapping.buttons or ():
            if (scene := self.named(keys.scene, keys, "scene")) and keys.pin is not None:
                yield Button(keys.pin, scene, keys.held, keys.line("pin"), keys.node)
            if not any(same_node(chain.node, keys.node) for chain in self._mapping.chains):
                keys.warn("node", f"no chain is on the node {quoted(keys.node)}; write the `node` of its chains")

    def select(self) -> Select | None:
        if not (keys := self._mapping.scene_select) or keys.number is None:
            return None
        if len(keys.scenes) > 256:
            keys.error("scenes", "a channel has room for 256 scenes; list fewer")
        names = tuple(self.named(name, keys, "scenes") or name for name in list(keys.scenes)[:256])
        written = keys.scenes.values() if isinstance(keys.scenes, dict) else None
        return Select(keys.number, names, tuple(written or equal_ranges(len(names))))

    def _scene(
        self, name: str, keys: SceneKeys, chains: Sequence[ChainPlan], places: "_Places", complete: bool
    ) -> Scene:
        if fold(name) in (BACK, RELEASE) or len(name) > limits.NAME_CHARACTERS or not name.isprintable():
            keys.error("", f"a scene cannot be called {quoted(name)}; choose another name, of a few words")
        if not (keys.look or keys.looks or keys.failed("look", "looks")):
            keys.error("", f"the scene {quoted(name)} shows nothing; add `look: off`, or another look")
        looks: dict[str, list[tuple[Pixels, Look | None]]] = {}
        if keys.look:
            everywhere = self._looks.or_dark(keys.look, keys, "look")
            looks = {chain.name: [(None, everywhere)] for chain in chains}
        for where, written in keys.looks.items():
            look = self._looks.or_dark(written, keys, "looks") if written else None
            if fold(where) not in places and complete:
                known = dict.fromkeys(
                    [*(each.name for each in chains), *(r.name for each in chains for r in each.runs)]
                )
                keys.error("looks", f"there is no chain or run {quoted(where)}; {suggestion(where, known)}")
            for chain, pixels in places.get(fold(where), {}).items():
                looks.setdefault(chain, []).append((pixels, look))
        ranked = {chain: tuple(sorted(each, key=lambda part: part[0] is not None)) for chain, each in looks.items()}
        has_clip = any(isinstance(look, ClipLook) for each in looks.values() for _, look in each)
        if keys.once and not (has_clip or keys.problems.errors):
            keys.error("once", f"the scene {quoted(name)} has no clip to play; in place of `once`, write `for: 10 s`")
        flags = keys.over_console, keys.everywhere
        timing = keys.fade, keys.once, keys.for_, self._then(keys)
        return Scene(name, keys.line(), ranked, bool(keys.look), keys.level, *timing, *flags)

    def _then(self, keys: SceneKeys) -> str | None:
        if not keys.then:
            return None if keys.for_ is None else BACK
        then = BACK if fold(keys.then) == BACK else self.named(keys.then, keys, "then")
        if keys.for_ is None and not (keys.once or keys.failed("for", "once")):
            keys.error("then", "`then` needs a time after which to go on; add `for: 10 s`, or `once` for a clip")
            return None
        return then


_Places = dict[str, dict[str, Pixels]]


def _places(chains: Sequence[ChainPlan]) -> _Places:
    """For each name of a chain or a run, its pixels on each chain."""
    places: _Places = {}
    for chain in chains:
        runs: dict[str, list[int]] = {}
        for run in chain.runs:
            runs.setdefault(fold(run.name), []).extend(run.pixels.tolist())
        for name, pixels in runs.items():
            places.setdefault(name, {})[chain.name] = frozenset(pixels)
        places.setdefault(fold(chain.name), {})[chain.name] = None
    return places


def _loops(scenes: dict[str, Scene]) -> Iterator[list[Scene]]:
    seen: set[str] = set()
    for scene in scenes.values():
        path: list[Scene] = []
        step: Scene | None = scene
        while step and step.name not in seen:
            seen.add(step.name)
            path.append(step)
            step = scenes.get(step.then or "")
        if step and (names := [each.name for each in path]) and step.name in names:
            yield path[names.index(step.name) :]


def compile_mqtt(keys: MqttKeys | None) -> Mqtt | None:
    if not (keys and keys.host):
        return None
    if keys.password and not (keys.username or keys.failed("username")):
        keys.error("password", "a `password` needs its `username`; write that beside it")
    if keys.ca_file and not (keys.tls or keys.failed("tls")):
        keys.error("ca_file", "`ca_file` does nothing while the connection is not encrypted; turn `tls` on")
    port = keys.port or (8883 if keys.tls else 1883)
    return Mqtt(keys.host, port, keys.topic, keys.tls, keys.ca_file, keys.username, keys.password)

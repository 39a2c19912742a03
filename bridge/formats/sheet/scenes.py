"""What `check` says of the scenes, and of the ways to call them. The attributes are keys of `check --json`."""

from collections.abc import Iterator

from bridge.formats.sheet.patch import ControlChannel, LevelBand
from bridge.plan.chain import ChainPlan, Select
from bridge.plan.plan import Plan
from bridge.plan.scenes import Mqtt, Pixels, Scene


class SceneRow:
    """One scene. `look` is for all that `looks` does not name, and None if that stays as it is."""

    def __init__(self, chains: dict[str, ChainPlan], scene: Scene) -> None:
        self.name = scene.name
        self.look: str | None = None
        self.looks: dict[str, str] = {}
        for chain, parts in scene.looks.items():
            for index, (pixels, look) in enumerate(parts):
                name = look.name if look else "off"
                if scene.whole and not index:
                    self.look = name
                else:
                    self.looks[_name_of(chains[chain], pixels)] = name
        self.level_percent = round(scene.level * 100, 2)
        self.fade_seconds = scene.fade_s
        self.once = scene.once
        self.for_seconds = scene.for_s
        self.then = scene.then
        self.over_console = scene.over_console


class SceneChannel(ControlChannel):
    """`scene_select`."""

    def __init__(self, plan: Plan, select: Select) -> None:
        super().__init__(plan, select.channel)
        self.scenes = [LevelBand(name, *select.band(index)) for index, name in enumerate(select.presets)]


class Broker:
    """All but its password."""

    def __init__(self, mqtt: Mqtt) -> None:
        self.host, self.port, self.tls = mqtt.host, mqtt.port, mqtt.tls
        self.username, self.topic = mqtt.username, mqtt.topic


class ScenesSheet:
    """A mapping's scenes, and what calls them."""

    def __init__(self, plan: Plan) -> None:
        chains = {chain.name: chain for chain in plan.chains}
        self.scenes = [SceneRow(chains, scene) for scene in plan.scenes.values()]
        self.buttons = [
            {"pin": f"GPIO{each.pin}", "scene": each.scene, "held": each.held, "node": each.node}
            for each in plan.buttons
        ]
        self.scene_select = SceneChannel(plan, plan.scene_select) if plan.scene_select else None
        self.osc_port = plan.osc_port
        self.mqtt = Broker(plan.mqtt) if plan.mqtt else None

    def rows(self) -> Iterator[tuple[object, ...]]:
        for each in self.scenes:
            shows = [*filter(None, [each.look]), *(f"{look} on {where}" for where, look in each.looks.items())]
            shows += ["over the console"] * each.over_console
            lasts = ["once"] * each.once + ([] if each.for_seconds is None else [_time(each.for_seconds)])
            level, fade = f"{each.level_percent:g}%", _time(each.fade_seconds)
            yield each.name, ", ".join(shows), level, fade, ", ".join(lasts) or "-", each.then or "-"

    def ways(self) -> Iterator[str]:
        for button in self.buttons:
            does = "shows {scene} while it is closed" if button["held"] else "calls {scene}"
            yield ("The button on {pin}" + " of {node}" * bool(button["node"]) + f" {does}").format(**button)
        if select := self.scene_select:
            yield f"Universe {select.universe} ({select.artnet}) address {select.address} calls a scene:"
            yield "  " + ", ".join(f"{band.from_}-{band.to} {band.name}" for band in select.scenes)
        if self.osc_port:
            yield f"OSC on UDP port {self.osc_port}"
        if mqtt := self.mqtt:
            login = " with TLS" * mqtt.tls + f" as {mqtt.username}" * bool(mqtt.username)
            yield f"MQTT to {mqtt.host} port {mqtt.port}{login}, under {mqtt.topic}/ and the node's name"


def _name_of(chain: ChainPlan, pixels: Pixels) -> str:
    return chain.name if pixels is None else next(run.name for run in chain.runs if run.pixels[0] in pixels)


def _time(seconds: float) -> str:
    return f"{seconds / 60:g} min" if seconds and not seconds % 60 else f"{seconds:g} s"

"""What is said over MQTT: the topics, the commands, and how Home Assistant finds the light.

Names travel only as whole payloads or inside JSON. No topic holds a scene's name, and nothing is a template.
"""

import hashlib
import json
import math
import re
from collections.abc import Sequence

from bridge import __version__
from bridge.ipc.supervisor import BadCue, check_percent
from bridge.plan.plan import Plan
from bridge.plan.problems import quoted
from bridge.plan.scenes import RELEASE
from bridge.status import ProblemStatus
from bridge.supervisor.cues.intake import Intake
from bridge.text import decimal

MQTT = "MQTT"
MOST_BYTES = 1024  # of a command
DISCOVERY = "homeassistant"
BIRTH = f"{DISCOVERY}/status"
ONLINE, OFFLINE = "true", "false"


class Topics:
    """One node's."""

    def __init__(self, topic: str, node: str) -> None:
        self._node = node
        self.base = topic + "/" + (re.sub(r"[^\w.-]", "_", node) or "_")
        self.online = f"{self.base}/online"
        self.commands = [f"{self.base}/{word}/set" for word in ("scene", "level", "light")]
        # Not the board's own number, so that a spare controller of the same name is the same light.
        self.id = "pixelbridge_" + hashlib.sha256(self.base.encode()).hexdigest()[:12]

    def discovery(self, plan: Plan) -> dict[str, str]:
        name = self._node if plan.name == self._node else f"{plan.name} {self._node}"
        shared = {
            "device": {"identifiers": [self.id], "name": name, "model": "pixelbridge", "sw_version": __version__},
            "origin": {"name": "pixelbridge", "sw_version": __version__},
            "availability_topic": self.online,
            "payload_available": ONLINE,
            "payload_not_available": OFFLINE,
        }
        light = {
            "name": None,
            "schema": "json",
            "command_topic": f"{self.base}/light/set",
            "state_topic": f"{self.base}/light",
            "supported_color_modes": ["brightness"],
            "brightness_scale": 100,
            "effect": True,
            "effect_list": [RELEASE, *plan.scenes],
            "flash": False,
            "transition": False,
        }
        sensor = {
            "name": "Problem",
            "device_class": "problem",
            "entity_category": "diagnostic",
            "state_topic": f"{self.base}/problem",
            "json_attributes_topic": f"{self.base}/problems",
        }
        return {
            f"{DISCOVERY}/{kind}/{self.id}/config": json.dumps({**shared, **own, "unique_id": f"{self.id}_{kind}"})
            for kind, own in (("light", light), ("binary_sensor", sensor))
        }

    def state(self, scene: str | None, percent: float, problems: Sequence[ProblemStatus]) -> dict[str, str]:
        light: dict[str, object] = {"state": "ON" if percent else "OFF", "effect": scene or RELEASE}
        if percent:
            light |= {"color_mode": "brightness", "brightness": max(round(percent), 1)}
        # A problem's text stays out: it may quote the mapping, and its figures waver.
        wrong = [{"code": each.code, "title": each.title} for each in problems if each.severity != "info"]
        return {
            f"{self.base}/scene": scene or RELEASE,
            f"{self.base}/level": decimal(percent, 1),
            f"{self.base}/light": json.dumps(light),
            f"{self.base}/problems": json.dumps({"problems": wrong}),
            f"{self.base}/problem": "ON" if wrong else "OFF",
            self.online: ONLINE,
        }


class Commands:
    """The light's off is the master level at 0, and its on is the level before that."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._lit = 100.0

    def note_level(self) -> None:
        self._lit = self._intake.percent or self._lit

    def obey(self, topic: str, payload: bytes) -> None:
        """Raises BadCue, and then has changed nothing."""
        if len(payload) > MOST_BYTES:
            raise BadCue(f"it has more than {MOST_BYTES} bytes; send the name or the level alone")
        text, word = payload.decode(errors="replace").strip(), topic.split("/")[-2]
        self.note_level()
        if word == "scene":
            self._intake.call(text, MQTT)
        elif word == "level":
            self._intake.set_percent(_percent(text), MQTT)
        else:
            self._light(text)

    def _light(self, text: str) -> None:
        try:
            asked = json.loads(text)
        except (ValueError, RecursionError):
            asked = None
        match asked:
            case {"state": "OFF"}:
                self._intake.set_percent(0, MQTT)
            case {"state": "ON"} if isinstance(effect := asked.get("effect", ""), str):
                check_percent(percent := asked.get("brightness", self._lit))
                with self._intake.together():
                    if not effect or self._intake.call(effect, MQTT):
                        self._intake.set_percent(percent, MQTT)
            case _:
                raise BadCue(f'{quoted(text)} is no command for the light; send JSON such as {{"state": "ON"}}')


def _percent(text: str) -> float:
    try:
        percent = float(text.removesuffix("%"))
    except ValueError:
        percent = math.nan
    check_percent(percent if 0 <= percent <= 100 else text)
    return percent

"""Starts OSC and MQTT, each when a mapping first asks for it. Their libraries are imported only then."""

import threading
from collections.abc import Callable

from bridge.network.advice.hints import Hints
from bridge.plan.plan import Plan
from bridge.status import Status
from bridge.supervisor.cues.intake import Intake
from bridge.supervisor.cues.scenes import Scenes
from bridge.supervisor.cues.way import Way
from bridge.text import Report


class NetworkCues:
    """None of its methods waits for the network."""

    def __init__(self, scenes: Scenes, node: str, status: Callable[[], Status], hints: Hints, report: Report) -> None:
        self._scenes, self._node, self._status, self._hints, self._report = scenes, node, status, hints, report
        self._intake = Intake(scenes, hints)
        self.dropped = self._intake.dropped
        self._ways: dict[str, Way] = {}
        threading.Thread(target=self._intake.run, name="cues", daemon=True).start()

    def follow(self, plan: Plan) -> None:
        self._intake.follow(plan.scenes)
        for way in self._ways.values():
            way.follow(plan)
        shared = self._intake, self._hints, self._report
        if plan.osc_port and "osc" not in self._ways:
            from bridge.supervisor.cues.osc import OscPort

            self._start("osc", OscPort(plan, *shared))
        if plan.mqtt and "mqtt" not in self._ways:
            from bridge.supervisor.cues.mqtt import MqttLink

            self._start("mqtt", MqttLink(plan, self._node, self._scenes, self._status, *shared))

    def close(self) -> None:
        self._intake.close()
        for way in self._ways.values():
            way.close()

    def _start(self, name: str, way: Way) -> None:
        self._ways[name] = way
        threading.Thread(target=way.run, name=name, daemon=True).start()

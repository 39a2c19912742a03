"""The connection to the MQTT broker.

paho's own loop wakes every second and queues without end for a broker that has stalled, so this one drives it. Nothing
is queued here: whenever the broker can take more, it is sent what differs from what it was last sent.
"""

import hashlib
import socket
import ssl
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from bridge.board.addresses import serial_number
from bridge.ipc.supervisor import BadCue
from bridge.network.advice.hints import Hints
from bridge.network.drops import Drop
from bridge.plan.plan import Plan
from bridge.plan.scenes import Mqtt
from bridge.status import ProblemStatus, Status
from bridge.supervisor.cues.intake import Allowance, Intake, Unused
from bridge.supervisor.cues.mqtt_topics import BIRTH, MQTT, OFFLINE, Commands, Topics
from bridge.supervisor.cues.scenes import Scenes
from bridge.supervisor.cues.way import Way
from bridge.text import Report, printable

KEEPALIVE_S = 20
LOOK_EVERY_S = 5.0  # at the problems, which no event announces, and at the keepalive
ANSWER_S = 10.0
FIRST_WAIT_S, LONGEST_WAIT_S = 1.0, 15.0
MOST_PACKET_BYTES = 65536  # an MQTT 5 broker keeps larger ones from us; paho would read 256 MB
_V5, _V3 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311


class Failed(Exception):
    """The message gives the cause and the fix."""


class MqttLink(Way):
    """The connection outlasts each reload that leaves `mqtt` as it is."""

    def __init__(
        self,
        plan: Plan,
        node: str,
        scenes: Scenes,
        status: Callable[[], Status],
        intake: Intake,
        hints: Hints,
        report: Report,
    ) -> None:
        super().__init__(plan)
        self._node, self._scenes, self._status = node, scenes, status
        self._intake, self._hints, self._report = intake, hints, report
        self._commands = Commands(intake)
        self._next_version, self._wait_s = _V5, FIRST_WAIT_S
        self._connections = 0  # so that each outage is logged
        self._answer: ReasonCode | None = None
        self._refused = self._changed = False
        self._sent: dict[str, str] = {}
        scenes.listeners.append(self._hear_change)

    def _hear_change(self) -> None:
        self._changed = True
        self.wake()

    def _serve(self) -> None:
        if not (broker := self.plan.mqtt):
            self._hints.update("mqtt", {})
            self._wait()
            return
        try:
            self._session(broker, Topics(broker.topic, self._node))
        except Exception as error:  # whatever a broker sends and paho makes of it, the next try must come
            why = _explained(error, broker)
            text = printable(f"no connection to the MQTT broker {broker.host}:{broker.port}: {why}")
            self._hints.update("mqtt", {(self._connections, text): text})
            plan, until = self.plan, time.monotonic() + self._wait_s
            self._wait_s = min(2 * self._wait_s, LONGEST_WAIT_S)
            while self.plan is plan and not self.closed and (left_s := until - time.monotonic()) > 0:
                self._wait(left_s)

    def _session(self, broker: Mqtt, topics: Topics) -> None:
        """Unless a reload ends it, it ends with no goodbye, so that the broker publishes the will."""
        client = self._client(broker, topics)
        try:
            if not self._log_in(client, broker):
                return
            self._connections += 1
            self._hints.update("mqtt", {})
            self._report("info", f"connected to the MQTT broker {broker.host}:{broker.port}, as {topics.base}")
            client.subscribe([(topic, 0) for topic in (*topics.commands, BIRTH)])
            self._converse(client, broker, topics)
            if not self.closed:
                self._leave(client, broker, topics)
        finally:
            if sock := client.socket():
                sock.close()

    def _client(self, broker: Mqtt, topics: Topics) -> Client:
        """Its id is the same each time, so the broker ends a dead connection, with its will, before this one begins."""
        digest = hashlib.sha256(f"{topics.base} {serial_number(self._node)}".encode()).hexdigest()
        version, self._next_version = self._next_version, _V5
        client = Client(
            CallbackAPIVersion.VERSION2, f"pixelbridge{digest[:12]}", protocol=version, reconnect_on_failure=False
        )
        client.will_set(topics.online, OFFLINE, qos=1, retain=True)
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(_trusting(Path(self.plan.file).parent / broker.ca_file if broker.ca_file else None))
        self._answer, self._refused, self._sent = None, False, {}
        client.on_connect = lambda _client, _data, _flags, answer, _more: setattr(self, "_answer", answer)
        client.on_subscribe = lambda _client, _data, _id, answers, _more: self._subscribed(answers[:-1])
        client.on_message = lambda _client, _data, message: self._take(message)
        return client

    def _log_in(self, client: Client, broker: Mqtt) -> bool:
        """False if another try is due at once."""
        if new := client.protocol == _V5:
            limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            limits.MaximumPacketSize = MOST_PACKET_BYTES
            client.connect(broker.host, broker.port, KEEPALIVE_S, clean_start=True, properties=limits)
        else:
            client.connect(broker.host, broker.port, KEEPALIVE_S)
        until = time.monotonic() + ANSWER_S
        while self._answer is None and client.socket() and self._wanted(broker):
            if (left_s := until - time.monotonic()) <= 0:
                raise TimeoutError
            self._exchange(client, left_s)
        if not self._wanted(broker):
            return False
        if (answer := self._answer) is None or answer == "Unsupported protocol version":
            if not new:
                raise ConnectionResetError
            self._next_version = _V3  # some older brokers say so, and some just hang up
            return False
        if answer in ("Not authorized", "Bad user name or password"):
            raise Failed("it refuses the login; check `username` and `password` under `mqtt`")
        if answer.is_failure:
            raise Failed(f'it answers "{answer}"; read the broker\'s log')
        return True

    def _converse(self, client: Client, broker: Mqtt, topics: Topics) -> None:
        since = look_at = time.monotonic()
        plan, pace = None, Allowance(5, 10)
        problems: Sequence[ProblemStatus] = ()
        while self._wanted(broker):
            if not client.socket():
                raise Failed("the connection was lost; check the broker, and the network")
            if self._refused:
                raise Failed(f"it refuses to pass on commands; let this user subscribe to {topics.base}/#")
            if (now := time.monotonic()) >= look_at or plan is not self.plan:
                plan, look_at, self._changed = self.plan, now + LOOK_EVERY_S, True
                problems, discovery = self._status().problems, topics.discovery(plan)
                if now - since >= LOOK_EVERY_S:
                    self._wait_s = FIRST_WAIT_S
            if self._changed and not client.want_write() and pace.take(now):
                self._changed = False
                self._commands.note_level()
                wanted = discovery | topics.state(self._scenes.scene, self._scenes.percent, problems)
                for topic, payload in wanted.items():
                    if self._sent.get(topic) != payload:
                        client.publish(topic, payload, retain=True)
                self._sent = wanted
            due_at = min(look_at, pace.due_at) if self._changed and not client.want_write() else look_at
            self._exchange(client, due_at - now)

    def _leave(self, client: Client, broker: Mqtt, topics: Topics) -> None:
        """If the mapping has given these topics up, they are cleared, or Home Assistant would keep a dead light."""
        if (after := self.plan.mqtt) and after.topic == broker.topic:
            client.publish(topics.online, OFFLINE, retain=True)
        else:
            for topic in topics.discovery(self.plan) | topics.state(None, 0, ()):
                client.publish(topic, None, retain=True)
        client.disconnect()

    def _wanted(self, broker: Mqtt) -> bool:
        return self.plan.mqtt == broker and not self.closed

    def _exchange(self, client: Client, within_s: float) -> None:
        if not (sock := cast(socket.socket | None, client.socket())):
            return
        if not (isinstance(sock, ssl.SSLSocket) and sock.pending()):
            self._wait(within_s, [sock], [sock] * client.want_write())
        client.loop_read()
        client.loop_write()
        client.loop_misc()

    def _subscribed(self, answers: Sequence[ReasonCode]) -> None:
        self._refused = any(answer.is_failure for answer in answers)

    def _take(self, message: MQTTMessage) -> None:
        if message.topic == BIRTH:
            if message.payload == b"online" and not message.retain:
                self._sent, self._changed = {}, True
        elif message.retain:  # a broker marks only what it had kept from before we subscribed
            self._intake.drop(MQTT, Unused.RETAINED)
        elif message.payload:  # an empty one clears what was retained
            try:
                self._commands.obey(message.topic, bytes(message.payload))
            except BadCue as error:
                self._intake.drop(MQTT, Drop.MALFORMED, why=str(error))


def _trusting(ca_file: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        why = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise Failed(f"cannot read {ca_file}: {why}; give the authority's certificate as `ca_file`, in PEM") from None
    if ca_file:  # from Python 3.13 on, the default refuses an authority that was made as mosquitto's manual says
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _explained(error: Exception, broker: Mqtt) -> str:
    match error:
        case Failed():
            return str(error)
        case ssl.SSLCertVerificationError():
            fix = "check `ca_file`, that `host` is a name in the certificate, and this controller's date"
            return f"its certificate is not trusted ({error.verify_message.rstrip('.')}); {fix}"
        case socket.gaierror() | UnicodeError():
            return "that name is not known; check `host` under `mqtt`, or write the broker's address"
        case TimeoutError():
            return "it does not answer; check `host` and `port` under `mqtt`, and that the broker runs"
        case ssl.SSLError() | ConnectionResetError() | BrokenPipeError():
            return f"it hangs up; check that this `port` is for MQTT {'with' if broker.tls else 'without'} `tls`"
        case OSError():
            return f"{error.strerror}; check `host` and `port` under `mqtt`, and that the broker runs"
    return f"its answer is not understood ({type(error).__name__}); check that this `port` is for MQTT"

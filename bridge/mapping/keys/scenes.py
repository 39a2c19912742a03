"""The keys of `scenes`, and of the buttons, OSC and MQTT that call them."""

import re
from typing import Annotated

from pydantic import Field

from bridge.mapping.keys.looks import File, Wait
from bridge.mapping.keys.section import Port, Section, Switch, key, requires
from bridge.mapping.syntax import quantities as q
from bridge.mapping.syntax import values as v


def _matching(pattern: str, fix: str) -> tuple[object, ...]:
    def read(value: object) -> str:
        if not re.fullmatch(pattern, text := v.plain(value, fix)):
            raise v.Misread(value, fix)
        return text

    return v.typed(read, v.TEXT_FORM)


def _password(value: object) -> str:
    """No message repeats it."""
    if not isinstance(value, str) or not 0 < len(value) <= 200 or not value.isprintable():
        raise ValueError("is not usable; write it in quotes, on one line of at most 200 characters")
    return value


Host = Annotated[str, *_matching(r"[\w.-]{1,253}", "write the broker's address or name alone, such as 192.168.1.5")]
Topic = Annotated[
    str, *_matching(r"[\w -]{1,50}(/[\w -]{1,50}){0,4}", "write words with / between, such as bar/lights")
]


class SceneKeys(Section):
    """Which look shows where, and how bright."""

    look: v.Name | None = key("One look for everything, or `off` for dark")
    looks: dict[str, v.Name] = key(
        "A look for each chain or run that it names, such as {bar: warm}. What it does not name shows `look`, or else "
        "stays as it is",
        {},
    )
    level: q.Share = key("How bright, such as 60% or 0.6", 1.0)
    fade: Wait = key("How long it takes to come in, in seconds", 1.0)
    once: v.Flag = key("Plays its clips once, from the first frame. With no `then`, the last frame stays", False)
    for_: Wait | None = Field(
        None, alias="for", description="How long it shows, such as 5 min. A bare number is seconds"
    )
    then: v.Name | None = key(
        "The scene that follows `for` or the end of `once`. `back`, the default with `for`, is what showed before"
    )
    over_console: v.Flag = key("Shows it although a console is sending", False)
    everywhere: v.Flag = key("A cue on one controller calls it on all, in step", False)


class ButtonKeys(Section):
    """A contact between a GPIO pin and ground."""

    model_config = requires("pin", "scene")

    pin: v.Pin | None = key("Such as GPIO17")
    scene: v.Name | None = key("The scene that it calls")
    held: v.Flag = key("Shows the scene only while the contact is closed", False)
    node: v.Name | None = key("The host name of the controller that has it; every controller if left out")


class Osc(Switch):
    """How OSC is received. It has no password."""

    port: Port = key("The UDP port", 8000)


class MqttKeys(Section):
    """An MQTT broker, through which Home Assistant and others call scenes."""

    model_config = requires("host")

    host: Host | None = key("The broker's address or name")
    port: Port | None = key("Its port; 1883 if left out, or 8883 with `tls`")
    username: v.Name | None = key("The name to log in with")
    password: Annotated[str, *v.typed(_password, v.TEXT_FORM, v.NUMBER_FORM)] | None = key("Its password")
    tls: v.Flag = key("Encrypts the connection, and checks the broker's certificate", False)
    ca_file: File | None = key("With `tls`, your own authority's certificate, in a file beside the mapping")
    topic: Topic = key("What all topics begin with. The node's name is added", "pixelbridge")

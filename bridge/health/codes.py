"""Every problem that the status can list. The codes are public: add, never rename or remove."""

from collections.abc import Iterable
from typing import NamedTuple

from bridge.status import Area, ProblemStatus, Severity
from bridge.text import listed


class Kind(NamedTuple):
    """What all problems of one code have in common."""

    area: Area
    severity: Severity  # at worst
    title: str  # {chains} and {universes} stand for the problem's own; no figure wavers, as a screen reader speaks it
    fix: str
    outage: bool = False  # while it holds, `healthy` is false and /healthz answers 503
    topic: str | None = None  # of the status's `hints` or `warnings` that it stands for


# In the order in which problems of one severity are listed: from the console to the wire.
# fmt: off
CODES: dict[str, Kind] = {
    "sync_lost": Kind("console", "fault", "The console's sync packets have stopped, so the look is frozen",
        "`inputs: {sacn: {sync_loss: run}}` runs free instead"),
    "picture_held": Kind("console", "fault", "The console has gone, and its last picture is held",
        "check the console and its cable"),
    "identifying": Kind("console", "warning", "A console is making {chains} flash, to identify it",
        "end Identify or Locate on the console"),
    "all_zero": Kind("console", "warning", "Every channel is at zero",
        "if that is not meant, check the console's blackout and grand master"),
    "dimmer_zero": Kind("console", "warning", "The master dimmer of {chains} is at zero",
        "raise the channel of `master_dimmer` on the console"),
    "level_zero": Kind("console", "info", "The master level is at zero, so looks and scenes are dark",
        "raise it on the Scenes view, or with `pixelbridge go --level 100`"),
    "address_missing": Kind("console", "fault", "The address to listen at has not come",
        "check the cable, and `listen` under `inputs`", outage=True),
    "no_console": Kind("console", "fault", "No console has been heard", "check its output and cable"),
    "console_lost": Kind("console", "fault", "The console has gone", "check it and its cable"),
    "channels_missing": Kind("console", "warning", "The console sends too few channels on {universes}",
        "patch the rest on the console, or set its output to send full universes"),
    "several_sources": Kind("console", "warning", "More than one sender drives {universes}",
        "stop the one that is not meant, or list the real ones as `allow` under `inputs`"),
    "presets_disagree": Kind("console", "warning", "A console stands at another current preset for {chains}",
        "choose the same preset on every console; the one that was moved last wins"),
    "time_unset": Kind("console", "warning", "The time is not set",
        "give the controller a time server or a real-time clock", topic="clock"),
    "unusual_sender": Kind("console", "warning", "A console sends unusual packets",
        "change the setting that the text names", topic="sender"),

    "malformed_packets": Kind("network", "warning", "Malformed packets are arriving",
        "look for a faulty sender, or for another program that sends to this port"),
    "packets_out_of_order": Kind("network", "warning", "Packets are arriving out of order",
        "avoid Wi-Fi, and a second path from the console"),
    "too_many_sources": Kind("network", "warning", "A universe has too many sources, so one is ignored",
        "stop a sender, or list the real ones as `allow` under `inputs`"),
    "sender_not_allowed": Kind("network", "warning", "A sender outside the allow-list is ignored",
        "if that sender is your console, add its address to `allow` under `inputs`"),
    "universes_silent": Kind("network", "warning", "Nothing comes for {universes}",
        "check which universes the console sends"),
    "port_shared": Kind("network", "warning", "Another program shares a port", "stop that program", topic="port"),
    "multicast_unheard": Kind("network", "warning", "Multicast is not being heard",
        "mend what the text names, or send by unicast", topic="multicast"),
    "osc_unheard": Kind("network", "warning", "OSC is not being heard",
        "stop the program that has its port, or write another `port` under `osc`", topic="osc"),
    "mqtt_down": Kind("network", "warning", "The MQTT broker is not connected",
        "check the broker, and `mqtt` under `inputs`; the bridge keeps trying", topic="mqtt"),
    "cue_dropped": Kind("network", "warning", "A cue by OSC or MQTT was dropped in the last minute",
        "mend what the text names, in the program that sent it", topic="cue"),
    "other_hint": Kind("network", "warning", "Something on the network needs attention", "do as the text says"),

    "wrong_universes": Kind("patch", "fault", "Data comes for other universes, but none for {universes}",
        "give the console and the mapping the same universes"),
    "mapping_error": Kind("patch", "warning", "The last save has an error, so the last good mapping runs",
        "mend the line that the text names, and save again"),
    "addresses_dark": Kind("patch", "info", "No light on {chains}: levels come, but only at other addresses",
        "if that is not meant, compare the mapping's addresses with the console's"),
    "universe_numbering": Kind("patch", "warning", "The universe numbers do not match",
        "renumber the console's universes, or the mapping's", topic="numbering"),
    "ddp_unpatched": Kind("patch", "warning", "DDP data misses the patch",
        "give the sender and the mapping the same first channel", topic="ddp"),
    "mapping_warning": Kind("patch", "warning", "The mapping has a warning",
        "mend the line that the text names", topic="mapping"),
    "clip_fault": Kind("patch", "warning", "A clip cannot play as it should",
        "export or copy the clip again", topic="clip"),
    "scene_without_clip": Kind("patch", "warning", "A scene has fallen back to the idle look",
        "copy its clip beside the mapping", topic="scene"),
    "scene_not_kept": Kind("patch", "warning", "The chosen scene will not survive a restart",
        "make the state folder writable, and leave room on its disk", topic="kept"),
    "no_good_copy": Kind("patch", "warning", "The mapping has no safe copy",
        "make the state folder writable, and leave room on its disk", topic="copy"),

    "not_responding": Kind("wire", "fault", "The output is restarting", "if that lasts, read the log", outage=True),
    "write_failed": Kind("wire", "fault", "Cannot write to {chains}", "run `pixelbridge doctor`", outage=True),
    "rate_wrong": Kind("wire", "fault", "The clock is wrong, so the bridge keeps {chains} dark",
        "run `pixelbridge doctor`", outage=True),
    "supply_starting": Kind("wire", "info", "The LEDs are being switched on, and are dark until then",
        "the `relay` and the `output_enable` wait for the first frames, and the light for `settle`"),
    "supply_off": Kind("wire", "info", "The LEDs' supply is switched off, because all has been dark",
        "it comes on with the next light; `off_after` under `relay` sets the time"),
    "button_unread": Kind("wire", "fault", "A button cannot be read", "run `pixelbridge doctor`", topic="button"),
    "rate_forced": Kind("wire", "warning", "The clock is slow on {chains}", "run `pixelbridge doctor`"),
    "frames_too_fast": Kind("wire", "warning", "Frames are being dropped on {chains}",
        "lower the console's rate, or split the chain"),
    "frames_dropped": Kind("wire", "warning", "Frames are being dropped on {chains}",
        "avoid Wi-Fi, and stop other programs"),
    "long_rests": Kind("wire", "warning", "The controller is too busy to feed {chains}", "stop other programs"),
    "under_voltage": Kind("wire", "fault", "The controller's supply is too weak",
        "give the controller a supply of its own", topic="power"),
    "hot": Kind("wire", "fault", "The controller is hot", "fit a heat sink or a fan", topic="heat"),
    "crashed": Kind("wire", "warning", "A part of the bridge failed a moment ago",
        "read the log, and report a bug if it names one", topic="process"),
    "wiring_doubt": Kind("wire", "warning", "A chain may fail as it is set up",
        "mend what the text names; `pixelbridge check` says the same", topic="wiring"),
}
# fmt: on
OUTAGES = {code for code, kind in CODES.items() if kind.outage}


def outages(problems: Iterable[ProblemStatus]) -> list[str]:
    """A line for each problem that makes the bridge unhealthy."""
    found = (each for each in problems if each.code in OUTAGES)
    return [f"{listed(each.chains)}: {each.text}" if each.chains else each.text for each in found]

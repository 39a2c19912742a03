"""What a chain is showing, and why, in words. It decides nothing: it reads the answer that the mixer paints."""

import math
from dataclasses import replace
from datetime import timedelta

from bridge.plan.chain import ChainPlan
from bridge.plan.looks import ClipLook, ColourLook
from bridge.realtime.rig import RunningChain
from bridge.render.layers import CONSOLES, SCENES, Layer, Rank, Shown, lost_since
from bridge.render.patterns import Pattern
from bridge.status import OverrideStatus, ShowingStatus
from bridge.text import listed, spans, universes_text

NAMED_FIXTURES = 3
_KINDS: dict[type, str] = {Pattern: "pattern", ColourLook: "colour", ClipLook: "clip"}


def showing_status(running: RunningChain, shown: Shown, now: float) -> ShowingStatus:
    chain, players = running.wiring.chain, running.renderer.players
    if running.lane.fault:
        return _dark(running.lane.fault)
    layers = tuple(layer for layer in shown.tops if layer.rank not in CONSOLES)
    top = max(shown.tops, key=lambda each: (each.since != -math.inf, each.rank, each.called_at))
    if shown.over:
        layers, words = shown.over[-1:], _over(chain, shown.over[-1])
    elif top.rank is Rank.CONSOLE:
        layers, words = (*shown.controls, *layers), _live(running, shown.controls, layers)
    elif top.rank is Rank.LOSS:
        words = _lost(chain, top, now)
    elif top.rank is Rank.OVER_CONSOLE:
        words = _look(top, "it has `over_console`")
    else:
        words = _look(top, _no_console(chain, lost_since(running.frame, chain.universes), now))
    if words.source == "scene" and (others := [each.scene for each in layers if each.scene not in ("", top.scene)]):
        words = replace(words, why=f"{words.why}; other runs show {listed(dict.fromkeys(others))}")
    looks = [layer.look for layer in layers if layer.look and layer.rank is not Rank.IDENTIFY]
    words = replace(words, looks=tuple(dict.fromkeys(look.name for look in looks)))
    if broken := dict.fromkeys(look.name for look in looks if players.of(look).broken_on(chain)):
        why = f"the clip of {', '.join(broken)} cannot be played (`pixelbridge check` says why); {words.why}"
        return replace(words, why=why) if words.source in ("console", "control") else _dark(why)
    return words


def override_status(running: RunningChain, shown: Shown, now: float) -> OverrideStatus | None:
    """The top layer, if it is above the console. One of the mapping's looks has no time of its own."""
    if not shown.over:
        return None
    layer = shown.over[-1]
    pattern = layer.look if isinstance(layer.look, Pattern) else Pattern("")
    later = running.renderer.stack.resolve(running.frame, layer.until).over
    return OverrideStatus(
        pattern=layer.name,
        pixel=pattern.pixels[0],
        seconds_left=round(layer.until - now, 1) if layer.until < math.inf else None,
        kind="look" if layer.since is None else _KINDS[type(layer.look)],
        last_pixel=pattern.pixels[-1],
        pixels=spans(pattern.pixels, most=3),
        percent=round(100 * layer.level * pattern.level),
        then=later[-1].name if later else None,
    )


def _over(chain: ChainPlan, layer: Layer) -> ShowingStatus:
    if layer.rank is not Rank.IDENTIFY:
        what = f"{'test pattern' if isinstance(layer.look, Pattern) else 'look'} {layer.name}"
        why = "it overrides the console" + " until it is ended" * (layer.until == math.inf)
        return ShowingStatus(source="test", what=what, why=why)
    pixels = [pixel for pixel in layer.pixels or () if pixel < chain.pixels]
    names = [chain.fixtures[index].name for index in sorted(set(chain.fixture_pixels[pixels, 0].tolist()) - {-1})]
    more = f" and {len(names) - NAMED_FIXTURES} more" * (len(names) > NAMED_FIXTURES)
    why = f"a console is identifying {', '.join(names[:NAMED_FIXTURES]) or 'the chain'}{more}"
    return ShowingStatus(source="identify", what="a flash", why=why, fixtures=tuple(names))


def _live(running: RunningChain, controls: tuple[Layer, ...], looks: tuple[Layer, ...]) -> ShowingStatus:
    frame = running.frame
    silent = frame.unheard | {number for number, at in frame.lost.items() if not isinstance(at, tuple)}
    silent &= running.renderer.stack.needed
    if not controls:
        why = f"it is sending, but not {universes_text(silent)}" if silent else "it is sending"
        if names := [layer.name for layer in looks if layer.look]:
            why += f"; runs that it does not have show {listed(dict.fromkeys(names))}"
        return ShowingStatus(source="console", what="the console", why=why)
    parts = dict.fromkeys(f"look {layer.name}" for layer in controls if layer.look)
    colour = ["the console's colour"] * any(not layer.look for layer in controls)
    why = "the control channels choose it" + "; the dimmer is at 0" * all(not each.level for each in controls)
    why += f"; nothing comes for {universes_text(silent)}" if silent else ""
    return ShowingStatus(source="control", what=", ".join([*parts, *colour]), why=why)


def _lost(chain: ChainPlan, console: Layer, now: float) -> ShowingStatus:
    why = _no_console(chain, console.since, now)
    if console.since == -math.inf:
        return _dark(f"{why}, and it has no `idle` look")
    if console.until < math.inf:
        why += f"; {console.name} follows in {_time(console.until - now)}"
    if not console.level:
        return _dark(f"`on_loss` is {chain.on_loss}, and {why}")
    return ShowingStatus(
        source="held", what="the console's last picture" + ", fading out" * (console.level < 1), why=why
    )


def _look(layer: Layer, of_console: str) -> ShowingStatus:
    why = "; ".join(filter(None, (layer.why, of_console)))
    if layer.rank in SCENES:
        return ShowingStatus(source="scene", what=f"scene {layer.scene}", why=why)
    source = "scheduled" if layer.rank is Rank.SCHEDULE else "idle"
    return ShowingStatus(source=source, what=f"{source} look {layer.name}", why=why) if layer.look else _dark(why)


def _no_console(chain: ChainPlan, lost_at: float | None, now: float) -> str:
    if lost_at is not None and lost_at > -math.inf:
        return f"the console went {_time(now - lost_at)} ago"
    return "no console has been heard" if chain.universes else "it has no channels for a console"


def _dark(why: str) -> ShowingStatus:
    return ShowingStatus(source="dark", what="nothing", why=why)


def _time(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else str(timedelta(seconds=round(seconds)))

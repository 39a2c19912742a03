"""Is the fault at the console, in the network, in the patch or on the wire?

The rules read only the status, so they can also judge that of an older bridge, which lists no problems itself.
"""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import get_args

from bridge.causes import Said, causes
from bridge.health.codes import CODES
from bridge.network.settings import SLOTS
from bridge.status import ChainStatus, ProblemStatus, Severity, SourceStatus, Status
from bridge.text import counted, listed, universes_text

DROPPED_SHARE = 0.05  # of the frames that come, from which steady drops can be seen
_BY_TOPIC = {kind.topic: code for code, kind in CODES.items() if kind.topic}
_BY_POWER = {"starting": "supply_starting", "off": "supply_off"}
_BY_DROP_REASON = {
    "malformed": "malformed_packets",
    "out_of_sequence": "packets_out_of_order",
    "source_limit": "too_many_sources",
    "not_allowed": "sender_not_allowed",
}


def judge(status: Status, dropping: Collection[str] = (), resting: Collection[str] = ()) -> tuple[ProblemStatus, ...]:
    """A problem for each cause, the worst first.

    A counter does not say when it grew. So `dropping` gives the reasons for which packets are being dropped now,
    and `resting` the chains that are having long rests.
    """
    missed = _missed_universes(status)
    found = [
        *_console(status, missed),
        *_sources(status),
        *_universes(status, missed),
        *_wire(status, resting),
        *_reported(status),
    ]
    found += [_problem(code) for reason, code in _BY_DROP_REASON.items() if reason in dropping]
    severities, codes = get_args(Severity), list(CODES)
    return tuple(sorted(_gathered(found), key=lambda each: (severities.index(each.severity), codes.index(each.code))))


def _gathered(found: list[ProblemStatus]) -> Iterator[ProblemStatus]:
    """So a rule may simply give a problem for each chain."""
    sentences = (
        Said(each.chains[0] if len(each.chains) == 1 else None, each.text, (each.code, each.severity)) for each in found
    )
    for cause in causes(sentences):
        first = found[cause.indexes[0]]
        if len(cause.indexes) > 1:
            joined = _problem(first.code, cause.text, severity=first.severity, chains=cause.chains)
            first = replace(joined, fix=first.fix)
        yield first


def _problem(
    code: str,
    text: str = "",
    *,
    severity: Severity | None = None,
    chains: Iterable[str] = (),
    universes: Iterable[int] = (),
) -> ProblemStatus:
    kind, chains, universes = CODES[code], tuple(chains), tuple(universes)
    return ProblemStatus(
        code=code,
        severity=severity or kind.severity,
        area=kind.area,
        title=kind.title.format(chains=chains and listed(chains), universes=universes_text(universes)),
        text=text,
        fix=kind.fix,
        chains=chains,
        universes=universes,
    )


def _quoted(code: str, sentence: str, chain: str | None = None, severity: Severity | None = None) -> ProblemStatus:
    """A problem that another part has put into words, with a fix that is more exact than the table's."""
    return replace(_problem(code, sentence, severity=severity, chains=[chain] if chain else []), fix="")


def _reported(status: Status) -> Iterator[ProblemStatus]:
    for line in status.mapping_errors:
        yield _quoted("mapping_error", line)
    for hint in status.hints:
        yield _quoted(_BY_TOPIC.get(hint.topic, "other_hint"), hint.text)
    for warning in status.warnings:
        severity: Severity = "fault" if warning.serious else "warning"
        yield _quoted(_BY_TOPIC.get(warning.topic, "other_hint"), warning.text, warning.chain, severity)


def _missed_universes(status: Status) -> list[int]:
    """Those with no source, but for the ones whose chains have an idle look and hear no console at all."""
    live = {each.universe for each in status.universes if each.sources}
    alone = [chain for chain in status.chains if chain.has_idle_look and live.isdisjoint(chain.universes)]
    excused = {number for chain in alone for number in chain.universes}
    excused -= {number for chain in status.chains if chain not in alone for number in chain.universes}
    return sorted({each.universe for each in status.universes if not each.optional} - live - excused)


def _console(status: Status, missed: list[int]) -> Iterator[ProblemStatus]:
    live = [each for each in status.universes if each.sources]
    lost = [each.universe for each in status.universes if each.state == "lost"]
    if frozen := [each.universe for each in live if each.sync == "frozen"]:
        text = f"the console asks to freeze {universes_text(frozen)} until its sync is back"
        yield _problem("sync_lost", text, universes=frozen)
    held = _showing(status, "held")
    stuck = not all(chain.has_idle_look for chain in held)  # no idle look will replace the picture
    if names := [chain.name for chain in held]:
        text = f"the last picture stays on {listed(names)}"
        gone = [number for number in lost if any(number in chain.universes for chain in held)]
        severity: Severity = "fault" if stuck and not live else "warning"
        yield _problem("picture_held", text, severity=severity, chains=names, universes=gone)
    if flashing := _showing(status, "identify"):
        yield _problem("identifying", chains=[chain.name for chain in flashing])
    if live and all(each.dark for each in live):
        yield _problem("all_zero")
    elif live and (down := [chain.name for chain in status.chains if chain.master_dimmer == 0]):
        yield _problem("dimmer_zero", chains=down)
    if not status.level:
        yield _problem("level_zero")

    if status.missing_address:
        yield _problem("address_missing", f"waiting for the address {status.missing_address}, so no console is heard")
    elif missed and not live and not any(each.instead for each in status.unpatched):
        if not lost:
            yield _problem("no_console")
        elif not stuck:  # or `picture_held` has said it
            yield _problem("console_lost", universes=missed)


def _sources(status: Status) -> Iterator[ProblemStatus]:
    """The text is about the first universe. Senders that `allow` lists one by one are meant, and others may be."""
    sent = {
        each: max((source.channels or SLOTS for source in each.sources if source.winning), default=SLOTS)
        for each in status.universes
    }
    if short := [each for each, count in sent.items() if count < each.last_address]:
        first = short[0]
        text = (
            f"universe {first.universe} has {sent[first]}, but the mapping uses it up to address {first.last_address}"
        )
        yield _problem("channels_missing", text, universes=[each.universe for each in short])
    shared = [
        each
        for each in status.universes
        if len(each.sources) > 1 and not all(f"{source.address}/32" in status.allow for source in each.sources)
    ]
    if shared:
        first, top = shared[0], max(source.priority for source in shared[0].sources)
        over, under = (
            " and ".join(_sender(source) for source in first.sources if (source.priority == top) is wins)
            for wins in (True, False)
        )
        text = f"{over} takes universe {first.universe} from {under}" if under else f"{over} are mixed"
        severity: Severity = "info" if status.allow else "warning"
        yield _problem("several_sources", text, severity=severity, universes=[each.universe for each in shared])
    for chain in status.chains:
        if any(each.preset != chain.preset for each in chain.asked):
            stands = ", and ".join(f"{each.address} asks for {each.preset}" for each in chain.asked)
            yield _problem("presets_disagree", f"{chain.preset} holds; {stands}", chains=[chain.name])


def _sender(source: SourceStatus) -> str:
    return f'"{source.name}" at {source.address}' if source.name else f"{source.protocol} from {source.address}"


def _universes(status: Status, missed: list[int]) -> Iterator[ProblemStatus]:
    silent = [each.universe for each in status.universes if not each.sources]
    if silent and (strays := [each.universe for each in status.unpatched if each.instead]):
        text = f"it comes for {universes_text(strays)}"
        yield _problem("wrong_universes", text, severity="fault" if missed else "info", universes=silent)
    elif missed and len(silent) < len(status.universes):
        yield _problem("universes_silent", universes=missed)
    lit = {each.universe for each in status.universes if each.sources and not each.dark}
    controlled = _showing(status, "control")
    for chain in () if status.power in _BY_POWER else status.chains:
        explained = chain.fault or chain.override or chain.master_dimmer == 0 or chain in controlled
        if chain.dark and not explained and lit.intersection(chain.universes):
            yield _problem("addresses_dark", chains=[chain.name])


def _wire(status: Status, resting: Collection[str]) -> Iterator[ProblemStatus]:
    if not status.responding:
        yield _problem("not_responding", "the real-time process does not answer")
    if status.power in _BY_POWER and not all(chain.fault for chain in status.chains):  # or it waits for that fault
        yield _problem(_BY_POWER[status.power])
    for chain in status.chains:
        if chain.fault:
            yield _quoted("rate_wrong" if chain.slow_clock else "write_failed", chain.fault, chain.name)
        else:
            yield from _of_working_chain(chain)
        if chain.name in resting and not status.simulated:
            yield _problem("long_rests", rests_text(chain.long_rests, chain.longest_rest_ms), chains=[chain.name])


def rests_text(count: int, longest_ms: float) -> str:
    return (
        f"{counted(count, 'pause')} so far in which its chips may flash their own show, the longest {longest_ms:.0f} ms"
    )


def _of_working_chain(chain: ChainStatus) -> Iterator[ProblemStatus]:
    name, coming = [chain.name], chain.fps + chain.dropping_fps
    if chain.slow_clock:
        yield _problem("rate_forced", "the wire's rate is wrong, and only `force` drives it", chains=name)
    if chain.dropping_fps <= DROPPED_SHARE * coming:
        return
    if coming > chain.top_fps:
        text = f"frames come faster than the {math.floor(chain.top_fps)} a second that its wire carries"
        yield _problem("frames_too_fast", text, chains=name)
    else:
        yield _problem("frames_dropped", "frames come in bursts, or the controller is too busy", chains=name)


def _showing(status: Status, source: str) -> list[ChainStatus]:
    return [chain for chain in status.chains if chain.showing and chain.showing.source == source]

"""Judging a text from the page, without running it. This is slow, so it is kept off the event loop."""

import os
import socket
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

from bridge.causes import Said, causes
from bridge.ipc.supervisor import Setup
from bridge.mapping.load import parse_mapping
from bridge.output.show import Show, prepare
from bridge.plan.diff.addresses import said_of_moves
from bridge.plan.page import Page
from bridge.plan.pins import bus_of, free_device
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError, Problem, for_editor, quoted
from bridge.plan.risks import access_risks, current_risks, meaning_risks
from bridge.store.clips import clip_warnings
from bridge.store.digests import clip_files
from bridge.store.mapping_file import is_inside
from bridge.web.layout import fixtures_layout, stage_layout


def judge(content: bytes, setup: Setup, served: Page, preview: bool, coming: Collection[str] = ()) -> dict[str, Any]:
    """What is wrong with a text, and what it would do. One with errors has no risks, moves or preview.

    `coming` names the clips that arrive with it.
    """
    running = setup.plan
    try:
        plan = parse_mapping(content, running.file)
        if strays := list(_leading_elsewhere(plan, setup.whole)):  # before any file is opened
            return _verdict(strays)
        show = prepare(plan, setup.board, setup.node)
    except MappingError as error:
        return _verdict(error.problems)
    page = running.page or served
    if errors := [*show.refusals_besides(setup.dark), *_unservable(plan.page, page, served)]:
        return _verdict(errors, show.warnings)
    verdict = _verdict([], [*show.refusals, *show.warnings, *clip_warnings(show.plan, whole=False, coming=coming)])
    risks = current_risks(running, show.plan) + meaning_risks(running, show.plan) + access_risks(page, plan.page)
    moves = said_of_moves(setup.whole, plan)
    lacks = [name for name, path in clip_files(show.plan).items() if name not in coming and not os.path.isfile(path)]
    said = {"risks": _once(risks, show.plan), "moves": moves, "lacks": lacks}
    return {**verdict, **said, "preview": _preview(show) if preview else None}


def _verdict(errors: Sequence[Problem], warnings: Sequence[Problem] = ()) -> dict[str, Any]:
    nothing: dict[str, Any] = {"risks": [], "moves": [], "lacks": [], "preview": None}
    return {"errors": for_editor(errors), "warnings": for_editor(warnings), **nothing}


def _once(risks: list[str], plan: Plan) -> list[str]:
    """A template's change is one risk for all its chains, but no figure is left out of what must be confirmed."""
    names = [chain.name for chain in plan.chains]
    said = (Said(next((name for name in names if risk.startswith(f"Chain {name}:")), None), risk) for risk in risks)
    return [each.text for each in causes(said, exact=True)]


def _preview(show: Show) -> dict[str, Any]:
    rows = [
        {
            "name": wiring.chain.name,
            "chip": wiring.chain.chip.name,
            "pixels": wiring.chain.pixels,
            "frames_per_second": round(wiring.top_fps, 1),
            "amperes": round(wiring.chain.worst_ma / 1000, 3),
            "without_data": round(wiring.chain.without_data_ma / 1000, 3),
            "limit": round(limit / 1000, 3) if (limit := wiring.chain.power_limit_ma) else None,
        }
        for wiring in show.wirings
    ]
    return {"chains": rows, "fixtures": fixtures_layout(show.plan.chains), "stage": stage_layout(show.plan.chains)}


def _leading_elsewhere(draft: Plan, running: Plan) -> Iterator[Problem]:
    """Only `clip`, `ca_file` and `device` name files. One that runs was written on the controller, and may stay."""
    folder, clips = Path(running.file).parent, {look.file for look in running.clips}
    for look in draft.clips:
        if look.file not in clips and (_climbs(look.file) or not is_inside(look.path(running.file), folder)):
            fix = "upload it and write its name alone, such as opening.fseq"
            yield Problem(look.line, f"the clip {quoted(look.file)} is not in the mapping's folder; {fix}")
    ca_file, before = (plan.mqtt and plan.mqtt.ca_file for plan in (draft, running))
    if ca_file and ca_file != before and (_climbs(ca_file) or not is_inside(folder / ca_file, folder)):
        fix = "copy it there and write its name alone, such as ca.pem"
        yield Problem(None, f"the `ca_file` {quoted(ca_file)} is not in the mapping's folder; {fix}")
    devices = {chain.device for chain in running.chains}
    for chain in draft.chains:
        if chain.device not in devices and not (chain.gpio or _is_spi(chain.device)):
            free = free_device(" ".join(each.device for each in draft.chains if each is not chain))
            why = f"{quoted(chain.device)} is not an SPI device or a GPIO pin"
            yield Problem(chain.line, f"{why}; write one such as {free}")


def _climbs(path: str) -> bool:
    return PurePath(path).is_absolute() or ".." in PurePath(path).parts


def _is_spi(device: str) -> bool:
    """Or a udev rule's link to one."""
    in_dev = device.startswith("/dev/") and not _climbs(device.removeprefix("/dev/"))
    return in_dev and bus_of(os.path.realpath(device)) is not None


def _unservable(draft: Page | None, running: Page, served: Page) -> Iterator[Problem]:
    """The show would run, but nobody could reach the page to undo the save."""
    if draft and (draft.host, draft.port) not in ((running.host, running.port), (served.host, served.port)):
        try:
            with socket.socket(socket.AF_INET6 if ":" in draft.host else socket.AF_INET) as trial:
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                trial.bind((draft.host, 0 if draft.port == served.port else draft.port))
        except OSError as error:
            why = f"the page cannot be served at {draft.host} port {draft.port}: {error.strerror}"
            yield Problem(None, f"{why}; write another `listen` under `web`")

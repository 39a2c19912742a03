import contextlib
import grp
import math
import os
import pwd
import shlex
from collections.abc import Iterator
from pathlib import Path

import click

from bridge.board.board import BOARDS
from bridge.cli.common import host_name, node_option
from bridge.doctor import boot_needs, page_checks, time_checks
from bridge.doctor.access import User
from bridge.doctor.boot_fix import Change, FixError, changes
from bridge.doctor.doctor import Doctor, spidev_package
from bridge.doctor.finding import Finding
from bridge.install.time_setup import shares_time
from bridge.install.unit_text import GROUPS, MAPPING
from bridge.mapping.load import load_mapping
from bridge.output.show import prepare
from bridge.plan.plan import Plan
from bridge.supervisor.sockets import ask_status, running_bridges
from bridge.text import counted, listed, printable

COLOURS = {"ok": "green", "warning": "yellow", "problem": "red"}


@click.command("doctor")
@click.argument("mapping", type=click.Path(path_type=Path, readable=False), required=False)
@node_option
@click.option("--fix", is_flag=True, help="Make the changes to config.txt and cmdline.txt, and keep a copy of each.")
def command(mapping: Path | None, node: str | None, fix: bool) -> None:
    """Check that this Pi is set up, and say what to change. MAPPING is the installed one by default."""
    folder = os.path.dirname(MAPPING)
    if not mapping and os.path.isdir(folder) and not os.access(folder, os.X_OK):
        raise click.ClickException(f"this user may not read {MAPPING}; run the doctor with sudo, or name a mapping")
    mapping = mapping or (Path(MAPPING) if os.path.exists(MAPPING) else None)
    bridges = running_bridges()
    statuses = [status for status in map(ask_status, bridges) if status]
    running = statuses[0] if statuses else None
    node = node or (running.node if running and running.mapping == str(mapping) else host_name())
    plan = prepare(load_mapping(mapping), BOARDS["unknown"], node).plan if mapping else None
    doctor = Doctor(Path("/"), plan, _user(), bridges)
    click.echo(printable(f"{doctor.board.name}, {f'for {mapping}' if mapping else 'with no mapping'}"))
    chains = [chain for status in statuses for chain in status.chains]
    findings = [*(spidev_package() if boot_needs.devices_of(plan) else ()), *doctor.findings(), *doctor.rates(chains)]
    findings += page_checks.addresses(plan) if plan else ()
    findings += page_checks.editing(Path("/"), plan, _user()) if plan else ()
    findings += time_checks.sharing(Path("/"), plan, node) if plan and os.path.abspath(plan.file) == MAPPING else ()
    findings += _agreement(plan) if plan and shares_time(plan) else ()
    for finding in findings:
        click.echo(click.style(f"{finding.verdict:9}", COLOURS[finding.verdict]) + printable(finding.text))
        if finding.fix:
            click.echo(printable(f"{'':9}fix: {finding.fix}"))
    problems = [finding for finding in findings if finding.verdict == "problem"]
    if fix:
        try:
            changed = _apply(changes(Path("/"), doctor.board, plan, doctor.missing))
        except FixError as error:
            raise click.ClickException(printable(str(error))) from None
        if changed or any(problem.until_reboot for problem in problems):
            click.echo("Reboot, and then run `pixelbridge doctor` again.")
        problems = [problem for problem in problems if not problem.until_reboot]
    if problems:
        click.echo(f"{counted(len(problems), 'problem')} to mend{' by hand' * fix}.")
        raise SystemExit(1)


def _agreement(plan: Plan) -> Iterator[Finding]:
    """By the controllers' pages, so it holds for any time setup."""
    from bridge.fleet.clock import APART_S, against_median
    from bridge.fleet.survey import Answer, survey

    answers = survey(plan.controllers)
    clocks = {each.node: got.clock for each, got in answers.items() if isinstance(got, Answer) and got.clock}
    offsets = against_median(clocks)
    if apart := [f"{node} by {offset.text}" for node, offset in offsets.items() if offset.beyond(APART_S)]:
        fix = "run `sudo pixelbridge doctor` on each; if it finds no cause, restart chrony on one after the other"
        yield Finding("warning", f"the controllers' clocks disagree, so they play out of step: {listed(apart)}", fix)
    elif offsets:
        most_ms = math.ceil(1000 * max(abs(each.seconds) + each.within_s for each in offsets.values()))
        yield Finding("ok", f"the clocks of {len(offsets)} controllers are within {most_ms} ms of their median")
    if len(answers) > 1 and (silent := [each.node for each in answers if each.node not in clocks]):
        text = f"the time of {listed(silent)} cannot be compared, for want of an answer"
        yield Finding("warning", text, f"see why with `pixelbridge status --all {shlex.quote(plan.file)}`")


def _apply(wanted: list[Change]) -> bool:
    click.echo()
    for line in (line for change in wanted for line in change.diff):
        click.secho(printable(line), fg={"+": "green", "-": "red"}.get(line[0]))
    copies = [change.keep_copy() for change in wanted]
    for change, copy in zip(wanted, copies, strict=True):
        change.write()
        done = f"Changed {change.path}. The old one is kept as {copy.name}." if copy else f"Wrote {change.path}."
        click.echo(printable(f"{done} {change.note}".strip()))
    if not wanted:
        click.echo("Nothing to change in config.txt or cmdline.txt.")
    return bool(wanted)


def _user() -> User:
    """Root may use any device, so as root check the service's user instead."""
    with contextlib.suppress(KeyError):
        if os.geteuid() == 0:
            service = pwd.getpwnam("pixelbridge")
            groups = {group.gr_gid for group in grp.getgrall() if group.gr_name in GROUPS}
            return User(service.pw_name, service.pw_uid, {service.pw_gid, *groups})
    name = str(os.geteuid())
    with contextlib.suppress(KeyError):
        name = pwd.getpwuid(os.geteuid()).pw_name
    return User(name, os.geteuid(), {os.getegid(), *os.getgroups()})

import contextlib
import grp
import os
import pwd
from pathlib import Path

import click

from bridge.board.board import BOARDS
from bridge.cli.common import host_name, node_option
from bridge.doctor import boot_needs, page_checks
from bridge.doctor.access import User
from bridge.doctor.boot_fix import Change, FixError, changes
from bridge.doctor.doctor import Doctor, spidev_package
from bridge.install.unit_text import GROUPS, MAPPING
from bridge.mapping.load import load_mapping
from bridge.output.show import prepare
from bridge.supervisor.sockets import ask_status, running_bridges
from bridge.text import counted, printable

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

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import BinaryIO

import click

from bridge.board.board import BOARDS, board_for
from bridge.cli import install, install_boot
from bridge.cli.backup_source import Source, find_source, root_option
from bridge.cli.common import pid_option
from bridge.doctor.boot_fix import FixError
from bridge.formats.backup.archive import Archive, BadBackup
from bridge.formats.backup.survey import Survey, needs_its_name
from bridge.formats.backup.unpack import Unpacked
from bridge.install.installer import Installer
from bridge.install.unit_text import UNIT
from bridge.mapping.load import parse_mapping
from bridge.output.show import prepare
from bridge.plan.diff.addresses import said_of_moves
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError
from bridge.plan.risks import current_risks, meaning_risks
from bridge.status import Status
from bridge.supervisor.backups import ask_holdings
from bridge.supervisor.sockets import ask_status, running_bridges
from bridge.text import printable

TAKE_UP_S = 60.0  # the largest mapping takes a Pi many seconds
REFUSAL_S = 3.0  # for which a mapping's error may still be that of the file before
_ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


@click.command("restore")
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--yes", is_flag=True, help="Do not ask first.")
@pid_option
@root_option
def command(file: Path, yes: bool, pid: int | None, root: Path | None) -> None:
    """Make this controller the one that a backup was made of. It sets the service up, if no bridge runs."""
    source = find_source(pid, root)
    os.umask(0o022)  # the service's user must be able to pass through new folders
    with (
        open(file, "rb", opener=lambda path, flags: os.open(path, flags | os.O_NONBLOCK)) as opened,
        contextlib.ExitStack() as cleanup,
    ):
        try:
            survey, reboot = _ask(opened, source, yes)
            unpacked = cleanup.enter_context(Unpacked(survey, source.held))
        except (BadBackup, FixError, OSError) as error:
            raise _refusal(file, error) from None
        _go_on_alone()
        try:
            unpacked.commit()
        except BadBackup as error:
            raise _refusal(file, error) from None
    _take_up(survey, source, reboot, unpacked.kept_as)


def _refusal(file: Path, error: Exception) -> click.ClickException:
    why = (
        f"{error.strerror}; check the disk, and that this user may write there" if isinstance(error, OSError) else error
    )
    return click.ClickException(printable(f"cannot restore {file}: {why}. Nothing was changed."))


def _ask(file: BinaryIO, source: Source, yes: bool) -> tuple[Survey, bool]:
    """Also returns whether the boot files will change."""
    archive, here = Archive(file), source.held
    node = archive.held.node if source.root else here.node
    plan = _fitted(archive, source, node)
    survey = Survey(archive, here)
    reboot = bool(source.root) and any(step.do for step in install_boot.steps(source.root or Path(), plan, node))
    lines = survey.changes()
    if node != here.node:
        lines.append(f"This controller becomes the node {node}, in place of {here.node}.")
    if source.root:
        lines.append(f"The service is set up to suit the mapping{', and so are the boot files' * reboot}.")
    if here.text:
        old = parse_mapping(here.text, str(here.mapping))
        ours = old.for_node(here.node)
        lines += [*current_risks(ours, plan), *meaning_risks(ours, plan), *said_of_moves(old, archive.plan)]
        if old.page and (old.page.token or old.page.scene_token) and _tokens(old) != _tokens(plan):
            lines.append("This controller's present tokens give way to the backup's.")
    click.echo(printable(archive.about))
    for line in lines:
        click.echo(printable(f"- {line}"))
    if not yes:
        if not (sys.stdin and sys.stdin.isatty()):
            raise BadBackup("there is no terminal to ask in; pass --yes")
        click.confirm("Restore it?", abort=True)
    return survey, reboot


def _tokens(plan: Plan) -> object:
    return plan.page and (plan.page.token, plan.page.scene_token)


def _fitted(archive: Archive, source: Source, node: str) -> Plan:
    """This node's part. A service may lack its devices until the next boot, but any other bridge must run it now."""
    if needs_its_name(archive.plan, archive.held.node, node):
        wanted = archive.held.node
        raise BadBackup(f"it is of the node {wanted}, and this bridge is {node}; start that with --node {wanted}")
    status = ask_status(source.pid) if source.pid and not source.root else None
    try:
        show = prepare(archive.plan, board_for(status.simulated) if status else BOARDS["unknown"], node)
    except MappingError as error:
        raise BadBackup(f"its mapping cannot run here: {error.lines[0]}") from None
    if status and show.refusals:
        raise BadBackup(f"its mapping cannot run here: {show.refusals[0].message}")
    for chain in show.plan.chains if status and not status.simulated else ():
        if not (chain.gpio or os.path.exists(chain.device)):
            raise BadBackup(f"its chain {chain.name} needs {chain.device}; see `pixelbridge doctor`")
    return show.plan


def _go_on_alone() -> None:
    """Returns in a process with a session of its own, which a killed command or a lost SSH link does not end."""
    sys.stdout.flush()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _ENDINGS)
    if child := os.fork():
        os._exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    os.setsid()
    # The command may be gone, and its terminal too. Its output passes through `cat`, which reads on regardless.
    relay = subprocess.Popen(["sh", "-c", "cat; cat >/dev/null"], stdin=subprocess.PIPE, text=True)
    click.get_current_context().with_resource(relay)
    assert relay.stdin
    click.get_current_context().with_resource(contextlib.redirect_stdout(relay.stdin))
    for number in _ENDINGS:  # one that came before the new session is dropped
        signal.signal(number, signal.signal(number, signal.SIG_IGN))
    signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _take_up(survey: Survey, source: Source, reboot: bool, kept_as: str | None) -> None:
    archive, here, live = survey.archive, source.held, bool(source.pid)
    click.echo(printable("The files are restored." + f" The mapping before is kept as {kept_as}." * bool(kept_as)))
    failure = None
    if source.root:
        installer, node = Installer(source.root), archive.held.node
        live = installer.systemd or live
        named = node if node != source.origin.host or installer.installed_node() else None
        try:
            click.get_current_context().invoke(
                install.command, mapping=here.mapping, node=named, page="keep", root=source.root
            )
        except click.ClickException as error:
            failure = f"the files are restored, but the service does not run them: {error.message}"
    status = _wait_for(archive.held.text, source) if live and not (failure or reboot) else None
    to_do = survey.still_to_do(source.origin)
    if source.root:
        to_do.append("Run `sudo pixelbridge doctor --fix` on the controller: a backup holds no boot settings.")
    if reboot:
        to_do.append("Reboot. The show starts then, with its scene.")
    elif status and not status.mapping_errors:
        click.echo("\n" + printable(f"The backup's show runs, as the node {status.node}. {status.scene_text()}."))
        to_do[:0] = [f"{each.text}." for each in status.problems if each.severity == "fault"]
    elif live and not failure:
        why = status.mapping_errors[0] if status else f"the bridge does not answer; see `journalctl -u {UNIT}`"
        failure = f"the files are restored, but their mapping does not run yet: {why}"
    if archive.plan.page and archive.plan.page.token:
        click.echo("The page takes the old controller's token, as the backup's mapping has it.")
    for line in ["Still to do:"] * bool(to_do) + [f"- {each}" for each in to_do]:
        click.echo(printable(line))
    if failure:
        raise click.ClickException(printable(failure))


def _wait_for(text: bytes, source: Source) -> Status | None:
    """The status once the bridge runs this text and has taken up the handover, or has refused it."""
    began, told, status = time.monotonic(), set(), None
    while (waited := time.monotonic() - began) < TAKE_UP_S:
        for pid in running_bridges():
            with contextlib.suppress(OSError, ValueError):
                user, held = ask_holdings(pid)
                ours = held and held.mapping == source.held.mapping and Path(f"/proc/{pid}").stat().st_uid == user
                if not (held and ours):
                    continue
                taken = held.text == text and not os.path.lexists(held.handover)
                if not taken and pid not in told:  # which also says that the text is whole
                    os.kill(pid, signal.SIGHUP)
                    told.add(pid)
                if (status := ask_status(pid)) and (waited > REFUSAL_S if status.mapping_errors else taken):
                    return status
        time.sleep(0.1)
    return status if status and status.mapping_errors else None

import os
import sys
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path

import click

from bridge.board.board import BOARDS
from bridge.cli import install_boot, install_page
from bridge.cli.common import host_name, node_option
from bridge.doctor.boot_fix import FixError
from bridge.install.installer import NAME, Installer, Step
from bridge.install.time_setup import time_setup
from bridge.install.unit_text import MAPPING, InstallError
from bridge.mapping.load import parse_mapping, read_file
from bridge.mapping.web_text import same_but_for_web
from bridge.output.show import prepare
from bridge.plan import limits
from bridge.plan.page import Page
from bridge.plan.plan import Plan
from bridge.plan.problems import MappingError
from bridge.store.clips import clip_warnings
from bridge.text import printable


@dataclass(frozen=True)
class _Installed:
    """How the installed mapping comes about, and its page."""

    steps: list[Step]
    editing: bool
    page: Page | None = None
    choice: str = "keep"
    plan: Plan | None = None  # None if it cannot be read


@click.command("install")
@click.argument("mapping", type=click.Path(path_type=Path, readable=False), required=False)
@node_option
@click.option(
    "--page",
    type=click.Choice(install_page.CHOICES),
    help="`network` opens the page to the network, with a token. `edit` also lets it edit the mapping. `local` closes "
    "it again, and `keep` leaves it as it is.  [default: ask, or keep in a script]",
)
@click.option("--dry-run", is_flag=True, help="Show the steps, and change nothing.")
@click.option(
    "--root",
    type=click.Path(path_type=Path, file_okay=False),
    default="/",
    metavar="DIR",
    help="Put the files under this folder, and start nothing.",
)
@click.option("--undo", is_flag=True, help="Stop the service and remove its files. The mapping stays.")
def command(mapping: Path | None, node: str | None, page: str | None, dry_run: bool, root: Path, undo: bool) -> None:
    """Set the bridge up as a service that starts at boot. MAPPING is copied to /etc/pixelbridge."""
    installer, installed, reboot = Installer(root), None, False
    may_change = dry_run or not installer.live or os.geteuid() == 0
    try:
        if undo:
            steps = [*installer.undo(), *install_boot.left_behind(root)]
        elif mapping:
            _refuse_foreign_link(installer, mapping)
            plan = parse_mapping(content := read_file(mapping), str(mapping))
            node = node or installer.installed_node()
            here = node or (host_name() if installer.live else None)
            plan = prepare(plan, BOARDS["unknown"], here).plan
            clips = {look.path(plan.file): look.file for look in plan.clips}
            for clip in clips:
                _refuse_foreign_link(installer, clip)
            for problem in clip_warnings(plan):
                click.echo(problem.text(plan.file), err=True)
            asking = may_change and not dry_run and sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()
            new = installer.folder.is_free(NAME)
            installed = _mapping(installer, mapping, content, new, page or (None if asking else "keep"))
            boot = install_boot.steps(root, installed.plan, here) if installed.plan else []
            steps = [*starmap(installer.bring_clip, clips.items()), *installed.steps, *boot]
            reboot = any(step.do for step in boot)
            steps += installer.set_time_up(time_setup(root, installed.plan, here)) if installed.plan else []
            steps += installer.install(node, installed.editing, new, reboot)
        else:
            raise click.UsageError("name the mapping that the service is to run, or pass --undo")
        if not may_change:
            raise InstallError("this changes /etc; run it with sudo, or look first with --dry-run")
        os.umask(0o022)  # the service's user must be able to pass through new folders
        for step in steps:
            click.echo(printable(f"would {step.text}" if dry_run and step.do else step.text))
            if step.do and not dry_run:
                step.do()
    except (InstallError, FixError) as error:
        raise click.ClickException(printable(str(error))) from None
    if installed and not dry_run:
        running = "runs the whole show from the next boot" if reboot else "is running"
        state = running if installer.systemd else "starts at the next boot"
        how = ", here or on the page" * installed.editing
        click.echo(f"The service {state}. From now on edit {MAPPING}{how}: each save takes effect at once.")
        if installed.page:
            install_page.tell(installed.page, installed.choice, installer.live)
        if reboot:
            click.echo("Reboot, since the boot files have changed, and then run `sudo pixelbridge doctor`.")


def _refuse_foreign_link(installer: Installer, path: Path) -> None:
    if link := installer.folder.foreign_link(path):
        raise InstallError(f"{link} is a link that the service or another user made; put the file itself there")


def _mapping(installer: Installer, source: Path, content: bytes, new: bool, choice: str | None) -> _Installed:
    """One that is installed already stays, and only its `web` may change. With no `choice`, the user is asked."""
    path = installer.folder.path / NAME
    old = content if new else installer.folder.read(NAME, limits.FILE_BYTES + 1)
    if old is None:
        why = "is a link" if os.path.islink(path) else "cannot be read"
        return _untouched(path, why, "put the file itself there", choice, editing=False)
    try:
        plan = parse_mapping(old, str(path))
    except MappingError:  # its last good copy runs, and the page may be the way to mend it
        fix = f"mend it, or copy {source} there"
        return _untouched(path, "has mistakes", fix, choice, installer.allows_editing())
    choice = choice or install_page.ask(plan.page, first_time=new)
    changed, page = install_page.chosen(old, plan.page, choice)
    editing = bool(page and page.edit)
    if new:
        return _Installed([installer.copy_mapping(source, changed)], editing, page, choice, plan)
    steps = [installer.change_mapping(old, changed)] * (changed != old)
    if old == content:
        steps = steps or [Step(f"{path} is up to date")]
    elif same_but_for_web(old, content):
        steps.insert(0, Step(f"keep {path}, which differs from {source} only in `web` or in comments"))
    else:
        token = " with the `web` that it has now" * bool(page and page.token)
        steps.insert(0, Step(f"keep {path}, which differs from {source}; to run yours, copy it there{token}"))
    return _Installed(steps, editing, page, choice, plan)


def _untouched(path: Path, why: str, fix: str, choice: str | None, editing: bool) -> _Installed:
    if choice not in (None, "keep"):
        raise InstallError(f"--page changes {path}, which {why}; {fix}")
    return _Installed([Step(f"keep {path}, which {why}")], editing)

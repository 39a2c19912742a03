import contextlib
import os
from pathlib import Path

import click

from bridge.cli.backup_source import find_source, root_option
from bridge.cli.common import pid_option
from bridge.cli.files import check_free
from bridge.formats.backup.archive import BadBackup
from bridge.formats.backup.gather import Backup, text_on_disk
from bridge.mapping.load import parse_mapping
from bridge.store.batch import Batch, recover
from bridge.text import printable


@click.command("backup")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), required=True, metavar="FILE", help="The ZIP file to write."
)
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@pid_option
@root_option
def command(output: Path, force: bool, pid: int | None, root: Path | None) -> None:
    """Save all that a spare controller needs: the mapping, its clips and versions, and the chosen scene."""
    check_free(output, force)
    source = find_source(pid, root)
    if not source.held.text:
        if (text := text_on_disk(source.held.mapping)) is not None:
            parse_mapping(text, str(source.held.mapping))  # which says what is wrong with it
        fix = "check the path" if os.geteuid() == 0 else "run this with sudo"
        raise click.ClickException(printable(f"no mapping can be read at {source.held.mapping}; {fix}"))
    try:
        backup = Backup(source.held, source.origin)
    except BadBackup as error:
        raise click.ClickException(printable(str(error))) from None
    try:
        private = _write(backup, output.absolute(), force)
    except OSError as error:
        raise click.ClickException(printable(f"cannot write {output}: {error.strerror}; nothing was kept")) from None
    click.echo(printable(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB): {backup.contents}."))
    who = "Only you can read the file" if private else "This disk lets OTHER USERS read the file"
    click.echo(f"It holds the mapping's tokens and passwords, unencrypted. {who}; keep a copy off this controller.")
    for note in backup.notes:
        click.echo(printable(note), err=True)


def _write(backup: Backup, path: Path, force: bool) -> bool:
    """Whole or not at all. It goes to whoever ran sudo. Returns whether it is closed to others."""
    recover(path)
    batch = Batch(path)
    try:
        with open(os.open(batch.path(path.name), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            backup.write(file)
            file.flush()
            os.fsync(file.fileno())
            with contextlib.suppress(KeyError, ValueError, PermissionError):  # FAT has no owners
                os.fchown(file.fileno(), int(os.environ["SUDO_UID"]), -1)
            mode = os.fstat(file.fileno()).st_mode
        batch.finish(replace=force)
    finally:
        batch.discard()
    return not mode & 0o044

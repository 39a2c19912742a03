"""What `backup` and `restore` work on: the bridge that runs here, or else the installed service's files."""

import contextlib
import json
import os
import pwd
from dataclasses import dataclass
from pathlib import Path

import click

from bridge.board.addresses import network_addresses
from bridge.cli.common import host_name
from bridge.files import read_text
from bridge.formats.backup.archive import Origin
from bridge.formats.backup.gather import text_on_disk
from bridge.install.installer import Installer
from bridge.install.mapping_folder import MappingFolder
from bridge.install.unit_text import MAPPING, STATE
from bridge.mapping.load import parse_mapping
from bridge.plan.limits import FILE_BYTES
from bridge.plan.problems import MappingError
from bridge.store.copies import KEPT, Version
from bridge.store.holdings import Holdings
from bridge.supervisor.backups import ask_holdings
from bridge.supervisor.sockets import NO_BRIDGE, running_bridges

root_option = click.option(
    "--root",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Use the card that is mounted here, and no running bridge.",
)
_SUDO = "only root may read and change all of the service's files, which hold the token; run this with sudo"


@dataclass(frozen=True)
class Source:
    """A controller, as one of the two commands finds it."""

    held: Holdings
    origin: Origin
    pid: int | None  # if a bridge runs
    root: Path | None  # if it is the installed service


def find_source(pid: int | None, root: Path | None) -> Source:
    if root:
        if pid:
            raise click.UsageError("pass either --pid or --root")
        return Source(_installed(root.absolute()), Origin(), None, root.absolute())
    origin, pids = Origin(host_name(), network_addresses()), [each for each in running_bridges() if pid in (None, each)]
    if len(pids) > 1:
        raise click.UsageError(f"several bridges run here; pass --pid with one of {', '.join(map(str, pids))}")
    if pids:
        held = _ask(pids[0])
        return Source(held, origin, pids[0], Path("/") if _is_service(held) else None)
    if pid or not Installer(Path("/")).systemd:
        raise click.ClickException(NO_BRIDGE)
    if os.geteuid():
        raise click.ClickException(_SUDO)
    return Source(_installed(Path("/")), origin, None, Path("/"))


def _is_service(held: Holdings) -> bool:
    return (held.mapping, held.state_dir) == (Path(MAPPING), Path(STATE))


def _ask(pid: int) -> Holdings:
    """Any user can start a bridge, so root acts on the word of no other than the service."""
    try:
        user, held = ask_holdings(pid)
    except (OSError, ValueError):
        why = "it follows no mapping file, or is older than this command"
        raise click.ClickException(f"the bridge with process id {pid} does not answer: {why}; restart it") from None
    service = os.path.isdir(STATE) and os.stat(STATE).st_uid == user
    if held and (user == os.geteuid() or (service and _is_service(held))):
        return held
    if service and not held:
        raise click.ClickException(_SUDO)
    name = str(user)
    with contextlib.suppress(KeyError):
        name = pwd.getpwuid(user).pw_name
    raise click.ClickException(f"the bridge belongs to the user {name}, and holds the token; run this as that user")


def _installed(root: Path) -> Holdings:
    """Its text is empty if there is no good mapping."""
    mapping, state = root / MAPPING.lstrip("/"), MappingFolder(root / STATE.lstrip("/"))
    texts = text_on_disk(mapping), state.read("last-good.yaml", FILE_BYTES)
    text = next((each for each in texts if each and _is_good(each)), b"")
    host = host_name() if root == Path("/") else read_text(root / "etc/hostname").partition(".")[0]
    scene, versions = b"", []
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(json.loads(saved := state.read("scene.json", FILE_BYTES) or b""), dict):
            scene = saved
    numbers = (int(each.stem) for each in state.path.glob("versions/*.yaml") if each.stem.isdecimal())
    for number in sorted(numbers, reverse=True)[:KEPT]:
        with contextlib.suppress(OSError), state.open(f"versions/{number}.yaml") as file:
            versions.append(Version(number, os.fstat(file.fileno()).st_mtime, file.read(FILE_BYTES)))
    node = Installer(root).installed_node() or host or host_name()
    return Holdings(text, node, scene, tuple(versions), mapping, state.path)


def _is_good(text: bytes) -> bool:
    with contextlib.suppress(MappingError):
        return bool(parse_mapping(text, ""))
    return False

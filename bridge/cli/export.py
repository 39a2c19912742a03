from collections.abc import Mapping
from pathlib import Path

import click

from bridge.cli.common import mapping_argument
from bridge.cli.destination import (
    address_towards,
    chosen_protocol,
    ipv4_address,
    own_networks,
    protocol_option,
    resolve,
)
from bridge.cli.export_update import update_workspace
from bridge.cli.files import Exists, create
from bridge.formats.exports.kinds import EXPORTS, Choices
from bridge.formats.exports.qlcplus.outputs import Route, only_address
from bridge.formats.exports.schema import json_schema
from bridge.formats.exports.writing import zipped
from bridge.mapping.load import load_mapping
from bridge.network.settings import TOP_PRIORITY
from bridge.plan.plan import Plan
from bridge.text import printable

_NOTE = "Note: "

output_option = click.option("-o", "--output", type=click.Path(path_type=Path), metavar="FILE", help="Write this file.")
force_option = click.option("--force", is_flag=True, help="Replace an earlier export.")
each_pixel_option = click.option(
    "--each-pixel", is_flag=True, help="One fixture for each pixel, for a console that takes no multi-cell fixtures."
)


@click.group("export")
def command() -> None:
    """Write the patch for a console or a spreadsheet."""


@command.command()
@mapping_argument
@output_option
@force_option
@each_pixel_option
@protocol_option
@click.option("--to", "host", metavar="HOST", help="Have QLC+ send to this controller only, not to the whole network.")
@click.option(
    "--from",
    "console",
    metavar="ADDRESS",
    callback=ipv4_address,
    help="The console's address on the show network. Give it if the console is on several networks.",
)
@click.option(
    "--priority",
    type=click.IntRange(0, TOP_PRIORITY),
    metavar="N",
    help="Send sACN with this priority. Give a backup console less than the main one's 100.",
)
@click.option(
    "--update",
    "workspace",
    type=click.Path(path_type=Path, readable=False),
    metavar="WORKSPACE",
    help="Bring this workspace up to the mapping, and keep your own programming. Close it in QLC+ first.",
)
def qlcplus(
    mapping: Path,
    output: Path | None,
    force: bool,
    each_pixel: bool,
    protocol: str | None,
    host: str | None,
    console: str | None,
    priority: int | None,
    workspace: Path | None,
) -> None:
    """A QLC+ workspace, ready to use. By default, show.yaml gives show.qxw beside it."""
    if workspace and (output or force):
        raise click.UsageError("--update changes the workspace in place, and keeps a copy; leave out -o and --force")
    if priority is not None and protocol == "artnet":
        raise click.UsageError("Art-Net has no priority; rank its senders with `priorities` under `inputs.artnet`")
    plan = load_mapping(mapping)

    def route(sending: Route | None) -> Route:
        """What is not asked for stays as the workspace has it."""
        usable = sending if sending and sending.protocol in plan.inputs.ports else None
        if usable and not (protocol or host or console or priority is not None):
            return usable
        name = "sacn" if priority is not None else protocol or (usable.protocol.name.lower() if usable else None)
        chosen = chosen_protocol(plan.inputs, name)
        bridge = resolve(host) if host else (sending and sending.bridge) or only_address(plan.inputs)
        kept = sending.bridges if sending and not host else {}
        return Route(
            chosen,
            bridge,
            console=console,
            likely_console=address_towards(bridge) if bridge else None,
            networks=own_networks(),
            priority=sending.priority if sending and priority is None else priority,
            lines=usable.lines if usable and usable.protocol is chosen and not (host or console) else (),
            bridges={number: each or only_address(plan.inputs) for number, each in kept.items()},
        )

    if workspace:
        update_workspace(workspace, plan, route, each_pixel)
    else:
        _export("qlcplus", plan, output, force, each_pixel, route(None))


@command.command()
@mapping_argument
@output_option
@force_option
@each_pixel_option
def mvr(mapping: Path, output: Path | None, force: bool, each_pixel: bool) -> None:
    """The patch and its fixture types, for a console that imports MVR. By default, show.yaml gives show.mvr."""
    _export("mvr", load_mapping(mapping), output, force, each_pixel)


@command.command()
@mapping_argument
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="A folder or a .zip, or a .gdtf if there is only one type.  [default: the mapping's folder]",
)
@force_option
@each_pixel_option
def gdtf(mapping: Path, output: Path | None, force: bool, each_pixel: bool) -> None:
    """Only the fixture types, one file each, for you to patch."""
    exported = EXPORTS["gdtf"].write(load_mapping(mapping), Choices(each_pixel, note_label=_NOTE))
    types, output = exported.beside, output or mapping.parent
    suffix = "" if output.is_dir() else output.suffix.lower()
    if suffix == ".zip":
        _write(mapping, {output: zipped(types)}, force)
    elif suffix == ".gdtf":
        if len(types) != 1:
            raise click.UsageError(f"the mapping has {len(types)} fixture types; give -o a folder or a .zip")
        _write(mapping, {output: next(iter(types.values()))}, force)
    else:
        if output.is_file():
            raise Exists(printable(f"{output} already exists, and is no folder; give -o a folder or a .zip"))
        output.mkdir(exist_ok=True)
        files = {output / name: content for name, content in types.items()}
        _write(mapping, files, force, may_exist=frozenset(files))
    for line in *exported.legend, *exported.notes:
        click.echo(printable(line))


@command.command()
@mapping_argument
@output_option
@force_option
def csv(mapping: Path, output: Path | None, force: bool) -> None:
    """The patch sheet, for a spreadsheet. Without -o it is printed."""
    if output:
        _export("csv", load_mapping(mapping), output, force)
    else:
        click.echo(EXPORTS["csv"].make(load_mapping(mapping)), nl=False)


@command.command("print")
@mapping_argument
@output_option
@force_option
@each_pixel_option
def print_(mapping: Path, output: Path | None, force: bool, each_pixel: bool) -> None:
    """The patch sheet for paper, with fixture numbers. By default, show.yaml gives show.html."""
    _export("print", load_mapping(mapping), output, force, each_pixel)


@command.command()
@output_option
@force_option
def schema(output: Path | None, force: bool) -> None:
    """A JSON Schema, so that a text editor can suggest keys. Without -o it is printed."""
    if output:
        create({output: json_schema()}, force=force)
    else:
        click.echo(json_schema(), nl=False)


def _export(
    name: str, plan: Plan, output: Path | None, force: bool, each_pixel: bool = False, route: Route | None = None
) -> None:
    kind, mapping = EXPORTS[name], Path(plan.file)
    exported = kind.write(plan, Choices(each_pixel, route, _NOTE))
    output = output or mapping.with_suffix(kind.suffix)
    if name == "qlcplus" and output.is_file() and not force and not output.samefile(mapping):
        fix = f"pass --update {output} to keep your programming, or --force to replace it, or name another file"
        raise Exists(printable(f"{output} already exists; {fix}"))
    beside = {output.parent / file: content for file, content in exported.beside.items()}
    _write(mapping, {output: exported.main or b"", **beside}, force, may_exist=frozenset(beside))
    for line in exported.notes:
        click.echo(printable(line))


def _write(mapping: Path, files: Mapping[Path, bytes], force: bool, may_exist: frozenset[Path] = frozenset()) -> None:
    for path in files:
        if path.exists() and path.samefile(mapping):
            raise Exists(printable(f"{path} already exists, and is the mapping itself; name another file"))
    create(files, may_exist, force)

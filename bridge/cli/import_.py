import shlex
from pathlib import Path

import click

from bridge.chips.catalogue import BY_NAME, find_chip
from bridge.chips.spec import Chip
from bridge.cli.files import Exists
from bridge.cli.hat_option import hat_option
from bridge.cli.import_over import import_into, into_options, write_over
from bridge.formats.hats import Hat
from bridge.formats.imports import kinds
from bridge.formats.imports.devices import choose_devices
from bridge.formats.imports.draft import Draft, Refused
from bridge.formats.imports.report import report
from bridge.formats.imports.writer import to_yaml
from bridge.formats.revisions.lineup import Choices
from bridge.plan import limits
from bridge.plan.cautions import before_first_light
from bridge.plan.problems import quoted, suggestion
from bridge.text import printable


@click.command("import")
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="MAPPING", help="The mapping to write.")
@into_options
@click.option(
    "--chip", metavar="NAME", help="The chip of each chain for which FILE names none: see `pixelbridge chips`."
)
@click.option(
    "--current", metavar="MA", help="The current of each chain for which FILE gives none, if its chip can set one."
)
@click.option(
    "--controller",
    metavar="NAME",
    help="Which controller of an xLights show: its name, IP address or number in the list.",
)
@click.option("--sheet", metavar="NAME", help="Which worksheet of a workbook. By default, the one that was open.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="HEADING=KEY",
    callback=lambda _context, _option, given: [_column(each) for each in given],
    help="What a sheet's column holds, such as Dots=pixels, or Dots=ignore. Give it once for each column.",
)
@hat_option
@click.option("--force", is_flag=True, help="Replace MAPPING if it is there, and with it all that you added.")
def command(
    file: Path,
    output: Path | None,
    into: Path | None,
    node: str | None,
    keep: tuple[str, ...],
    chip: str | None,
    current: str | None,
    controller: str | None,
    sheet: str | None,
    columns: list[tuple[str, str]],
    hat: Hat | None,
    force: bool,
) -> None:
    """Make a mapping from a spreadsheet, xLights or WLED.

    FILE is a patch sheet (CSV or .xlsx), an xLights show folder, an .xmodel or a WLED ledmap.

    It never guesses a chip or a current: give them here, or fill them in afterwards.
    """
    known = find_chip(chip)
    if chip is not None and not known:
        raise click.UsageError(printable(f"there is no chip {quoted(chip)}; {suggestion(chip, BY_NAME)}"))
    if not into and (node or keep or not output):
        raise click.UsageError(
            "--node and --keep need --into" if output else "name a new mapping with -o, or pass --into"
        )
    if output and output.exists() and file.exists() and output.samefile(file):
        raise Exists(printable(f"{output} is the file to import; name another for the mapping"))
    try:
        draft = kinds.read(file, controller, sheet, columns)
        if into:
            choices = Choices(lambda new: _complete(new, known, current), bool(chip or current), hat, node, keep, force)
            import_into(draft, into, output, choices)
            return
        _complete(draft, known, current)
        choose_devices(draft, hat)
        content = to_yaml(draft).encode()
        if len(content) > limits.FILE_BYTES:
            raise Refused(f"its mapping would pass the limit of {limits.FILE_BYTES >> 20} MiB; import it in parts")
    except Refused as error:
        click.echo("\n".join(map(printable, [f"{file}: {error.args[0]}", *error.args[1:]])), err=True)
        raise click.exceptions.Exit(2) from None
    assert output
    write_over(file, output, content, force)
    for line in *report(draft, content, str(output)), f"Next: pixelbridge check {shlex.quote(str(output))}":
        click.echo(printable(line))


def _column(given: str) -> tuple[str, str]:
    heading, _, key = given.rpartition("=")
    if not (heading.strip() and key.strip()):
        raise click.BadParameter(printable(f"{quoted(given)} is not HEADING=KEY; write it like 'Start Addr=address'"))
    return heading.strip(), key.strip()


def _complete(draft: Draft, given: Chip | None, current: str | None) -> None:
    """Add what only the user knows."""
    chips = {}
    for chain in draft.chains:
        keys = chain.keys
        if not keys.get("chip"):
            keys["chip"] = given.name if given else None
            for run in chain.runs:
                if given and len(order := run.keys.get("order", given.order)) != given.outputs:
                    draft.notes.append(f"the order {order} is left out: a {given.name} has {given.outputs} outputs")
                    del run.keys["order"]
        chip = find_chip(keys["chip"])
        if current is not None and (not chip or chip.scale):
            keys.setdefault("current", current)
        if chip:
            chips[chip.name] = chip
        if chip and chip.rests_high and "inverter" not in keys:
            draft.notes.append(f"a {chip.name} wants an inverting buffer after its pin; with one, add `inverter: true`")
    if current is not None and not any("current" in chain.keys for chain in draft.chains):
        raise click.UsageError(f"a {' or '.join(chips)} has a fixed current; leave out --current")
    draft.notes[:] = dict.fromkeys([*before_first_light(list(chips.values())), *draft.notes])

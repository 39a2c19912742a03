import sys
from pathlib import Path

import click

from bridge.cli.common import pid_option
from bridge.text import listed, printable


def percent(written: str) -> float:
    """`40` or `40%`. The bridge judges the range."""
    return float(written.strip().removesuffix("%"))


@click.command("go")
@click.argument("scene", required=False)
@click.option("--level", type=percent, metavar="PERCENT", help="Set the master level, from 0 to 100.")
@click.option("--release", is_flag=True, help="Go back to the schedule or the idle look.")
@click.option(
    "--all",
    "mapping",
    type=click.Path(path_type=Path, readable=False),
    metavar="MAPPING",
    help="On every controller of this mapping, in step.",
)
@pid_option
def command(scene: str | None, level: float | None, release: bool, mapping: Path | None, pid: int | None) -> None:
    """Call a scene on the running bridge. With no SCENE and no option, list the scenes."""
    if scene is not None and release:
        raise click.UsageError("pass either a scene or --release")
    if mapping and pid is not None:
        raise click.UsageError("pass either --all or --pid")
    if mapping:
        from bridge.cli.go_all import go_all

        go_all(mapping, scene, level, release)
    elif sys.platform != "linux":
        raise click.ClickException("without --all, this command needs Linux; run it on the controller")
    else:
        _go_here(scene, level, release, pid)


def _go_here(scene: str | None, level: float | None, release: bool, pid: int | None) -> None:
    from bridge.supervisor.cues.command import Cue, send_cue  # these need Linux
    from bridge.supervisor.sockets import NO_BRIDGE, ask_status, running_bridges

    if not (pids := [each for each in running_bridges() if pid in (None, each)]):
        raise click.ClickException(NO_BRIDGE)
    if len(pids) > 1:
        raise click.UsageError(f"several bridges run here; pass --pid with one of {', '.join(map(str, pids))}")
    asked = scene is not None or release or level is not None
    if asked and (refusal := send_cue(pids[0], Cue(scene, release, level))):
        raise click.ClickException(printable(refusal))
    if not (status := ask_status(pids[0])):
        raise click.ClickException(f"the bridge with process id {pids[0]} does not answer; restart it")
    click.echo(printable(status.scene_text()))
    hidden = [each.name for each in status.chains if each.showing and each.showing.source in ("console", "control")]
    if status.scene and hidden:
        click.echo(printable(f"A console has {listed(hidden)}, and wins while it sends"))
    if not asked:
        click.echo(printable(f"Scenes: {', '.join(status.scenes)}" if status.scenes else "The mapping has no `scenes`"))

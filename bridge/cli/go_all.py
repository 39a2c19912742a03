"""`go --all`."""

from pathlib import Path

import click

from bridge.fleet.cues import Order, cue_all
from bridge.ipc.supervisor import BadCue, check_percent, scene_named
from bridge.mapping.load import load_mapping
from bridge.text import counted, listed, printable


def go_all(mapping: Path, scene: str | None, level: float | None, release: bool) -> None:
    """Each failure is printed as it comes, since a dead controller takes seconds."""
    plan, orders = load_mapping(mapping), []
    if not plan.controllers:
        raise click.UsageError("the mapping names no controller; list them under `controllers`, or leave out --all")
    try:
        if level is not None:  # first, so that the scene starts at that level
            check_percent(level)
            orders.append(Order.level(level))
        if scene is not None:
            orders.append(Order.call(scene_named(plan, scene)))
    except BadCue as error:
        raise click.ClickException(printable(str(error))) from None
    if not (orders := orders + [Order.release()] * release):
        click.echo(printable(f"Scenes: {', '.join(plan.scenes)}" if plan.scenes else "The mapping has no `scenes`"))
        return
    done = []
    for controller, failure in cue_all(plan.controllers, plan.page, orders):
        if failure:
            click.echo(printable(f"{controller.node}: {failure}"), err=True)
        else:
            done.append(controller)
    names = [each.node for each in plan.controllers if each in done]
    if len(done) == len(plan.controllers):
        click.echo(printable(f"The cue reached {'all ' * (len(done) > 1)}{counted(len(done), 'controller')}"))
    else:
        click.echo(printable(f"The cue reached {f'only {listed(names)}' if names else 'no controller'}"))
        raise click.exceptions.Exit(1)

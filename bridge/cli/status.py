import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import click

from bridge.causes import MOST_APART
from bridge.cli.common import json_option, pid_option
from bridge.cli.tables import print_table, say
from bridge.health.codes import OUTAGES, outages
from bridge.health.judge import judge
from bridge.status import ChainStatus, Status, UniverseStatus
from bridge.text import counted, listed, spans

_STYLES = {"fault": "bold red", "warning": "yellow"}


@click.command("status")
@click.option(
    "--all",
    "mapping",
    type=click.Path(path_type=Path, readable=False),
    metavar="MAPPING",
    help="One row for each controller that this mapping names. It also works from a laptop.",
)
@click.option("--check", is_flag=True, help="Exit with 1 if there is a fault or a warning.")
@json_option
@pid_option
def command(mapping: Path | None, check: bool, as_json: bool, pid: int | None) -> None:
    """Show the running bridge's chains, sources and faults."""
    if mapping and pid is not None:
        raise click.UsageError("pass either --all or --pid")
    if mapping:
        from bridge.cli.status_all import show_all

        well = show_all(mapping, as_json, _STYLES)
    else:
        well = _show_here(as_json, pid)
    if check and not well:
        sys.exit(1)


def _show_here(as_json: bool, pid: int | None) -> bool:
    """Returns whether all is well."""
    if sys.platform != "linux":
        raise click.ClickException("without --all, this command needs Linux; run it on the controller")
    from bridge.supervisor.sockets import NO_BRIDGE, ask_status, running_bridges

    well = True
    pids = [each for each in running_bridges() if pid in (None, each)]
    if not pids:
        raise click.ClickException(NO_BRIDGE)
    if as_json and len(pids) > 1:
        raise click.UsageError(f"several bridges run here; pass --pid with one of {', '.join(map(str, pids))}")
    for each in pids:
        if not (status := ask_status(each)):
            raise click.ClickException(f"the bridge with process id {each} does not answer; restart it")
        status = replace(status, problems=status.problems or judge(status))  # an older bridge lists none
        if as_json:
            click.echo(status.to_json(indent=2))
        else:
            _print(status)
        well &= all(problem.severity == "info" for problem in status.problems)
    return well


def _print(status: Status) -> None:
    where = "simulated chips" if status.simulated else status.board
    say(f"{status.name} on {status.node} ({where})", "bold")
    history = f"{counted(status.reloads, 'reload')}, {counted(status.restarts, 'restart')}"
    say(f"{status.mapping}, up {timedelta(seconds=int(status.uptime_s))}, {history}")
    if status.addresses and status.inputs:
        ports = " and ".join(f"{protocol} on port {port}" for protocol, port in status.inputs.items())
        say(f"Listening at {' and '.join(status.addresses)}, for {ports}", soft_wrap=True)
    if status.page:
        say(f"The page is at {' or '.join(status.page_urls) or status.page}", soft_wrap=True)
    if status.scenes or status.level < 100:
        say(status.scene_text())
    _print_problems(status)
    say()
    headings = "Chain", "Chip", "Pixels", "Frames/s", "Dropped", "Amperes", "Preset", "State"
    print_table(headings, (_chain_row(chain, status) for chain in status.chains))
    say()
    for supply in status.supplies:
        dimmed = f", which dims {listed(supply.chains)} to {supply.percent:.0f}%" * (supply.percent < 100)
        say(f"Supply {supply.name}: {supply.amperes:.2f} A of {supply.limit_amperes:g}{dimmed}")
    if status.supplies:
        say()
    showing: dict[tuple[str, str], list[str]] = {}
    for chain in status.chains:
        if chain.showing:
            showing.setdefault((chain.showing.what, chain.showing.why), []).append(chain.name)
    if showing:
        print_table(("Chain", "Showing", "Why"), ((listed(names), *words) for words, names in showing.items()))
        say()
    headings = "Universe", "State", "Source", "Address", "Protocol", "Priority", "Packets/s", "Sync"
    rows = [row for alike in _folded(status.universes) for row in _universe_rows(alike)]
    rows += [(each.universe, "not patched", "", each.address, each.protocol) for each in status.unpatched]
    print_table(headings, rows)
    if status.dropped:
        counts = (f"{'about ' * each.estimated}{each.packets} {each.protocol} {each.reason}" for each in status.dropped)
        say()
        say(f"Packets dropped: {', '.join(counts)}")


def _print_problems(status: Status) -> None:
    alarms = outages(status.problems)
    if errors := [each.text for each in status.problems if each.code == "mapping_error"]:
        alarms += ["RUNNING THE LAST GOOD MAPPING, because of:", *errors]
    for line in alarms:
        say(line, _STYLES["fault"])
    hints = {hint.text for hint in status.hints}
    for each in status.problems:
        if each.code not in (*OUTAGES, "mapping_error"):
            label = "Hint" if each.text in hints or each.severity == "info" else "Warning"
            words = "; ".join(filter(None, (each.title, each.text, each.fix))) if each.fix else each.text
            say(f"{label}: {words}", _STYLES.get(each.severity, ""))


def _chain_row(chain: ChainStatus, status: Status) -> tuple[object, ...]:
    states = {
        "slow clock": chain.slow_clock,
        "fault": chain.fault,
        "supply off": status.power == "off",
        "switching on": status.power == "starting",
        "test pattern": chain.override,
        "master dimmer at 0 %": chain.master_dimmer == 0,
        counted(chain.long_rests, "long rest"): chain.long_rests and not status.simulated,
    }
    state = next((name for name, holds in states.items() if holds), "ok")
    rate = f"{chain.fps:.0f} of {chain.top_fps:.0f}"
    amperes = f"{chain.amperes:.2f}" + " (limited)" * chain.limited
    return (
        chain.name,
        chain.chip,
        chain.pixels,
        rate,
        chain.dropped_frames,
        amperes,
        chain.preset or "",
        state,
    )


def _folded(universes: tuple[UniverseStatus, ...]) -> list[list[UniverseStatus]]:
    """Rates waver, so they do not tell two universes apart."""
    groups: dict[object, list[UniverseStatus]] = {}
    for each in universes:
        sources = tuple((s.winning, s.name, s.address, s.protocol, s.priority, s.sync) for s in each.sources)
        groups.setdefault((each.state, sources), []).append(each)
    parts = [[group] if len(group) > MOST_APART else [[each] for each in group] for group in groups.values()]
    return sorted((alike for part in parts for alike in part), key=lambda alike: alike[0].universe)


def _universe_rows(alike: list[UniverseStatus]) -> list[tuple[object, ...]]:
    """The rate is the lowest."""
    numbers = spans((each.universe for each in alike), most=len(alike))
    return [
        (
            numbers,
            "winning" if source.winning else "standby",
            source.name,
            source.address,
            source.protocol,
            source.priority,
            f"{min(each.sources[index].rate_hz for each in alike):.0f}",
            source.sync,
        )
        for index, source in enumerate(alike[0].sources)
    ] or [(numbers, alike[0].state)]

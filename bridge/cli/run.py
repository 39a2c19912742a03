from pathlib import Path

import click

from bridge.cli.common import chosen_web, mapping_argument, node_option, simulate_option, supervisor, web_options


@click.command("run")
@mapping_argument
@simulate_option
@node_option
@web_options
@click.option(
    "--state-dir",
    type=click.Path(path_type=Path, file_okay=False),
    envvar="STATE_DIRECTORY",
    metavar="DIR",
    help="Keep the chosen scene here, and the last good mapping, which runs if MAPPING is broken at the start.",
)
@click.option(
    "--trace",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE.vcd",
    help="Write 0.2 s of the data pins to this new file, for PulseView, once every patched universe has been heard.",
)
@click.option(
    "--board", type=click.Choice(["pi4", "pi5"], case_sensitive=False), help="With --simulate, use this board's clocks."
)
def command(
    mapping: Path,
    simulate: bool,
    node: str | None,
    web: str | None,
    no_web: bool,
    state_dir: Path | None,
    trace: Path | None,
    board: str | None,
) -> None:
    """Run the bridge: receive the console and drive the chains."""
    page = chosen_web(web, no_web)
    if board and not simulate:
        raise click.UsageError("--board needs --simulate; real chips are driven with the clocks of the real board")
    if trace:
        from bridge.cli.files import check_free

        check_free(trace)
    with supervisor(simulate, node) as bridge:
        bridge.runner.board_kind = board
        bridge.run(mapping, state_dir, page, trace)

"""What several commands share. Nothing heavy is imported here."""

import gc
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from bridge.plan.page import host_and_port

if TYPE_CHECKING:
    from bridge.supervisor.log import Log
    from bridge.supervisor.supervisor import Supervisor

F = TypeVar("F", bound=Callable[..., Any])

mapping_argument = click.argument("mapping", type=click.Path(path_type=Path, readable=False))
node_option = click.option(
    "--node", metavar="NAME", help="This controller's name, as a chain's `node` gives it.  [default: the host name]"
)
simulate_option = click.option("--simulate", is_flag=True, help="Simulate the chips, so that no hardware is needed.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
pid_option = click.option("--pid", type=int, help="The bridge's process ID, if several bridges run here.")
seconds_option = click.option(
    "--seconds", type=click.FloatRange(min=0, min_open=True), metavar="N", help="Stop after N seconds."
)


def host_name() -> str:
    return socket.gethostname().partition(".")[0]


@contextmanager
def supervisor(simulate: bool, node: str | None, log: "Log | None" = None) -> Iterator["Supervisor"]:
    """It starts the real-time process before it imports the rest, so that the two load side by side."""
    from bridge.ipc.realtime import Refused
    from bridge.supervisor.processes.realtime import RealtimeChild

    child = RealtimeChild(simulate)
    try:
        gc.disable()  # importing leaves little to collect, and looking for it delays the first frame
        from bridge.supervisor.log import Log
        from bridge.supervisor.supervisor import Supervisor

        gc.freeze()
        gc.enable()
        with closing(log or Log()) as log, closing(Supervisor(child, log, node or host_name())) as bridge:
            yield bridge
    except Refused as error:
        raise click.ClickException(str(error)) from None
    finally:
        child.stop()


def web_options(function: F) -> F:
    function = click.option("--no-web", is_flag=True, help="Turn the page off.")(function)
    where = "Serve the page here, in place of the mapping's `web`.  [default: 127.0.0.1:8080]"
    return click.option("--web", metavar="HOST:PORT", help=where)(function)


def chosen_web(web: str | None, no_web: bool) -> tuple[str, int] | bool:
    if web is None:
        return not no_web
    if no_web:
        raise click.UsageError("pass either --web or --no-web")
    try:
        return host_and_port(web)
    except ValueError:
        raise click.UsageError(f"--web is {web!r}; write an address and a port, such as 0.0.0.0:8080") from None

"""The list of commands. Each one's module is imported only when it is used, so that the bridge starts fast."""

import importlib
import keyword
import os
import sys
from typing import Any

import click

from bridge import __version__
from bridge.plan.problems import MappingError
from bridge.text import printable

# Each command, and its task as an error names it.
COMMANDS = {
    "demo": "run the demo",
    "chips": "list the chips",
    "init": "write the new mapping",
    "check": "check the mapping",
    "diff": "compare the mappings",
    "import": "import the file",
    "export": "write the export",
    "test": "show the test pattern",
    "play": "play the clip",
    "run": "run the bridge",
    "go": "call the scene",
    "send": "send the pattern",
    "record": "record the console",
    "find": "find the controllers",
    "push": "push the mapping",
    "status": "get the status",
    "doctor": "finish the doctor's work",
    "install": "set up the service",
    "backup": "make the backup",
    "restore": "restore the backup",
}
LINUX_ONLY = ("demo", "test", "play", "run", "record", "doctor", "install", "backup", "restore")


class _Commands(click.Group):
    """Imports a command when it is used, and prints its errors without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        if cmd_name in LINUX_ONLY and sys.platform != "linux":
            return click.Command(cmd_name, callback=_needs_linux, help="Needs Linux.", context_settings=_ANY_ARGUMENTS)
        module = cmd_name + "_" * keyword.iskeyword(cmd_name)
        command: click.Command = importlib.import_module(f"bridge.cli.{module}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except MappingError as error:
            click.echo(str(error), err=True)
            ctx.exit(2)
        except MemoryError:
            task = COMMANDS.get(ctx.invoked_subcommand or "", "start")
            raise click.ClickException(
                f"cannot {task}: out of memory; close other programs, or split the mapping into smaller ones"
            ) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(_explain(error, COMMANDS.get(ctx.invoked_subcommand or "", "start"))) from None


def _explain(error: OSError, task: str) -> str:
    """For a system call's error that nothing expected. Where it names no file, our step that made it is named.

    This opens no file and imports nothing, because the error may be that no more files can be opened.
    """
    reason = error.strerror or error
    if error.filename:
        return printable(f"cannot {task}: {error.filename}: {reason}")
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    steps, step = [], error.__traceback__
    while step:
        code = step.tb_frame.f_code
        if code.co_filename.startswith(package):
            steps = [f"{code.co_qualname} ({code.co_filename.removeprefix(package)}, line {step.tb_lineno})"]
        elif len(steps) == 1:
            steps.append(code.co_qualname)
        step = step.tb_next
    return printable(f"cannot {task}: {reason}") + f"\nThe step that failed: {', calling '.join(steps)}"


_ANY_ARGUMENTS = {"ignore_unknown_options": True, "allow_extra_args": True}


def _needs_linux() -> None:
    raise click.ClickException("this command needs Linux; run it on the controller")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="pixelbridge")
def cli() -> None:
    """Drive LED pixels from a lighting console, by Art-Net, sACN or DDP.

    A MAPPING is the file that says which DMX channels go to which pixels. A chain is all the pixels on one data
    line, and the controller is the Raspberry Pi that drives it.

    Start with `pixelbridge demo`, which needs no hardware.
    """

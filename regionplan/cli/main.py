"""The `regionplan` command: its subcommands and its exit status."""

import importlib
import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from regionplan import __version__
from regionplan.errors import InputError
from regionplan.execution.worker_process import ONE_THREAD, collect_garbage_rarely

_INTERRUPTED = 130  # the status that typer gives Ctrl-C

app = typer.Typer(
    help="Plan a region's electrification, building by building: grid, mini-grid or stand-alone kit.",
    epilog="To try it: regionplan sample demo, then regionplan plan demo/region.toml -o demo/plan",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"regionplan {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for _name in ("plan", "reprice", "sample", "check", "init", "export", "overview"):
    app.command(_name)(importlib.import_module(f"regionplan.cli.{_name}").command)
for _name in ("size", "compare", "scenarios", "expand", "adequacy", "interconnect"):
    app.command(_name)(importlib.import_module(f"regionplan.cli.studies.{_name}").command)
app.command("qgis-plugin")(importlib.import_module("regionplan.cli.qgis_plugin").command)


def main() -> None:
    """Run a command. The exit status is 0 when done, 2 for wrong input and 1 for anything else."""
    collect_garbage_rarely()
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    # If the command is killed, loky's helper process tidies up after it, and need not say so.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a place name may not fit a Windows code page
    try:
        app(prog_name="regionplan")
    except InputError as error:
        _fail(2, error)
    except OSError as error:  # a full disk, say: nothing that a traceback would explain
        _fail(1, error)
    except MemoryError:
        _fail(1, "out of memory. Use fewer --workers, or plan part of the region with --boundary.")
    except (KeyboardInterrupt, SystemExit) as stop:
        if getattr(stop, "code", _INTERRUPTED) != _INTERRUPTED:
            raise
        print("Interrupted.", file=sys.stderr, flush=True)
        os._exit(1)  # an orderly exit could wait for, or crash, a solver still running in another thread


def _fail(status: int, message: object) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)

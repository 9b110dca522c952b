"""The arguments that name a region's files, for every command that reads a region."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Inputs = Annotated[
    list[Path] | None,
    typer.Argument(metavar="INPUT...", help="One region.toml, or files of buildings.", show_default=False),
]
Files = dict[str, Any]
"""What the flags below were given, as keywords of `load_region`."""


def _flag(help_text: str, metavar: str = "FILE", *, repeats: bool = False) -> Any:
    return Annotated[(list[Path] if repeats else Path) | None, typer.Option(metavar=metavar, help=help_text)]


_FLAGS = {
    "population": _flag("Raster of counts, or settlements, in place of buildings."),
    "weather": _flag("Hourly weather or PV output.", repeats=True),
    "wind": _flag("Mean wind speed, m/s.", "RASTER"),
    "hydro": _flag("Hydro sites, with flow_m3s and head_m."),
    "rivers": _flag("Rivers with their mean flow, to find hydro sites on."),
    "grid": _flag("Existing MV lines or connection points."),
    "roads": _flag("Roads for lines to follow."),
    "elevation": _flag("Terrain height, m.", "RASTER"),
    "exclude": _flag("Areas that lines and plants must avoid.", repeats=True),
    "boundary": _flag("Outline of the region."),
    "facilities": _flag("A list of schools, clinics, pumps or mills.", repeats=True),
    "substations": _flag("Substations that feed the grid, with kva."),
    "committed_lines": _flag("MV lines that are funded, with a year."),
    "transformers": _flag("Existing transformers, with kva."),
    "lv_lines": _flag("Existing LV lines."),
    "minigrids": _flag("Existing mini-grids."),
    "decisions": _flag("Shapes whose column mode binds the plan.", repeats=True),
    "villages": _flag("Named villages, to name the sites after."),
}


def with_file_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer a flag for each file in place of the command's argument `files`, which gets their values."""
    signature = inspect.signature(command)
    parameters = []
    for parameter in signature.parameters.values():
        if parameter.name == "files":
            parameters += [parameter.replace(name=n, annotation=f, default=None) for n, f in _FLAGS.items()]
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        files = {name: arguments.pop(name) or None for name in _FLAGS}
        command(files=files, **arguments)

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run

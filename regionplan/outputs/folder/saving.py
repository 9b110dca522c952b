"""Output folders that appear whole or not at all.

Results are written to a hidden folder and moved into place only when complete. The output folder itself
is kept, since it may be the working directory, a mounted volume or the home of the user's inputs. A list
of the files we wrote tells them from the user's, which are never replaced or removed. The list is headed
by the command that the results belong to, so that they replace only their own kind.
"""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from regionplan.errors import InputError
from regionplan.outputs.folder.staging import staging_folder, writable_home
from regionplan.swap import SQLITE_SIDECARS, SUMMARY, exclusively, files_in, flush, read_whole, swap

SETTINGS = "region.toml"
GEOPACKAGE = "plan.gpkg"
FILE_LIST = ".regionplan-files"

_HEADING = "# regionplan "


def check_output_folder(out: str | Path, names: Iterable[str] = (SUMMARY,), *, command: str = "plan") -> None:
    """Raise `InputError` if the files `names` could not be written to `out`. Call it before long work."""
    folder, wanted = Path(out), set(names)
    writable_home(folder.resolve())
    read_whole(folder, lambda: _replaceable(folder, wanted, command))


def _replaceable(out: Path, names: set[str], command: str) -> set[str]:
    """Our files in `out`, which `names` will replace. Raises `InputError` if anything else would be lost."""
    ours = _our_files(out, names)
    if GEOPACKAGE in ours and GEOPACKAGE not in names:
        raise InputError(f"{out}: holds a plan, which these results would replace. Choose another folder.")
    if ours - {FILE_LIST} and (earlier := _command_of(out)) not in (None, command):
        raise InputError(
            f"{out}: holds the results of `regionplan {earlier}`, which these would replace. "
            "Choose another folder."
        )
    in_the_way = sorted(name for name in names - ours if os.path.lexists(out / name))
    folders = {parent for name in names for parent in Path(name).parents[:-1]}
    in_the_way += sorted(str(name) for name in folders if (out / name).is_file() or (out / name).is_symlink())
    if in_the_way:
        raise InputError(
            f"{out}: holds {', '.join(in_the_way)}, which regionplan did not write and would overwrite. "
            "Choose another output folder."
        )
    return ours


@contextmanager
def replace_folder(out: str | Path, *, command: str = "plan") -> Iterator[Path]:
    """Give an empty folder to write into. If the block succeeds, its files replace our last ones in `out`."""
    target = Path(out).resolve()
    with staging_folder(target) as new:
        yield new
        names = files_in(new)
        (new / FILE_LIST).write_text("\n".join([_HEADING + command, *names, ""]), encoding="utf-8")
        _publish(new, target, lambda: _replaceable(Path(out), set(names), command))


@contextmanager
def add_files(out: str | Path, claim: Callable[[Path, Path], None]) -> Iterator[Path]:
    """Give an empty folder to write into. If the block succeeds, its files join those in `out`.

    `claim(out, folder)` is called while no other save can change `out`. It raises `InputError` rather than
    let a file be overwritten.
    """
    target = Path(out).resolve()
    with staging_folder(target) as new:
        yield new

        def replaced() -> set[str]:
            claim(Path(out), new)
            return {name for name in files_in(new) if os.path.lexists(target / name)}

        _publish(new, target, replaced)


def _publish(new: Path, target: Path, replaced: Callable[[], set[str]]) -> None:
    """Put the files of `new` into `target`, in place of those that `replaced` names."""
    for name in files_in(new):
        flush(new / name)
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError, InputError):  # another save got there first
            if not replaced():
                new.rename(target)
                return
        target.mkdir(exist_ok=True)
    with exclusively(target):
        swap(target, new.parent, replaced())


def write_summary(folder: Path, summary: Mapping[str, Any]) -> None:
    """Write `summary.json` as strict JSON: NaN and infinity become null."""
    text = json.dumps(_plain(summary), indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def _our_files(out: Path, expected: Iterable[str]) -> set[str]:
    """The files in `out` that an earlier run wrote."""
    if listed := _listed(out):
        names = {FILE_LIST, *listed}
        # A part of a plan that was repriced in its own folder lists its new files there.
        for inner in [Path(name).parent for name in listed if name.endswith(f"/{FILE_LIST}")]:
            names |= {(inner / name).as_posix() for name in _listed(out / inner)}
    elif _has_our_summary(out):  # a copy that left the hidden list behind
        names = {SUMMARY, GEOPACKAGE, *expected}
    else:
        return set()
    names |= {name + end for name in names if name.endswith(".gpkg") for end in SQLITE_SIDECARS}
    root = out.resolve()
    return {n for n in names if (out / n).is_file() and (out / n).parent.resolve().is_relative_to(root)}


def _listed(out: Path) -> list[str]:
    path = out / FILE_LIST
    return path.read_text(encoding="utf-8", errors="replace").splitlines() if path.is_file() else []


def _command_of(out: Path) -> str | None:
    return next((line.removeprefix(_HEADING) for line in _listed(out) if line.startswith(_HEADING)), None)


def _has_our_summary(out: Path) -> bool:
    try:
        summary = json.loads((out / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return False
    return isinstance(summary, dict) and {"format_version", "warnings"} <= summary.keys()

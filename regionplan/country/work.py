"""The folder in which a run keeps its tiles, and from which the next one resumes."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from regionplan.config.sources import Inputs
from regionplan.errors import InputError
from regionplan.execution.workers import Workers
from regionplan.outputs.folder.staging import writable_home
from regionplan.swap import LOCK, hold_lock

_MARK = "README.txt"
_MARK_TEXT = (
    "regionplan keeps the tiles of a large region here, so that a run that is stopped or repeated does only\n"
    "what is left. It is safe to delete when no run is under way.\n"
)


class NoSharedDiskError(InputError):
    """The workers cannot read and write their own tiles."""


def refuse_unshared_disk(out: Path, inputs: Inputs, workers: Workers) -> None:
    """Ask the workers whether they see the input files, and a file that is made where `out` will be."""
    files = [*inputs.buildings, inputs.population, inputs.wind, inputs.solar, inputs.elevation, inputs.demand]
    with tempfile.NamedTemporaryFile(prefix=".regionplan-", dir=writable_home(out.resolve())) as probe:
        paths = [Path(probe.name), *(path.absolute() for path in files if path and path.exists())]
        unseen = [path for part in workers(_unseen, [paths] * workers.processes) for path in part]
    if unseen:
        what = unseen[0].parent if unseen[0] == paths[0] else unseen[0]
        raise NoSharedDiskError(
            f"{what}: a worker of the cluster cannot see it. To plan by tile, put the inputs and the output "
            "folder on a disk that every worker has under the same path."
        )


def _unseen(paths: list[Path]) -> list[Path]:
    return [path for path in paths if not path.exists()]


def work_folder(out: Path) -> Path:
    """Beside `out` where it can be, and always on its disk."""
    out = out.resolve()
    is_walled = out.exists() and (os.path.ismount(out) or not os.access(out.parent, os.W_OK))
    return out / "tiles" if is_walled else out.with_name(f"{out.name}.tiles")


@contextmanager
def open_work_folder(out: Path, *, keep: bool) -> Iterator[Path]:
    """Hold it against other runs. Unless `keep`, it starts empty and is deleted afterwards."""
    folder = work_folder(out)
    if os.path.lexists(folder) and not _is_ours(folder):
        raise InputError(
            f"{folder}: regionplan did not make this, and needs its name for the tiles of {out}. Move it, or "
            "choose another output folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).write_text(_MARK_TEXT, encoding="utf-8")
    is_held = False
    try:
        with hold_lock(folder / LOCK, 0):
            is_held = True
            if not keep:
                delete_all_but(folder, [folder / _MARK, folder / LOCK])
            yield folder
    except TimeoutError:
        if is_held:
            raise
        raise InputError(f"{out}: another run is planning into it. Wait for that one, or stop it.") from None
    finally:
        if is_held and not keep:
            shutil.rmtree(folder, ignore_errors=True)


def _is_ours(folder: Path) -> bool:
    with suppress(OSError, ValueError):
        return not any(folder.iterdir()) or _MARK_TEXT.startswith(
            (folder / _MARK).read_text(encoding="utf-8")
        )
    return False


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A name to write under. If the block succeeds, the file becomes `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"partial-{secrets.token_hex(8)}")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def delete_all_but(folder: Path, wanted: Iterable[Path]) -> None:
    for path in set(folder.glob("*")) - set(wanted):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def link_files(source: Path, names: Iterable[str], target: Path) -> None:
    """Give files a second name, or a copy on a disk that has no hard links."""
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(source / name, target / name)
        except OSError:
            shutil.copy2(source / name, target / name)

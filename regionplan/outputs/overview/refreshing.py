"""Writing the overview again, after parts were repriced in their own folders."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

from regionplan.errors import InputError
from regionplan.inputs.settings.file import read_settings
from regionplan.outputs.deliverables import make_deliverables
from regionplan.outputs.folder.plan import read_summary
from regionplan.outputs.folder.saving import GEOPACKAGE, SETTINGS, add_files
from regionplan.outputs.overview.digest import DIGEST, Digests, digest_of
from regionplan.outputs.overview.kept import read_national, stamp_of
from regionplan.outputs.overview.reading import part_of, read_part, shared_settings
from regionplan.outputs.overview.totals import MOST_COPIED
from regionplan.outputs.overview.writing import write_digested
from regionplan.swap import SQLITE_SIDECARS, read_whole
from regionplan.tasks import run_here

# What was found of these for the whole plan no longer holds once a part has changed.
_SEARCHED = ("budget", "stages", "present_cost", "staging", "regional")


def refresh_overview(root: Path) -> tuple[dict[str, Any], list[str]]:
    """The new summary, and the parts that had changed."""
    summary = read_whole(root, lambda: read_summary(root))
    if "parts" not in summary:
        raise InputError(f"{root}: is one plan, and has no overview. Give the folder that has parts.csv.")
    national, parts = read_national(root, summary), [part_of(entry) for entry in summary["parts"]]
    changed, fresh = [], {}
    for part, entry in zip(parts, summary["parts"], strict=True):
        folder = root / part.path
        is_same = (folder / DIGEST).is_file() and stamp_of(folder) == entry["stamp"]
        # Layers are about to be copied, and must hold no edit that is not priced.
        if not is_same or summary["buildings_read"] <= MOST_COPIED:
            plan = read_part(root, part)
            if not is_same:
                fresh[part.path] = digest_of(make_deliverables(plan))
                changed += [part.path] * (stamp_of(folder) != entry["stamp"])
    if changed:
        own = [read_settings(root / part.path / SETTINGS) for part in parts]
        extra = {key: value for key, value in national.extra.items() if key not in _SEARCHED}
        national = replace(
            national, settings=shared_settings(root, parts, own, national.settings, True), extra=extra
        )
    packed = [io.BytesIO(fresh[p.path]) if p.path in fresh else root / p.path / DIGEST for p in parts]
    with add_files(root, _remove_outdated) as out:
        for path, content in fresh.items():
            (out / path / DIGEST).parent.mkdir(parents=True)
            (out / path / DIGEST).write_bytes(content)
        return write_digested(out, Digests(root, parts, packed), national, run_here), changed


def _remove_outdated(root: Path, new: Path) -> None:
    """The old GeoPackage's journals would damage the new one, and a curve may no longer be known."""
    for name in (*(GEOPACKAGE + end for end in SQLITE_SIDECARS), "budget_curve.csv", "futures.csv"):
        if not (new / name).exists():
            (root / name).unlink(missing_ok=True)

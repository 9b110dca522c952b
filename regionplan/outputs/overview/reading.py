"""A plan in parts, or one district of it, as one plan."""

import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from regionplan.config.settings import Settings
from regionplan.config.stages import BY_STAGE
from regionplan.errors import InputError
from regionplan.inputs.findings import some
from regionplan.inputs.settings.finance import plain_name
from regionplan.model.plan import Plan
from regionplan.outputs.folder.plan import read_plan
from regionplan.outputs.folder.saving import GEOPACKAGE, SUMMARY
from regionplan.outputs.joining.plans import Whole, join_plans
from regionplan.outputs.joining.summary import add_up
from regionplan.outputs.overview.copies import replaced_layers
from regionplan.outputs.overview.kept import read_national, stamp_of
from regionplan.outputs.overview.parts import Part

MOST_JOINED = 10_000_000
"""Buildings."""
# The sections that a part may have of its own. It shares the others with all the rest.
_OF_THE_WHOLE = ("name", "inputs", "tiles", "budget", "stages", "rollout", "report", "pipeline")


def read_parts(root: Path, summary: dict[str, Any], district: str | None) -> Plan:
    """`summary` is the root's. `district` may also be the path of a folder of parts."""
    national, entries = read_national(root, summary), summary["parts"]
    _refuse_replaced(root)
    if district is not None:
        entries = _of_district(root, entries, national.districts, district)
    if (count := sum(entry["buildings_read"] for entry in entries)) > MOST_JOINED:
        raise InputError(
            f"{root}: {count:,} buildings are too many to open as one plan; the most is {MOST_JOINED:,}. "
            "Name a "
            f'district, with load_plan(folder, district="NAME"), or give the folder of one part, such as '
            f"{root / entries[0]['path']}."
        )
    parts = [part_of(entry) for entry in entries]
    plans = [read_part(root, part) for part in parts]
    if district is not None and len(plans) == 1:
        return plans[0]
    changed = [entry["path"] for entry in entries if stamp_of(root / entry["path"]) != entry["stamp"]]
    settings = shared_settings(
        root, parts, [plan.settings for plan in plans], national.settings, bool(changed)
    )
    stale = (
        f"The overview in {root.name} is out of date, since {some(changed, 3)} changed after it was written. "
        f'This plan has the new figures. To bring the overview up to date: regionplan overview "{root}"'
    )
    warnings = [*[stale] * bool(changed), *(national.warnings if district is None else ())]
    settings = settings if district is None else _with_shares(settings, plans)
    whole = Whole(settings, national.districts, national.grid, warnings, {} if district else national.dropped)
    plan = join_plans(plans, [part.label for part in parts], whole)
    kept = ("timings_s", "census", *(() if changed else national.extra)) if district is None else ()
    return replace(plan, summary=plan.summary | {key: summary[key] for key in kept})


def part_of(entry: dict[str, Any]) -> Part:
    """From a summary's `parts`."""
    return Part(entry["path"], entry["name"], entry["district_id"])


def read_part(root: Path, part: Part) -> Plan:
    folder = root / part.path
    if not (folder / SUMMARY).is_file():
        raise InputError(
            f"{root}: its part {part.path} is missing. Copy the whole plan folder, or plan again."
        )
    plan, edited = read_plan(folder)
    if edited:
        raise InputError(
            f"{folder}: {GEOPACKAGE} was edited since it was priced, so the figures of the whole plan are "
            "out of "
            f'date. Reprice that part first: regionplan reprice "{folder}" -o "{folder}"'
        )
    return plan


def shared_settings(
    root: Path, parts: Sequence[Part], own: Sequence[Settings], national: Settings, has_changed: bool
) -> Settings:
    """The whole plan's, with the prices that its parts now have. One plan cannot have two prices."""
    if not has_changed:
        return national
    shared = [name for name in Settings.model_fields if name not in _OF_THE_WHOLE]
    for part, settings in zip(parts, own, strict=True):
        if differ := [name for name in shared if getattr(settings, name) != getattr(own[0], name)]:
            raise InputError(
                f"{root}: {parts[0].path} and {part.path} are priced under different settings of "
                f"{some([f'[{name}]' for name in differ])}, so they do not make one plan. Reprice all the "
                "parts with the same settings, or give the folder of one part."
            )
    return national.model_copy(update={name: getattr(own[0], name) for name in shared})


def _refuse_replaced(root: Path) -> None:
    try:
        layers = replaced_layers(root / GEOPACKAGE)
    except sqlite3.Error as error:
        raise InputError(
            f"{root}: {GEOPACKAGE} is missing or damaged ({error}). To write it again: regionplan overview "
            f'"{root}"'
        ) from error
    if layers:
        raise InputError(
            f"{root}: another program has written {some(layers)} in {GEOPACKAGE} anew. That file is only a "
            f"copy of the parts, so an edit to it would be lost. Make the edit in the {GEOPACKAGE} of a "
            "part's folder, "
            f'and reprice that. To write the copy again: regionplan overview "{root}"'
        )


def _of_district(
    root: Path, entries: list[dict[str, Any]], districts: pd.DataFrame, wanted: str
) -> list[dict[str, Any]]:
    names, ids = districts["name"], districts["source_id"]
    for fits in (names == wanted, (ids == wanted) & (ids != ""), names.map(plain_name) == plain_name(wanted)):
        found = districts["district_id"][fits].tolist()
        own = [entry for entry in entries if entry["district_id"] in found]
        if len(found) > 1:
            raise InputError(
                f"{root}: {len(found)} districts are called {wanted!r}. Give the id of one "
                f"({some(ids[fits & (ids != '')]) or 'they have none'}), or its folder: "
                f"{some([entry['path'] for entry in own])}."
            )
        if found and not own:
            raise InputError(
                f"{root}: the district {wanted!r} has no folder of its own. If it has consumers, they are "
                "in the folder that districts.csv names for it."
            )
        if own:
            return own
    if own := [entry for entry in entries if wanted in (entry["path"], entry["path"].rpartition("/")[0])]:
        return own
    if districts.empty:
        raise InputError(
            f"{root}: was planned without districts. Give the folder of a part, such as "
            f"{root / entries[0]['path']}."
        )
    raise InputError(
        f"{root}: has no district {wanted!r}. Its districts are {some(sorted(names))}; see districts.csv."
    )


def _with_shares(settings: Settings, plans: Sequence[Plan]) -> Settings:
    """A district is held to the sum of its parts' shares of each limit, and not to the whole plan's."""
    own = [plan.settings for plan in plans]
    limits: dict[str, Any] = {"access_target": None}
    for name in set(BY_STAGE) - set(limits):
        sums = tuple(map(add_up, zip(*(each.stages.each(name) for each in own), strict=True)))
        limits[name] = sums if sums and None not in sums else None
    budget = own[0].budget.model_copy(update={"total": add_up([each.budget.total for each in own])})
    stages = settings.stages.model_copy(update=limits)
    return settings.model_copy(update={"budget": budget, "stages": stages, "rollout": own[0].rollout})

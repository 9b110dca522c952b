"""A plan to its folder, and back."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from regionplan.config.settings import PLAIN_RULES
from regionplan.errors import InputError
from regionplan.inputs.settings.file import as_saved, read_settings, settings_to_toml
from regionplan.model.decisions import LAYERS as DECISION_LAYERS
from regionplan.model.merit.spending import curve_table
from regionplan.model.plan import Plan
from regionplan.model.programme import PROGRAMME, Programme
from regionplan.model.saved import format_1
from regionplan.model.saved.checksums import checksums_of, describe_edits, edited_columns
from regionplan.model.schema import FORMAT_VERSION, TABLES
from regionplan.model.tables import with_types
from regionplan.outputs.deliverables import Deliverables, make_deliverables
from regionplan.outputs.folder.saving import (
    GEOPACKAGE,
    SETTINGS,
    SUMMARY,
    check_output_folder,
    replace_folder,
    write_summary,
)
from regionplan.outputs.folder.schema import (
    ADDED_COLUMNS,
    ADDED_SUMMARY,
    FILES,
    OPTIONAL_FILES,
    SHEETS,
    STAGED_COLUMNS,
)
from regionplan.outputs.folder.tender import with_given_names, write_tender_tables
from regionplan.outputs.futures import plan_futures_table
from regionplan.outputs.gis.geopackage import read_table, write_geopackage
from regionplan.outputs.gis.qgis.project import plan_styles, write_project
from regionplan.outputs.gis.qgis.styles import to_qml
from regionplan.outputs.report.page import write_report
from regionplan.outputs.sheets.pages import write_sheets
from regionplan.outputs.tables import write_csv
from regionplan.swap import read_whole

_HOURLY, _LOOKUP = "model/hourly.parquet", "model/lookup.parquet"
_PRICED_FOR, _CHECKSUMS = "model/priced_for.parquet", "model/checksums.json"


def check_plan_folder(out: str | Path) -> None:
    """Raise `InputError` if a plan could not be saved to `out`. Call it before planning."""
    check_output_folder(out, FILES | OPTIONAL_FILES)


def save_plan(plan: Plan, out: str | Path) -> Path:
    """Write a plan folder, whole or not at all. The user's files in it are kept.

    Args:
        plan: From `plan_region`, `reprice_plan` or `load_plan`.
        out: The folder, which is made if need be. An earlier plan in it is replaced.

    Returns:
        The folder's path.

    Example:
        >>> (regionplan.save_plan(plan, "village") / "report.html").is_file()
        True
    """
    out = Path(out)
    check_plan_folder(out)
    return save_deliverables(make_deliverables(plan), out, {})


def save_deliverables(results: Deliverables, out: Path, more: dict[str, bytes]) -> Path:
    """`more` has further files for the folder, by their paths in it."""
    plan, districts = results.plan, results.layers["districts"]
    with replace_folder(out) as folder:
        tables = results.layers | {
            "materials": plan.materials,
            "costs": plan.costs,
            "buildings": plan.buildings,
            "bill_of_quantities": results.bill,
            "lots": results.lots,
        }
        tables |= plan.programme.tables if plan.programme else {}
        styles = plan_styles(results)
        write_geopackage(folder / GEOPACKAGE, tables, {name: to_qml(look) for name, look in styles.items()})
        write_project(folder / "plan.qgz", results, styles)
        write_report(folder / "report.html", results)
        write_csv(plan.materials, folder / "bill_of_materials.csv")
        write_sheets(folder / SHEETS, results, results.sheets, "index.html")
        write_tender_tables(folder, results.tender)
        write_csv(plan.lookup, folder / "lookup_table.csv")
        write_csv(results.rollout, folder / "rollout.csv")
        if futures := plan.summary.get("futures"):
            write_csv(plan_futures_table(futures), folder / "futures.csv")
        for name, table in results.financial.tables.items():
            write_csv(table, folder / f"{name}.csv")
        if len(curve := curve_table(plan)):
            write_csv(curve, folder / "budget_curve.csv")
        if plan.programme:
            write_csv(pd.DataFrame(plan.summary["stages"]), folder / "stages.csv")
            write_csv(plan.programme.spending, folder / "spending.csv")
        if len(districts):
            write_csv(districts.drop(columns="geometry"), folder / "districts.csv")
        (folder / _HOURLY).parent.mkdir()
        plan.hourly.to_parquet(folder / _HOURLY)
        plan.lookup.to_parquet(folder / _LOOKUP)
        plan.priced_for.to_parquet(folder / _PRICED_FOR)
        checksums = plan.checksums or checksums_of(vars(plan))
        (folder / _CHECKSUMS).write_text(json.dumps(checksums, indent=0), encoding="utf-8")
        (folder / SETTINGS).write_text(settings_to_toml(plan.settings), encoding="utf-8")
        for name, content in more.items():
            (folder / name).write_bytes(content)
        write_summary(folder, results.summary)
    return out


def load_plan(folder: str | Path, *, district: str | int | None = None) -> Plan:
    """Read a saved plan. The files it was planned from are not needed.

    Args:
        folder: A plan folder, of this release or any earlier one. A plan in parts is joined into one, up
            to 10 million buildings.
        district: Of a plan in parts, read only the folder of the district with this name or id.

    Returns:
        The plan as it was saved.

    Raises:
        InputError: The folder is damaged, or was edited and needs `reprice_plan`.

    Example:
        >>> saved = regionplan.load_plan(regionplan.save_plan(plan, "village"))
        >>> saved.summary["capex"] == plan.summary["capex"]
        True
    """
    plan, edited = read_plan(folder, None if district is None else str(district))
    if edited:
        raise InputError(
            f"{folder}: {GEOPACKAGE} was edited since it was priced ({describe_edits(edited)}), or is from "
            "another "
            f'plan, so its figures are out of date. Reprice it first: regionplan reprice "{folder}" -o '
            "NEW_FOLDER"
        )
    return plan


def read_plan(folder: str | Path, district: str | None = None) -> tuple[Plan, list[str]]:
    """A saved plan as it stands, and the columns or tables that were edited since it was priced."""
    return read_whole(Path(folder), lambda: _read_any(Path(folder), district))


def _read_any(folder: Path, district: str | None) -> tuple[Plan, list[str]]:
    root = folder.resolve().parent.parent
    if (
        not (folder / SUMMARY).exists()
        and (folder / "report.html").is_file()
        and (root / "parts.csv").is_file()
    ):
        folder, district = root, folder.resolve().relative_to(root).as_posix()  # a district of several parts
    summary = read_summary(folder)
    if "parts" in summary:
        from regionplan.outputs.overview.reading import read_parts

        return read_parts(folder, summary, district), []
    if district is not None:
        raise InputError(
            f"{folder}: was not planned in parts, so it has no folder for the district {district!r}. Load it "
            "whole: regionplan.district_totals(plan) has each district's figures."
        )
    return _read_plan(folder, summary)


def _read_plan(folder: Path, summary: dict[str, Any]) -> tuple[Plan, list[str]]:
    is_first = summary["format_version"] == 1
    for name in (GEOPACKAGE, SETTINGS, _HOURLY, _LOOKUP, *(() if is_first else (_PRICED_FOR, _CHECKSUMS))):
        if not (folder / name).is_file():
            raise InputError(f"{folder}: {name} is missing. Copy the whole plan folder, or plan again.")
    settings = read_settings(folder / SETTINGS, PLAIN_RULES if is_first else ())
    settings = as_saved(settings) if is_first else settings
    try:
        parts = _read_tables(
            folder / GEOPACKAGE, [n for n in TABLES if not (is_first and n in format_1.LACKS)]
        )
        parts |= {"hourly": pd.read_parquet(folder / _HOURLY), "lookup": pd.read_parquet(folder / _LOOKUP)}
        if not is_first:
            parts["priced_for"] = pd.read_parquet(folder / _PRICED_FOR)
            parts["checksums"] = dict(json.loads((folder / _CHECKSUMS).read_text(encoding="utf-8-sig")))
        parts |= _read_programme(folder / GEOPACKAGE, parts) if "stages" in summary else {}
        plan = Plan(**parts, settings=settings, summary=summary)
        edited = format_1.edited_tables(plan) if is_first else edited_columns(plan)
        if not edited and not math.isclose(
            plan.costs["capex"].sum(), summary["capex"], rel_tol=1e-6, abs_tol=0.01
        ):
            edited = ["costs"]
    except (DataSourceError, DataLayerError, KeyError, OSError, ValueError) as error:
        raise InputError(
            f"{folder}: a file is damaged, or a layer or column was taken out ({error}). Restore the "
            "folder, or plan again."
        ) from error
    return (replace(plan, checksums=checksums_of(vars(plan))) if is_first and not edited else plan), edited


def read_summary(folder: Path) -> dict[str, Any]:
    remedy = "Give the folder that `regionplan plan` wrote."
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{folder}: not a plan folder, since it has no {SUMMARY}. {remedy}") from error
    except ValueError as error:
        raise InputError(f"{folder / SUMMARY}: not valid JSON ({error}). {remedy}") from error
    if not isinstance(summary, dict) or not {"format_version", "consumers"} <= summary.keys():
        raise InputError(f"{folder}: its {SUMMARY} is not that of a plan. {remedy}")
    if summary["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder}: the plan is in format {summary['format_version']}, and this regionplan reads formats "
            f"up to {FORMAT_VERSION}. Use the version that wrote it, or plan its {SETTINGS} again."
        )
    return {key: value for key, value in summary.items() if key not in ADDED_SUMMARY}


def _read_tables(path: Path, names: list[str]) -> dict[str, Any]:
    layers = set(pyogrio.list_layers(path)[:, 0])
    if "roads" not in layers:  # no figure rests on them
        names = [name for name in names if name != "roads"]
    tables = {name: read_table(path, name) for name in names if name != "decisions"}
    listed = [name for name in DECISION_LAYERS if name in layers]
    if decisions := [part for name in listed if len(part := read_table(path, name))]:
        tables["decisions"] = pd.concat(decisions).sort_values("decision_id", ignore_index=True)
    parts = [tables["existing_grid"], read_table(path, "grid_points")]
    grid = pd.concat([part for part in parts if len(part)] or parts[:1])
    tables["existing_grid"] = grid.sort_values("grid_id", ignore_index=True)
    tables["systems"] = with_given_names(tables["systems"], path, layers)
    for name in list(tables):
        added = [column for column in ADDED_COLUMNS.get(name, ()) if column in tables[name]]
        tables[name] = _typed(name, tables[name].drop(columns=added) if added else tables[name])
    districts = read_table(path, "districts").query("district_id > 0")
    own = districts.filter(["district_id", "source_id", "name", "geometry"])
    tables["districts"] = own.reset_index(drop=True)
    return tables


def _read_programme(path: Path, parts: dict[str, Any]) -> dict[str, Any]:
    """And the layers to which saving added years, without them."""
    tables = {name.removeprefix("stage_"): _typed(name, read_table(path, name)) for name in PROGRAMME}
    plain = {
        name: parts[name].drop(columns=list(added), errors="ignore") for name, added in STAGED_COLUMNS.items()
    }
    return plain | {"programme": Programme(**tables)}


def _typed(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """In the schema's types, but for columns in which an edit left gaps that the type cannot hold."""
    types = {column: dtype for column, (dtype, _) in (TABLES | PROGRAMME)[name].items() if column in table}
    types = {c: t for c, t in types.items() if t in ("Int64", "float64") or not table[c].hasnans}
    return with_types(table, types)

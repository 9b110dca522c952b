"""The tables for a tender in a plan folder, and what is read back for them."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from regionplan.errors import InputError
from regionplan.model.plan import Plan
from regionplan.model.saved.checksums import numbers, texts
from regionplan.outputs.tables import write_csv
from regionplan.programme.tender.bill import sum_bill
from regionplan.programme.tender.handover import Handover
from regionplan.programme.tender.names import GIVEN
from regionplan.programme.tender.pipeline import Sites
from regionplan.programme.tender.robustness import KEPT_SHARE, with_stability

if TYPE_CHECKING:
    from regionplan.studies.scenarios import Scenarios

STABILITY = "stability.gpkg"
SITE_FILES = ("pipeline.csv", "grid_projects.csv")
_RANKED = ("pipeline", "grid_projects")


def write_tender_tables(folder: Path, tender: Handover) -> None:
    write_sites(folder, tender.sites)
    write_csv(tender.lots, folder / "lots.csv")
    write_csv(tender.bill, folder / "bill_of_quantities.csv")
    write_csv(sum_bill(tender.bill, "lot"), folder / "bill_by_lot.csv")
    write_csv(sum_bill(tender.bill, "total"), folder / "bill_total.csv")
    write_csv(tender.poles, folder / "pole_schedule.csv")


def write_sites(folder: Path, sites: Sites) -> None:
    for name, layer in zip(SITE_FILES, (sites.minigrids, sites.grid_projects), strict=True):
        write_csv(layer.drop(columns="geometry"), folder / name)


def with_given_names(systems: pd.DataFrame, geopackage: Path, layers: Collection[str]) -> pd.DataFrame:
    """Keep each `name` and `lot` that the user typed, told by the pipeline's layers, which have ours."""
    ours = {column: dict[float, str]() for column in GIVEN}
    for layer in (name for name in _RANKED if name in layers):
        saved = pyogrio.read_dataframe(geopackage, layer=layer, read_geometry=False)
        for column in GIVEN.keys() & saved.columns:
            ours[column].update(zip(numbers(saved["system_id"]), texts(saved[column]), strict=True))
    for column, kept_as in GIVEN.items():
        if column in systems:
            cells = systems[column].astype("string").fillna("")
            is_typed = texts(cells) != [ours[column].get(k, "") for k in numbers(systems["system_id"])]
            if is_typed.any():  # an emptied cell takes back what was typed before
                before = systems.get(kept_as, pd.Series(pd.NA, systems.index)).astype("string")
                systems = systems.assign(**{kept_as: before.mask(is_typed, cells.replace("", pd.NA))})
    return systems


def with_scenarios(plan: Plan, scenarios: Scenarios | str | Path) -> Plan:
    """The plan with how often each consumer keeps its mode, from a study or its folder."""
    if not isinstance(scenarios, str | Path):
        return with_stability(plan, scenarios.stability, "scenarios")
    path = Path(scenarios) / STABILITY
    remedy = "Give the folder that `regionplan scenarios` wrote."
    if not path.is_file():
        raise InputError(f"{scenarios}: holds no {STABILITY}. {remedy}")
    try:
        table = pyogrio.read_dataframe(path, layer="consumers", read_geometry=False)
        stability = table[["node_id", "mode", KEPT_SHARE]].drop_duplicates("node_id")
    except (DataSourceError, DataLayerError, KeyError) as error:
        raise InputError(f"{path}: is damaged, or a layer or column was taken out. {remedy}") from error
    return with_stability(plan, stability, str(scenarios))

"""A plan with its roll-out, finance and district totals: what the folder, report and exports all show."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.model.decisions import LAYERS as DECISION_LAYERS
from regionplan.model.plan import Plan
from regionplan.model.programme import PROGRAMME_LAYERS
from regionplan.model.saved.checksums import refuse_if_edited
from regionplan.outputs.folder.schema import SHEETS, columns_of, sheet_name
from regionplan.programme.districts import locate_consumers, main_districts, totals_of_located
from regionplan.programme.finance import FinancialModel, financial_model
from regionplan.programme.finance.columns import OF_CONSUMERS
from regionplan.programme.rollout import schedule_rollout
from regionplan.programme.stages import first_years, follower_years
from regionplan.programme.tender.handover import Handover, make_handover


@dataclass(frozen=True, eq=False)
class Deliverables:
    """`regionplan.outputs.folder.schema` defines what is added to the plan."""

    plan: Plan
    layers: dict[str, gpd.GeoDataFrame]
    """The layers of plan.gpkg by name. `districts` is empty if none were given."""
    rollout: pd.DataFrame
    finance: pd.DataFrame
    summary: dict[str, Any]
    tender: Handover = field(kw_only=True)
    financial: FinancialModel = field(kw_only=True)

    @property
    def bill(self) -> pd.DataFrame:
        return self.tender.bill

    @property
    def lots(self) -> pd.DataFrame:
        return self.tender.lots

    @cached_property
    def districts(self) -> gpd.GeoDataFrame:
        """The layer without its row for those in no district."""
        layer = self.layers["districts"]
        return layer[layer["district_id"] > 0]

    @property
    def sheets(self) -> dict[int, str]:
        """By `system_id`, the path in a plan folder of each sheet that it holds."""
        best = self.layers["pipeline"]["system_id"][: self.plan.settings.pipeline.max_sheets]
        return {system_id: f"{SHEETS}/{sheet_name(system_id)}" for system_id in best.tolist()}


def make_deliverables(plan: Plan) -> Deliverables:
    """Work out everything that is derived from a finished plan."""
    refuse_if_edited(plan)
    checked = replace(plan, checksums=None)  # or each of these would check it again
    schedule, financial = schedule_rollout(checked), financial_model(checked)
    finance, bills = financial.minigrids, financial.bills[list(OF_CONSUMERS)]
    district_id = locate_consumers(plan)
    districts = totals_of_located(plan, district_id)
    grid = _with(plan.existing_grid, grid_id=np.arange(1, len(plan.existing_grid) + 1))
    is_point = grid.geom_type.isin(["Point", "MultiPoint"])
    inside = pd.arrays.IntegerArray(district_id, mask=district_id == 0)
    dimension = shapely.get_dimensions(plan.decisions.geometry.to_numpy())
    layers = {
        "consumers": _with(plan.consumers, year=schedule.consumers, district_id=inside, **bills),
        "nodes": _with(plan.nodes, year=schedule.nodes),
        "lines": _with(plan.lines, year=schedule.lines),
        "systems": _with(plan.systems, **schedule.systems, district=main_districts(plan, district_id)),
        "zones": _with(plan.zones, year=schedule.zones),
        "violations": plan.violations,
        **{name: plan.decisions[dimension == k] for k, name in enumerate(DECISION_LAYERS)},
        "mv_poles": plan.mv_poles,
        "plots": plan.plots,
        "hydro_sites": plan.hydro_sites,
        "roofs": plan.roofs,
        "roads": plan.roads,
        "districts": districts,
        "existing_sources": plan.existing_sources,
        "existing_lv": plan.existing_lv,
        # QGIS styles a layer for one kind of geometry.
        "existing_grid": grid[~is_point],
        "grid_points": grid[is_point],
        "substations": plan.substations,
        "feeder_lines": plan.feeder_lines,
    }
    tender = make_handover(checked, layers["systems"], finance, district_id)
    layers |= {name: _with(layers[name], **columns) for name, columns in tender.columns.items()}
    layers |= {"pipeline": tender.sites.minigrids, "grid_projects": tender.sites.grid_projects}
    if plan.programme:
        layers |= {name: _with(layers[name], first_year=years) for name, years in first_years(plan).items()}
        layers |= {name: _with(layers[name], year=years) for name, years in follower_years(plan).items()}
        layers |= {name: plan.programme.tables[name] for name in PROGRAMME_LAYERS}
    summary = plan.summary | {
        "pipeline": tender.summary,
        "rollout": schedule.summary,
        "finance": financial.summary,
    }
    return Deliverables(plan, layers, schedule.curve, finance, summary, tender=tender, financial=financial)


def users_columns(plan: Plan) -> list[str]:
    """The consumers' `buildings.keep_columns`, and any that were added to the plan since."""
    ours = {*columns_of("consumers"), plan.consumers.geometry.name}
    return [column for column in plan.consumers if column not in ours]


def _with(table: gpd.GeoDataFrame, **columns: Any) -> gpd.GeoDataFrame:
    """Like `assign`, without copying the columns already there."""
    wider = table.copy(deep=False)
    for name, values in columns.items():
        wider[name] = values
    return wider

"""Rivers with their mean flow, such as the reaches of HydroRIVERS."""

from dataclasses import dataclass

import numpy as np
import shapely

from regionplan.arrays import Floats
from regionplan.config.hydro import Hydro
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, counted, some
from regionplan.inputs.geography import Shapes
from regionplan.inputs.surroundings.built.records import read_records
from regionplan.inputs.surroundings.nearby import Surroundings
from regionplan.inputs.surroundings.water.figures import FLOW, read_figures
from regionplan.inputs.vector.request import RIVERS
from regionplan.model.columns import Columns

# HydroRIVERS has DIS_AV_CMS. RiverATLAS has dis_m3_pyr, and dis_m3_pmn for the lowest month.
MEAN_FLOW = (
    rf"flowm3s disavcms dism3pyr (mean|avg|average)?(annual|river)?(flow|discharge|debit|caudal|vazao|q)"
    rf"(mean|avg|av|moyen|medio|media)?{FLOW.pattern}"
)
DRY_FLOW = (
    rf"dism3pmn (dry(season)?|min|minimum|low|lowest)(flow|discharge|q){FLOW.pattern} "
    rf"(flow|discharge|q)(dry|min|low){FLOW.pattern} (debit)?d?etiage{FLOW.pattern}"
)
_USUAL = {"flow": MEAN_FLOW, "dry_flow": DRY_FLOW, "name": r"(river)?name river|nom|nome|nombre"}


@dataclass(frozen=True, eq=False)
class Rivers(Columns):
    """Reaches, each drawn in either direction."""

    lines: Shapes
    flow_m3s: Floats
    dry_flow_m3s: Floats
    """NaN where it is not given."""
    name: np.ndarray

    @classmethod
    def none(cls) -> "Rivers":
        return cls(np.empty(0, object), np.empty(0), np.empty(0), np.empty(0, object))


def read_rivers(around: Surroundings, settings: Hydro, findings: Findings) -> Rivers:
    margin_km = (settings.reach_m + settings.max_penstock_m) / 1000
    records = read_records(around, RIVERS, _USUAL, margin_km, findings, is_built=False)
    if not len(records.shapes):
        return Rivers.none()
    if "flow" not in records.headers:
        raise InputError(
            f"{around.inputs.rivers}: has no column of mean flow. Its columns are "
            f"{some(records.other_headers)}. Name the one that holds it in inputs.rivers_flow_column, or "
            "use rivers that have one, such as HydroRIVERS."
        )
    labels = np.full(len(records.shapes), "a reach", object)
    flow_m3s, dry_m3s = (read_figures(records, key, FLOW, labels) for key in ("flow", "dry_flow"))
    if blank := int(np.isnan(flow_m3s).sum()):
        records.warn(f"{counted(blank, 'line')} left out, with no {records.headers['flow']}.")
    if (wrong := dry_m3s > flow_m3s).any():
        records.warn(
            f"{records.headers['dry_flow']} is not used on {counted(int(wrong.sum()), 'line')}, where it is "
            "above the mean."
        )
    wet = flow_m3s > 0
    rivers = Rivers(
        records.shapes[wet], flow_m3s[wet], np.where(wrong, np.nan, dry_m3s)[wet], records.text("name")[wet]
    )
    if wet.any():
        records.note(
            f"{shapely.length(rivers.lines).sum() / 1000:,.0f} km of river, with a mean flow of "
            f"{rivers.flow_m3s.min():.3g} to {rivers.flow_m3s.max():,.4g} m3/s by {records.headers['flow']}."
        )
    return rivers

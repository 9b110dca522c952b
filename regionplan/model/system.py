"""One system of a plan, for study in a notebook."""

from __future__ import annotations

import html
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from regionplan.arrays import Floats
from regionplan.errors import InputError
from regionplan.model.load import present_hours_kw, spread_kw2, with_losses, with_peaks
from regionplan.model.stream import read_streams

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from regionplan.config.settings import Settings
    from regionplan.generation.sizing import PlantDesign
    from regionplan.model.plan import Plan
    from regionplan.resources.year import Resources

_OPTIONS = {
    "standalone": "stand-alone kits",
    "own_plant": "its own plant",
    "shared_plant": "a plant shared over MV",
    "grid": "the grid",
    "existing": "an existing transformer or plant",
}
_EQUIPMENT = {
    "pv_kwp": "kWp of PV",
    "wind_kw": "kW of wind",
    "hydro_kw": "kW of hydro",
    "battery_kwh": "kWh of battery",
    "genset_kw": "kW of genset",
}


@dataclass(frozen=True, eq=False, repr=False)
class SystemView:
    """A mini-grid or a grid extension, with its rows of each of the plan's tables. See `Plan.system`."""

    plan: Plan
    system_id: int

    @cached_property
    def row(self) -> pd.Series:
        """Its row of `plan.systems`."""
        return self._rows(self.plan.systems).iloc[0]

    @property
    def consumers(self) -> GeoDataFrame:
        return self._rows(self.plan.consumers)

    @property
    def nodes(self) -> GeoDataFrame:
        return self._rows(self.plan.nodes)

    @property
    def lines(self) -> GeoDataFrame:
        return self._rows(self.plan.lines)

    @property
    def zones(self) -> GeoDataFrame:
        return self._rows(self.plan.zones)

    @property
    def costs(self) -> pd.DataFrame:
        return self._rows(self.plan.costs)

    @property
    def materials(self) -> pd.DataFrame:
        return self._rows(self.plan.materials)

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    @cached_property
    def resources(self) -> Resources:
        """The region's year of sun and wind. The row's `solar_scale` and `wind_speed_ms` adapt it."""
        from regionplan.resources.year import Resources

        return Resources.from_frame(self.plan.hourly)

    @property
    def demand_by_class_kw(self) -> pd.DataFrame:
        """Its consumers' demand in each hour of the year, a column for each class.

        An existing plant's present load counts as households.
        """
        demand_kw = pd.DataFrame(self._planned_kw, self.plan.hourly.index)
        if not self.row["present_kw"]:
            return demand_kw
        return demand_kw.add(pd.DataFrame(self._present_kw, demand_kw.index), fill_value=0.0)

    @cached_property
    def _planned_kw(self) -> dict[Any, Floats]:
        kwh = self.consumers["demand_kwh"].groupby(self.consumers["demand_class"]).sum()
        return {name: self.plan.hourly[f"load_{name}"].to_numpy() * total for name, total in kwh.items()}

    @property
    def _present_kw(self) -> dict[str, Floats]:
        column = next(name for name in self.plan.hourly if str(name).startswith("load_"))
        profile = self.plan.hourly[column].to_numpy()
        return {str(column).removeprefix("load_"): present_hours_kw(self.row["present_kw"], profile)}

    @property
    def load_kw(self) -> Floats:
        """What its source must supply in each hour: demand and losses, at a plant with the peaks of so
        few. An existing plant has its present load too."""
        demand_kw = sum(self._planned_kw.values(), np.zeros(len(self.plan.hourly)))
        load_kw = with_losses(demand_kw, self.row["loss_kwh"], self.row["idle_loss_kwh"])
        load_kw += sum(self._present_kw.values())
        if self.row["mode"] != "minigrid" or not self.settings.generation.peaky_load:
            return load_kw
        peaks_kw = (self.consumers[name].to_numpy() for name in ("peak_kw", "solo_peak_kw"))
        return with_peaks(load_kw, float(spread_kw2(*peaks_kw).sum()))

    @property
    def plant(self) -> PlantDesign:
        """Its plant's sizes and site, without its costs."""
        from regionplan.generation.sizing import PlantDesign

        if pd.isna(self.row["hydro_id"]):
            return PlantDesign.from_row(self.row)
        sites = self.plan.hydro_sites
        own = sites[sites["hydro_id"].eq(self.row["hydro_id"]).fillna(False)]
        return PlantDesign.from_row(self.row, next(iter(read_streams(own, self.plan.hourly)), None))

    def dispatch(self) -> pd.DataFrame:
        """Its plant's year, hour by hour."""
        from regionplan.generation.sizing import Sizer

        if self.row["mode"] != "minigrid":
            raise InputError(f"System {self.system_id} is on the grid and has no plant. Choose a mini-grid.")
        sizer = Sizer(self.settings.plant_settings, self.resources)
        return sizer.dispatch(self.plant, self.load_kw)

    def explain(self) -> str:
        """Why each of its zones got its supply, in words."""
        currency = self.plan.summary["currency"]
        if self.plan.is_cut_to_budget:
            return "\n".join(
                f"Zone {zone.zone_id} has {_OPTIONS[zone.choice]}, for {zone.n_connected:,} consumers. That "
                "was chosen to reach the most within the budget, and not by annual cost."
                for zone in self.zones.itertuples()
            )
        return "\n".join(_explain_zone(zone, currency) for zone in self.zones.to_dict("records"))

    def __repr__(self) -> str:
        row, currency = self.row, self.plan.summary["currency"]
        equipment = ", ".join(f"{row[name]:,.1f} {unit}" for name, unit in _EQUIPMENT.items() if row[name])
        supply = f"a mini-grid with {equipment}" if row["mode"] == "minigrid" else "a grid extension"
        if row["work"] == "densification":
            supply = "more connections to " + ("the grid" if row["mode"] == "grid" else supply)
        return (
            f"System {self.system_id}: {supply}.\n"
            f"{row['n_consumers']:,} consumers on {row['lv_km']:,.1f} km of LV "
            f"and {row['mv_km']:,.1f} km of MV.\n"
            f"Investment {row['capex']:,.0f} {currency}; {row['annual_cost']:,.0f} a year, or "
            f"{row['annual_cost'] / row['demand_kwh']:.2f} a kWh."
        )

    def _repr_html_(self) -> str:
        return "<p>" + html.escape(repr(self)).replace("\n", "<br>") + "</p>"

    def _rows(self, table: Any) -> Any:
        return table[table["system_id"].eq(self.system_id).fillna(False)]


def _explain_zone(zone: dict[str, Any], currency: str) -> str:
    if pd.isna(zone[f"cost_{zone['choice']}"]):
        return (
            f"Zone {zone['zone_id']} has {_OPTIONS[zone['choice']]}. The plan was repriced since that was "
            "chosen, so what the other options would cost is not known. Plan again to compare them."
        )
    costs = {name: zone[f"cost_{name}"] for name in _OPTIONS if pd.notna(zone[f"cost_{name}"])}
    rejected = sorted((cost, _OPTIONS[name]) for name, cost in costs.items() if name != zone["choice"])
    others = "; ".join(f"{option} {cost:,.0f}" for cost, option in rejected) or "there was no other option"
    text = (
        f"Zone {zone['zone_id']} ({zone['n_connected']:,} of {zone['n_consumers']:,} consumers connected) "
        f"costs {costs[zone['choice']]:,.0f} {currency} a year with {_OPTIONS[zone['choice']]}. "
        f"Otherwise: {others}."
    )
    if zone["margin"] < 0:
        text += " Taken alone it has a cheaper option, but its line or its plant also serves other zones."
    return text

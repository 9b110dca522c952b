"""When each item of the bill is bought again, and what is left of it at the horizon.

A plan holds only each item's first cost and each component's annual cost. Lives come from its settings, and
how fast use wears out a battery or a genset from the annual cost that it was given.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regionplan.arrays import HOURS_PER_YEAR, Floats
from regionplan.config.settings import Settings
from regionplan.economics import Discounting, ownership_factor
from regionplan.generation.catalogue import Catalogue, Offer
from regionplan.model.plan import Plan

_LEAST_LIFE_YEARS = 0.005


@dataclass(frozen=True, eq=False)
class Assets:
    """The items of the bill that cost something, in its order."""

    table: pd.DataFrame
    """By row of the bill: `lot`, `system_id`, `mode`, `item`, `capex`, `life_years`, `upkeep_fraction`, and
    the `salvage_share` of `capex`."""
    renewed: Floats
    """The share of `capex` that is spent again in each year, from year 0."""


def list_assets(plan: Plan, bill: pd.DataFrame) -> Assets:
    settings, discounting = plan.settings, plan.settings.economics.discounting
    capex = bill["amount"] * bill["all_in_factor"]
    table = bill.assign(capex=capex)[capex > 0]
    catalogue = Catalogue(settings.plant_settings)
    on_sale = (
        *(*catalogue.panels, *catalogue.controllers, *catalogue.all_turbines, *catalogue.batteries),
        *(*catalogue.inverters, *catalogue.all_gensets, *catalogue.kits),
    )
    offers = {offer.name: offer for offer in on_sale}
    terms = [_terms(*pair, offers, settings) for pair in zip(table["component"], table["item"], strict=True)]
    table[["life_years", "upkeep_fraction"]] = np.array(terms, float).reshape(-1, 2)
    table["life_years"] = _worn_lives(table, plan, offers)
    lives, which = np.unique(table["life_years"].to_numpy(), return_inverse=True)
    calendars = [renewals(life, discounting) for life in lives.tolist()]
    table["salvage_share"] = np.array([left for _, left in calendars], float)[which]
    renewed = np.array([shares for shares, _ in calendars]).reshape(-1, int(discounting.horizon_years) + 1)
    columns = ["lot", "system_id", "mode", "item", "capex", "life_years", "upkeep_fraction", "salvage_share"]
    return Assets(table[columns], renewed[which])


def renewals(life_years: float, discounting: Discounting) -> tuple[Floats, float]:
    """For a price of 1, what is spent again in each year from 0, and what is left at the horizon.

    A life that ends within a year is shared between the two year ends, so that its present value is the
    plan's. Year 0 holds only the first investment, so one that ends in the first year is carried to its end.
    """
    rate, horizon = discounting.rate, int(discounting.horizon_years)
    due = life_years * np.arange(1, max(1, math.ceil(horizon / life_years - 1e-9)))
    end = np.maximum(np.ceil(due - 1e-9), 1).astype(np.int64)
    early = np.maximum(end - due, 0.0)
    before = np.expm1(early * math.log1p(rate)) / rate if abs(rate) > 1e-12 else early
    spent = np.zeros(horizon + 1)
    np.add.at(spent, np.r_[end, end - 1], np.r_[1 - before, before])
    spent[:2] = 0.0, spent[1] + spent[0] * (1 + rate)
    present = 1 + spent @ (1 + rate) ** -np.arange(horizon + 1.0)
    left = (present - ownership_factor(rate, horizon, life_years)) * (1 + rate) ** horizon
    lives = horizon / life_years
    # At a high rate and a far horizon, that difference is all rounding.
    return spent, float(left) if rate < 0 else max(0.0, len(due) + 1 - lives)


def _terms(component: str, item: str, offers: dict[str, Offer], settings: Settings) -> tuple[float, float]:
    """An item's calendar life, and the yearly upkeep that is a share of its price."""
    if offer := offers.get(item):
        section = {"controller": "pv", "kits": "standalone"}.get(offer.component, offer.component)
        return offer.life_years, getattr(settings, section).upkeep_fraction
    network, mv, feeder = settings.network, settings.mv, settings.feeder
    if component == "transformers" or item.startswith(("Transformer", "Isolating transformer", "SWER earth")):
        return mv.transformer_life_years, mv.transformer_upkeep
    if item.startswith(("Voltage regulator", "Substation transformer")):
        return feeder.equipment_life_years, feeder.equipment_upkeep
    if item == "Connection and meter":
        return network.connection_life_years, network.upkeep_fraction
    if component in ("lv", "connections") or item.startswith("LV restringing"):
        return network.life_years, network.upkeep_fraction
    if component in ("mv", "grid_connection", "reinforcement"):
        return mv.line_life_years, mv.line_upkeep
    if component == "hydro":
        return settings.hydro.life_years, settings.hydro.upkeep_fraction
    if component == "site":
        return settings.plant.life_years, 0.0
    return settings.economics.horizon_years, 0.0  # bought once


def _worn_lives(table: pd.DataFrame, plan: Plan, offers: dict[str, Offer]) -> Floats:
    """The lives at which each plant's batteries, and its gensets, cost a year what the plan says."""
    from scipy.optimize import brentq

    discounting, genset = plan.settings.economics.discounting, plan.settings.genset
    annual = plan.costs.groupby(["system_id", "component"])["annual_cost"].sum().to_dict()
    lives, capex = table["life_years"].to_numpy(copy=True), table["capex"].to_numpy()
    upkeep, sizes = (
        table["quantity"].to_numpy(float) * [getattr(offers.get(item), name, 0.0) for item in table["item"]]
        for name in ("upkeep_per_year", "size")
    )
    for key, rows in table.groupby(["system_id", "component"]).indices.items():
        if key[1] not in ("battery", "genset") or key not in annual:
            continue
        # A genset's running upkeep is in its annual cost, and grows with the same hours that wear it out.
        is_genset = key[1] == "genset"
        per_life = is_genset * genset.upkeep_per_kw_hour * sizes[rows].sum() * genset.life_hours
        most = HOURS_PER_YEAR / genset.life_hours if is_genset else 1 / _LEAST_LIFE_YEARS
        given = capex[rows], lives[rows], per_life, annual[key] - upkeep[rows].sum(), discounting
        if _excess(0.0, *given) < -1e-9 * annual[key]:
            wear = brentq(_excess, 0.0, most, given, xtol=1e-14) if _excess(most, *given) > 0 else most
            lives[rows] = 1 / np.maximum(1 / lives[rows], wear)
    return lives


def _excess(
    wear: float, capex: Floats, lives: Floats, per_life: float, annual_cost: float, discounting: Discounting
) -> float:
    """`wear` is in lives a year."""
    shares = [discounting.annual_share(1 / max(1 / life, wear)) for life in lives.tolist()]
    return float(capex @ shares) + per_life * wear - annual_cost

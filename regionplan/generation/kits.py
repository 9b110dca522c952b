"""Stand-alone kits, chosen or given, priced by the same hourly dispatch as plants."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.generation import PlantSettings
from regionplan.economics import CostItem, customer_items
from regionplan.errors import InputError
from regionplan.generation.catalogue import SLACK, Catalogue, Offer
from regionplan.generation.conditions import Conditions
from regionplan.generation.design import most_unserved_kwh, running_items, running_prices
from regionplan.resources.year import Resources

_ALIKE = 0.02  # consumers of one class whose demand and sun are this close share one simulation
_BATCH = 32

_Given = tuple[tuple[int, ...], int]
"""The kinds that bear a name, and how many kits. No kinds leaves the choice open."""


@dataclass(frozen=True)
class Kits:
    """Each consumer's kit. Where none can serve, `annual_cost` is infinite and the rest is empty or 0."""

    kind: Ints
    """Its place in `standalone.kits`, or -1."""
    count: Ints
    name: NDArray[np.object_]
    capex: Floats
    annual_cost: Floats
    unserved_kwh: Floats
    fuel_l: Floats
    co2_t: Floats
    settings: PlantSettings
    n_connections: Floats | float = 1.0
    """Each of a consumer's connections has `count` kits. Costs and energy are of them all."""

    def times(self, n_connections: Floats) -> "Kits":
        """From one connection's kits to those of the number expected."""
        amounts = ("capex", "annual_cost", "unserved_kwh", "fuel_l", "co2_t", "n_connections")
        return replace(self, **{name: getattr(self, name) * n_connections for name in amounts})

    @property
    def rating_kw(self) -> Floats:
        """The most power that each consumer's kits deliver."""
        each_kw = np.array([kit.inverter_kw + kit.genset_kw for kit in self.settings.standalone.kits])
        return self.count * each_kw[self.kind]

    def items(self, mask: Bools | Ints) -> list[CostItem]:
        """The cost account of these consumers' kits."""
        offers = Catalogue(self.settings).kits
        counts = np.bincount(
            np.maximum(self.kind[mask], 0), (self.count * self.n_connections)[mask], len(offers)
        )
        bought = [offer.item(float(count)) for offer, count in zip(offers, counts, strict=True) if count]
        fuel_l, unserved_kwh = float(self.fuel_l[mask].sum()), float(self.unserved_kwh[mask].sum())
        connections = float(((self.kind >= 0) * self.n_connections)[mask].sum())
        bought += _customer_items(connections, self.settings)
        return bought + running_items(fuel_l, unserved_kwh, self.settings)


def _customer_items(count: float, settings: PlantSettings) -> list[CostItem]:
    kits = settings.standalone
    return customer_items(count, kits.house_wiring, kits.customer_per_year, settings.economics.discounting)


def price_kits(
    class_index: Ints,
    demand_kwh: Floats,
    solo_peak_kw: Floats,
    profiles: Floats,
    solar_scale: Floats | float,
    resources: Resources,
    settings: PlantSettings,
) -> Kits:
    """Give each consumer the kit, or the several of one kind, that costs least a year.

    It must carry the consumer's own peak and keep `generation.max_unserved_pct`, with at most
    `standalone.max_kits`. `profiles` has a row for each class, which sums to 1 over the year.
    """
    names = np.full(len(demand_kwh), "", dtype=object)
    return price_given_kits(
        names, class_index, demand_kwh, solo_peak_kw, profiles, solar_scale, resources, settings
    )


def price_given_kits(
    names: Sequence[str | None] | NDArray[np.object_],
    class_index: Ints,
    demand_kwh: Floats,
    solo_peak_kw: Floats,
    profiles: Floats,
    solar_scale: Floats | float,
    resources: Resources,
    settings: PlantSettings,
) -> Kits:
    """Price the kits in `names`, such as `2 x Solar kit 1 kWp`, whatever limits they break.

    An empty or missing name gets the cheapest, as in `price_kits`, and an unknown one raises `InputError`.
    Like consumers share a simulation, so the figures repeat those of `price_kits` for the same consumers.
    """
    chooser = _Chooser(settings)
    name_index, distinct = pd.factorize(pd.Series(np.asarray(names, dtype=object), dtype=object).fillna(""))
    given = [_read_name(str(name).strip(), chooser.offers) for name in distinct]
    group, loads = _alike(class_index, demand_kwh, solar_scale)
    # Peaks that the same kits carry are one case, and all the cases of a group share its simulations.
    needed = np.searchsorted(chooser.ratings_kw, np.asarray(solo_peak_kw, float) * (1 - SLACK))
    n_steps = len(chooser.ratings_kw) + 1
    cases, case = np.unique((group * len(given) + name_index) * n_steps + needed, return_inverse=True)
    pair, step = np.divmod(cases, n_steps)
    least_kw, chosen = np.append(chooser.ratings_kw, np.inf)[step], np.empty((len(cases), 4))
    for one in np.unique(pair).tolist():
        (row, kwh, sun), rows = loads[one // len(given)], slice(*np.searchsorted(pair, [one, one + 1]))
        chosen[rows] = chooser.choose(
            profiles[int(row)] * kwh, least_kw[rows], resources.pv_per_kwp * sun, given[one % len(given)]
        )
    (kind, count), (unserved_share, fuel_per_kwh) = chosen.T[:2].astype(np.int64), chosen.T[2:]
    labels = np.array([_name(chooser.offers[k], n) for k, n in zip(kind, count, strict=True)], dtype=object)
    prices = np.array([offer.price for offer in chooser.offers])
    more = _customer_items(1.0, settings)
    capex = count * prices[kind] + (kind >= 0) * sum(item.capex for item in more)
    owning = np.where(kind < 0, np.inf, count * chooser.annual_cost[kind]) + sum(
        item.annual_cost for item in more
    )

    unserved_kwh, fuel_l = unserved_share[case] * demand_kwh, fuel_per_kwh[case] * demand_kwh
    return Kits(
        kind=kind[case],
        count=count[case],
        name=labels[case],
        capex=capex[case],
        annual_cost=owning[case] + chooser.running_cost(fuel_l, unserved_kwh),
        unserved_kwh=unserved_kwh,
        fuel_l=fuel_l,
        co2_t=fuel_l * (settings.fuel.co2_kg_per_l / 1000),
        settings=settings,
    )


def _alike(class_index: Ints, demand_kwh: Floats, solar_scale: Floats | float) -> tuple[Ints, Floats]:
    """Each consumer's group, and for each group the class, kWh and sun of its most demanding member."""
    row, kwh, sun = np.array(np.broadcast_arrays(class_index, demand_kwh, solar_scale), float)
    keys = np.array([*np.round(np.log(np.maximum([sun, kwh], 1e-9)) / _ALIKE), row])
    order = np.lexsort(keys)
    is_first = (np.diff(keys[:, order], prepend=np.nan) != 0).any(axis=0)
    group, starts = np.empty(len(order), np.int64), np.flatnonzero(is_first)
    group[order] = np.cumsum(is_first) - 1
    most_kwh, least_sun = np.maximum.reduceat(kwh[order], starts), np.minimum.reduceat(sun[order], starts)
    return group, np.column_stack([row[order[starts]], most_kwh, least_sun])


def _name(offer: Offer, count: int) -> str:
    return {0: "", 1: offer.name}.get(count, f"{count} x {offer.name}")


def _read_name(name: str, offers: Sequence[Offer]) -> _Given:
    if not name:
        return (), 0
    readings = [(name, 1)]
    if several := re.fullmatch(r"([1-9]\d{0,5})\s*x\s*(.+)", name):
        readings.append((several[2], int(several[1])))
    for kit, count in readings:
        if kinds := tuple(kind for kind, offer in enumerate(offers) if offer.name.strip() == kit):
            return kinds, count
    known = ", ".join(dict.fromkeys(repr(offer.name) for offer in offers))
    raise InputError(
        f"The kit {name!r} is not in standalone.kits, which has {known}. Give one of those, or several as "
        f"'2 x {offers[0].name}', or leave it empty for the cheapest."
    )


class _Chooser:
    def __init__(self, settings: PlantSettings) -> None:
        self._settings = settings
        # Kits age as plants do, but hold no reserve and have no limit on hours of lost load.
        self._conditions = replace(Conditions.of(settings, settings.standalone.life_years), outage_rate=None)
        self.offers = Catalogue(settings).kits
        self.annual_cost = np.array([offer.annual_cost for offer in self.offers])
        kits = settings.standalone.kits
        self._designs = np.array([(k.pv_kwp, 0, k.battery_kwh, k.genset_kw, k.inverter_kw) for k in kits])
        self._each_kw = self._designs[:, 3:].sum(axis=1)
        self.ratings_kw = np.unique(np.outer(np.arange(settings.standalone.max_kits) + 1, self._each_kw))
        """Every power that kits on offer can deliver, in order."""

    def running_cost(self, fuel_l: Floats, unserved_kwh: Floats) -> Floats:
        per_l, per_kwh = running_prices(self._settings)
        return per_l * fuel_l + per_kwh * unserved_kwh

    def choose(self, load_kw: Floats, least_kw: Floats, pv_per_kwp: Floats, given: _Given) -> Floats:
        """The cheapest kits that keep the limits. Given kits that break one are priced all the same.

        There is a row for each rating needed: the kind and number of kits, and the energy unserved and the
        fuel for each kWh of demand. `least_kw` is in rising order.
        """
        demand_kwh = max(float(load_kw.sum()), 1e-9)
        most_unserved = most_unserved_kwh(demand_kwh, self._settings)
        pv, _, _, genset, _ = self._designs.T
        kinds, number = given
        if kinds:
            kind, count = np.array(kinds), np.full(len(kinds), number)
        else:
            kind, count = np.indices((len(pv), self._settings.standalone.max_kits)).reshape(2, -1)
            count += 1
        most_kwh = pv * pv_per_kwp.sum() + genset * len(load_kw)
        may_serve = ((most_kwh > 0) & ((genset == 0) | self._settings.genset.enabled))[kind] & (
            count * most_kwh[kind] >= (demand_kwh - most_unserved) * (1 - SLACK)
        )
        best = self._cheapest(kind[may_serve], count[may_serve], least_kw, load_kw, pv_per_kwp, most_unserved)
        if kinds and (best[:, 0] < 0).any():
            best[best[:, 0] < 0] = self._cheapest(kind, count, np.zeros(1), load_kw, pv_per_kwp, np.inf)
        return best

    def _cheapest(
        self,
        kind: Ints,
        count: Ints,
        least_kw: Floats,
        load_kw: Floats,
        pv_per_kwp: Floats,
        most_unserved: float,
    ) -> Floats:
        demand_kwh = max(float(load_kw.sum()), 1e-9)
        owning, carries = count * self.annual_cost[kind], count * self._each_kw[kind] >= least_kw[:, None]
        best, lowest = np.tile([-1.0, 0, 0, 0], (len(least_kw), 1)), np.full(len(least_kw), np.inf)
        untried = np.argsort(owning, kind="stable")
        # Cheapest to own first, until owning alone costs more than the best so far for all that it carries.
        while len(untried := untried[(carries & (owning < lowest[:, None])).any(axis=0)[untried]]):
            batch, untried = untried[:_BATCH], untried[_BATCH:]
            designs = self._designs[kind[batch]] * count[batch, None]
            year, risk = self._conditions.run((load_kw, pv_per_kwp, np.zeros_like(load_kw)), designs)
            cost = owning[batch] + self.running_cost(year.fuel_l, year.unserved_kwh)
            costs = np.where(carries[:, batch] & (risk.shortage_kwh <= most_unserved), cost, np.inf)
            better = costs.min(axis=1) < lowest
            found = np.c_[kind[batch], count[batch], year.unserved_kwh / demand_kwh, year.fuel_l / demand_kwh]
            best[better], lowest[better] = found[costs[better].argmin(axis=1)], costs[better].min(axis=1)
        return best

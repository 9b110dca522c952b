"""A part's claim on `budget.total`."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.budget import Budget
from regionplan.country.sharing.claim import Claim, Row, with_one_way
from regionplan.inputs.region import Region
from regionplan.model.consumers import Consumers
from regionplan.model.merit.floors import district_rows
from regionplan.planning.budget.aims import Aims
from regionplan.planning.budget.fitting import Fitter
from regionplan.planning.budget.frontier import frontiers
from regionplan.planning.budget.menu import Menu
from regionplan.planning.budget.promises import promised
from regionplan.planning.found import Found

# Before any money goes to lowering annual costs, a part gets this much over what serving all is taken to
# cost.
_MARGIN = 0.02
_URGENT = 1e3


def budget_claim(full: Found) -> Claim:
    """`full` is the least-cost design. The blocks' investment sums to that design's."""
    assert full.searched
    scene, consumers, is_promised = full.searched.scene, full.consumers, promised(full)
    region, budget = scene.region, scene.region.settings.budget
    district = np.full(len(consumers), -1)
    if budget.district_floor or budget.district_floors:
        district = district_rows(region.districts, shapely.points(consumers.xy))
    ids = np.append(np.asarray(region.districts.get("district_id", ()), np.int64), -1)
    has_power = consumers.existing | is_promised
    districts = [
        (int(ids[k]), str(region.districts["name"].iloc[k]), int(is_in.sum()), int(has_power[is_in].sum()))
        for k in np.unique(district[district >= 0]).tolist()
        for is_in in [district == k]
    ]
    priority = np.array([kind.priority for kind in region.settings.demand.classes.values()])
    priority, full_capex = priority[consumers.class_index], _enough(full.result.capex)
    rows = list(_promises(full, _aims(region, consumers, is_promised, district), priority))
    if (is_searched := ~scene.consumers.existing).any():
        menu = Menu(full.searched, _aims(region, scene.consumers, is_promised, district))
        steps, annual_cost = _steps(menu, np.unique(priority[is_searched])[::-1], ids)
        owed, rest = (sum(row[5] for row in each) for each in (rows, steps))
        scale = min((full_capex - owed) / rest, 1.0) if rest else 1.0
        rows += [(*row[:5], row[5] * scale, row[6]) for row in steps]
        left, saved = full_capex - owed - rest * scale, annual_cost - full.searched.result.annual_cost
        margin, lowest = min(_MARGIN * rest, left), int(priority[is_searched].min())
        rows += [
            (0.0, 0.0, lowest, -1, False, margin, -_URGENT * margin),
            (0.0, 0.0, lowest, -1, False, left - margin, -max(saved, 1e-3 * left)),
        ]
    rows = [row for row in rows if row[0] > 0 or row[5] > 0]
    return Claim(len(consumers), int(consumers.existing.sum()), full_capex, *with_one_way(rows), districts)


def _enough(capex: float) -> float:
    """With room for the rounding of another way to sum it."""
    return float(math.ceil(capex * (1 + 1e-8)))


def _aims(region: Region, consumers: Consumers, is_promised: Bools, district: Ints) -> Aims:
    """They tell the districts apart, and ask nothing for them: floors are shared out later."""
    budget = Budget(objective=region.settings.budget.objective)
    plain = replace(region, settings=region.settings.model_copy(update={"budget": budget}))
    needed = np.zeros(district.max(initial=-1) + 1, np.int64)
    return replace(
        Aims.of(plain, consumers, is_promised), district=district[~consumers.existing], needed=needed
    )


def _promises(full: Found, aims: Aims, priority: Ints) -> Iterator[Row]:
    """At the evaluator's price for the least-cost design cut down to them, which is sure to be enough."""
    if not aims.is_promised.any():
        return
    everyone = np.ones(len(aims.gain), bool)
    least = Fitter(full, full.result.kits, ~everyone, aims).price(aims.is_promised)
    capex = _enough(least.capex if least.fits(full.result.capex) else full.result.capex)
    priority = priority[~full.consumers.existing]
    for level in np.unique(priority[aims.is_promised]).tolist():
        own = aims.is_promised & (priority == level)
        share = own.sum() / aims.is_promised.sum()
        yield float(own.sum()), float(aims.gain[own].sum()), level, -1, True, capex * share, 0.0


def _steps(menu: Menu, levels: Ints, ids: Ints) -> tuple[list[Row], float]:
    """Each step of each tier's frontier, by district; and the annual cost at the end of the last."""
    model, cells, rows, annual_cost = menu.model, menu.model.parcelled.cells, list[Row](), 0.0
    for tier, solutions in enumerate(frontiers(menu.solver)):
        values, is_own = np.array(solutions), (cells.tier == tier) & ~cells.is_promised
        served = np.array([model.served(one) * is_own for one in solutions])
        served[0] = 0.0
        count, gain = (_rises(served * each, cells.district, len(ids)) for each in (cells.count, cells.gain))
        rise = np.maximum(np.diff(served @ cells.gain), 1e-9)
        price = np.maximum(np.diff(values @ model.capex), 0.0) / rise
        cost, annual_cost = np.diff(values @ model.annual_cost) / rise, float(values[-1] @ model.annual_cost)
        rows += [
            (count[step, k], own, int(levels[tier]), int(ids[k]), False, own * price[step], own * cost[step])
            for step, k in zip(*np.nonzero((count > 1e-6) & (gain > 1e-9)), strict=True)
            for own in [gain[step, k]]
        ]
    return rows, annual_cost


def _rises(of_cells: Floats, district: Ints, width: int) -> Floats:
    """[step, district], with those in none last. What a later step takes back is not counted until then."""
    sums = np.array([np.bincount(district % width, row, width) for row in of_cells])
    return np.diff(np.minimum.accumulate(sums[::-1])[::-1], axis=0)

"""The regional model with a budget, as a matrix.

Its columns are x for each arc, y for each stop, the share built of each parcel, the share of each cell that
gets kits, and the load of each stop that draws on a capacity. Connection to a source is kept by cuts, which
are added as they are found. With those, x needs no rounding once y is whole.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from regionplan.arrays import Bools, Floats, Ints
from regionplan.network.mv.regional.bounds.cuts import broken_cuts
from regionplan.network.mv.regional.graph import ROOT
from regionplan.planning.budget.links import Links
from regionplan.planning.budget.parcels import Parcelled

Entries = list[tuple[Ints, Ints, Floats | float]]


@dataclass(frozen=True, eq=False)
class Rows:
    """They read `lower <= matrix @ columns <= upper`."""

    matrix: csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, entries: Entries, width: int, lower: Floats | float, upper: Floats | float) -> Self:
        """From (row, column, value) triples of arrays."""
        row, column = (
            np.concatenate([np.empty(0, np.int64), *(entry[k] for entry in entries)]) for k in (0, 1)
        )
        value = np.concatenate(
            [np.empty(0), *(np.broadcast_to(entry[2], len(entry[0])) for entry in entries)]
        )
        count = max(int(row.max(initial=-1)) + 1, *(np.size(side) * np.ndim(side) for side in (lower, upper)))
        matrix = coo_array((value, (row, column)), shape=(count, width)).tocsr()
        return cls(matrix, np.zeros(count) + lower, np.zeros(count) + upper)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        lower, upper = (
            np.concatenate([getattr(part, side) for part in parts]) for side in ("lower", "upper")
        )
        return cls(csr_array(vstack([part.matrix for part in parts])), lower, upper)


class BudgetModel:
    """The rows that always hold, and the sums that are aimed at or limited, each as a vector."""

    def __init__(
        self, links: Links, parcelled: Parcelled, fixed_capex: Floats, needed: Ints, annual_share: float
    ) -> None:
        """`fixed_capex` is each work's, and `needed` is `Aims.needed`."""
        self.links, self.parcelled = links, parcelled
        stops, arcs, parcels, cells = links.stops, links.arcs, parcelled.parcels, parcelled.cells
        self._limited = np.flatnonzero(
            np.isin(stops.work, stops.work[(stops.limit >= 0) & (stops.work >= 0)])
        )
        sizes = [len(arcs), len(stops), len(parcels), len(cells), len(self._limited)]
        self.width = sum(sizes)
        self.x, self.y, self.built, self.kits, self._kw = np.split(
            np.arange(self.width), np.cumsum(sizes)[:-1]
        )
        self.upper, self.is_whole = np.ones(self.width), np.zeros(self.width, bool)
        self.upper[self.kits], self.upper[self._kw] = cells.may_kit, np.inf
        self.is_whole[np.r_[self.y, self.built, self.kits] if parcelled.is_exact else self.y] = True

        fixed, none = np.append(fixed_capex, 0.0)[stops.work], np.zeros(len(self._kw))
        self.capex = np.r_[arcs.capex, fixed, parcels.capex, cells.kit_capex, none]
        owning = arcs.capex * annual_share, fixed * annual_share + stops.surcharge
        self.annual_cost = np.concatenate([*owning, parcels.annual_cost, cells.kit_annual_cost, none])
        pairs = np.unique(np.c_[parcelled.cell[parcelled.reach.consumer], parcelled.reach.parcel], axis=0)
        entries: Entries = [
            (pairs[:, 0], self.built[pairs[:, 1]], 1.0),
            (np.arange(len(cells)), self.kits, 1.0),
        ]
        once = Rows.of(entries, self.width, cells.is_promised.astype(float), 1.0)
        self._served = once.matrix
        self.gains = [self.summing(cells.gain * (cells.tier == k)) for k in range(cells.tier.max() + 1)]
        self.all_gain = np.bincount(cells.tier, cells.gain * (self._served @ np.minimum(self.upper, 1) > 0))
        """The most that there is to gain in each tier."""
        floored = np.flatnonzero(cells.district >= 0)
        counts = Rows.of(
            [(cells.district[floored], floored, cells.count[floored])],
            len(cells),
            needed.astype(float),
            np.inf,
        )
        floors = Rows(csr_array(counts.matrix @ self._served), counts.lower, counts.upper)
        self.rows = Rows.join([once, floors, *self._of_lines(), self._in_turn(), *self._of_capacities()])

    def summing(self, of_cells: Floats) -> Floats:
        """The vector that sums a value over the cells, as far as they are served."""
        return self._served.T @ of_cells

    def served(self, values: Floats) -> Floats:
        """The share of each cell that a solution serves."""
        return self._served @ values

    def _of_lines(self) -> list[Rows]:
        stops, arcs = self.links.stops, self.links.arcs
        fed: Entries = [(arcs.head, self.x, 1.0), (np.arange(len(stops)), self.y, -1.0)]
        group = np.unique(stops.group, return_inverse=True)[1]
        rows = [Rows.of(fed, self.width, 0.0, 0.0), Rows.of([(group, self.y, 1.0)], self.width, -np.inf, 1.0)]
        # A line is used one way at most, and only if both its ends are.
        inner = np.flatnonzero(arcs.tail != ROOT)
        ends, line = np.unique(np.sort(np.c_[arcs.tail, arcs.head][inner]), axis=0, return_inverse=True)
        for end in ends.T:
            entries: Entries = [(line.ravel(), inner, 1.0), (np.arange(len(end)), self.y[end], -1.0)]
            rows.append(Rows.of(entries, self.width, -np.inf, 0.0))
        return rows

    def _in_turn(self) -> Rows:
        """A parcel is built no further than its parent, and a work's first only if the work is fed."""
        parcels, work = self.parcelled.parcels, self.links.stops.work
        later, first = np.flatnonzero(parcels.parent >= 0), np.flatnonzero(parcels.parent < 0)
        entries: Entries = [
            (np.arange(len(parcels)), self.built, 1.0),
            (later, self.built[parcels.parent[later]], -1.0),
            (first[work[work >= 0]], self.y[work >= 0], -1.0),
        ]
        return Rows.of(entries, self.width, -np.inf, 0.0)

    def _of_capacities(self) -> list[Rows]:
        """A work's load is drawn at the stop that feeds it, and counts against that stop's capacity."""
        parcels, stops, each = (
            self.parcelled.parcels,
            self.links.stops[self._limited],
            np.arange(len(self._kw)),
        )
        works, row = np.unique(stops.work, return_inverse=True)
        parts, most_kw = (
            np.flatnonzero(np.isin(parcels.work, works)),
            np.bincount(parcels.work, parcels.steady_kw).astype(float),
        )
        drawn = works.searchsorted(parcels.work[parts]), self.built[parts], -parcels.steady_kw[parts]
        fed: Entries = [(each, self._kw, 1.0), (each, self.y[self._limited], -most_kw[stops.work])]
        shared: Entries = [(stops.limit[stops.limit >= 0], self._kw[stops.limit >= 0], 1.0)]
        return [
            Rows.of([(row, self._kw, 1.0), drawn], self.width, 0.0, 0.0),
            Rows.of(fed, self.width, -np.inf, 0.0),
            Rows.of(shared, self.width, -np.inf, self.links.capacity_kw),
        ]

    def cuts_for(self, values: Floats) -> Rows:
        """Those that these values break."""
        arcs, entries = self.links.arcs, Entries()
        for row, (stop, cut) in enumerate(broken_cuts(arcs.tail, arcs.head, values[self.x], values[self.y])):
            entries += [(np.full(len(cut), row), cut, 1.0), (np.array([row]), self.y[[stop]], -1.0)]
        return Rows.of(entries, self.width, 0.0, np.inf)


def in_pyomo(rows: Rows, lower: Floats, upper: Floats, is_whole: Bools, cost: Floats) -> Any:
    """A model that minimises `cost`, with its columns in `value`."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.value = pyo.Var(
        range(len(cost)),
        domain=lambda _, k: pyo.Integers if is_whole[k] else pyo.Reals,
        bounds=lambda _, k: (float(lower[k]), float(upper[k])),
    )
    model.rows = pyo.ConstraintList()
    add_rows(model, rows)
    model.cost = pyo.Objective(expr=pyo.quicksum(c * model.value[k] for k, c in enumerate(cost.tolist())))
    return model


def add_rows(model: Any, rows: Rows) -> None:
    import pyomo.environ as pyo

    matrix, columns = rows.matrix, list(model.value.values())
    is_bound = np.isfinite(rows.lower) | np.isfinite(rows.upper)
    for row in np.flatnonzero((np.diff(matrix.indptr) > 0) & is_bound):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        model.rows.add((rows.lower[row], pyo.quicksum(v * columns[k] for v, k in terms), rows.upper[row]))

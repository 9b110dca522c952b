"""Solving the budget's model for one aim after another, each within what the earlier ones achieved."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from regionplan.arrays import Floats
from regionplan.config.network.mv import Regional
from regionplan.network.solver import Solver, new_highs
from regionplan.planning.budget.model import BudgetModel, Rows, add_rows, in_pyomo

_WHOLE, _ROUGH_GAP = 1e-5, 0.005
# What an aim achieved is held to within this share, which is above the solver's own tolerance.
_HELD = 1e-7
_CHOICES_A_DIVE, _MOST_MILPS, _SMALL_COLUMNS = 15, 6, 500
# Steepest-edge weights take longer to set up again after each cut than the few pivots that follow.
_LP_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
# The node limit does not count sub-MIPs, restarts or strong branching.
_OPTIONS = {"mip_allow_restart": False, "mip_heuristic_run_rins": False, "mip_pscost_minreliable": 0}


@dataclass(frozen=True, eq=False)
class Funding:
    """A solution of the model. Its gain is that of the tiers down to the first that is not wholly served."""

    values: Floats
    gain: float
    most_gain: float
    """No solution gains more."""
    n_tiers: int
    """How many tiers those two count."""
    least_annual_cost: float = 0.0
    """None that gains as much costs less."""
    serves_all: bool = False
    is_late: bool = False
    """Whether `regional.time_limit_s` stopped a solve."""


class BudgetSolver:
    """One live relaxation, which keeps its cuts and its basis from one budget to the next."""

    def __init__(self, model: BudgetModel, settings: Regional) -> None:
        self.model, self.settings, self.runs = model, settings, Counter[str]()
        self._highs, self._columns = new_highs(_LP_OPTIONS), np.arange(model.width, dtype=np.int32)
        self._highs.addVars(model.width, np.zeros(model.width), model.upper)
        self._lower, self._upper, self._is_late = np.zeros(model.width), model.upper, False
        self._is_tiny = model.width <= _SMALL_COLUMNS or model.parcelled.is_exact
        # Row 0 is the budget, and each tier's gain follows. Each is scaled to about 1 for a column.
        sums = np.array([model.capex, *model.gains])
        self._scale = np.array([row[row > 0].mean() if row.any() else 1.0 for row in sums])
        free = np.full(len(sums), np.inf)
        self._sums, self._parts = Rows(csr_array(sums / self._scale[:, None]), -free, free), list[Rows]()
        self._add(self._sums)
        self._add(model.rows)

    def solve(self, budget: float, *, proves: bool = False, keep: Floats | None = None) -> Funding | None:
        """None if nothing is found that keeps the promises and the floors. Whatever `keep` funds stays
        funded.

        Without `proves`, a wider gap will do, and ties in gain are left as they fall.
        """
        model, last = self.model, len(self.model.gains) - 1
        self._lower, self._upper, self._is_late = np.zeros(model.width), model.upper.copy(), False
        if keep is not None:
            kept = np.r_[model.y, model.built, model.kits]
            self._lower[kept] = np.where(model.is_whole, keep.round(), np.maximum(keep - _HELD, 0))[kept]
        self._limit(0, -np.inf, budget)
        for tier in range(last + 1):
            self._limit(1 + tier, -np.inf, np.inf)
        values, short, earlier = None, None, 0.0
        for tier, gain in enumerate(model.gains):
            whole = model.all_gain[tier]
            if tier < last:  # most often the money is enough for all of it, which is quick to find
                self._limit(1 + tier, whole * (1 - _HELD), np.inf)
                if self._dive(-model.gains[last], 1.0) is not None:
                    earlier += whole * (short is None)
                    values = None
                    continue
                self._limit(1 + tier, -np.inf, np.inf)
            values, least = self._best(-gain, values, proves)
            if values is None:
                return None
            found = float(gain @ values)
            if short is None and found < whole * (1 - _WHOLE):
                short = earlier + found, earlier + min(max(-least, found), whole), tier + 1
            earlier += whole * (short is None)
            self._limit(1 + tier, found * (1 - _HELD), np.inf)
        assert values is not None
        funding = Funding(values, *(short or (earlier, earlier, last + 1)), serves_all=short is None)
        if proves or funding.serves_all:
            # With money short, a large model has no tie left to break, and only its bound is wanted.
            has_ties = funding.serves_all or self._is_tiny
            cheapest, least = self._best(model.annual_cost, values, proves, only_bounds=not has_ties)
            funding = replace(
                funding, values=values if cheapest is None else cheapest, least_annual_cost=least
            )
        return replace(funding, is_late=self._is_late)

    def relaxed(self, cost: Floats, least_gains: Floats) -> Floats | None:
        """The relaxation's cheapest solution with no budget, and at least this gain in each tier."""
        self._lower, self._upper = np.zeros(self.model.width), self.model.upper
        self._limit(0, -np.inf, np.inf)
        for tier, gain in enumerate(least_gains.tolist()):
            self._limit(1 + tier, gain * (1 - _HELD), np.inf)
        return self._relax(cost)

    def _best(
        self, cost: Floats, start: Floats | None, proves: bool, *, only_bounds: bool = False
    ) -> tuple[Floats | None, float]:
        """The best solution found, which is `start` at worst, and a bound on its cost."""
        if (relaxed := self._relax(cost)) is None:
            return start, -np.inf if start is None else float(cost @ start)
        bound, is_exact = float(cost @ relaxed), self.model.parcelled.is_exact
        if only_bounds:
            return start, bound
        gap = 0.0 if is_exact else max(self.settings.gap, 0.0 if proves else _ROUGH_GAP)
        best = _cheaper(cost, start, self._dive(cost, gap))
        is_open = best is None or cost @ best - bound > (gap + _HELD) * abs(bound)
        is_small = len(self.model.x) <= self.settings.max_milp_arcs and (proves or self._is_tiny)
        if is_open and self.settings.max_nodes and (is_exact or best is None or is_small):
            found, proved = self._milp(cost, best, gap)
            best, bound = _cheaper(cost, best, found), max(bound, proved)
        return best, bound

    def _relax(self, cost: Floats, lower: Floats | None = None, upper: Floats | None = None) -> Floats | None:
        """The relaxation's solution, once it breaks no cut. None if there is none."""
        highs, width = self._highs, self.model.width
        highs.changeColsCost(width, self._columns, cost / (np.abs(cost).max() or 1.0) * 100)
        lower, upper = (self._lower, self._upper) if lower is None else (lower, upper)
        highs.changeColsBounds(width, self._columns, lower, upper)
        rounds, before = 0, -np.inf
        while True:
            highs.run()
            self.runs["regional_lps"] += 1
            if highs.getModelStatus().name != "kOptimal":
                return None
            values = np.array(highs.getSolution().col_value)
            # Cuts on a solution that is not whole only tighten the bound, and are left off once they do not.
            has_stalled = cost @ values - before < 1e-5 * abs(before) or rounds > self.settings.max_rounds
            if has_stalled and len(self._split(values)):
                return values
            if not len((cuts := self.model.cuts_for(values)).lower):
                return values
            self._add(cuts)
            rounds, before = rounds + 1, float(cost @ values)

    def _split(self, values: Floats) -> np.ndarray:
        return np.flatnonzero(self.model.is_whole & (np.abs(values - values.round()) > _WHOLE))

    def _dive(self, cost: Floats, gap: float) -> Floats | None:
        """Round the relaxation: all at once if that loses no more than the gap, or else a column at a time,
        the better way."""
        lower, upper = self._lower.copy(), self._upper.copy()
        values, choices, is_whole = self._relax(cost), 0, self.model.is_whole
        if values is not None and len(self._split(values)):
            nearest = self._relax(
                cost, *(np.where(is_whole, values.round(), side) for side in (lower, upper))
            )
            if nearest is not None and cost @ (nearest - values) <= gap * abs(cost @ values):
                return nearest
        while values is not None and len(split := self._split(values)):
            choices += 1
            columns = split if choices > _CHOICES_A_DIVE else split[[values[split].argmax()]]
            ways = []
            for way in (0.0, 1.0):
                lower[columns] = upper[columns] = way
                if (found := self._relax(cost, lower, upper)) is not None:
                    ways.append((float(cost @ found), way, found))
            if not ways:
                return None
            _, way, values = min(ways, key=lambda one: one[:2])
            lower[columns] = upper[columns] = way
        return values

    def _milp(self, cost: Floats, start: Floats | None, gap: float) -> tuple[Floats | None, float]:
        """Solved again for as long as its solution breaks a cut."""
        settings, solver, bound = self.settings, Solver(), -np.inf
        model = in_pyomo(Rows.join(self._parts), self._lower, self._upper, self.model.is_whole, cost)
        for _ in range(_MOST_MILPS):
            for k in np.flatnonzero(self.model.is_whole).tolist() if start is not None else ():
                model.value[k].set_value(round(start[k]), skip_validation=True)  # type: ignore[index]
            result = solver.solve(
                model,
                gap=gap,
                node_limit=settings.max_nodes,
                time_limit_s=settings.time_limit_s,
                warm_start=start is not None,
                options=_OPTIONS,
            )
            self.runs["regional_milps"] += 1
            self._is_late |= result.status == "time_limit"
            bound = max(bound, result.bound)
            if not result.found:
                break
            values = np.array([variable.value or 0.0 for variable in model.value.values()])
            if not len((cuts := self.model.cuts_for(values)).lower):
                return values, bound
            self._add(cuts)
            add_rows(model, cuts)
        return None, bound

    def _limit(self, row: int, lower: float, upper: float) -> None:
        sums = self._sums
        sums.lower[row], sums.upper[row] = lower / self._scale[row], upper / self._scale[row]
        self._highs.changeRowBounds(row, sums.lower[row], sums.upper[row])

    def _add(self, rows: Rows) -> None:
        matrix = rows.matrix
        self._parts.append(rows)
        self._highs.addRows(
            len(rows.lower),
            rows.lower,
            rows.upper,
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )


def _cheaper(cost: Floats, *solutions: Floats | None) -> Floats | None:
    return min((one for one in solutions if one is not None), key=lambda one: cost @ one, default=None)

"""The linear programme that chooses among all the parts' ways, so that each limit has one price."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from regionplan.arrays import Bools, Floats, Ints
from regionplan.country.sharing.claim import Blocks, Claim, Ways
from regionplan.network.solver import new_highs

# A reduced cost or a dual under this is a tie, which later aims may break.
_TIE = 1e-7


@dataclass(frozen=True)
class Goal:
    """So much gain among the blocks of this priority or a higher one, by a stage."""

    priority: int
    stage: int
    gain: float
    rank: int
    """Goals of a lower rank are met as far as can be before any of a higher one counts."""
    weight: float = 1.0


class Market:
    """All the claims as one. `taken` is the share of its block that each way serves."""

    def __init__(self, claims: list[Claim]) -> None:
        starts = np.cumsum([0, *(len(claim.blocks) for claim in claims)])
        self.blocks = Blocks.join([claim.blocks for claim in claims])
        self.ways = Ways.join(
            [replace(one.ways, block=one.ways.block + k) for one, k in zip(claims, starts, strict=False)]
        )
        self.part: Ints = np.repeat(np.arange(len(claims)), [len(claim.ways) for claim in claims])
        self.of_way, self.n_parts = self.blocks[self.ways.block], len(claims)

    def by_part(self, values: Floats) -> Floats:
        """The sums of a figure of the ways, or of each of several."""
        sums = np.zeros((self.n_parts, *values.shape[1:]))
        np.add.at(sums, self.part, values)
        return sums

    def uses(self, taken: Floats) -> Floats:
        """[part, limit]"""
        return self.by_part(self.ways.uses * taken[:, None])

    def towards(self, goal: Goal) -> Floats:
        return self.of_way.gain * (self.of_way.priority >= goal.priority) * (self.ways.first <= goal.stage)

    def solve(
        self,
        limits: Floats,
        goals: list[Goal],
        *,
        is_open: Bools | None = None,
        own_limits: tuple[Floats, Floats] | None = None,
    ) -> Floats | None:
        """The best for the goals in turn, and then the cheapest. None if what is owed breaks the limits.

        Only the parts that are open take anything. `own_limits` are a use by each way and its most in each
        part."""
        taken, is_set = np.zeros(len(self.ways)), np.isfinite(limits)
        columns = np.flatnonzero(np.ones(len(taken), bool) if is_open is None else is_open[self.part])
        if not (n := len(columns)):
            return taken if (limits >= -1e-6).all() else None
        ways, (block, row) = self.ways[columns], np.unique(self.ways.block[columns], return_inverse=True)
        # Columns count consumers, so that small blocks and large ones have like figures.
        size = np.maximum(self.blocks.count[block], 1.0)
        is_upgrade = self.blocks.count[block][row] == 0
        size[row[is_upgrade]] = np.maximum(
            ways.uses[is_upgrade, 0] / _usual(ways.uses[:, 0] / size[row]), 1e-3
        )
        each = 1 / size[row]
        gains = np.array([self.towards(goal)[columns] * each for goal in goals]).reshape(len(goals), n)
        uses, unit = ways.uses[:, is_set].T * each, _usual(gains)
        scale = np.array([_usual(one) for one in uses])
        rows = [
            [sparse.csr_array((np.ones(n), (row, np.arange(n)))), None],
            [sparse.csr_array(uses / scale[:, None]), None],
            [sparse.csr_array(-gains / unit), -sparse.eye_array(len(goals))],
        ]
        tops = [size, limits[is_set] / scale, np.array([-goal.gain / unit for goal in goals])]
        if own_limits:
            use = own_limits[0][columns] * each
            entries = use / _usual(use), (self.part[columns], np.arange(n))
            rows.append([sparse.csr_array(entries, shape=(self.n_parts, n)), None])
            tops.append(own_limits[1] / _usual(use))
        top = np.concatenate(tops)
        bottom = np.full(len(top), -np.inf)
        bottom[: len(size)] = np.where(self.blocks.is_owed[block], size, -np.inf)
        costs = [
            np.r_[np.zeros(n), [goal.weight * (goal.rank == rank) for goal in goals]]
            for rank in sorted({goal.rank for goal in goals})
        ]
        cost = ways.cost * each
        costs.append(np.r_[cost / _usual(cost), np.zeros(len(goals))])
        if (found := _in_turn(sparse.csr_array(sparse.block_array(rows)), bottom, top, costs)) is None:
            return None
        taken[columns] = np.clip(found[:n] * each, 0.0, 1.0).round(10)
        return taken


def _usual(values: Floats) -> float:
    return float(np.median(np.abs(values[values != 0]))) if values.any() else 1.0


def _in_turn(matrix: sparse.csr_array, bottom: Floats, top: Floats, costs: list[Floats]) -> Floats | None:
    """Minimises each cost among the solutions that are best for those before it. Those are the ones that
    leave at 0 each column with a reduced cost, and keep each row with a dual at its bound."""
    highs, (n_rows, n) = new_highs({"solver": "ipm"}), matrix.shape
    columns, found = np.arange(n, dtype=np.int32), None
    highs.addVars(n, np.zeros(n), np.full(n, np.inf))
    starts, index = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    highs.addRows(n_rows, bottom, top, matrix.nnz, starts, index, matrix.data)
    for cost in costs:
        highs.changeColsCost(n, columns, cost)
        highs.run()
        if highs.getModelStatus().name != "kOptimal":
            break
        solution = highs.getSolution()
        found, duals = np.array(solution.col_value), np.array(solution.row_dual)
        idle = columns[np.array(solution.col_dual) > _TIE]
        highs.changeColsBounds(len(idle), idle, np.zeros(len(idle)), np.zeros(len(idle)))
        for row in np.flatnonzero(duals < -_TIE).tolist():
            highs.changeRowBounds(row, top[row], top[row])
    return found

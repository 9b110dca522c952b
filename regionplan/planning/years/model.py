"""The timing of a design as a mixed-integer programme, and its solution, one rank of aims after another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from regionplan.arrays import Bools, Floats, Ints
from regionplan.network.solver import new_highs
from regionplan.planning.years.kits import KitGroups
from regionplan.planning.years.master import Master
from regionplan.planning.years.networks import KIT, LINK, PART, Choices, network_choices

# By effort: the parts that stay open to branching once the relaxation has settled the rest, and the nodes.
_WORK = {"quick": (25, 100), "standard": (50, 300), "thorough": (150, 3000)}
_SMALL = {"mip_rel_gap": 1e-4}
# HiGHS's searches at the root solve the model over again, and no limit on nodes bounds them.
_LARGE = {
    "mip_rel_gap": 2e-3,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_WHOLE = 1e-6
_FEASIBLE = 2


@dataclass(frozen=True, eq=False)
class Solution:
    taken: Floats
    """How much of each choice."""
    gap: float
    """Between its cost and the least for which the model could meet the aims as well."""


class Model:
    """`choices` holds the estimates, which the caller may correct between solves, and `most` their bounds."""

    def __init__(self, master: Master, effort: str) -> None:
        self.master, self.groups, self.effort = master, KitGroups.of(master), effort
        self.choices = choices = Choices.join([*network_choices(master), *self.groups.choices])
        self.most = np.ones(len(choices))
        self.most[choices.kind == KIT] = self.groups.count[choices.owner[choices.kind == KIT]]
        self.rules, self.is_small = self._list_rules(), len(master.parts) <= _WORK[effort][0]

        stages, is_part = np.arange(len(master.calendar)), choices.kind == PART
        owner, loads = np.where(is_part, choices.owner, -1), master.result.flows.loads
        members = np.append(master.by_part(np.ones(len(master.parts.of_consumer))), 0.0)[owner]
        self.connections = members[:, None] * (choices.first[:, None] == stages)
        on_grid = np.array([source.mode == "grid" for source in master.design.sources], bool)
        with_losses = (on_grid * loads.steady_kw / np.maximum(loads.peak_kw, 1e-30))[
            master.system[master.parts.link]
        ]
        peak_kw = np.array(
            [master.by_part(period.consumers.peak_kw) * with_losses for period in master.periods]
        ).T
        self.grid_kw = np.vstack([peak_kw, np.zeros(len(stages))])[owner] * (choices.stop[:, None] <= stages)
        self._served = np.zeros((len(master.aims), len(choices)))
        for k, aim in enumerate(master.aims):
            self._served[k] = master.by_part(aim.who) @ self.state(PART, choices.first <= aim.stage)
            self._served[k] += 1.0 * aim.who[self.groups.example] @ self._kits(aim.stage)

    def state(self, kind: int, holds: Bools) -> Any:
        """A row for each link, part or group, which sums its choices for which something holds."""
        count = (len(self.master.parts.link_row), len(self.master.parts), len(self.groups.count))[kind]
        columns = np.flatnonzero(holds & (self.choices.kind == kind))
        entries = np.ones(len(columns)), (self.choices.owner[columns], columns)
        return sparse.csr_array(entries, shape=(count, len(self.choices)))

    def _kits(self, stage: int) -> Any:
        return self.state(KIT, (self.choices.first <= stage) & (stage < self.choices.stop))

    def _list_rules(self) -> tuple[Any, Floats]:
        """Rows that are at most a bound."""
        parts, first, stop = self.master.parts, self.choices.first, self.choices.stop
        n_links, count, is_head = len(parts.link_row), self.groups.count, parts.follows < 0
        behind, later = parts.link_parent >= 0, np.flatnonzero(~is_head)
        above, zone_link = (
            _picks(parts.link_parent, n_links),
            _picks(np.where(is_head, parts.link, -1), n_links),
        )
        group_part = _picks(parts.of_consumer[self.groups.example], len(parts))
        rules: list[tuple[Any, Any]] = []
        before = None
        for stage in range(len(self.master.calendar)):
            built, fed = self.state(LINK, first <= stage), self.state(PART, stop <= stage)
            alone = self.state(PART, (first <= stage) & (stage < stop))
            served = self._kits(stage) + sparse.diags_array(1.0 * count) @ group_part @ (fed + alone)
            rules += [
                ((built - above @ built)[behind], 0),
                ((fed - zone_link @ built)[is_head], 0),
                # A zone gives up its plant when MV arrives, and no line is built before it is needed.
                ((alone + zone_link @ built)[is_head], 1),
                (built - above.T @ built - zone_link.T @ fed, 0),
                (fed[later] - fed[parts.follows[later]], 0),
                (alone[later] - alone[parts.follows[later]], 0),
            ]
            if before is not None:
                rules.append((before - served, 0))  # nobody loses power
            before = served
        rules += [(built, 1), (served, count)]
        bounds = [np.broadcast_to(1.0 * bound, rows.shape[0]) for rows, bound in rules]
        return sparse.vstack([rows for rows, _ in rules]), np.concatenate(bounds)

    def tie(self, later: Ints) -> None:
        """From now on, each of these parts is connected in the same stage as the one that it follows."""
        follows, stages = self.master.parts.follows[later], range(len(self.master.calendar))
        states = [self.state(PART, self.choices.first <= stage) for stage in stages]
        rows = sparse.vstack([self.rules[0], *(state[follows] - state[later] for state in states)])
        self.rules = rows, np.r_[self.rules[1], np.zeros(len(later) * len(stages))]

    def uses(self) -> Floats:
        """What each choice takes of each limit: the stages' budgets, connections and grid load; then the
        total budget, by all the stages and by the last one's design as if built at once."""
        capex = self.choices.capex
        return np.column_stack([capex, self.connections, self.grid_kw, *[capex.sum(axis=1)] * 2]).T

    def solve(self, limits: Floats) -> Solution:
        """`limits` go as `uses`, and are infinite where there is none."""
        aims, n, (rules, bounds) = self.master.aims, len(self.choices), self.rules
        if not n:
            return Solution(np.zeros(0), 0.0)
        is_set = np.isfinite(limits)
        uses = self.uses()[is_set]
        # Money is scaled, so that tolerances mean the same in any currency.
        scale = np.maximum(np.abs(uses).max(axis=1, initial=0.0), 1e-9) / 100
        cost = self.choices.present / max(float(np.abs(self.choices.present).mean()), 1e-9)
        ranks = sorted({aim.rank for aim in aims})
        weights = np.array([[aim.weight * (aim.rank == rank) for aim in aims] for rank in ranks])
        weights = weights.reshape(len(ranks), len(aims))
        wanted = [aim.count for aim in aims]
        matrix = sparse.block_array(
            [
                [rules, None],
                [sparse.csr_array(uses / scale[:, None]), None],
                [sparse.csr_array(-self._served), -sparse.eye_array(len(aims))],
                [None, sparse.csr_array(weights)],
            ]
        )
        tops = np.r_[
            bounds, np.maximum(limits[is_set], 0) / scale, np.negative(wanted), np.full(len(ranks), np.inf)
        ]
        objectives = [*(np.r_[np.zeros(n), row] for row in weights), np.r_[cost, np.zeros(len(aims))]]
        least, most = np.zeros(n + len(aims)), np.r_[self.most, np.full(len(aims), np.inf)]
        options, (open_parts, nodes) = _SMALL if self.is_small else _LARGE, _WORK[self.effort]
        solver = _Ranked(matrix, tops, objectives, options)
        is_whole = np.r_[self.choices.kind != LINK, np.zeros(len(aims), bool)]
        if self.is_small:
            taken = solver.solve(least, most, is_whole, nodes)
            assert taken is not None, "building nothing is always possible"
            return Solution(taken[:n].round(), solver.gap)

        relaxed = solver.solve(least, most)
        assert relaxed is not None, "building nothing is always possible"
        settled = np.r_[
            self._settled(relaxed[:n], solver.reduced_costs[:n], open_parts), np.zeros(len(aims), bool)
        ]
        fixed, whole = np.where(settled, relaxed.round(), most), _Ranked(matrix, tops, objectives, options)
        taken = whole.solve(np.where(settled, fixed, least), fixed, is_whole, nodes)
        if taken is None:  # what was settled leaves no room to round
            taken = whole.solve(least, fixed, is_whole, nodes)
        assert taken is not None, "building nothing is always possible"
        bound, found = solver.least_cost(weights @ taken[n:]), float(objectives[-1] @ taken)
        return Solution(taken[:n].round(), max(1 - bound / found, 0.0) if found > 0 else 0.0)

    def _settled(self, relaxed: Floats, reduced_costs: Floats, open_parts: int) -> Bools:
        """The choices that stay as the relaxation has them.

        Those of a part stay open if it is split, or among the nearest to changing. So do kits of the groups
        that are most so, since they can use up what whole parts leave.
        """
        choices, parts = self.choices, self.master.parts
        part = np.append(parts.of_consumer[self.groups.example], -1)[
            np.where(choices.kind == KIT, choices.owner, -1)
        ]
        unit = np.where(
            choices.kind == PART, choices.owner, np.where(part >= 0, part, len(parts) + choices.owner)
        )
        size = np.append(self.master.by_part(np.ones(len(parts.of_consumer))), 1.0)
        doubt = np.abs(reduced_costs) / size[np.where(choices.kind == PART, choices.owner, -1)]
        doubt[(relaxed > _WHOLE) | (doubt < 1e-9) | (self.most == 0)] = np.inf
        doubt[np.abs(relaxed - relaxed.round()) > _WHOLE] = -1.0
        nearest, rows = np.full(len(parts) + len(self.groups.count), np.inf), choices.kind != LINK
        np.minimum.at(nearest, unit[rows], doubt[rows])
        is_open = nearest < 0
        for units in np.split(np.arange(len(nearest)), [len(parts)]):
            is_open[units[np.argsort(nearest[units], kind="stable")[:open_parts]]] = True
        return rows & ~is_open[np.where(rows, unit, 0)]


def _picks(chosen: Ints, count: int) -> Any:
    """A matrix whose rows each pick one of so many, or nothing for -1."""
    rows = np.flatnonzero(chosen >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, chosen[rows])), shape=(len(chosen), count))


class _Ranked:
    """Minimises objectives in turn. The matrix ends with a row for each but the last, to hold it at its
    least."""

    def __init__(
        self, matrix: Any, tops: Floats, objectives: list[Floats], options: Mapping[str, Any]
    ) -> None:
        self.highs, self.objectives = new_highs(options), objectives
        rows, (self.n_rows, n) = sparse.csr_array(matrix), matrix.shape
        self.columns = np.arange(n, dtype=np.int32)
        self.highs.addVars(n, np.zeros(n), np.zeros(n))
        starts, index = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self.highs.addRows(
            self.n_rows, np.full(self.n_rows, -np.inf), tops, rows.nnz, starts, index, rows.data
        )
        self.gap, self.reduced_costs, self.nodes = 0.0, np.zeros(n), 0

    def solve(
        self, least: Floats, most: Floats, is_whole: Bools | None = None, nodes: int = 0
    ) -> Floats | None:
        """None if nothing fits the bounds."""
        highs, n, last = self.highs, len(self.columns), len(self.objectives) - 1
        highs.changeColsBounds(n, self.columns, least, most)
        if is_whole is not None:
            highs.changeColsIntegrality(n, self.columns, is_whole.astype(np.uint8))
            self.nodes = nodes
        # Most often every aim can be met, and one solve is enough.
        self._hold(np.zeros(last))
        if (taken := self._minimise(last, None)) is None:
            reached = np.full(last, np.inf)
            for rank in range(last + 1):
                self._hold(reached)
                found = self._minimise(rank, taken if is_whole is not None else None)
                if (taken := taken if found is None else found) is None:
                    return None
                reached[rank : rank + 1] = self.objectives[rank] @ taken
        if is_whole is None:
            self.reduced_costs = np.array(highs.getSolution().col_dual)
        else:
            self.gap = float(np.clip(np.nan_to_num(highs.getInfo().mip_gap), 0, 1))
        return taken

    def least_cost(self, shortfalls: Floats) -> float:
        """Of the relaxation, for falling short by no more than this."""
        self._hold(shortfalls)
        taken = self._minimise(len(shortfalls), None)
        return 0.0 if taken is None else float(self.objectives[-1] @ taken)

    def _hold(self, reached: Floats) -> None:
        for rank, value in enumerate(reached.tolist()):
            self.highs.changeRowBounds(self.n_rows - len(reached) + rank, -np.inf, value * (1 + 1e-7) + 1e-4)

    def _minimise(self, rank: int, start: Floats | None) -> Floats | None:
        highs, n = self.highs, len(self.columns)
        highs.changeColsCost(n, self.columns, self.objectives[rank])
        if start is not None:
            highs.setSolution(n, self.columns, start)
        for nodes in (self.nodes, 30 * self.nodes):  # the second, if the first finds nothing at all
            highs.setOptionValue("mip_max_nodes", nodes)
            highs.run()
            if highs.getInfo().primal_solution_status == _FEASIBLE:
                return np.array(highs.getSolution().col_value)
            if highs.getModelStatus().name != "kSolutionLimit":
                break
        return None

"""The design of one zone's LV network, from its consumers to its poles, cables and cost."""

from dataclasses import replace

import numpy as np

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.economics import Economics
from regionplan.config.network.lv import Network
from regionplan.model.load import spread_kw2
from regionplan.network.lv import wiring
from regionplan.network.lv.cables import Cables
from regionplan.network.lv.fittings import fit_out
from regionplan.network.lv.network import LvNetwork
from regionplan.network.lv.nodes import Rules
from regionplan.network.lv.obstacles import Obstacles
from regionplan.network.lv.placing.pole_search import PoleSearch
from regionplan.network.lv.reshape import reshape
from regionplan.network.lv.search import FINE_LEVELS, TreeSearch, Wired, choose_cables
from regionplan.network.lv.staking import ROUNDS, Staker
from regionplan.network.lv.wiring import Table, Terms
from regionplan.network.solver import SolveResult

# The worth of a consumer who must be served: above any line, yet small enough to add up without losing cents.
_MUST_SERVE = 1e9
_NO_BOXES = np.empty((0, 7))
_NO_OBSTACLES = Obstacles()
# Rounds of pole search before pruning, and after it where no staking follows.
_FIRST_ROUNDS, _SECOND_ROUNDS = 2, 8
# Voltage budgets at which the cables that are built are priced.
_LEVELS = {"quick": 32, "standard": FINE_LEVELS, "thorough": FINE_LEVELS}
# Runs of HiGHS after which a designer opens no more windows. Most zones are drawn again by improvement.
_WINDOW_RUNS = 60
# Limits that no cables can keep are loosened by this factor until some can.
_LOOSENING, _MOST_LOOSENINGS = 1.15, 100


class LvDesigner:
    """Designs LV networks with one catalogue and one set of limits. It takes `most_milps` of them to the
    MILP."""

    def __init__(
        self, network: Network, economics: Economics, most_milps: float = np.inf, effort: str = "standard"
    ) -> None:
        self.milps_left, self.milp_runs = most_milps, 0
        self._most_window_runs = _WINDOW_RUNS * (effort == "thorough")
        self.network, self._staking_rounds, self._levels = network, ROUNDS[effort], _LEVELS[effort]
        self.cables = cables = Cables(network, economics)
        prices = cables.table["cost_per_m"].tolist()
        self.rules = Rules(
            float(network.max_drop_m),
            float(network.max_span_m),
            float(network.max_drops_per_pole),
            float(network.pole_cost),
            prices[0],
            prices[cables.n_mains] if network.max_drop_m > 0 else 0.0,
        )
        mains = cables.table[: cables.n_mains]
        self.terms = Terms(
            cables.design_drop_pct,
            cables.n_mains,
            float(network.pole_cost),
            cables.line_share,
            0.0,
            float(np.append(mains["drop_pct_per_kw_m"][mains["phases"] == 3], 0.0)[0]),
            float(network.max_path_m or np.inf),
            float(network.min_fault_ratio),
            float(network.voltage_v),
            cables.amps_per_kw,
            float(network.spur_share),
        )
        self._connection_cost = cables.connection_annual_cost

    @property
    def cost_per_consumer(self) -> float:
        """Annual cost of a connection, to add to `Cables.cost_per_m` times the spanning tree of the
        consumers.

        Drops are left out, since they save about as much main as they cost.
        """
        return self._connection_cost

    def loss_cost_per_kw(self, price_per_kwh: float, loss_hours: float) -> float:
        """The yearly cost of losing a kW at the peak, at the load's own hours unless the user set others."""
        return price_per_kwh * (loss_hours if self.network.loss_hours is None else self.network.loss_hours)

    def design(  # noqa: PLR0913 (all but three are optional keywords)
        self,
        xy: Floats,
        peak_kw: Floats,
        solo_peak_kw: Floats,
        *,
        n_connections: Floats | None = None,
        prize: Floats | None = None,
        root_xy: Floats | None = None,
        obstacles: Obstacles | None = None,
        loss_cost_per_kw: float = 0.0,
        within: LvNetwork | None = None,
    ) -> LvNetwork:
        """The cheapest network found for the consumers who are worth connecting and in reach.

        `n_connections` is how many meters and drops each consumer is expected to need, if not one.
        `prize` is the most that connecting each consumer may cost a year; without it all must be served.
        With no `root_xy` the root is placed among the consumers. `loss_cost_per_kw` is the yearly cost of
        losing a kW at the peak.
        `within` is a network for the same consumers at a lower price. Its poles and root then stay where they
        are: it is only pruned, and given new cables.
        """
        obstacles = obstacles or _NO_OBSTACLES
        loads = self._loads(peak_kw, solo_peak_kw, prize, loss_cost_per_kw)
        more = None if n_connections is None or (n_connections == 1).all() else n_connections - 1
        if more is not None and prize is not None:
            # The search counts one meter and one drop. Any other drop is taken to be of half the longest.
            drop_capex = self.cables.table["cost_per_m"][loads["drop_cable"]] * self.network.max_drop_m / 2
            loads["worth"] -= more * (self._connection_cost + drop_capex * self.cables.line_share)
        excluded = obstacles.excludes(xy)
        wanted = (loads["worth"] > 0) & ~excluded
        has_drop = loads["drop_cable"] >= 0
        candidates = (wanted & has_drop if self.network.max_drop_m > 0 else wanted).nonzero()[0]
        n_out_of_reach, n_excluded = int(np.count_nonzero(wanted)), int(np.count_nonzero(excluded))
        if not len(candidates):
            return _no_network(xy, root_xy, n_out_of_reach, n_excluded)

        extent_xy = xy if root_xy is None else np.vstack([xy, root_xy])
        boxes = _NO_BOXES if within else obstacles.keep_off(extent_xy, self.network.pole_clearance_m)
        layout = PoleSearch(self.rules, boxes, *obstacles.barriers(extent_xy))
        terms = self.terms._replace(loss_cost_per_kw=float(loss_cost_per_kw))
        search = TreeSearch(layout, loads, self.cables, terms, self._levels, rooted=root_xy is not None)
        milp = None
        if within is not None:
            n_out_of_reach -= len(candidates)
            best = search.wire(layout.part_of(within, candidates))
        else:
            nodes = layout.start(xy, candidates, root_xy)
            n_out_of_reach -= int(np.count_nonzero(nodes["consumer"] >= 0))
            nodes = layout.improve(nodes, _FIRST_ROUNDS, uphill=False)
            if prize is not None:
                nodes = search.pruned(nodes)
            is_staked = Staker.has_work(self.network, obstacles)
            best = search.best_tree(layout.improve(nodes, 0 if is_staked else _SECOND_ROUNDS, uphill=True))
            if self.milps_left > 0 and best.is_limited(self.network.milp_gap):
                best, milp = reshape(best, search, window_runs=self._most_window_runs - self.milp_runs)
                if milp:
                    self.milps_left, self.milp_runs = self.milps_left - 1, self.milp_runs + milp.runs
            if is_staked and best.totals.n_out_of_reach:
                best = search.finished(best)  # thicker drops may bring more in reach
            if is_staked and best.totals.n_served:
                n_out_of_reach += best.totals.n_out_of_reach
                if (
                    staked := Staker(self.network, obstacles, search).stake(best, self._staking_rounds)
                ) is None:
                    return _no_network(xy, root_xy, len(candidates), n_excluded)
                best = staked
        best = search.finished(best)
        n_out_of_reach += best.totals.n_out_of_reach
        if not best.totals.n_served:
            return _no_network(xy, root_xy, n_out_of_reach, n_excluded)
        network = self._network(best, len(xy), n_out_of_reach, n_excluded, milp)
        return network if more is None else self._with_more_connections(network, more)

    def _with_more_connections(self, network: LvNetwork, more: Floats) -> LvNetwork:
        """With the cost of so many more meters and drops at each consumer, or fewer if negative."""
        rows = np.flatnonzero(network.consumer >= 0)
        more = more[network.consumer[rows]]
        length_m = np.hypot(*(network.node_xy[rows] - network.node_xy[network.parent[rows]]).T)
        drop_capex = self.cables.table["cost_per_m"][network.cable[rows]] * length_m
        drops, meters = float(more @ drop_capex) * (self.network.max_drop_m > 0), float(more.sum())
        return replace(
            network,
            capex=network.capex + drops + meters * self.cables.connection_capex,
            annual_cost=network.annual_cost + drops * self.cables.line_share + meters * self._connection_cost,
        )

    def thicken(
        self,
        parent: Ints,
        length_m: Floats,
        cable: Ints,
        is_drop: Bools,
        peak_kw: Floats,
        solo_peak_kw: Floats,
    ) -> Ints:
        """The cheapest cables, none cheaper than now, with which a given tree keeps the limits.

        Arrays have a row for each node, the root first and parents before children; a pole's peak is 0. Where
        no cables can keep the limits, these come near the best that any can do.
        """
        cables, n = self.cables, len(parent)
        loads, lines = self._loads(peak_kw, solo_peak_kw, None, 0.0), np.zeros(n, wiring.LINE)
        lines["parent"], lines["length_m"], lines["is_drop"], lines["kept"] = parent, length_m, is_drop, 1
        lines["consumer"] = np.where(peak_kw > 0, np.arange(n), -1)
        lines["cable"] = lines["first_cable"] = cable
        lines["most_ohm_per_m"] = np.inf
        is_bulk = solo_peak_kw > cables.most_kw()
        last = np.where(is_drop, np.where(is_bulk, len(cables.table), cables.first_bulk), cables.n_mains)
        lines["last_cable"] = np.maximum(last, cable + 1)
        lines["least_phases"] = np.where(is_drop & (solo_peak_kw > cables.three_phase_above_kw), 3, 1)
        table, terms = cables.design_table.copy(), self.terms._replace(max_path_m=np.inf, spur_share=1.0)
        table["max_kw"][[table["max_kw"][: cables.n_mains].argmax(), table["max_kw"].argmax()]] = np.inf
        for _ in range(_MOST_LOOSENINGS):
            trial = lines.copy()
            if not choose_cables(trial, loads, table, terms, FINE_LEVELS).n_out_of_reach:
                return np.where(trial["kept"], trial["cable"], cable)
            terms = terms._replace(
                limit_pct=terms.limit_pct * _LOOSENING, fault_ratio=terms.fault_ratio / _LOOSENING
            )
        return cable

    def _loads(
        self, peak_kw: Floats, solo_peak_kw: Floats, prize: Floats | None, loss_cost_per_kw: float
    ) -> Table:
        own_kw = np.maximum(peak_kw, solo_peak_kw)
        loads = np.empty(len(own_kw), wiring.LOAD)
        loads["peak_kw"] = peak_kw
        loads["spread_kw2"] = spread_kw2(peak_kw, solo_peak_kw)
        loads["worth"] = (
            _MUST_SERVE if prize is None else np.minimum(prize - self._connection_cost, _MUST_SERVE)
        )
        loads["drop_cable"] = self.cables.choose_drops(
            peak_kw, own_kw, loss_cost_per_kw, bulk=len(own_kw) == 1
        )
        return loads

    def _network(
        self, best: Wired, n: int, n_out_of_reach: int, n_excluded: int, milp: SolveResult | None
    ) -> LvNetwork:
        lines, totals = best.lines, best.totals
        kept = lines["kept"].nonzero()[0]
        order = kept[lines["consumer"][kept].argsort(kind="stable")]
        position = np.empty(len(lines) + 1, np.int64)
        position[order], position[-1] = np.arange(len(order)), -1
        node_xy = np.empty((len(order), 2))
        node_xy[:, 0], node_xy[:, 1] = best.nodes["x"][order], best.nodes["y"][order]
        consumer = lines["consumer"][order]
        served = np.zeros(n, bool)
        served[consumer[-totals.n_served :]] = True
        parent, cable = position[lines["parent"][order]], lines["cable"][order]
        is_root = parent < 0
        fittings = fit_out(
            node_xy, parent, ~is_root & (cable < self.cables.n_mains), consumer < 0, is_root, self.network
        )
        lines_capex = totals.capex + self.network.pole_cost  # with the root's pole
        lines_capex += fittings.capex(self.network).sum()
        return LvNetwork(
            served=served,
            n_out_of_reach=n_out_of_reach,
            n_excluded=n_excluded,
            capex=lines_capex + totals.n_served * self.cables.connection_capex,
            annual_cost=lines_capex * self.cables.line_share + totals.n_served * self._connection_cost,
            peak_loss_kw=totals.peak_loss_kw,
            node_xy=node_xy,
            parent=parent,
            consumer=consumer,
            cable=cable,
            line_kw=lines["design_kw"][order],
            voltage_drop_pct=lines["drop_pct"][order],
            milp=milp,
        )


def _no_network(xy: Floats, root_xy: Floats | None, n_out_of_reach: int, n_excluded: int) -> LvNetwork:
    if root_xy is None:
        root_xy = xy[0] if len(xy) else np.zeros(2)
    return LvNetwork(
        served=np.zeros(len(xy), bool),
        n_out_of_reach=n_out_of_reach,
        n_excluded=n_excluded,
        capex=0.0,
        annual_cost=0.0,
        peak_loss_kw=0.0,
        node_xy=np.array([root_xy], float),
        parent=np.array([-1]),
        consumer=np.array([-1]),
        cable=np.array([0]),
        line_kw=np.zeros(1),
        voltage_drop_pct=np.zeros(1),
    )

"""Solving one piece of a region, with no more effort than the gap asks for.

In turn: dual ascent and local search; the linear relaxation with cuts, rounded; the MILP; the MILP with
voltage and current, if a plan has broken them; and the relaxation and the MILP with losses, if those hold the
gap open. Every stage relaxes the true problem, so every bound holds.
"""

import time
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from regionplan.arrays import Bools, Ints
from regionplan.config.network.mv import Regional
from regionplan.network.mv.lines import LineRules
from regionplan.network.mv.regional.bounds.ascent import Ascent
from regionplan.network.mv.regional.bounds.cuts import Relaxation, Relaxed
from regionplan.network.mv.regional.bounds.loss_cuts import LossRelaxation, LossTerms
from regionplan.network.mv.regional.bounds.milp import solve_milp
from regionplan.network.mv.regional.first_plan import first_plans
from regionplan.network.mv.regional.graph import OFF, Graph
from regionplan.network.mv.regional.limits import MvTree, keep_limits, make_tree, prune
from regionplan.network.mv.regional.losses import cost_with_losses, cut_losses
from regionplan.network.mv.regional.search import Search

_FIRST_PLANS = 16
# Conductors, flows and voltages make an arc this much heavier in the MILP.
_ELECTRIC_WEIGHT = 3
_STALLED_ROUNDS = 5
_MOST_LOSS_MILPS = 6


@dataclass(frozen=True)
class Piece:
    """A task. `start` marks the nodes of a plan to start from."""

    graph: Graph
    start: Bools
    rules: LineRules
    settings: Regional
    quick: bool
    proves: bool
    """Whether the LP and the MILP may follow dual ascent."""
    losses: LossTerms | None
    """None where the piece is cut from a larger one, whose losses are cut as a whole."""
    electrics: bool = True
    """False where the piece is cut from a larger one, whose voltages it cannot see."""


@dataclass(frozen=True)
class Outcome:
    layout: MvTree
    bound: float
    stops: set[str] = field(default_factory=set)
    """Why the gap is still open: `rounds`, `nodes`, `size`, `clock`, `limits`, `split` or `effort`."""
    runs: Counter[str] = field(default_factory=Counter)
    """Of HiGHS: `regional_lps` and `regional_milps`."""


def solve_pieces(pieces: list[Piece]) -> list[Outcome]:
    return [_Solver(piece).run() for piece in pieces]


class _Solver:
    def __init__(self, piece: Piece) -> None:
        self.piece, self.graph, self.settings = piece, piece.graph, piece.settings
        self.deadline = time.monotonic() + piece.settings.time_limit_s
        self.search = Search(self.graph)
        count = len(self.graph.nodes)
        self.best = MvTree(np.full(count, OFF), np.full(count, piece.rules.cheapest), self.graph.local_cost)
        self.best_tree_cost = self.best.cost
        """Of any tree found, whether or not it keeps the limits."""
        self.bound = -np.inf
        self.stops: set[str] = set()
        self.runs: Counter[str] = Counter()
        self._seen: set[bytes] = set()

    def run(self) -> Outcome:
        ascent, trees = first_plans(self.graph, self.piece.start, self.settings.gap)
        self.bound = ascent.bound
        for tree in trees[:_FIRST_PLANS]:
            self._improve(self.search.resume(tree))
            if self.piece.quick or self._closes(self.best.cost):
                break
        if self.piece.proves and not self._closes(self.best.cost):
            self._prove(ascent)
        if self._closes(self.best.cost):
            self.stops &= {"clock"}
        elif self._limits_bind:
            self.stops.add("limits")
        self.bound = min(self.bound, self.best.cost)
        if not self.piece.proves:
            self.stops.add("effort")
        if losses := self.piece.losses:
            self.best = cut_losses(self.graph, self.best, self.piece.rules, losses.cost_per_kw)
            is_priced = losses.least_cost_per_kw[self.graph.nodes.layer].any()
            if is_priced and self.settings.max_rounds and not self.stops:
                self._prove_with_losses(ascent, losses)
        return Outcome(self.best, self.bound, self.stops, self.runs)

    @property
    def _limits_bind(self) -> bool:
        return self.best_tree_cost < self.best.cost - 1e-6

    @property
    def _seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def _closes(self, cost: float) -> bool:
        return cost - self.bound <= (self.settings.gap + 1e-9) * abs(cost)

    def _cutoff(self) -> float:
        """Plans dearer than this are left out from here on, so no later bound may be claimed above it."""
        return self.best.cost - self.settings.gap / 2 * abs(self.best.cost)

    def _prove(self, ascent: Ascent) -> None:
        cutoff = self._cutoff()
        arcs = self.graph.arcs[ascent.arc_bound <= cutoff + 1e-6]
        if self._closes(self.best_tree_cost) and len(arcs) > self.settings.max_milp_arcs:
            return  # only the limits hold the gap open, and only a MILP could see them
        relaxation = Relaxation(self.graph, arcs, self.piece.rules, self.settings.max_rounds)
        relaxed = self._cut(relaxation, cutoff)
        for electrics in (False, True):
            if self._closes(self.best.cost) or relaxed is None or (electrics and not self._limits_bind):
                break
            if not electrics and self._closes(self.best_tree_cost):
                continue
            cutoff = min(cutoff, self._cutoff())
            kept = relaxed.arc_bound <= cutoff + 1e-6
            if not kept.any():
                self.bound = max(self.bound, cutoff)
            elif not self.settings.max_nodes:
                self.stops.add("nodes")
            elif kept.sum() * (_ELECTRIC_WEIGHT if electrics else 1) > self.settings.max_milp_arcs:
                self.stops.add("size")
            else:
                self._branch(relaxation, kept, cutoff, electrics)

    def _cut(self, relaxation: Relaxation, cutoff: float) -> Relaxed | None:
        """Add cuts until they close the gap, run out or stop helping. Returns the last relaxation solved."""
        relaxed = None
        bounds: list[float] = []
        while len(bounds) < self.settings.max_rounds and (solved := relaxation.solve(self._seconds_left)):
            relaxed = solved
            self.runs["regional_lps"] += 1
            self.bound = max(self.bound, min(relaxed.bound, cutoff))
            bounds.append(relaxed.bound)
            if self._closes(self.best.cost):
                return relaxed
            stalled = len(bounds) > _STALLED_ROUNDS and (
                bounds[-1] - bounds[-1 - _STALLED_ROUNDS] < 0.02 * (self.best_tree_cost - bounds[-1])
            )
            last = stalled or not relaxation.add_cuts()
            if last or len(bounds) % 3 == 0:
                for least in (0.5, 0.01) if last else (0.5,):
                    self._improve(self.search.start(np.where(relaxed.used >= least, -relaxed.used, np.inf)))
            if last or self._closes(self.best.cost):
                return relaxed
        if self._seconds_left <= 0:
            self.stops.add("clock")
            return None
        self.stops.add("rounds")
        return relaxed

    def _branch(self, relaxation: Relaxation, kept: Bools, cutoff: float, electrics: bool) -> None:
        found = self._run_milp(relaxation, kept, cutoff, 0.9 * self.settings.gap, electrics)
        if found is not None and electrics:
            self._keep(found)
        elif found is not None:
            self._offer(found.feed)

    def _run_milp(
        self, relaxation: Relaxation, kept: Bools, cutoff: float, gap: float, electrics: bool
    ) -> MvTree | None:
        limits = {"time_limit_s": max(self._seconds_left, 0.0), "gap": gap}
        settings = self.settings.model_copy(update=limits)
        found, result = solve_milp(
            relaxation, kept, self.piece.rules, self.best, settings, electrics=electrics
        )
        self.runs["regional_milps"] += result.runs
        self.bound = max(self.bound, min(result.bound, cutoff))
        if result.status in ("node_limit", "time_limit"):
            self.stops.add("nodes" if result.status == "node_limit" else "clock")
        return found

    def _prove_with_losses(self, ascent: Ascent, losses: LossTerms) -> None:
        graph, settings, cutoff = self.graph, self.settings, self._loss_cutoff(losses)
        arcs = graph.arcs[ascent.arc_bound <= cutoff + 1e-6]
        if self._closes_with(losses, cutoff) or not len(arcs):
            return
        relaxation, relaxed = LossRelaxation(graph, arcs, self.piece.rules, settings.max_rounds, losses), None
        relaxation.fit_to(self.best.feed)
        for _ in range(settings.max_rounds):
            if not (solved := relaxation.solve(self._seconds_left)):
                break
            relaxed = solved
            self.runs["regional_lps"] += 1
            self.bound = max(self.bound, min(relaxed.bound, cutoff))
            if self._closes_with(losses, cutoff) or not relaxation.add_cuts():
                break
        if relaxed:
            self._offer_with(losses, relaxation.rounded())
            cutoff = min(cutoff, self._loss_cutoff(losses))
            kept = relaxed.arc_bound <= cutoff + 1e-6
            # Each tree that the MILP finds adds its tangents, which may show it to be dearer than it seemed.
            trees = {self.best.feed.tobytes()}
            relaxation.fit_to(self.best.feed)
            for _ in range(min(settings.max_milp_arcs // max(kept.sum(), 1), _MOST_LOSS_MILPS)):
                if not (settings.max_nodes and kept.any()) or self._closes_with(
                    losses, self._loss_cutoff(losses)
                ):
                    break
                tree = self._run_milp(relaxation, kept, cutoff, losses.gap / 2, electrics=False)
                if tree is None or tree.feed.tobytes() in trees:
                    break
                trees.add(tree.feed.tobytes())
                relaxation.fit_to(tree.feed)
                self._offer_with(losses, tree.feed)
        # The plan is already proved without losses, so only the clock is worth a warning.
        self.stops = {"clock"} if self._seconds_left <= 0 else set()

    def _loss_cutoff(self, losses: LossTerms) -> float:
        """As `_cutoff`. The bound can never pass the plan's cost at the least price of losses."""
        reachable = cost_with_losses(self.graph, self.best, self.piece.rules, losses.least_cost_per_kw)
        return reachable * (1 - losses.gap / 2)

    def _closes_with(self, losses: LossTerms, cutoff: float) -> bool:
        cost = cost_with_losses(self.graph, self.best, self.piece.rules, losses.cost_per_kw)
        return self.bound >= min(cutoff, cost * (1 - losses.gap - 1e-9))

    def _offer_with(self, losses: LossTerms, feed: Ints) -> None:
        graph, rules, price = self.graph, self.piece.rules, losses.cost_per_kw
        found = cut_losses(graph, keep_limits(graph, prune(graph, feed), rules), rules, price)
        self.best = min(self.best, found, key=lambda tree: cost_with_losses(graph, tree, rules, price))

    def _improve(self, feed: Ints) -> None:
        """Go on from the tree that the search has just started with, unless it has been there before."""
        if feed.tobytes() not in self._seen:
            self._seen.add(feed.tobytes())
            self.search.improve(single_nodes=not self.piece.quick)
            self._offer(self.search.feed)

    def _offer(self, feed: Ints) -> None:
        cost = self.graph.cost(feed)
        self.best_tree_cost = min(self.best_tree_cost, cost)
        if cost < self.best.cost - 1e-6:
            graph, rules = self.graph, self.piece.rules
            thin = np.full(len(feed), rules.cheapest)
            self._keep(
                keep_limits(graph, feed, rules)
                if self.piece.electrics
                else make_tree(graph, feed, thin, rules)
            )

    def _keep(self, layout: MvTree) -> None:
        if layout.cost < self.best.cost - 1e-6:
            self.best = layout

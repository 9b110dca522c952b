"""Looking for the root and the shape of tree that hold the limits at least cost, over given poles."""

from dataclasses import dataclass

import numpy as np

from regionplan.arrays import Floats
from regionplan.model.load import design_kw
from regionplan.network.lv import wiring
from regionplan.network.lv.cables import Cables
from regionplan.network.lv.nodes import POLE, Nodes
from regionplan.network.lv.placing.pole_search import PoleSearch
from regionplan.network.lv.placing.spanning import remove_consumers
from regionplan.network.lv.wiring import Table, Terms, Totals

# A tree whose limits add less than this share to its mains is not worth reshaping.
NEAR_ENOUGH = 0.01
# How strongly trees prefer short paths to short links: see `span`. The last is only for reaching further.
_PULLS = (0.15, 0.3, 0.5)
LAST_PULL = 0.85
# Numbers of feeders, each with its pull, for zones that the shortest tree cannot serve at all.
_FEEDERS = ((2, 0.0), (2, 0.3), (3, 0.0), (3, 0.3), (4, 0.2), (6, 0.2))
# Shares of the way to the consumer with the worst voltage, where the root is tried.
_ROOT_SHIFTS = (0.12, 0.3)
# Voltage budgets at which cables are priced: for comparing trees, and the most for the tree that is built.
_ROUGH_LEVELS, FINE_LEVELS = 16, 256
# Interpolated costs can lure the choice towards cables that miss the limit by a hair, and it then ends a step
# short of it. Where it ends in this range, it is tried again with the limit shaved.
_NEAR_LIMIT, _SHAVED = (0.97, 0.99), 0.998


@dataclass(frozen=True)
class Wired:
    """A tree with its cables. `lines` marks the part of it that is built."""

    nodes: Nodes
    lines: Table
    totals: Totals

    def is_limited(self, share: float) -> bool:
        """Whether the limits leave someone out, or add more than this share to the cost of the mains."""
        return self.totals.n_out_of_reach > 0 or self.totals.upgrade_share > share + 1e-9

    def or_better(self, other: "Wired") -> "Wired":
        return other if other.totals.objective < self.totals.objective else self


class TreeSearch:
    """Prices the trees of one zone. If it is `rooted`, node 0 of each is the root that was given.

    The cables that are built are priced at so many `levels` of voltage.
    """

    def __init__(
        self, layout: PoleSearch, loads: Table, cables: Cables, terms: Terms, levels: int, *, rooted: bool
    ) -> None:
        self.layout, self.loads, self.cables, self.terms, self.rooted = layout, loads, cables, terms, rooted
        self._levels = levels

    def pruned(self, nodes: Nodes) -> Nodes:
        """The tree without those who do not pay even in the cheapest cables."""
        lines, top = self._prune(nodes)
        consumer = lines["consumer"]
        keep = np.zeros(len(self.loads), bool)
        keep[consumer[consumer >= 0]] = True
        if not keep.any() or (consumer == nodes["consumer"]).all():
            return nodes
        remove_consumers(nodes, keep)
        return self.layout.join(nodes, top)

    def best_tree(self, nodes: Nodes) -> Wired:
        """The shortest tree or, if it breaks a limit, the best of other shapes and roots."""
        shortest = self._shortest(nodes)
        if not shortest.is_limited(NEAR_ENOUGH):
            return shortest
        best = self._straightened(shortest, nodes)
        if shortest.totals.n_out_of_reach:
            root = self._centre(nodes)
            for n_feeders, pull in _FEEDERS:
                trial = self.layout.rooted_at(self._in_sectors(nodes, root, n_feeders), root, pull)
                best = best.or_better(self.wire(trial))
        if not self.rooted:
            tree = best.nodes
            for root in _towards_worst_drop(best.lines):
                best = best.or_better(self.wire(self.layout.rerooted(tree, root)))
        return best

    def wire(self, nodes: Nodes) -> Wired:
        lines = self._lines(nodes)
        return Wired(
            nodes,
            lines,
            choose_cables(lines, self.loads, self.cables.design_table, self.terms, _ROUGH_LEVELS),
        )

    def finished(self, best: Wired) -> Wired:
        """The same tree with its cables, drops included, chosen more finely if the limits bear on them."""
        if not best.is_limited(0.0):
            return best
        lines, cables = self._lines(best.nodes), self.cables
        free = (lines["is_drop"] > 0) & (lines["cable"] < cables.first_parallel)
        own = self.loads[lines["consumer"][free]]
        lines["first_cable"][free], lines["last_cable"][free] = cables.n_mains, cables.first_parallel
        is_large = design_kw(own["peak_kw"], own["spread_kw2"]) > cables.three_phase_above_kw
        lines["least_phases"][free] = np.where(is_large, 3, 1)
        chosen = cables.table[best.lines["cable"]]
        known = chosen["phases"] == 3
        lines["assumed_pct_per_kw_m"][known] = chosen["drop_pct_per_kw_m"][known]
        for limit_pct in (self.terms.limit_pct, _SHAVED * self.terms.limit_pct):
            trial, terms = lines.copy(), self.terms._replace(limit_pct=limit_pct)
            totals = choose_cables(trial, self.loads, cables.design_table, terms, self._levels)
            best = best.or_better(Wired(best.nodes, trial, totals))
            if not _NEAR_LIMIT[0] < trial["drop_pct"][trial["kept"] > 0].max() / limit_pct < _NEAR_LIMIT[1]:
                break
        return best

    def _shortest(self, nodes: Nodes) -> Wired:
        root = 0 if self.rooted else wiring.find_median(*self._prune(nodes))
        return self.wire(self.layout.rooted_at(nodes, root, 0.0))

    def _straightened(self, best: Wired, nodes: Nodes) -> Wired:
        root = self._centre(nodes)
        for pull in _PULLS:
            best = best.or_better(self.wire(self.layout.rooted_at(nodes, root, pull)))
        if best.totals.n_out_of_reach:
            best = best.or_better(self.wire(self.layout.rooted_at(nodes, root, LAST_PULL)))
        return best

    def _lines(self, nodes: Nodes) -> Table:
        lines = np.zeros(len(nodes), wiring.LINE)  # pruned lines are never given a drop, yet are read
        wiring.read_lines(nodes, self.loads, self.terms, lines)
        return lines

    def _prune(self, nodes: Nodes) -> tuple[Table, int]:
        lines = self._lines(nodes)
        return lines, wiring.prune(lines, self.loads, self.cables.design_table, self.terms, self.rooted)

    def _weights(self, nodes: Nodes) -> Floats:
        return np.where(nodes["consumer"] >= 0, self.loads["peak_kw"][nodes["consumer"]] + 1e-9, 0.0)

    def _centre(self, nodes: Nodes) -> int:
        """The given root, or the pole or building nearest the centre of load."""
        if self.rooted:
            return 0
        weight = self._weights(nodes)
        east, north = (nodes[axis] - nodes[axis] @ weight / weight.sum() for axis in "xy")
        can_be_root = nodes["kind"] >= POLE if self.layout.rules.max_drop_m > 0 else weight > 0
        return int(np.where(can_be_root, east * east + north * north, np.inf).argmin())

    def _in_sectors(self, nodes: Nodes, root: int, n_feeders: int) -> Nodes:
        """A copy with a feeder for each of some sectors of equal load, counted from the widest empty one."""
        angle = np.arctan2(nodes["y"] - nodes["y"][root], nodes["x"] - nodes["x"][root])
        weight = self._weights(nodes)
        loaded = np.sort(angle[weight > 0])
        gap = np.diff(loaded, append=loaded[0] + 2 * np.pi)
        order = ((angle - (loaded + gap / 2)[gap.argmax()]) % (2 * np.pi)).argsort(kind="stable")
        share = (weight[order].cumsum() - weight[order] / 2) / weight.sum()
        nodes = nodes.copy()
        nodes["feeder"][order] = np.minimum(share * n_feeders, n_feeders - 1)
        return nodes


def choose_cables(lines: Table, loads: Table, cables: Table, terms: Terms, levels: int) -> Totals:
    """`wiring.wire`, with the room that it works in."""
    return wiring.wire(
        lines, loads, cables, terms, np.empty((len(lines), 2, levels)), np.empty((len(lines), 5))
    )


def _towards_worst_drop(lines: Table) -> list[int]:
    """Nodes on the way from the root to the worst voltage. A root there shortens the longest feeder."""
    path = [int(np.where(lines["kept"], lines["drop_pct"], -1.0).argmax())]
    while path[-1] > 0:
        path.append(int(lines["parent"][path[-1]]))
    # Where the mains run through buildings, only a building will do.
    runs_through = not lines["is_drop"].any()
    path = [v for v in path[-2::-1] if (lines["consumer"][v] >= 0) == runs_through]
    return sorted({path[int(share * len(path))] for share in _ROOT_SHIFTS if path})
